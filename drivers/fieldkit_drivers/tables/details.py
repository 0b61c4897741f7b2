"""What a table says about each reading beside its values: name, time, position and the rest."""

import re
from collections.abc import Sequence
from typing import Any

from fieldkit_drivers.tables import cells, version1
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.positions import LATITUDE, LONGITUDE, find_positions, parse_degrees
from fieldkit_drivers.tables.rows import Block
from fieldkit_drivers.tables.sheet import Sheet
from fieldkit_drivers.tables.source import Source
from fieldkit_drivers.tables.table import find_column
from fieldkit_drivers.tables.times import Times, is_time_heading
from fieldkit_drivers.tables.titles import is_plot_label

_IDS = ("id", "spectrum_id", "sample_id", "sample_name", "unique_id", "scan_id")
PLOT_NAMES = ("plot_id", "plot", "plot_name", "plot_no", "plot_number")
_OTHER_IDS = ("spectrum", "sample", "name", "leaf_id", "leaf", "file_name", "file", *PLOT_NAMES)
ID_NAMES = (*_IDS, *_OTHER_IDS)
_NO_NAMES = ("reflectance", "refl", "transmittance", "value", "r")
_OCCASIONS = (
    "year",
    "season",
    "campaign",
    "stage",
    "growth_stage",
    "timepoint",
    "week",
    "das",
    "dap",
)
_Flags = tuple[str, ...]


class Details:
    """Finds a table's columns of id, plot, time and position in a sample, then reads any row."""

    def __init__(
        self,
        headings: Sequence[str],
        sample: Sequence[Sequence[str]],
        options: ReadOptions,
        sheet: Sheet,
    ) -> None:
        self._source = source = sheet.source
        self._headings = distinct_names(headings)
        self._id = _id_column(headings, sample, options.id_column, source)
        # Our exports have `plot` first, and may have a plan's `plot_id` beside it.
        is_export = not source.is_version_1 and {"plot", "simulated"} <= set(
            map(cells.key, headings)
        )
        self._plot = find_column(headings, *(("plot",) if is_export else PLOT_NAMES))
        if self._plot is None and not source.is_version_1:
            self._plot = next((at for at, x in enumerate(headings) if is_plot_label(x)), None)
        marks = ((word, find_column(headings, word)) for word in ("simulated", "voided"))
        self._marks = [(word, column) for word, column in marks if column is not None]
        occasions = () if source.is_version_1 or is_export else _OCCASIONS
        self._occasions = [at for x in occasions if (at := find_column(headings, x)) is not None]
        self._has_visits = find_column(headings, "visit") is not None
        self._first_visit: str | None = None
        self._has_float_plots = self._plot is not None and all(
            re.fullmatch(r"(\d+\.0)?", row[self._plot]) for row in sample
        )
        self._times = Times(headings, sample, options, source)
        self._positions = find_positions(headings, sample)
        self._latitude = find_column(headings, *LATITUDE)
        self._longitude = find_column(headings, *LONGITUDE)
        self._location = find_column(headings, "location")
        self._sheet_name = sheet.name
        shared = {"title": sheet.title, "sheet": sheet.name}
        self._shared = {name: text for name, text in shared.items() if text}
        self._kept = [
            (column, name, bool(headings[column]))
            for column, name in enumerate(self._headings)
            if column != self._id
        ]
        self._has_positions = (
            bool(self._positions or source.is_version_1) or self._location is not None
        )
        if self._id is not None and headings[self._id] not in ("", "id"):
            source.note("used", f"readings are named by {cells.shown(headings[self._id])}.")

    def fields(
        self, row: Sequence[str], number: int, line: int | None, block: Block
    ) -> tuple[dict[str, Any], _Flags]:
        """The fields of the reading in this row, and its flags.

        `number` names a nameless one, and `block` has what the row does not say itself.
        """
        metadata = self._shared.copy()
        for column, heading, is_headed in self._kept:
            if is_headed or row[column]:
                metadata[heading] = row[column]
        for word, column in self._marks:
            if row[column].casefold() in ("1", "yes", "true"):
                self._source.note("assumed", f"rows marked as {word} stay so.", line)
        if self._plot is not None and row[self._plot]:
            metadata["plot"] = self._checked_plot(row[self._plot], line)
        elif self._plot is None and block.plot:
            metadata["plot"] = block.plot
            self._source.note("assumed", "the plot is taken from a title or the sheet's name.")
        time, flags = self._times.of(row, line, block.day)
        if block.name:
            metadata["title"] = block.name
        if "plot" in metadata and not (self._has_visits or self._source.is_version_1):
            self._keep_apart(metadata, row, block, is_dated=time is not None)
        position: dict[str, float] = {}
        if self._has_positions:
            position, position_flags = self._position(row, line)
            flags += position_flags
        if self._source.assumed_encoding and not "".join([*row, *self._headings]).isascii():
            flags += ("assumed_encoding",)
        name = self._name("" if self._id is None else row[self._id], number)
        return {"name": name, "time": time, "metadata": metadata, **position}, flags

    def _name(self, own: str, number: int) -> str:
        if self._sheet_name and (not own or cells.key(own) in _NO_NAMES):
            return (
                self._sheet_name if own and number == 1 else f"{self._sheet_name} {own or number}"
            )
        return own or str(number)

    def _keep_apart(
        self, metadata: dict[str, str], row: Sequence[str], block: Block, *, is_dated: bool
    ) -> None:
        """Where no date tells a plot's visits apart, whatever else does becomes the visit."""
        parts = [block.name]
        if not is_dated:
            parts += [row[column] for column in self._occasions]
            parts.append(self._times.date_cell(row))
            if self._sheet_name and not block.plot:
                parts.insert(0, self._sheet_name)
                note = "sheets that have no date count as visits, and share no mean."
                self._source.account.add("assumed", note, self._source.name)
        if visit := " ".join(part for part in parts if not cells.is_missing(part)):
            metadata["visit"] = visit
        if self._first_visit is None:
            self._first_visit = visit
        elif visit != self._first_visit:
            note = "titles, stages or the like tell its visits apart, and these share no mean."
            self._source.note("assumed", note)

    def _checked_plot(self, plot: str, line: int | None) -> str:
        if self._source.is_version_1:
            return plot
        try:
            cells.check_id(plot)
        except ValueError as error:
            raise self._source.error(f"in the column of plots, {error}", line) from error
        # Data frames write whole numbers so, once a column has a gap.
        return plot.removesuffix(".0") if self._has_float_plots else plot

    def _position(self, row: Sequence[str], line: int | None) -> tuple[dict[str, float], _Flags]:
        try:
            return position_fields(*self._degrees(row)), ()
        except ValueError as error:
            cause = re.sub("^'.*' is", "it is", str(error))
            self._source.note("skipped", f"a position was left out: {cause}", line)
            return {}, ("unreadable_position",)

    def _degrees(self, row: Sequence[str]) -> tuple[float | None, float | None]:
        if self._source.is_version_1:
            if self._latitude is None or self._longitude is None:
                return None, None
            latitude, longitude = row[self._latitude], row[self._longitude]
            return version1.parse_degrees(latitude, 90), version1.parse_degrees(longitude, 180)
        if self._positions:
            return self._positions.latitude.degrees(row), self._positions.longitude.degrees(row)
        place = "" if self._location is None else row[self._location]
        if pair := re.fullmatch(r"(-?\d+\.\d+) ?; ?(-?\d+\.\d+)", place):  # as Field Book writes it
            return parse_degrees(pair[1], 90), parse_degrees(pair[2], 180)
        return None, None


