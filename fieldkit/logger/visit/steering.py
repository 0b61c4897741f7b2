"""Requests that move about the field: skip, go back, jump, undo and redo."""

from collections.abc import Collection

from fieldkit.errors import FieldkitError
from fieldkit.field.day.values import Deed, DropScan, Skips
from fieldkit.field.walk import WHOLE_PLOT
from fieldkit.logger.capture.control import Control
from fieldkit.logger.logbook import Logbook
from fieldkit.logger.visit.corrections import Corrections, inverse, of_frame, of_readings
from fieldkit.store.corrections import correction_row
from fieldkit.store.ids import new_id
from fieldkit.store.readings import last_counting


class Steering:
    """Asks the day what each request means, writes that, and tells the day that it is written."""

    def __init__(self, book: Logbook, control: Control, corrections: Corrections) -> None:
        self._book, self._control, self._corrections = book, control, corrections
        self._undone_through: list[str] = []
        """The tokens of the steps that the latest run of Undos began at, passed and ended at."""

    def skip(self, token: str | None = None) -> None:
        if skips := self._book.day.skip(token, new_id()):
            self._skip(skips)
        self._book.revision += 1

    def skip_plot(self, token: str | None = None) -> None:
        walk = self._book.require_visit().walk
        self._book.day.require_step(token)
        if walk.plot.id in walk.closed:
            self._book.day.go_to(None)
        else:
            self._skip(Skips(walk.plot.id, (WHOLE_PLOT,)))
        self._book.revision += 1

    def back(self) -> None:
        walk = self._book.require_visit().walk
        if walk.index == 0:
            raise FieldkitError("This is the first plot.")
        self._go_to(walk.plots[walk.index - 1].id)

    def jump(self, plot: str) -> None:
        """Go to a plot. If only a short number in a column fits, a notice names that column."""
        walk, wanted = self._book.require_visit().walk, plot.strip()
        try:
            found = walk.find(plot)
        except FieldkitError:
            bearers = [x for x in walk.plots if wanted and wanted in x.attributes.values()]
            if len(bearers) != 1:
                raise
            (found,) = bearers
            column = next(name for name, x in found.attributes.items() if x == wanted)
            words = f"No plot is called {wanted}. It is the {column} of plot {found.id}."
            self._book.notice("trouble", words)
        self._go_to(found.id)

    def undo(self, token: str | None = None) -> None:
        """Take one thing back. An old token still counts if only Undo has changed the step since.

        That lets an operator press Undo several times without waiting for the screen.
        """
        day = self._book.day
        if self._undone_through[-1:] != [shown := day.look().token]:
            self._undone_through = [shown]
        if token not in self._undone_through:
            day.require_step(token)
        self._undo()
        self._undone_through.append(day.look().token)

    def _undo(self) -> None:
        book, visit = self._book, self._book.require_visit()
        book.save_held()
        last = last_counting(book.store, visit.id)
        decision = book.day.undo(last.id if last else None, book.instruments.sending())
        if isinstance(decision, DropScan):
            self._control.drop(decision)
        elif isinstance(decision, Deed):
            self._take_back(decision)
        elif last:
            self._corrections.write(of_readings("void", [last.id], "undo"))
            if last.plot:
                book.day.go_to(last.plot)
            where = f" on plot {last.plot}" if last.plot else ""
            book.notice("info", f"The last {last.device} reading{where} is void.")
        book.revision += 1

    def redo(self, plot: str | None = None) -> None:
        book, walk = self._book, self._book.require_visit().walk
        book.save_held()
        chosen = walk.find(plot).id if plot else walk.plot.id
        if under_way := book.day.redo(chosen):
            self._control.drop(under_way)
        for arriving in book.day.drop_arriving(chosen, book.instruments.sending()):
            self._control.drop(arriving)
        ids = [each.id for each in walk.taken(chosen)]
        wanted = [
            *of_readings("void", [x for x in ids if x not in book.unread], "redo"),
            *(of_frame("withdraw", x) for x in ids if x in book.unread),
        ]
        self._corrections.write(wanted)
        name, reopened = f"The redo of plot {chosen}", (chosen, sorted(walk.skips(chosen)))
        book.day.done(Deed(new_id(), name, inverse(wanted), reopened=reopened))
        self._go_to(chosen)

    def _take_back(self, deed: Deed) -> None:
        book, walk = self._book, self._book.require_visit().walk
        if deed.skipped:
            self._set_skips(deed.plot, walk.skips(deed.plot) - set(deed.skipped))
        if deed.reopened:
            plot, keys = deed.reopened
            self._set_skips(plot, walk.skips(plot) | set(keys))
        self._corrections.write(deed.corrections)
        book.day.undone(deed)
        book.notice("info", f"{deed.name} is taken back.")

    def _skip(self, skips: Skips) -> None:
        before = self._book.require_visit().walk.skips(skips.plot)
        self._set_skips(skips.plot, before | set(skips.keys))
        self._book.day.done(Deed(new_id(), "The skip", plot=skips.plot, skipped=skips.keys))

    def _go_to(self, plot: str) -> None:
        """Go to a plot on purpose, which takes back what was skipped in it."""
        self._set_skips(plot, ())
        self._book.day.go_to(plot)
        self._book.revision += 1

    def _set_skips(self, plot: str | None, keys: Collection[str]) -> None:
        book, visit = self._book, self._book.require_visit()
        before, wanted = visit.walk.skips(plot), set(keys)
        if wanted == before:
            return
        actions: list[tuple[str, str | None]] = [("reopen", None)] if before - wanted else []
        actions += [("skip", key) for key in sorted(wanted if actions else wanted - before)]
        now, subject = book.stamp().time_utc, {"visit_id": visit.id, "trial": visit.trial}
        rows = [
            correction_row(action, now, "", **subject, plot=plot, step=key)
            for action, key in actions
        ]
        book.store.append([("corrections", row) for row in rows])
        book.day.set_skips(plot, wanted)
