"""What every simulated instrument offers to the test or demo that steers it."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, Self

from fieldkit.errors import FieldkitError

if TYPE_CHECKING:
    from fieldkit_simulators.scene import Scene


class Simulator(ABC):
    """An instrument's wire protocol in front of a scene. Any thread may steer it."""

    address: str
    """What a driver connects to. Set by `start`, and the same after a replug."""

    def __init__(self, scene: "Scene", *, speed: float = 1.0) -> None:
        if not (isinstance(speed, int | float) and speed >= 0):
            raise FieldkitError(f"A simulator's speed must be 0 or more, not {speed!r}.")
        self.scene = scene
        self.speed = speed
        self.driver_options: dict[str, Any] = {}
        """What `make_driver` needs, beside the address, to talk to this unit."""

    def wall_seconds(self, instrument_s: float) -> float:
        """How long to wait for what takes the real instrument this long. Speed 0 never waits."""
        return instrument_s / self.speed if self.speed else 0.0

    @abstractmethod
    def start(self) -> None:
        """Starts the simulator, and returns once a driver can connect."""

    @abstractmethod
    def stop(self) -> None:
        """Stops the simulator. It may be called twice."""

    @abstractmethod
    def unplug(self) -> None:
        """Break the link, and refuse new ones until `replug`."""

    @abstractmethod
    def replug(self) -> None: ...

    @abstractmethod
    def press(self) -> None:
        """Press the instrument's own key or trigger."""

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self.stop()
