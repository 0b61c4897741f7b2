"""What `inspect` and `analyze` show a person: the main columns, and progress."""

import sys
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, islice
from threading import Timer
from typing import TextIO

from fieldkit.cli.messages import say
from fieldkit.cli.output import ROWS_THAT_SET_WIDTHS, write_table
from fieldkit.cli.progress import Progress
from fieldkit.core.indices.table import INDICES
from fieldkit.core.results import LEAF_CONTENTS, NORMALISED
from fieldkit.results.records import Record

_HEADLINE_INDICES = ("ndvi", "mtci", "rep", "tci", "ndvi_broad", "gndvi_broad")
_DETAILS = ("canopy_chl_sd_g_m2", "scale", "target", "file", *chain(*LEAF_CONTENTS))
_SUMMARY_FIELDS = (
    *("id", "instrument", "quantity", "time", "position"),
    *("bands", "range_nm", "reflectance", "spad", "flags"),
)


def write_brief(rows: Iterable[Record], fields: Sequence[str], out: TextIO) -> None:
    """A table of results without the columns that are empty, and with only a few indices."""
    remaining = iter(rows)
    first = list(islice(remaining, ROWS_THAT_SET_WIDTHS))
    shown = [field for field in fields if _is_headline(field, first)]
    if any("no_red_edge" in row["flags"] for row in first):  # such bands tell more of the canopy
        shown.sort(key=lambda field: field not in ("id", "lai", "canopy_chl_g_m2"))
    write_table(chain(first, remaining), shown, out)


def _is_headline(field: str, rows: list[Record]) -> bool:
    if field in ("chl_ug_cm2", "flags", "reason"):
        return True
    index = field.removesuffix(NORMALISED)
    if field in _DETAILS or (index in INDICES and index not in _HEADLINE_INDICES):
        return False
    return any(row[field] is not None for row in rows)


def write_summary(rows: Iterable[Record], out: TextIO) -> None:
    """A table of inspection records, with their arrays put into a few words."""
    write_table(map(_summary, rows), _SUMMARY_FIELDS, out)


def _summary(row: Record) -> Record:
    wavelength_nm = row["wavelength_nm"]
    position = None if row["latitude"] is None else f"{row['latitude']:.6f} {row['longitude']:.6f}"
    return row | {
        "position": position,
        "bands": len(wavelength_nm),
        "range_nm": f"{wavelength_nm[0]:g}-{wavelength_nm[-1]:g}" if wavelength_nm else None,
        "reflectance": "no" if row["reflectance"] is None else "yes",
    }


def with_progress(rows: Iterable[Record], *, shares_screen: bool) -> Iterator[Record]:
    """Counts rows once a batch has taken a while, and ends with what went wrong."""
    count = without = saturated = 0
    with Progress("reading", shares_screen=shares_screen) as progress:
        for count, row in enumerate(_announcing_delay(iter(rows), sys.stderr), 1):
            without += row["chl_ug_cm2"] is None
            saturated += not {"saturated", "reference_saturated"}.isdisjoint(row["flags"])
            progress.update(count)
            yield row
    if saturated:
        say(f"Saturated, so not to be trusted: {saturated:,} of {count:,}.")
    if without:
        say(f"No chlorophyll for {without:,} of {count:,}: see `reason`.")


def _announcing_delay(rows: Iterator[Record], out: TextIO) -> Iterator[Record]:
    message = "Working. The first run also compiles the models; later ones start at once.\n"
    timer = Timer(5, out.write, [message])
    timer.start()
    try:
        first = list(islice(rows, 1))
    finally:
        timer.cancel()
        timer.join()  # Workers are forked only where no other thread runs.
    return chain(first, rows)
