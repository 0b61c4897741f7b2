"""A Cropscan's bands, and the names of its other columns, from the title line above its rows."""

import re
from collections.abc import Sequence
from typing import Any

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.serial.learn.facts import Roles
from fieldkit_drivers.serial.learn.lesson import Lesson, Proposal, Undecided
from fieldkit_drivers.serial.learn.samples import LITERAL, Samples
from fieldkit_drivers.serial.learn.tokens import Line

_STANDARD_HEADS_NM = {5: [485, 560, 660, 830, 1650], 8: [460, 510, 560, 610, 660, 710, 760, 810]}
_MSR5_WIDTHS_NM = [70, 80, 60, 140, 200]
_NARROW_WIDTH_NM = 25
_LOWEST_NM, _HIGHEST_NM = 350, 2500
_FEWEST_IN_A_TITLE = 3
_NAMES = {"ANG": "sun_angle", "IRR": "irradiance", "PLOT": "plot", "SS": "subsample"}
_BAND = re.compile(r"[A-Za-z]{0,2}(\d{3,4}(?:\.\d)?)(?:nm)?", re.ASCII)


def name_by_title(part: Samples, roles: dict[int, str], earlier: Sequence[Line]) -> None:
    """Name a row's other columns after an earlier title line with as many cells."""
    fields = part.of_kind("number", "date", "time")
    for line in earlier:
        if len(cells := _cells(line.text)) == len(fields):
            for cell, column in zip(cells, fields, strict=True):
                if cell.upper() in _NAMES and part.kind(column) == "number":
                    roles.setdefault(column, _NAMES[cell.upper()])


def label_bands(
    parts: Sequence[Samples], roles: Roles, places: Sequence[tuple[int, int]]
) -> dict[str, list[float]]:
    """The `wavelength_nm` key, where each value follows its wavelength, as in R660=5.02."""
    labels = []
    for line, column in places:
        earlier = [other for other in parts[line].of_kind("number") if other < column]
        if not earlier or roles[line].get(earlier[-1]) == "value":
            return {}
        labels.append((line, earlier[-1]))
    centres_nm = _bands_in(" ".join(parts[line].texts(column)[0] for line, column in labels))
    if len(centres_nm) < len(places) or not all(parts[i].is_constant(c) for i, c in labels):
        return {}
    for line, column in labels:
        roles[line][column] = LITERAL
    return {"wavelength_nm": centres_nm}


def band_keys(lesson: Lesson, proposal: Proposal) -> tuple[dict[str, Any], list[str]]:
    """The keys of `[record]` for the bands, and what they assume."""
    count, assumed = len(lesson.shown), []
    before = lesson.received[: proposal.places[0][0]].decode("latin-1")
    titles = [nm for text in re.split("[\r\n\x03]", before)[:-1] if (nm := _bands_in(text))]
    centres_nm = list(lesson.bands_nm) or proposal.record.get("wavelength_nm")
    centres_nm = centres_nm or (titles[-1] if titles else [])
    if not centres_nm:
        if count not in _STANDARD_HEADS_NM:
            raise Undecided(
                f"Nothing says which {count} bands these are. Give their centres in nm "
                "(--bands, or Bands on the tablet), or record the title line that names them."
            )
        centres_nm = [*_STANDARD_HEADS_NM[count]]
        assumed.append(f"that the bands are the standard head's: {_listed(centres_nm)} nm")
    if len(centres_nm) != count:
        raise DecodeError(
            f"There are {len(centres_nm)} bands ({_listed(centres_nm)} nm) and {count} shown "
            "values. Give one value for each band of the first record."
        )
    is_msr5 = centres_nm == _STANDARD_HEADS_NM[5]
    widths = "Landsat TM's" if is_msr5 else f"{_NARROW_WIDTH_NM} nm"
    assumed.append(f"that the band widths are {widths}: see your calibration sheet")
    widths_nm = _MSR5_WIDTHS_NM if is_msr5 else [_NARROW_WIDTH_NM] * count
    return {"wavelength_nm": centres_nm, "band_widths_nm": widths_nm}, assumed


def _cells(text: str) -> list[str]:
    return [cell for cell in re.findall(r"[A-Za-z0-9.#_]+", text) if cell != "nm"]


def _bands_in(text: str) -> list[float]:
    """The longest run of cells that are different wavelengths."""
    runs: list[list[float]] = [[]]
    for cell in _cells(text):
        found = _BAND.fullmatch(cell)
        if found and _LOWEST_NM <= float(found[1]) <= _HIGHEST_NM:
            runs[-1].append(float(found[1]))
        else:
            runs.append([])
    run = max(runs, key=len)
    return run if len(set(run)) == len(run) >= _FEWEST_IN_A_TITLE else []


def _listed(centres_nm: Sequence[float]) -> str:
    return ", ".join(f"{nm:g}" for nm in centres_nm)
