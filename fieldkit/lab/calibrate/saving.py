"""A study's winner as a named, versioned calibration, kept with the evidence for it."""

import json
import re
from dataclasses import asdict, replace
from pathlib import Path

from fieldkit.core.calibration import Calibration
from fieldkit.core.method import Method
from fieldkit.core.published import PUBLISHED
from fieldkit.core.results import OWN_FIELDS, is_chlorophyll, result_keys
from fieldkit.errors import FieldkitError
from fieldkit.lab.calibrate.study import Study
from fieldkit.lab.saving import saving
from fieldkit.results.records import Record
from fieldkit.store.calibrations import (
    calibration_row,
    evidence_for,
    evidence_row,
    find_calibration,
)
from fieldkit.store.database import Reader, Writer

_RANKS_KEPT = 20


def check_name(name: str) -> None:
    """Refuses a name that could not head a column of results, beside the indices."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]{0,59}", name):
        raise FieldkitError(
            f"{name!r} cannot name a calibration: use letters, digits, - and _, as in wheat_2025."
        )
    if name in (*OWN_FIELDS, *result_keys(Method()), *PUBLISHED):
        raise FieldkitError(f"{name} is already the name of a result. Choose another.")


def calibration_of(study: Study, name: str) -> Calibration:
    """The curve to save: the best index or the correction, or SPAD's where no index competed."""
    verdicts = list(study.verdicts.values())
    verdict = next((x for x in verdicts if x.tried_fresh_curves), verdicts[0])
    trait, best = study.lab.trait, verdict.best
    scale = "leaf" if best.predictor == "spad" else study.scale
    if best.predictor in OWN_FIELDS:
        raise FieldkitError(
            f"Not saved: {best.predictor} is no index, but a model's estimate. "
            "To correct that, use --predictor default."
        )
    if not verdict.contest.predicts:
        others = any(each.contest.predicts for each in study.verdicts.values())
        hint = " For the SPAD curve, add --predictor spad." if others else ""
        raise FieldkitError(f"Not saved: it would not predict {trait.name}.{hint}")
    if scale is None:
        raise FieldkitError("Not saved: say what was measured, --scale leaf or --scale canopy.")
    if trait.unit is None and trait.name == "chl":
        raise FieldkitError("Not saved: say what the lab values are in, such as --unit ug/cm2.")
    fit = best.predictor, best.curve, best.coefficients, verdict.predictor_range
    return Calibration(
        name,
        1,
        *fit,
        verdict.contest.scores.rmse,
        scale,
        "lai" if verdict.is_correction and trait.name != "chl" else trait.name,
        trait.unit or "",
        study.simulated,
    )


def evidence_of(record: Record) -> Record:
    """A study's record, with the head of its rankings."""
    verdicts = {key: record[key] for key in ("index", "spad") if record[key]}
    return record | {
        key: x | {"ranking": x["ranking"][:_RANKS_KEPT]} for key, x in verdicts.items()
    }


def store(
    reader: Reader, writer: Writer, calibration: Calibration, evidence: Record
) -> Calibration:
    """Saves a calibration and its evidence in a database, as the next version of its name."""
    row = calibration_row(reader, calibration)
    kept = evidence_row(row["id"], evidence)
    writer.append([("settings", kept), ("calibrations", row)])
    return replace(calibration, version=row["version"])


def stored_evidence(reader: Reader, wanted: str) -> Record:
    """The record of the study from which the calibration NAME or NAME@N came."""
    calibration = find_calibration(reader, wanted)
    if (evidence := evidence_for(reader, calibration)) is None:
        raise FieldkitError(f"The lab values of {wanted} are in the database where it was fitted.")
    return evidence | {"calibration": asdict(calibration)}


def write_file(path: Path, calibration: Calibration, evidence: Record) -> Calibration:
    """Saves a calibration as JSON. One that is there already moves to NAME.vN.json."""
    if path.exists():
        try:
            earlier = json.loads(path.read_bytes())
            version, name = int(earlier["version"]), earlier["name"]
        except (ValueError, KeyError, TypeError, RecursionError) as error:
            raise FieldkitError(f"{path} exists, and is no calibration to replace.") from error
        kept = path.with_name(f"{path.stem}.v{version}{path.suffix}")
        if name != calibration.name or kept.exists():
            obstacle = f"{kept} exists" if kept.exists() else f"{path} holds the calibration {name}"
            raise FieldkitError(f"Not saved: {obstacle}. Choose another --out.")
        with saving(kept) as file:
            file.write(path.read_bytes())
        calibration = replace(calibration, version=version + 1)
    # The evidence goes in one line, to leave the curve easy to read.
    curve = json.dumps(asdict(calibration), indent=2).removesuffix("\n}")
    with saving(path) as file:
        file.write(f'{curve},\n  "evidence": {json.dumps(evidence)}\n}}\n'.encode())
    return calibration


def receipt(calibration: Calibration, place: str) -> str:
    """Tells the user what was saved, and what using it will change."""
    effect = f"adds the result {calibration.name}, since it is not chlorophyll in ug/cm2"
    if is_chlorophyll(calibration):
        effect = "replaces the default chlorophyll"
    if calibration.is_correction:
        effect = f"corrects the default {'LAI' if calibration.trait == 'lai' else 'chlorophyll'}"
    basis = "a correction" if calibration.is_correction else calibration.predictor
    return (
        f"Saved {calibration.name}@{calibration.version} ({basis}, "
        f"{calibration.scale} scale) in {place}. Where it is used, it {effect}."
    )
