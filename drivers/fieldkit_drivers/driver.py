"""The contract that every instrument driver keeps."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

from fieldkit_drivers.errors import DecodeError, DriverError
from fieldkit_drivers.reading import Event, Frame, Reading

Direction = Literal["sent", "received"]


@dataclass(frozen=True)
class Traits:
    """What an instrument does and needs. Known before it is connected.

    A driver that learns better, such as that there is no shutter, replaces its `traits`.
    """

    measures: Literal["spectrum", "spad", "position"]
    can_acquire: bool = False
    """False where it only listens: the operator presses the instrument's own key."""
    can_preview: bool = False
    needs_optimise: bool = False
    needs_dark: bool = False
    needs_cap: bool = False
    """It has no shutter, so the operator covers it for a dark."""
    needs_reference: bool = False
    warm_up_s: float = 0.0
    field_of_view_deg: float | None = None


class Driver(ABC):
    """One instrument, used from one thread; only `cancel` and `longest_job_s` from any.

    The constructor takes an address and keyword options, and opens no connection. Every call
    returns or raises `DriverError` in bounded time. After `ConnectionLost`, `close` and
    `connect` bring the instrument back with its settings.
    """

    traits: Traits
    on_traffic: Callable[[Direction, bytes], None] | None = None

    def __init__(self, address: str) -> None:
        self.address = address

    @abstractmethod
    def connect(self) -> None: ...

    @abstractmethod
    def close(self) -> None:
        """Never raises, and may be called twice."""

    @abstractmethod
    def poll(self, timeout_s: float) -> list[Event]:
        """Whatever came unasked, bytes that do not parse included.

        What had arrived when a link broke is handed over before `ConnectionLost` is raised.
        Polling after a measurement tells the instrument that it is over, and arms its trigger.
        """

    def acquire(self) -> Frame:
        """One full measurement, begun after this call."""
        raise DriverError("This instrument only listens: press its own key to measure.")

    def preview(self) -> Frame:
        """One quick scan for the live view."""
        raise DriverError("This instrument has no live view.")

    def optimise(self) -> None:
        """Set exposure for the present light. Earlier darks and references no longer apply."""
        raise DriverError("This instrument sets its own exposure.")

    def dark(self) -> Frame:
        """A dark scan, refused where it is not dark."""
        return self.acquire()

    def cancel(self) -> None:  # noqa: B027
        """Make the measurement under way, if any, raise `Cancelled`. Returns at once.

        A driver that cannot do so lets the measurement finish.
        """

    def longest_job_s(self) -> float:
        """The most that connecting, optimising, or a dark, two previews and a scan may take now.

        0 where the driver does not know.
        """
        return 0.0

    def check_dark(self, frame: Frame) -> None:
        """Raises `DriverError` where a frame that came unasked cannot serve as a dark."""
        self.decode(frame)

    def describe(self) -> dict[str, Any]:
        """Identity and present settings, as plain JSON, for people to read."""
        return {}

    def remember(self, identities: Sequence[str]) -> None:  # noqa: B027
        """Before the first connection: the identities of its frames stored so far, oldest first."""

    def reframe(self, chunks: Sequence[bytes]) -> list[tuple[int, Frame]]:
        """Records that now parse in bytes kept earlier, each with the chunk that it starts in."""
        return []

    @staticmethod
    def decode(frame: Frame, dark: Frame | None = None) -> list[Reading]:
        """The readings in a frame, without I/O. Raises `DecodeError`."""
        raise DecodeError(f"A {frame.kind} frame holds no reading.")

    def __enter__(self) -> Self:
        self.connect()
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