def position_fields(latitude: float | None, longitude: float | None) -> dict[str, Any]:
    """A reading's position. Empty for half of one, or for the 0, 0 of a receiver with no fix."""
    if latitude is None or longitude is None or latitude == longitude == 0:
        return {}
    return {"latitude": latitude, "longitude": longitude}


def distinct_names(headings: Sequence[str]) -> list[str]:
    """Headings fit to be keys: none empty, and none twice."""
    names: dict[str, None] = {}
    for column, heading in enumerate(headings, 1):
        name = heading or f"column {column}"
        while name in names:
            name += f" ({column})"
        names[name] = None
    return list(names)


def _id_column(
    headings: Sequence[str], sample: Sequence[Sequence[str]], asked: str | None, source: Source
) -> int | None:
    """The column that names the readings: the one asked for, or else the likeliest."""

    def identifies(column: int) -> bool:
        texts = [row[column] for row in sample]
        return len(set(texts)) == len(texts) and not cells.decimal_marks(texts)

    if asked is not None:
        if (column := find_column(headings, asked)) is None:
            raise source.error(f"there is no column {asked!r} to take ids from.")
        return column
    if (column := find_column(headings, *_IDS)) is not None:
        return column
    named = [found for name in _OTHER_IDS if (found := find_column(headings, name)) is not None]
    ending_in_id = [at for at, heading in enumerate(headings) if cells.key(heading).endswith("id")]
    first = [0] if headings and not is_time_heading(headings[0], source) else []
    ranked = [*filter(identifies, named + ending_in_id[:1]), *named, *filter(identifies, first)]
    return ranked[0] if ranked else None
