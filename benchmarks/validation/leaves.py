"""The leaf methods on ANGERS and LOPEX."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

import fieldkit
from benchmarks.validation.scores import Comparison, chlorophyll, column, read_rows
from fieldkit.core.models.leaf import on_backing
from fieldkit.core.retrieval.estimate import estimate
from fieldkit.core.retrieval.leaf_default import LeafTuning, leaf_default, mtci
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.retrieval.problem import PIGMENT_WINDOWS, Problem, pose
from fieldkit.core.sensors import resample
from fieldkit.core.types import Conditions, Floats, Spectrum
from fieldkit_drivers.files import read_file

_KONZA_LEAF_NM = [*range(550, 651, 20), *range(680, 801, 20)]
_KONZA_CANOPY_NM = [470, 510, 550, 675, 700, 800]


@dataclass(frozen=True)
class Leaves:
    """A set of leaves with both sides' spectra, their lab chlorophyll and their species."""

    name: str
    folder: Path
    reflectance: list[Spectrum]
    transmittance: list[Spectrum]
    chl_ug_cm2: Floats
    species: np.ndarray


def load(data: Path, name: str) -> Leaves:
    folder = data / "leaves" / name.lower()
    reflectance, transmittance = (
        [Spectrum(each.wavelength_nm, each.reflectance) for each in read_file(folder / file)]
        for file in ("spectra.csv.gz", "transmittance.csv.gz")
    )
    traits = read_rows(folder / "traits.csv")
    # Genus and species only, so that cultivars leave together.
    species = np.array([" ".join(row["species"].split()[:2]) for row in traits])
    return Leaves(name, folder, reflectance, transmittance, column(traits, "cab_ug_cm2"), species)


def analysed(leaves: Leaves, name: str, **settings: object) -> Comparison:
    rows = fieldkit.analyze(leaves.folder / "spectra.csv.gz", "leaf", **settings)
    return chlorophyll(name, leaves.chl_ug_cm2, rows)


def _problems(leaves: Leaves) -> list[Problem]:
    return [pose(each, "leaf", Retrieval(), Conditions()) for each in leaves.reflectance]


def _indices(leaves: Leaves) -> Floats:
    return np.array([mtci(problem.observe(PIGMENT_WINDOWS)) for problem in _problems(leaves)])


def _line(index: Floats, chl_ug_cm2: Floats) -> tuple[float, float]:
    known = np.isfinite(index)
    slope, intercept = np.polyfit(index[known], chl_ug_cm2[known], 1)
    return float(intercept), float(slope)


def mtci_line(leaves: Leaves) -> tuple[float, float]:
    """The default's line in MTCI, fitted to these leaves."""
    return _line(_indices(leaves), leaves.chl_ug_cm2)


def species_left_out(leaves: Leaves) -> Comparison:
    index, lines = _indices(leaves), {}
    for species in set(leaves.species):
        others = leaves.species != species
        lines[species] = _line(index[others], leaves.chl_ug_cm2[others])
    pairs = zip(_problems(leaves), leaves.species, strict=True)
    rows = [
        asdict(leaf_default(problem, LeafTuning(mtci_line=lines[name])).estimate)
        for problem, name in pairs
    ]
    return chlorophyll(f"{leaves.name}, species left out", leaves.chl_ug_cm2, rows)


def by_method(leaves: Leaves) -> Iterator[Comparison]:
    yield analysed(leaves, "default")
    through = leaves.folder / "transmittance.csv.gz"
    yield analysed(leaves, "default, with transmittance", transmittance=through)
    yield analysed(leaves, "red_edge", method="red_edge")
    for method in ("iteration", "lookup"):
        for merit in ("all_bands", "weighted", "index"):
            yield analysed(leaves, f"{method}, {merit}", method=method, merit=merit)


def by_instrument(leaves: Leaves) -> Iterator[Comparison]:
    """The default on the same leaves, as other instruments would have seen them."""
    random = np.random.default_rng(0)

    def seen(name: str, change: Callable[[Spectrum], Spectrum], white: bool = False) -> Comparison:
        options, rows = Retrieval(backing="white" if white else "black"), []
        for rho, tau in zip(leaves.reflectance, leaves.transmittance, strict=True):
            spectrum = replace(rho, values=on_backing(rho.values, tau.values, 0.95 * white))
            rows.append(asdict(estimate(change(spectrum), "leaf", options, Conditions())))
        return chlorophyll(name, leaves.chl_ug_cm2, rows)

    def at(wavelengths_nm: object, shift_nm: float = 0.0) -> Callable[[Spectrum], Spectrum]:
        nm = np.array(wavelengths_nm, float)
        return lambda s: Spectrum(nm, np.interp(nm + shift_nm, s.wavelength_nm, s.values))

    def noisy(s: Spectrum) -> Spectrum:
        return replace(s, values=random.normal(s.values, 0.01))

    yield seen("400-1050 nm, every 1.5 nm", at(np.arange(400, 1050, 1.5)))
    yield seen("Every 10 nm", at(range(400, 2400, 10)))
    yield seen("Noise of 0.01", noisy)
    yield seen("Wavelengths 1 nm off", at(range(400, 1000), 1.0))
    yield seen("10 % brighter, gloss of 0.03", lambda s: replace(s, values=1.1 * s.values + 0.03))
    yield seen("White backing, no light returned", lambda s: s, white=True)
    yield seen("The same, 13 bands", at(_KONZA_LEAF_NM), white=True)
    yield seen("Six narrow bands", at(_KONZA_CANOPY_NM))
    yield seen("Sentinel-2 bands", lambda s: resample(s, "sentinel2"))
    yield seen("MSR-5 bands", lambda s: resample(s, "msr5"))
