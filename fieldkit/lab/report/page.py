"""Puts a day's sections together, and fills the template."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from fieldkit.errors import FieldkitError
from fieldkit.lab.report import maps, methods, remarks
from fieldkit.lab.report.charts import Chart
from fieldkit.lab.report.html import render_template, trial_heading
from fieldkit.lab.report.references import stabilities
from fieldkit.lab.report.series import Series, plot_series
from fieldkit.lab.report.spectra import spectra_charts
from fieldkit.lab.report.treatments import (
    Level,
    Treatments,
    choose_treatments,
    compare,
    comparison_chart,
    natural_order,
    plot_attributes,
)
from fieldkit.store.database import Reader
from fieldkit.store.plans import current_plan
from fieldkit.store.readings import StoredReading
from fieldkit.words import listed

_MOST_SERIES = 10


@dataclass(frozen=True)
class TrialDay:
    """What the template shows of one trial on one day."""

    name: str
    plots: list[str]
    unmeasured: list[str]
    series: list[Series]
    series_left_out: list[str]
    maps: list[maps.FieldMap]
    unplaced: list[str]
    spectra: list[Chart]
    treatments: Treatments | None
    comparisons: list[dict[str, Level]]
    """One for each series."""
    comparison_charts: list[Chart]
    flags: list[remarks.Remark]
    remarks: list[remarks.Remark]


def render(reader: Reader, rows: Sequence[StoredReading], by: str | None = None) -> str:
    """The page for one day's readings, voided ones included. `by` names the treatment."""
    counting = [row for row in rows if not row.voided]
    attributes = plot_attributes(counting)
    if by and not choose_treatments(attributes, by):
        known = listed(list(attributes)) or "none"
        raise FieldkitError(f"--by: no plot of this day has the attribute {by!r}. Known: {known}.")
    recipes = methods.recipes_of(reader, counting)
    calibrated = methods.calibrated_results(recipes)
    # Simulated readings stand apart, so that they never enter a mean of real ones.
    parts = defaultdict(list)
    for row in rows:
        parts[row.trial, bool(row.simulated)].append(row)
    times = sorted(str(row.time_utc) for row in rows if row.time_utc)
    return render_template(
        "report.html",
        day=rows[0].day or "undated",
        hours=times and f"{times[0][11:16]} to {times[-1][11:16]} UTC",
        readings=len(counting),
        voided=len(rows) - len(counting),
        flagged=sum(bool(row.flags) for row in counting),
        simulated=sum(bool(row.simulated) for row in rows),
        operators=sorted({row.operator for row in rows if row.operator}),
        instruments=Counter((row.device, row.instrument) for row in counting),
        trials=[_trial(reader, each, by, calibrated) for each in parts.values()],
        references=list(stabilities(reader, rows)),
        retrievals=Counter((x.device, x.chl_method) for x in counting if x.chl_method),
        recipes=recipes,
        sources=methods.sources_of(recipes),
    )


def _trial(
    reader: Reader,
    every: list[StoredReading],
    by: str | None,
    calibrated: Sequence[tuple[str, str]],
) -> TrialDay:
    rows = [row for row in every if not row.voided]
    plan = current_plan(reader, every[0].trial or "", retired=False)
    plots = {row.plot for row in rows if row.plot}
    found = plot_series(rows, calibrated)
    series = found[:_MOST_SERIES]
    layout = maps.layout_of(plan, rows)
    treatments = choose_treatments(plot_attributes(rows), by)
    comparisons = [compare(each, treatments) for each in series] if treatments else []
    colours = treatments.colours() if treatments else {}
    return TrialDay(
        name=trial_heading(every[0].trial, every[0].simulated),
        plots=sorted(plots, key=natural_order),
        unmeasured=[plot.id for plot in plan if plot.id not in plots],
        series=series,
        series_left_out=[each.title for each in found[_MOST_SERIES:]],
        maps=[maps.field_map(each, layout) for each in series] if layout else [],
        unplaced=sorted(plots - layout.centres.keys(), key=natural_order) if layout else [],
        spectra=list(spectra_charts(reader, rows, treatments)),
        treatments=treatments,
        comparisons=comparisons,
        comparison_charts=[
            comparison_chart(each, list(levels.values()), colours)
            for each, levels in zip(series, comparisons, strict=False)
            if levels
        ],
        flags=remarks.flag_remarks(reader, rows),
        remarks=remarks.other_remarks(reader, rows, [row for row in every if row.voided]),
    )
