"""The thread that computes results, so that neither a fit nor a compiler holds up a reading."""

import logging
import queue
import threading
from collections import deque
from collections.abc import Callable, Iterable
from itertools import count
from pathlib import Path

from fieldkit.core.method import Method
from fieldkit.core.types import Conditions
from fieldkit.field.derive import Derived, derive
from fieldkit.results.calculator import Calculator, method_for
from fieldkit.results.companions import outdated
from fieldkit.store.database import Batch, Reader, Store
from fieldkit.store.results import lacking_results
from fieldkit_drivers.reading import Reading

_log = logging.getLogger(__name__)
_NOW, _LATER = range(2)
_Work = Callable[[Calculator], None]


class Deriver(threading.Thread):
    """Computes results one by one, those of new readings first."""

    def __init__(
        self, db: Path, method: Method, last_seq: int, deliver: Callable[[str, Batch], None]
    ) -> None:
        super().__init__(name="results", daemon=True)
        self.method = method
        """May be replaced at any time."""
        self._db, self._last_seq, self._deliver = db, last_seq, deliver
        self._work: queue.PriorityQueue[tuple[int, int, _Work]] = queue.PriorityQueue()
        self._arrivals = count()
        self._not_begun: set[str] = set()
        self._stopping = threading.Event()
        self._previewing = False
        self._unfinished: deque[None] = deque([None])
        """A count that two threads can change. It starts at one, for the search in `_catch_up`."""

    @property
    def is_behind(self) -> bool:
        return bool(self._unfinished)

    def compute(self, reading_id: str) -> None:
        """Compute the result of a reading that the operator is waiting to see."""
        self._order(reading_id, _NOW)

    def recompute(self, reading_ids: Iterable[str]) -> None:
        """Compute results again. There may be thousands, so new readings go before them."""
        for reading_id in reading_ids:
            self._order(reading_id, _LATER)

    def recompute_found(self, find: Callable[[Reader], Iterable[str]]) -> None:
        """Recompute what `find` returns. It runs in this thread, to spare the logging loop."""

        def work(calculator: Calculator) -> None:
            try:
                self.recompute(find(calculator.reader))
            finally:
                self._unfinished.pop()

        self._unfinished.append(None)
        self._put(work, _LATER)

    def compile(self) -> None:
        """Compile the models now, so that the first spectrum need not wait for that."""

        def work(_: Calculator) -> None:
            from fieldkit.core.models.warm import compile_kernels

            compile_kernels()

        self._put(work)

    def preview(
        self,
        reading: Reading,
        reference: Reading,
        target: str,
        conditions: Conditions,
        show: Callable[[Derived], None],
    ) -> bool:
        """Compute a live scan's result. Declines while any other work is waiting."""
        if self._previewing or not self._work.empty():
            return False

        def work(calculator: Calculator) -> None:
            try:
                method = method_for(self.method, target)
                show(derive(reading, method, reference=reference, conditions=conditions))
            finally:
                self._previewing = False

        self._previewing = True
        self._put(work)
        return True

    def stop(self) -> None:
        """End the thread. What is left undone is found again at the next start."""
        self._stopping.set()
        self._put(lambda _: None)
        self.join(5)

    def run(self) -> None:
        with Store(self._db) as store:
            self._put(lambda _: self._catch_up(store))
            method, calculator = self.method, Calculator(store, self.method)
            while not self._stopping.is_set():
                *_, work = self._work.get()
                if self.method is not method:
                    method, calculator = self.method, Calculator(store, self.method)
                try:
                    work(calculator)
                except Exception:
                    _log.exception("A result could not be computed")

    def _put(self, work: _Work, urgency: int = _NOW) -> None:
        self._work.put((urgency, next(self._arrivals), work))

    def _order(self, reading_id: str, urgency: int) -> None:
        def work(calculator: Calculator) -> None:
            self._not_begun.discard(reading_id)
            try:
                self._deliver(reading_id, calculator.result_of(reading_id))
            finally:
                self._unfinished.pop()

        if reading_id not in self._not_begun:
            self._not_begun.add(reading_id)
            self._unfinished.append(None)
            self._put(work, urgency)

    def _catch_up(self, store: Store) -> None:
        try:
            self.recompute([*lacking_results(store, self._last_seq), *outdated(store)])
        finally:
            self._unfinished.pop()
