"""Requests that only ask: plots, readings, spectra, traffic and the day's summary."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from datetime import UTC, datetime
from typing import Literal

from fieldkit.errors import FieldkitError
from fieldkit.logger.api.reading_view import curve, reading_views
from fieldkit.logger.api.views import plots_to_redo
from fieldkit.logger.logbook import Logbook
from fieldkit.logger.messages import (
    Curve,
    Marks,
    PlotCell,
    ReadingView,
    ScanView,
    Summary,
    SyncView,
    Traffic,
)
from fieldkit.store.frames import frame_header, panel_scans
from fieldkit.store.readings import count_unassigned, newest_readings, readings_by_id
from fieldkit.store.results import load_spectrum
from fieldkit.store.values import time_text

_MOST_LISTED, _MOST_SCANS = 2000, 30


class Queries:
    """Answers the requests that change nothing."""

    def __init__(self, book: Logbook, sync: Callable[[], SyncView]) -> None:
        self._book, self._sync = book, sync

    def plots(self) -> list[PlotCell]:
        return [
            PlotCell(
                id=x.id, row=x.row, column=x.column, latitude=x.latitude, longitude=x.longitude
            )
            for x in (self._book.visit.walk.plots if self._book.visit else [])
        ]

    def marks(self, metric: str | None = None) -> Marks:
        visit = self._book.visit
        if visit is None:
            return Marks(status={}, flagged=[], values={}, metrics=[])
        metrics = visit.means.metrics()
        values = visit.means.values(*metrics[metric]) if metric in metrics else {}
        flagged = list(self._flags_by_plot())
        return Marks(
            status=visit.walk.statuses(), flagged=flagged, values=values, metrics=list(metrics)
        )

    def readings(
        self,
        which: Literal["all", "flagged", "unassigned", "imported"] = "all",
        plot: str | None = None,
        limit: int = 200,
    ) -> list[ReadingView]:
        book = self._book
        visit_id = book.visit.id if book.visit else None
        found = newest_readings(book.store, visit_id, which, plot, max(0, min(limit, _MOST_LISTED)))
        return reading_views(book.store, found, book.config.logger.indices)

    def curves(self, ids: Sequence[str]) -> list[Curve | None]:
        store = self._book.store
        results = {row.id: row.result_id for row in readings_by_id(store, ids[:_MOST_LISTED])}
        spectra = (load_spectrum(store, results.get(each)) for each in ids)
        return [curve(each.wavelength_nm, each.values) if each else None for each in spectra]

    def references(self, reading: str) -> list[ScanView]:
        store = self._book.store
        if not (found := readings_by_id(store, [reading])):
            raise FieldkitError(f"There is no reading {reading!r}.")
        stored, header = found[0], frame_header(store, found[0].frame_id)
        scans = panel_scans(store, stored.device, header.time_utc if header else "", _MOST_SCANS)
        return [
            ScanView(id=x.id, time_utc=x.time_utc, role=x.role, in_use=x.id == stored.reference_id)
            for x in scans
            if x.id != stored.frame_id
        ]

    def summary(self) -> Summary:
        book, visit = self._book, self._book.visit
        statuses = visit.walk.statuses() if visit else {}
        return Summary(
            readings=sum(1 for _ in visit.walk.all_taken()) if visit else 0,
            missing=[x.id for x in visit.walk.plots if statuses.get(x.id) != "done"]
            if visit
            else [],
            flagged=self._flags_by_plot(),
            redo=plots_to_redo(visit),
            unassigned=count_unassigned(book.store, visit.id if visit else None),
            unparsed=sum(each.unparsed for each in book.instruments.values()),
            sync=self._sync(),
        )

    def traffic(self, device: str) -> list[Traffic]:
        return [
            Traffic(
                time_utc=time_text(datetime.fromtimestamp(unix_s, UTC)),
                direction=direction,
                size=size,
                text=repr(start)[2:-1],
            )
            for unix_s, direction, size, start in self._book.instruments.named(
                device
            ).traffic.copy()
        ]

    def _flags_by_plot(self) -> dict[str, list[str]]:
        codes: dict[str, set[str]] = defaultdict(set)
        for each in self._book.visit.walk.all_taken() if self._book.visit else ():
            if each.plot and each.flags:
                codes[each.plot].update(each.flags)
        return {plot: sorted(of_plot) for plot, of_plot in codes.items()}
