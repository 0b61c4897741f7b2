"""Work that comes in floods, such as a memory dump, and must not hold up the logging loop."""

import asyncio
from collections import deque
from collections.abc import Callable


class OnePerTurn:
    """Does one piece in each turn of the loop, so that keys and scans come between."""

    def __init__(self) -> None:
        self._waiting: deque[Callable[[], None]] = deque()

    def add(self, work: Callable[[], None]) -> None:
        if not self._waiting:
            asyncio.get_running_loop().call_soon(self._do_next)
        self._waiting.append(work)

    async def finish(self) -> None:
        while self._waiting:
            await asyncio.sleep(0)

    def _do_next(self) -> None:
        work = self._waiting.popleft()
        if self._waiting:
            asyncio.get_running_loop().call_soon(self._do_next)
        work()
