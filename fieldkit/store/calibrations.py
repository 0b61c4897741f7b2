"""Named, versioned calibrations in the store."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

from fieldkit.core.calibration import Calibration
from fieldkit.core.defaults import check_correction
from fieldkit.core.method import Method
from fieldkit.core.results import result_keys
from fieldkit.errors import FieldkitError
from fieldkit.store.database import Reader, Row, first
from fieldkit.store.ids import new_id
from fieldkit.store.values import json_text, shared_row, time_text


def all_calibrations(reader: Reader) -> list[Calibration]:
    """Every version, oldest first."""
    rows = reader.query("SELECT json FROM calibrations ORDER BY version, id")
    return [_parse(row["json"]) for row in rows]


def find_calibration(reader: Reader, wanted: str) -> Calibration:
    """By `name` for its newest version, or by `name@version`."""
    stored = all_calibrations(reader)
    for calibration in reversed(stored):
        if wanted in (calibration.name, f"{calibration.name}@{calibration.version}"):
            return calibration
    known = ", ".join(f"{each.name}@{each.version}" for each in stored) or "none"
    raise FieldkitError(f"There is no stored calibration {wanted!r}. Stored: {known}.")


def with_stored(reader: Reader, method: Method, names: Sequence[str]) -> Method:
    stored = tuple(find_calibration(reader, name) for name in names)
    for each in stored:
        if each.is_correction:
            check_correction(each, method)
        elif each.predictor not in result_keys(method):
            raise FieldkitError(
                f"The calibration {each.name} needs {each.predictor}: define it under "
                "[analysis.indices]."
            )
    return replace(method, calibrations=(*method.calibrations, *stored))


def calibration_row(reader: Reader, calibration: Calibration) -> Row:
    """The calibration as the next version of its name."""
    versions = [each.version for each in all_calibrations(reader) if each.name == calibration.name]
    numbered = replace(calibration, version=max(versions, default=0) + 1)
    return {
        "id": new_id(),
        "name": numbered.name,
        "version": numbered.version,
        "time_utc": time_text(),
        "json": json_text(asdict(numbered)),
    }


def calibration_rows(reader: Reader, name: str) -> list[tuple[Calibration, Row]]:
    """The versions of a name, oldest first, each with its row for copying to another database."""
    rows = reader.query("SELECT * FROM calibrations WHERE name = ? ORDER BY version, id", [name])
    return [(_parse(row["json"]), row) for row in rows]


def evidence_row(calibration_id: str, evidence: dict[str, Any]) -> Row:
    """A row of `settings` that names the calibration."""
    return shared_row({"calibration_id": calibration_id, "evidence": evidence})


def evidence_for(reader: Reader, calibration: Calibration) -> dict[str, Any] | None:
    row = first(
        reader,
        "SELECT settings.json FROM calibrations, settings WHERE name = ? AND version = ? "
        'AND settings.json LIKE \'{"calibration_id":"\' || calibrations.id || ? '
        "ORDER BY calibrations.id DESC LIMIT 1",
        [calibration.name, calibration.version, "%"],
    )
    return dict(json.loads(row["json"])["evidence"]) if row else None


def _parse(text: str) -> Calibration:
    fields = json.loads(text)
    for name in ("coefficients", "predictor_range"):
        fields[name] = tuple(fields[name])
    return Calibration(**fields)
