"""The records that `inspect` and `analyze` give: plain JSON values, with None and never NaN."""

from itertools import chain
from math import isfinite
from typing import Any

from fieldkit.core.method import Method
from fieldkit.core.results import LEAF_CONTENTS, OWN_FIELDS, result_keys
from fieldkit.core.types import Conditions
from fieldkit.field.derive import derive
from fieldkit.files.spectra.readings import FileReading
from fieldkit.results.quantities import field_names
from fieldkit.results.records import Record
from fieldkit_drivers.reading import Reading

_CHLOROPHYLL = ("chl_ug_cm2", "chl_sd_ug_cm2", "chl_method")
_CANOPY = ("lai_sd", "canopy_chl_g_m2", "canopy_chl_sd_g_m2")
_REMARKS = ("scale", "target", "flags", "reason", "file")


def row_fields(method: Method) -> list[str]:
    keys = result_keys(method)
    placed = {*OWN_FIELDS, *keys, *chain(*LEAF_CONTENTS)}
    keys += [name for name in field_names() if name not in placed]
    if method.scale == "canopy":
        return ["id", *_CHLOROPHYLL, "lai", *keys, *_CANOPY, *_REMARKS]
    scaled_by_lai = _CANOPY[1:] if "lai_measured" in keys else ()
    return ["id", *_CHLOROPHYLL, *keys, *scaled_by_lai, *_REMARKS]


def analysis_rows(
    entries: list[FileReading], method: Method, reference: Reading | None
) -> list[Record]:
    fields = row_fields(method)
    rows = []
    for entry in entries:
        conditions = Conditions(transmittance=entry.transmittance)
        derived = derive(entry.reading, method, reference=reference, conditions=conditions)
        analysis = derived.analysis
        values = {
            **analysis.indices,
            **vars(analysis.estimate),
            "id": entry.id,
            "scale": analysis.scale,
            "target": derived.target,
            "flags": list(
                dict.fromkeys(entry.reading.flags + analysis.estimate.flags + entry.flags)
            ),
            "file": entry.file,
        }
        rows.append({field: _finite(values.get(field)) for field in fields})
    return rows


def inspection_row(reading_id: str, reading: Reading) -> Record:
    values = None if reading.quantity == "transmittance" else reading.reflectance
    return {
        "id": reading_id,
        "instrument": reading.instrument,
        "quantity": reading.quantity,
        "time": reading.time.isoformat() if reading.time else None,
        "latitude": _finite(reading.latitude),
        "longitude": _finite(reading.longitude),
        "flags": list(reading.flags),
        "wavelength_nm": reading.wavelength_nm.tolist(),
        "reflectance": None if values is None else [_finite(each) for each in values.tolist()],
        "spad": _finite(reading.value),
        "metadata": {name: _finite(value) for name, value in reading.metadata.items()},
    }


def _finite(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if isfinite(value) else None
    return value
