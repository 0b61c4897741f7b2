"""One run of `fieldkit calibrate`: gathers both sides, and holds a contest for indices and SPAD."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from fieldkit.core.indices.table import INDICES
from fieldkit.core.results import NORMALISED, band_keys
from fieldkit.core.types import Scale
from fieldkit.errors import FieldkitError
from fieldkit.files.lab_values.table import LabTable
from fieldkit.lab.calibrate.correlation import correlation_spectrum
from fieldkit.lab.calibrate.defaults import ASKED_AS, Correctable, NoDefault, correctable
from fieldkit.lab.calibrate.gathering import gather
from fieldkit.lab.calibrate.measurements import (
    Measurement,
    scaled_up,
)
from fieldkit.lab.calibrate.pairing import Pairing, pair, pair_by_row
from fieldkit.lab.calibrate.request import Request
from fieldkit.lab.calibrate.sources import Sources
from fieldkit.lab.calibrate.spool import SpectrumSpool
from fieldkit.lab.calibrate.verdict import TooLittle, Verdict, find
from fieldkit.results.records import Record

# Each contest, with the kind of reading that it takes and its title in messages.
_FAMILIES = {"index": ("spectrum", "Indices"), "spad": ("spad", "SPAD")}


@dataclass(frozen=True)
class Study:
    """All that one run found: the lab values, and a verdict for indices and for SPAD."""

    lab: LabTable
    scale: Scale | None
    """Where the calibration of an index applies. That of SPAD is always of leaves."""
    verdicts: dict[str, Verdict]
    """Under "index" and "spad"."""
    notes: list[str]

    @property
    def simulated(self) -> bool:
        pairs = (pair for verdict in self.verdicts.values() for pair in verdict.pairs)
        return any(each.simulated for pair in pairs for each in pair.readings)

    def record(self) -> Record:
        """What `--format json` prints. The text and the picture are made from it too."""
        trait, index = self.lab.trait, self.verdicts.get("index")
        return {
            "trait": trait.name,
            "unit": trait.unit,
            "source": self.lab.table.name,
            "origin": trait.origin,
            "scale": self.scale,
            "simulated": self.simulated,
            "notes": self.notes,
            **{key: x.record() if (x := self.verdicts.get(key)) else None for key in _FAMILIES},
            "correlation_spectrum": correlation_spectrum(index.pairs) if index else None,
            "lab_values": [
                {"label": each.name, "value": each.value, "cells": each.cells}
                for each in self.lab.values
            ],
        }


def run_study(sources: Sources, request: Request, transmittance: Path | None = None) -> Study:
    """Pairs the lab values with their readings, and finds the best curves."""
    lab, readings, in_rows = gather(sources, request, transmittance)
    scale = _spectra_scale(readings, request, sources)
    readings = [x for x in readings if x.kind != "spectrum" or x.scale in (None, scale)]
    notes, verdicts, problems = list(lab.notes), {}, []
    if request.scale_up:
        if not any(each.kind == "spectrum" for each in readings):
            raise FieldkitError("--scale-up needs spectra of leaves, and there are none.")
        spool = SpectrumSpool()
        readings, scale = [scaled_up(each, sources.method, spool) for each in readings], "canopy"
        notes.append("Leaves were scaled up to closed canopies. The error leaves out the model's.")
    known = {key for each in readings for key in each.values}
    known |= {key for each in lab.values for key in each.predictors}
    default, obstacle = _default(lab, scale, readings, request, ASKED_AS in known)
    if default and ASKED_AS in request.predictors:
        asked = (default.predictor if x == ASKED_AS else x for x in request.predictors)
        request = replace(request, predictors=tuple(asked))
    if unknown := [name for name in request.predictors if name not in known]:
        raise FieldkitError(f"No reading or column has the predictor {unknown[0]!r}.")
    for family, keys in _keys(sources, request, lab, default).items():
        kind, title = _FAMILIES[family]
        own = [each for each in readings if each.kind == kind]
        pairing = _pairing(lab, own, readings, keys, request, in_rows)
        if pairing is None:
            continue
        try:
            verdicts[family] = find(pairing, keys, request, default if family == "index" else None)
        except TooLittle as error:
            problems.append(f"{title}: {error}")
    if not verdicts:
        raise FieldkitError(" ".join(problems + obstacle) or _nothing_to_pair(lab, readings))
    notes += obstacle if "index" in verdicts else []
    return Study(lab, scale if "index" in verdicts else "leaf", verdicts, notes + problems)


def _spectra_scale(
    readings: Sequence[Measurement], request: Request, sources: Sources
) -> Scale | None:
    """The scale that the user gave. Otherwise stored spectra have one, and the config may."""
    if request.scale_up:
        if request.scale == "canopy":
            raise FieldkitError("--scale-up takes spectra of leaves, not of canopies.")
        return "leaf"
    scales = {each.scale for each in readings if each.kind == "spectrum" and each.scale}
    if not scales and sources.is_scale_stated:
        return sources.method.scale
    if request.scale or not scales or request.predictors == ("spad",):
        return request.scale
    if len(scales) > 1:
        raise FieldkitError("There are spectra of leaves and of canopies. Choose with --scale.")
    return "leaf" if "leaf" in scales else "canopy"


def _default(
    lab: LabTable,
    scale: Scale | None,
    readings: Sequence[Measurement],
    request: Request,
    name_is_taken: bool,
) -> tuple[Correctable | None, list[str]]:
    """The estimate to correct, or else a note on what stands in the way.

    Where the user chose predictors or curves, the default competes only if it is one of them.
    """
    is_asked_for = ASKED_AS in request.predictors and not name_is_taken
    spectra = [each.values for each in readings if each.kind == "spectrum" and each.values]
    if not is_asked_for and (
        request.predictors or request.curves or request.scale_up or not spectra
    ):
        return None, []
    try:
        return correctable(lab.trait, scale, spectra), []
    except NoDefault as remedy:
        words = [f"To correct the default, from 3 samples up, {remedy}."] if remedy.args else []
        if is_asked_for:
            words = words or ["Only chlorophyll per leaf area and LAI have a default to correct."]
            raise FieldkitError(words[0]) from remedy
        return None, words


def _keys(
    sources: Sources, request: Request, lab: LabTable, default: Correctable | None
) -> dict[str, set[str]]:
    """The predictors that each contest is between."""
    method = sources.method
    indices = {
        *INDICES,
        *sources.stored_formula_keys,
        *dict(method.formulas),
        *band_keys(method.resample),
    }
    wanted = set(request.predictors) or {*indices, *(key + NORMALISED for key in indices), "spad"}
    wanted |= {default.predictor} if default else set()
    wanted.discard(lab.trait.name)
    keys = {"index": wanted - {"spad"}, "spad": wanted & {"spad"}}
    return {family: names for family, names in keys.items() if names}


def _pairing(
    lab: LabTable,
    own: list[Measurement],
    readings: list[Measurement],
    keys: set[str],
    request: Request,
    in_rows: bool,
) -> Pairing | None:
    """Pairs the lab values for one contest. None where nothing has its predictors.

    SPAD in the lab's table goes before SPAD readings, since it is of the very leaf. Indices in the
    table are used only where the readings have none.
    """
    is_in_table = any(not keys.isdisjoint(each.predictors) for each in lab.values)
    is_in_readings = any(not keys.isdisjoint(each.values) for each in own)
    if is_in_readings and in_rows:
        return pair_by_row(lab, own)
    if is_in_readings and not (is_in_table and "spad" in keys):
        return pair(lab, own, readings, request.by)
    return pair_by_row(lab) if is_in_table else None


def _nothing_to_pair(lab: LabTable, readings: list[Measurement]) -> str:
    if readings:
        return "No reading has a predictor. `fieldkit analyze` shows what each gives, and why."
    return (
        f"{lab.table.name} has no spectra, and no column of SPAD or of an index. Name files of "
        "readings before it, a store with --db, or a column with --predictor."
    )
