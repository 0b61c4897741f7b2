"""Which columns of a plan name its plots, and what spreadsheets do to such names."""

import re
from collections.abc import Callable, Collection

from fieldkit.field import plans
from fieldkit_drivers.tables import Table
from fieldkit_drivers.tables.cells import check_id, decimal_marks, key, shown

_PLOT_NUMBERS = (
    *("plot_code", "plot", "plots", "plot_no", "plot_nr", "plot_num", "plot_number", "plot_numbe"),
    *("barcode", "parcela", "parcelle", "parzelle"),
)
ID_NAMES = (
    *("plot_id", "unique_id", "id", "plot_name", "observation_unit_name", "observation_unit_db_id"),
    *_PLOT_NUMBERS,
    *("point_id", "sample_id", "name", "feature_id"),
)
_WIDER = ("location", "expt")
_NARROWER = ("splots", "ssplots", "sub_plot", "sub_sub_plot")
"""FielDHub and agricolae repeat a plot's number at each site, and for each part of a split plot."""
_Tell = Callable[[str], object]


def id_columns(
    table: Table, asked: str | None, used: Collection[int | None], tell: _Tell
) -> list[int]:
    """The columns that make a plot's id: several if only together they do, and none if none do."""
    if asked:
        names = [asked] if table.find(asked) is not None else asked.split("+")
        return [table.require(name.strip()) for name in names]
    named = [name for name in ID_NAMES if table.find(name) is not None]
    if table.row_word == "feature":  # a GIS starts each layer with an id, often left empty or 0
        named = [x for x in named if set(table.texts(table.require(x))) - {"", "0"}]
    if is_shown_plan(table):
        return [0]
    if not named:
        return _first_column(table, used, tell)
    column = table.require(named[0])
    numbers = [name for name in named if name in (*_PLOT_NUMBERS, "plot_name")]
    gives_way = named[0] == "id" and numbers and _counts_rows(table, column)
    columns = _told_apart(table, table.require(numbers[0]) if gives_way else column)
    if columns and (columns != [column] or (named[0] == "id" and numbers)):
        headings = " and ".join(shown(table.header[each]) for each in columns)
        tell(f"{table.name}: plot ids are taken from {headings}. --id-column names another.")
    return columns or [column]


def is_shown_plan(table: Table) -> bool:
    """Whether it is the CSV of `plan show`, in which nothing is left to guess."""
    return tuple(table.header[: len(plans.SHOWN_FIELDS)]) == plans.SHOWN_FIELDS


def ids_in(table: Table, columns: list[int]) -> list[str]:
    return ["-".join(parts) for parts in zip(*(_ids(table, at) for at in columns), strict=True)]


def _counts_rows(table: Table, column: int) -> bool:
    texts = set(table.texts(column))
    is_fieldhub = {"ID", "LOCATION", "PLOT"} <= set(table.header)
    counts = ({str(start + at) for at in range(len(table.rows))} for start in (0, 1))
    return is_fieldhub or texts in counts


def _told_apart(table: Table, column: int) -> list[int]:
    """The column, with as few of its design's others as make each plot's id its own."""

    def distinct(columns: list[int]) -> int:
        return len({tuple(row[at] for at in columns) for row in table.rows})

    columns = [column]
    is_design = table.header[column] in ("PLOT", "plots")
    for name in (*_WIDER, *_NARROWER) if is_design else ():
        if (other := table.find(name)) is not None:
            more = [other, *columns] if name in _WIDER else [*columns, other]
            columns = more if distinct(more) > distinct(columns) else columns
    is_filled = all(row[at] for row in table.rows for at in columns)
    return columns if is_filled and distinct(columns) == len(table.rows) else []


def _first_column(table: Table, used: Collection[int | None], tell: _Tell) -> list[int]:
    """The first column if it can be ids, passing over the row numbers of R and pandas."""
    column = int(len(table.header) > 1 and key(table.header[0]) in ("", "unnamed0"))
    for at in dict.fromkeys([column, 0]):
        texts = table.texts(at)
        is_prose = any(text.count(" ") > 2 for text in [table.header[at], *texts])
        is_distinct = len(set(texts)) == len(texts) and any(texts)
        if at not in used and is_distinct and not is_prose and not decimal_marks(texts):
            heading = shown(table.header[at])
            tell(f"{table.name}: plot ids are taken from the first column, {heading}.")
            return [at]
    return []


def _ids(table: Table, column: int) -> list[str]:
    def checked(text: str) -> str:
        if not text or re.fullmatch(r"#[A-Z/0]+[!?]|#N/A", text):
            raise ValueError("this plot has no id.")
        if len(text) > plans.MAX_ID_CHARACTERS:
            raise ValueError(f"longer than the limit of {plans.MAX_ID_CHARACTERS} characters.")
        check_id(text)
        return " ".join(text.split())

    ids = table.parsed(column, checked)
    if all(re.fullmatch(r"\d+\.0", text) for text in ids):  # as data frames write whole numbers
        return [text.removesuffix(".0") for text in ids]
    return ids
