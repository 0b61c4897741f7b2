"""Corrections by a command: checked against the plans, written, and followed by new results."""

from collections.abc import Callable, Sequence

from fieldkit.core.method import Method
from fieldkit.errors import FieldkitError
from fieldkit.field.trials import known_as
from fieldkit.results.calculator import Calculator
from fieldkit.results.corrections import correction_rows, move_rows, to_recompute
from fieldkit.results.reprocess import reprocess
from fieldkit.store.corrections import Destination
from fieldkit.store.database import Batch, Reader, Writer
from fieldkit.store.plans import current_plan, trials
from fieldkit.store.readings import StoredReading
from fieldkit.store.values import time_text
from fieldkit.words import counted, listed


class Editor:
    """Corrects readings, all of them or none. Each method returns how many it changed."""

    def __init__(
        self, reader: Reader, writer: Writer, method: Method, tell: Callable[[str], object]
    ) -> None:
        self._reader, self._writer, self._method, self._tell = reader, writer, method, tell
        self._plots = {x: {plot.id for plot in current_plan(reader, x)} for x in trials(reader)}

    def void(self, readings: Sequence[StoredReading], reason: str) -> int:
        chosen = [each for each in readings if not each.voided]
        return self._write(chosen, correction_rows("void", chosen, time_text(), reason))

    def restore(self, readings: Sequence[StoredReading], reason: str) -> int:
        chosen = [each for each in readings if each.voided]
        return self._write(chosen, correction_rows("restore", chosen, time_text(), reason))

    def move(
        self,
        readings: Sequence[StoredReading],
        trial: str | None,
        plot: str | None,
        day: str | None,
        reason: str,
    ) -> int:
        """Give the readings this trial, plot or day, in place of the one that they have."""
        to = Destination(trial=self._known(trial), plot=plot, day=day)
        return self._move(dict.fromkeys(readings, to), reason)

    def assign(
        self,
        readings: Sequence[StoredReading],
        trial: str | None,
        plot: str | None,
        day: str | None,
        reason: str,
    ) -> int:
        """Fill in the trial, plot or day where it is missing. A trial must have the plot."""
        trial, moves, strangers = self._known(trial), {}, []
        for each in readings:
            to = Destination(
                trial=None if each.trial else trial,
                plot=None if each.plot else plot,
                day=None if each.day else day,
            )
            if to.trial and not to.plot and each.plot not in self._plots[to.trial]:
                strangers.append(each.plot or "none")
            else:
                moves[each] = to
        if strangers:
            plots = listed(list(dict.fromkeys(strangers)))
            self._tell(
                f"Left out {counted(len(strangers), 'reading')}, "
                f"whose plot {trial!r} lacks: {plots}."
            )
        return self._move(moves, reason)

    def _known(self, trial: str | None) -> str | None:
        if trial and (trial := known_as(trial, self._plots)) not in self._plots:
            known = listed(list(self._plots)) or "none"
            raise FieldkitError(f"There is no plan of a trial {trial!r}. Plans: {known}.")
        return trial

    def _move(self, wanted: dict[StoredReading, Destination], reason: str) -> int:
        moves = {
            each: to
            for each, to in wanted.items()
            if any(
                getattr(to, name) not in (None, getattr(each, name))
                for name in ("trial", "plot", "day")
            )
        }
        for each, to in moves.items():
            trial, plot = to.trial or each.trial or "", to.plot or each.plot
            if (
                (to.trial or to.plot)
                and plot
                and trial in self._plots
                and plot not in self._plots[trial]
            ):
                raise FieldkitError(f"The trial {trial!r} has no plot {plot!r}. Nothing was moved.")
        if count := sum(bool(to.plot) and not (to.trial or x.trial) for x, to in moves.items()):
            self._tell(f"Still with no trial: {counted(count, 'reading')}. --to-trial gives one.")
        now = time_text()
        rows = [
            row for move in moves.items() for row in move_rows(self._reader, *move, now, reason)
        ]
        return self._write(list(moves), rows)

    def _write(self, readings: Sequence[StoredReading], rows: Batch) -> int:
        self._writer.append(rows)
        calculator = Calculator(self._reader, self._method)
        for _ in reprocess(self._writer, calculator, to_recompute(self._reader, readings)):
            pass
        return len(readings)
