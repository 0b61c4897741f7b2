"""Pairs green cover with canopy spectra, and fits Gitelson's lines to the pairs."""

import re
from dataclasses import dataclass, replace

import numpy as np

from fieldkit.core.fraction import Point, space_point
from fieldkit.core.fraction_fit import FittedLines, fit_to_cover
from fieldkit.errors import FieldkitError
from fieldkit.files.lab_values.table import LabTable
from fieldkit.lab.calibrate.gathering import gather
from fieldkit.lab.calibrate.measurements import Measurement
from fieldkit.lab.calibrate.pairing import Pair, pair, pair_by_row
from fieldkit.lab.calibrate.request import Request
from fieldkit.lab.calibrate.sources import Sources
from fieldkit.words import listed

_PHOTO = re.compile(r"([^/\\]+)\.(jpe?g|png|tiff?|webp|bmp)$", re.IGNORECASE)


@dataclass(frozen=True)
class LinesStudy:
    """The fitted soil and vegetation lines, with what to tell the user of them."""

    fitted: FittedLines
    pairs: int
    simulated: bool
    notes: list[str]

    def as_toml(self) -> str:
        fitted, lines = self.fitted, self.fitted.lines
        soil, vegetation = np.round([lines.soil, lines.vegetation], 3).tolist()
        return (
            f"# From {self.pairs:,} {'SIMULATED ' * self.simulated}pairs. On plots left out, "
            f"the RMSE is {fitted.rmse_pct:.1f} points of cover.\n"
            f"# Guessing the mean cover gives {fitted.spread_pct:.1f}.\n"
            f'[analysis.vegetation_fraction]\nbands = "{lines.space}"\n'
            f"soil = {soil}\nvegetation = {vegetation}"
        )


def fit_lines(sources: Sources, request: Request, space: str) -> LinesStudy:
    """Fits the lines to the covers in the last of the files, or else to those in the store."""
    lab, readings, in_rows = gather(sources, request, None)
    lab = _in_percent(_named_by_photo(lab))
    # Bare soil has no results, and pairing would pass it over.
    spectra = [
        replace(each, values={} if each.impossible else {"has_spectrum": 1.0})
        for each in readings
        if in_rows or (each.kind == "spectrum" and each.scale != "leaf")
    ]
    pairing = pair_by_row(lab, spectra) if in_rows else pair(lab, spectra, (), request.by)
    if not pairing.pairs:
        raise FieldkitError(
            f"No cover in {lab.table.name} has a canopy spectrum. Name each photograph after its "
            "plot or spectrum, or give the table a column plot."
        )
    notes = [*lab.notes, *pairing.notes]
    points = [(each, _point(each, space)) for each in pairing.pairs]
    usable = [(each, point) for each, point in points if point]
    if not usable:
        raise FieldkitError(f"No paired spectrum has bands within 6 nm of {space} nm.")
    if lacking := pairing.lab_alone + [each.name for each, point in points if not point]:
        notes.append(f"No usable spectrum for {listed(lacking)}.")
    fitted = fit_to_cover(
        [point for _, point in usable],
        [each.observed for each, _ in usable],
        [each.plot or each.name for each, _ in usable],
        space,
    )
    if fitted.rmse_pct >= fitted.spread_pct:
        notes.append("These lines do no better than guessing the mean cover. Do not use them.")
    simulated = any(x.simulated for each, _ in usable for x in each.readings)
    return LinesStudy(fitted, len(usable), simulated, notes)


def _named_by_photo(lab: LabTable) -> LabTable:
    """Turns labels that are photographs' file names into the plots or spectra that they name."""
    values = [
        replace(each, label=photo[1], plot=each.plot or photo[1])
        if (photo := _PHOTO.search(each.label or ""))
        else each
        for each in lab.values
    ]
    return replace(lab, values=values)


def _in_percent(lab: LabTable) -> LabTable:
    if wrong := [each for each in lab.values if not 0 <= each.value <= 100]:
        raise FieldkitError(
            f"{lab.table.name}: {wrong[0].name} has a cover of {wrong[0].value:g}, "
            "which is not from 0 to 100 %."
        )
    if lab.trait.unit == "%" or any(each.value > 1 for each in lab.values):
        return lab
    values = [replace(each, value=100 * each.value) for each in lab.values]
    return replace(
        lab, values=values, notes=[*lab.notes, "The covers were read as fractions of 1."]
    )


def _point(paired: Pair, space: str) -> Point | None:
    points = list(filter(None, (_point_of(each, space) for each in paired.readings)))
    if not points:
        return None
    x, y = np.mean(points, axis=0).tolist()
    return x, y


def _point_of(reading: Measurement, space: str) -> Point | None:
    spectrum = None if reading.impossible else reading.spectrum()
    return None if spectrum is None else space_point(spectrum, space)
