"""A table of lab values: what each row is of, its trait, and any predictors beside it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fieldkit.core.indices.table import INDICES
from fieldkit.core.spad import is_possible_spad
from fieldkit.core.types import Floats
from fieldkit.files.lab_values.headings import PER_AREA
from fieldkit.files.lab_values.request import LabRequest
from fieldkit.files.lab_values.traits import Columns, Trait, read_trait
from fieldkit.words import listed
from fieldkit_drivers.spad.display import HIGHEST_SPAD, LOWEST_SPAD
from fieldkit_drivers.tables import Row, Table, read_table
from fieldkit_drivers.tables.cells import check_id
from fieldkit_drivers.tables.details import PLOT_NAMES, distinct_names
from fieldkit_drivers.tables.limits import read_bytes
from fieldkit_drivers.tables.options import ReadOptions

_MOST_ROWS = 20_000
_GREEN_SPAD = 15
_UG_CM2_PER_SPAD = (0.2, 5.0)
_SAMPLES = (
    *("sample", "sample_id", "sample_label", "sample_name", "label", "id", "leaf_id", "leaf"),
    *("spectrum_id", "spectrum", "sample_no", "name", "file_name", "file"),
)
# As exports call it, before the ids of other programs.
_PLOTS = (
    "plot",
    *PLOT_NAMES,
    "plot_nr",
    "plot_num",
    "plot_code",
    "parcela",
    "parcelle",
    "parzelle",
)
_DATES = ("day", "date", "sampling_date", "sample_date", "date_sampled")


@dataclass(frozen=True)
class LabValue:
    """One row of a lab's table that has a value of the trait."""

    row: int
    """Its place among the table's rows."""
    label: str | None
    plot: str | None
    trial: str | None
    value: float
    predictors: Mapping[str, float]
    cells: Mapping[str, str]

    @property
    def name(self) -> str:
        return self.label or self.plot or f"row {self.row + 1}"


@dataclass(frozen=True)
class LabTable:
    """A lab's table as it was understood, with notes on what was left out."""

    table: Table
    trait: Trait
    values: list[LabValue]
    notes: list[str]
    options: ReadOptions

    def days(self) -> list[str | None]:
        """Each row's day. Read on demand, since an unclear date matters only where it decides."""
        table, column = self.table, self.table.find(*_DATES)
        if column is None:  # then as a title or the sheet's name says
            rows = [Row(row.line, "", "", [row.block.day]) for row in table.rows]
            table, column = replace(table, header=["date of the title"], rows=rows), 0
        times = table.dates(column, self.options.date_order)
        return [time.date().isoformat() if time else None for time in times]


def table_in(path: Path, options: ReadOptions) -> Table:
    return read_table(
        read_bytes(path),
        str(path),
        expect=(*_SAMPLES, *_PLOTS, "spad"),
        encoding=options.encoding,
        max_rows=_MOST_ROWS,
        sheet=options.sheet,
        stack=True,
    )


def read_lab_table(table: Table, request: LabRequest, options: ReadOptions) -> LabTable:
    columns = Columns(table, options)
    if len(table.rows) > _MOST_ROWS:
        raise columns.error(f"more than the limit of {_MOST_ROWS:,} samples.")
    trait = read_trait(columns, request)
    notes = list(table.notes)
    predictors = _predictors(columns, request, trait.name, notes)
    label, plot = _naming_columns(table, request)
    if plot is not None:
        table.parsed(plot, check_id)
    if "spad" in predictors and trait.name == "chl" and trait.unit == PER_AREA:
        _check_against_spad(columns, trait, np.array(predictors["spad"]), request, notes)
    trial, headings = table.find("trial"), distinct_names(table.header)

    def text(row: Row, column: int | None) -> str | None:
        return None if column is None else row[column] or None

    every = [
        LabValue(
            at,
            text(row, label),
            text(row, plot),
            text(row, trial),
            float(trait.values[at]),
            {name: values[at] for name, values in predictors.items() if math.isfinite(values[at])},
            {heading: row[column] for column, heading in enumerate(headings) if row[column]},
        )
        for at, row in enumerate(table.rows)
    ]
    if unknown := set(request.exclude) - {each.name for each in every}:
        raise columns.error(f"there is no sample {min(unknown)!r} to exclude.")
    if empty := [each.name for each in every if math.isnan(each.value)]:
        notes.append(f"No {trait.name} value for {listed(empty)}.")
    if request.exclude:
        notes.append(f"Excluded as asked: {listed(request.exclude)}.")
    values = [x for x in every if math.isfinite(x.value) and x.name not in request.exclude]
    return LabTable(table, trait, values, notes, options)


def _check_against_spad(
    columns: Columns, trait: Trait, spad: Floats, request: LabRequest, notes: list[str]
) -> None:
    """Catches a wrong unit: green leaves hold about as many µg/cm² as their SPAD value."""
    is_green = (spad >= _GREEN_SPAD) & np.isfinite(trait.values)
    if not is_green.any():
        return
    low, high = _UG_CM2_PER_SPAD
    if low <= np.median(trait.values[is_green] / spad[is_green]) <= high:
        return
    doubt = (
        f"{trait.origin} gives {np.median(trait.values[is_green]):.3g} µg/cm² at SPAD "
        f"{np.median(spad[is_green]):.0f}, where leaves hold about as many µg/cm² as they read. "
        "Check its unit: it may be mg/g, or µg per ml of extract."
    )
    if request.unit is None:
        raise columns.error(f"{doubt} Mend the heading, or confirm it with --unit.")
    notes.append(f"The {doubt}" if trait.origin.startswith("column") else doubt)


def _naming_columns(table: Table, request: LabRequest) -> tuple[int | None, int | None]:
    """The columns of the sample's label and of its plot."""
    label, plot = (
        None if table.find(*names) is None else table.require(*names)
        for names in (_SAMPLES, _PLOTS)
    )
    if request.label:
        label = table.require(request.label)
    if request.by == "plot" and (plot is None or request.label):
        return None, label
    return (None if label == plot and request.by != "sample" else label), plot


def _predictors(
    columns: Columns, request: LabRequest, trait: str, notes: list[str]
) -> dict[str, list[float]]:
    """Columns named after an index or by the user, and the mean of those of SPAD."""
    found = {}
    # Keys may also be words: in a field table `rep` is a replicate, and `Sr.` a serial number.
    spelt = {heading.lower() for heading in columns.table.header}
    for name in {*(spelt & INDICES.keys() - {"rep"}), *request.predictors} - {trait, "spad"}:
        if columns.table.find(name) is not None:
            found[name] = columns.numbers(columns.table.require(name)).tolist()
    if trait != "spad" and (at := columns.named("spad")):
        spad = np.ma.masked_invalid(
            [columns.numbers(column, LOWEST_SPAD, HIGHEST_SPAD) for column in at]
        )
        is_impossible = ~np.vectorize(is_possible_spad)(spad.filled(0))
        if is_impossible.any():
            values = listed([f"{value:g}" for value in spad.data[is_impossible]])
            notes.append(f"Left out, since no leaf reads so: SPAD {values}.")
        spad[is_impossible] = np.ma.masked
        found["spad"] = spad.mean(axis=0).filled(np.nan).tolist()
    return dict(sorted(found.items()))
