"""What the screen has shown lately. Bytes can take seconds to arrive, and the loop can be late."""

from collections import deque

from fieldkit.field.day.values import Screen


class Screens:
    """The last screens, each with when it appeared, by the clock that times a first byte."""

    def __init__(self, first: Screen) -> None:
        self.now = first
        self._shown: deque[tuple[float, Screen]] = deque(maxlen=1000)

    def show(self, screen: Screen, since: float) -> None:
        if screen != self.now:
            self.now = screen
            self._shown.append((since, screen))

    def at(self, moment: float) -> Screen | None:
        return next((screen for since, screen in reversed(self._shown) if since <= moment), None)

    def plot_before(self) -> str | None:
        plots = (x.plot for _, x in reversed(self._shown) if x.visit_id == self.now.visit_id)
        return next((plot for plot in plots if plot != self.now.plot), None)
