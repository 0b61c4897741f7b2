"""What stands between a table's rows: repeated headers, notes, and the titles of its blocks."""

import re
from collections.abc import Callable, Collection, Sequence
from functools import cached_property
from itertools import pairwise

from fieldkit_drivers.tables.bands import find_bands
from fieldkit_drivers.tables.cells import is_missing, is_number, key, shown
from fieldkit_drivers.tables.rows import Block, Row
from fieldkit_drivers.tables.source import Source
from fieldkit_drivers.tables.titles import (
    dates_in,
    days_of_measuring,
    is_date_label,
    is_plot_label,
    plot_in,
)

LABEL_COLUMNS = 8
NAMING = re.compile(r"(plot|sample|spectrum|leaf|entry|unique|scan)?(id|no|name|number)?")
_PARTING = re.compile("trial|experiment|site|location|field|(growth )?stage|visit")
_LEGEND = re.compile(r"(legend[ae]?|leyenda|key|abbreviations|codes)\W*", re.I)
_DESIGN = re.compile(r"(block|bloc|bloque|rep|replicat(e|ion))[ .:#]+(\d+|[IVX]+|[A-Z]):?", re.I)

Skip = Callable[[Row, str], None]


class Blocks:
    """Takes titles, notes and repeated headers out of the rows, which it is shown in order.

    `now` is the day, plot and name that the titles so far give to the next row of data.
    """

    def __init__(
        self,
        source: Source,
        above: Sequence[Row],
        sample: Sequence[Row],
        repeats: Collection[str],
        first: Block,
    ) -> None:
        """`above` ends in the header. A row with a text in `repeats` says nothing new."""
        self._source, self._header, self._sample, self.repeats = source, above[-1], sample, repeats
        self._keys = [key(cell) for cell in self._header.start(LABEL_COLUMNS)]
        self._title = above[-2].filled if len(above) > 1 else []
        labels = {label_of(row.start(1)[0]): row.start(1)[0] for row in above[:-1]}
        self.labels = {
            label
            for label, cell in labels.items()
            if label[:1].isalpha() and (":" in cell or is_date_label(label) or is_plot_label(label))
        }
        """Of titles such as "Date: ...". A row that starts with one is a title again."""
        self.is_in_legend = False
        names = {
            row.filled[0]
            for row, following in pairwise(sample)
            if self._is_header(following) and self._is_lone(row)
        }
        self._has_names = len(self._title) == 1 and bool(names - set(self._title))
        is_named = self._has_names and not (plot_in(self._title) or any(dates_in(self._title[0])))
        self.now = first._replace(name=self._title[0]) if is_named else first

    def takes(self, row: Row, following: Row | None, skip: Skip) -> bool:
        """Whether the row is a title, a note or a header. A title also updates `now`."""
        if self._is_header(row):
            self.is_in_legend = False
            return True
        if self._is_labelled(row) and not self._is_other_header(row, following):
            self._take_labelled(row, skip)
            return True
        is_short = sum(map(bool, row.start(LABEL_COLUMNS))) <= 2 and len(row.filled) <= 2
        if is_short and len(self._header.filled) > 1 and self._takes_title(row, following, skip):
            return True
        if self.is_in_legend:
            skip(row, "a legend below the table was left out.")
            return True
        if row.text in self.repeats:
            return True
        if self._is_other_header(row, following):
            raise self._source.error(
                f"a second header, with other columns than line {self._header.line}. "
                "Save each table in a file or a sheet of its own.",
                row.line,
            )
        return False

    def _is_labelled(self, row: Row) -> bool:
        """Whether the row starts like a title above the header, such as "Date: ...".

        The label alone is not enough: data may be called Control, below "Control: no nitrogen".
        """
        if (label := label_of(row.start(1)[0])) not in self.labels:
            return False
        is_worded = ":" in row[0] and 2 * sum(map(is_number, row.filled)) < len(row.filled)
        return is_worded or is_date_label(label) or is_plot_label(label)

    def _take_labelled(self, row: Row, skip: Skip) -> None:
        label, now = label_of(row[0]), self.now
        days, plot = days_of_measuring([row.filled]), plot_in(row.filled)
        now = now._replace(day=days[0] if len(days) == 1 else now.day, plot=plot or now.plot)
        if is_plot_label(label):
            now = now._replace(plot=plot)
        elif is_date_label(label) and len(days) != 1:
            now = now._replace(day="", name=" ".join(row.filled))
        elif _PARTING.fullmatch(label):
            now = now._replace(name=" ".join(row.filled) * (row.text not in self.repeats))
        elif not (days or plot or row.text in self.repeats):
            skip(row, f"{shown(row[0])} was left out, as a note and no data.")
        self.now = now

    def _takes_title(self, row: Row, following: Row | None, skip: Skip) -> bool:
        """As `takes`, for a row of one or two cells."""
        cells = row.filled
        if not cells:
            return False
        is_lone = self._is_lone(row)
        is_dated = self._dates_rows(row) and (is_lone or is_date_label(cells[0]))
        days = days_of_measuring([cells]) if is_dated else []
        plot = plot_in(cells) if self._may_name_plots else ""
        if plot or len(days) == 1:
            day = days[0] if len(days) == 1 else self.now.day
            self.now = self.now._replace(day=day, plot=plot or self.now.plot)
        elif is_lone and following and self._is_header(following) and not _is_prose(cells[0]):
            name = cells[0] if self._has_names or cells != self._title else ""
            self.now = Block(self.now.day, "" if plot_in(self._title) else self.now.plot, name)
        elif is_lone and _LEGEND.fullmatch(cells[0]):
            self.is_in_legend = True
            return False
        elif row.text in self.repeats:
            return False
        elif is_dated or (is_lone and (_is_prose(cells[0]) or self._heads_design(row, following))):
            skip(row, f"{shown(cells[0])} was left out, as a note and no data.")
        else:
            return len(cells) == 2 and self._is_date_note(row, skip)
        return True

    def _is_date_note(self, row: Row, skip: Skip) -> bool:
        label, text = row.filled
        if is_note := is_date_label(label) and any(dates_in(text)):
            skip(row, f"{shown(label)} was left out, as a note and no data.")
        return is_note

    def _is_header(self, row: Row) -> bool:
        """Whether the row repeats the header, in any letter case."""
        if row.text == self._header.text:
            return True
        return key(row.start(1)[0]) == self._keys[0] and [x.casefold() for x in row.filled] == [
            x.casefold() for x in self._header.filled
        ]

    def _is_other_header(self, row: Row, following: Row | None) -> bool:
        """Whether the row heads another table.

        Such a row starts like the header, and has wavelengths, or words where the next row has
        numbers.
        """
        corner = self._keys[0]
        if not (
            following and corner and key(row.start(1)[0]) == corner and NAMING.fullmatch(corner)
        ):
            return False
        is_worded = not any(is_number(cell) or is_missing(cell) for cell in row.filled)
        if is_worded and len(row.filled) > 1:
            return any(is_number(following[at]) for at, cell in enumerate(row.cells) if cell)
        bands = find_bands(row.cells, {"."})
        return bool(bands and bands.is_a_spectrum and not bands.is_in_um)

    def _is_lone(self, row: Row) -> bool:
        return len(row.filled) == 1 and bool(row[0]) and not is_number(row[0])

    def _heads_design(self, row: Row, following: Row | None) -> bool:
        """Whether the row is a title such as "Block 2" above rows of data."""
        return bool(_DESIGN.fullmatch(row[0]) and following and not _DESIGN.fullmatch(following[0]))

    def _dates_rows(self, row: Row) -> bool:
        """Whether the row has a date for the rows below it, which have none of their own."""
        if any(map(is_date_label, self._header.start(LABEL_COLUMNS))):
            return False
        text = " ".join(row.filled)
        return any(not re.search(r"(?i)^\*|\bnotes?\b", rest) for _, rest in dates_in(text))

    @cached_property
    def _may_name_plots(self) -> bool:
        """Whether titles may name plots: not if a column does, or the rows of data do."""
        full = [row for row in self._sample if len(row.filled) > 1 and not plot_in(row.filled)]
        has_column = any(map(is_plot_label, self._header.start(LABEL_COLUMNS)))
        return bool(full) and not has_column and not any(plot_in([row[0]]) for row in full)


def label_of(cell: str) -> str:
    return cell.partition(":")[0].strip().casefold()


def _is_prose(text: str) -> bool:
    return text.count(" ") > 3 or bool(re.match(r"(?i)[#*] |\*|(notes?|source)\b", text))
