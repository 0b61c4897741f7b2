"""Derived values in the store. A new result stands beside the earlier ones."""

import json
import math
from collections.abc import Iterator, Sequence
from typing import Any

from fieldkit.core.types import Analysis, Spectrum
from fieldkit.field.flags import is_remark
from fieldkit.store.database import AMONG_IDS, Batch, Reader, Row, Store, first
from fieldkit.store.ids import new_id
from fieldkit.store.readings import RESULT_COLUMNS, last_seq
from fieldkit.store.values import bands_row, finite, json_text, pack_reflectance, unpack_spectrum

COMPUTED_UP_TO = "computed_up_to"
"""A key of `state`. No reading up to this `seq` lacks a result, so a start need not look there."""
_SHORTEST_STRIDE, _LONGEST_STRIDE = 100, 1000


def result_rows(
    reading_id: str,
    recipe: Row,
    analysis: Analysis,
    spectrum: Spectrum | None = None,
    *,
    sun_zenith_deg: float | None = None,
    next_reference_id: str | None = None,
) -> Batch:
    """The rows that store a result: its recipe, its bands, and last of all its own."""
    estimate = analysis.estimate
    # Six digits are finer than any instrument, and halve the size of the row.
    indices = {key: float(f"{x:.6g}") for key, x in analysis.indices.items() if math.isfinite(x)}
    shared = [("recipes", recipe)]
    row = {
        "id": new_id(),
        "reading_id": reading_id,
        "recipe_id": recipe["id"],
        "next_reference_id": next_reference_id,
        "scale": analysis.scale,
        "sun_zenith_deg": sun_zenith_deg,
        **{name: finite(getattr(estimate, name)) for name in RESULT_COLUMNS},
        "chl_method": estimate.chl_method,
        "reason": estimate.reason,
        "flags": " ".join(code for code in estimate.flags if not is_remark(code)) or None,
        "remarks": " ".join(code for code in estimate.flags if is_remark(code)) or None,
        "indices": json_text(indices),
    }
    if spectrum is not None:
        bands = bands_row(spectrum)
        shared.append(("bands", bands))
        row |= {"bands_id": bands["id"], "reflectance": pack_reflectance(spectrum.values)}
    return [*shared, ("results", row)]


def load_spectrum(reader: Reader, result_id: str | None) -> Spectrum | None:
    """The reflectance of a result, where it has one."""
    row = first(
        reader,
        "SELECT json, reflectance FROM results JOIN bands ON bands.id = bands_id "
        "WHERE results.id = ?",
        [result_id or ""],
    )
    return unpack_spectrum(row["json"], row["reflectance"]) if row else None


def load_spectra(reader: Reader, result_ids: Sequence[str | None]) -> dict[str, Spectrum]:
    """The reflectance of many results by their ids, in two queries, since a lab may be far away."""
    sql = f"SELECT id, bands_id, reflectance FROM results WHERE {AMONG_IDS} "
    rows = list(reader.query(sql + "AND reflectance IS NOT NULL", [json_text(list(result_ids))]))
    used = json_text(list({row["bands_id"] for row in rows}))
    found = reader.query(f"SELECT id, json FROM bands WHERE {AMONG_IDS}", [used])
    bands = {row["id"]: row["json"] for row in found}
    return {row["id"]: unpack_spectrum(bands[row["bands_id"]], row["reflectance"]) for row in rows}


def recipes(reader: Reader) -> dict[str, dict[str, Any]]:
    """Every recipe by its id. Each has the `version` of fieldkit and the `method`."""
    return {x["id"]: json.loads(x["json"]) for x in reader.query("SELECT id, json FROM recipes")}


def lacking_results(store: Store, up_to_seq: int) -> list[str]:
    """The ids of the readings that still wait for their first result, oldest first."""
    return [row["id"] for row in _lacking(store, store.state(COMPUTED_UP_TO, 0), up_to_seq)]


def mark_computed(store: Store) -> None:
    """Move `COMPUTED_UP_TO` on. Each call does little, and most write nothing."""
    mark = store.state(COMPUTED_UP_TO, 0)
    end = min(last_seq(store), mark + _LONGEST_STRIDE)
    if end - mark < _SHORTEST_STRIDE:
        return
    end = min((row["seq"] - 1 for row in _lacking(store, mark, end)), default=end)
    if end > mark:
        store.append([], {COMPUTED_UP_TO: end})


def _lacking(reader: Reader, after_seq: int, up_to_seq: int) -> Iterator[Row]:
    return reader.query(
        "SELECT seq, id FROM readings AS r WHERE seq > ? AND seq <= ? AND kind != 'trait' "
        "AND NOT EXISTS (SELECT 1 FROM results WHERE reading_id = r.id) ORDER BY seq",
        [after_seq, up_to_seq],
    )
