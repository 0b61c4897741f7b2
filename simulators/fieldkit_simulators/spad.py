"""A SPAD-502 with a serial port. No protocol is public: every byte here is our invention."""

from fieldkit_simulators.scene import Scene
from fieldkit_simulators.terminal import TerminalSimulator

_CAPACITY = 4096


class SpadSimulator(TerminalSimulator):
    """Sends each reading, and keeps it in its memory even while it is unplugged."""

    def __init__(self, scene: Scene, *, speed: float = 1.0) -> None:
        super().__init__(scene, speed=speed)
        self.memory: list[float] = []

    def press(self) -> None:
        if len(self.memory) == _CAPACITY:
            self.clear()
        self.memory.append(self.scene.spad())
        self.send(f"N {len(self.memory):4d} SPAD {self.memory[-1]:5.1f}\r\n".encode())

    def dump(self) -> None:
        """Send the whole memory."""
        rows = [f"M {number:4d} SPAD {value:5.1f}" for number, value in enumerate(self.memory, 1)]
        self.send("\r\n".join(["MEMORY", *rows, "END", ""]).encode())

    def clear(self) -> None:
        """Empty the memory, so that the numbers start over."""
        self.memory = []
