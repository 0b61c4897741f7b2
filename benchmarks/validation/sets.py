"""Every set of spectra with measured truth, and the default's scores on it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np

import fieldkit
import fieldkit_simulators
from benchmarks.validation.scores import Comparison, Rows, column, read_rows
from fieldkit.core.spad import spad_estimate
from fieldkit.core.types import Floats, Scale
from fieldkit.results.quantities import QUANTITIES

Truth = Callable[[Rows], Floats]
CHL, LAI, CANOPY_CHL = "chl_ug_cm2", "lai", "canopy_chl_g_m2"
CAR, WATER, DRY_MATTER = "car_ug_cm2", "water_g_m2", "lma_g_m2"
_KONZA = Path(fieldkit_simulators.__file__).parent / "konza"


@dataclass(frozen=True, eq=False)
class DataSet:
    """Where a set's spectra and truths are, how to analyse them, and whom to credit."""

    name: str
    scale: Scale
    spectra: str | Path
    """Under the folder of reference data. The truth is in it, or beside it in traits.csv."""
    truths: Mapping[str, Truth]
    """By the result that each judges."""
    holds: str
    credit: str
    settings: Mapping[str, object] = field(default_factory=dict)


def _cells(key: str, factor: float = 1.0) -> Truth:
    return lambda rows: factor * column(rows, key)


def _by_markwell(rows: Rows) -> Floats:
    return np.array([spad_estimate(x).chl_ug_cm2 for x in column(rows, "spad")], float)


def _water_by_fraction(rows: Rows) -> Floats:
    fraction = column(rows, "water_fraction_fresh")
    return column(rows, DRY_MATTER) * fraction / (1 - fraction)


def _named(*keys: str) -> dict[str, Truth]:
    return {key: _cells(key) for key in keys}


_SPHERE = {
    CHL: _cells("cab_ug_cm2"),
    CAR: _cells("car"),
    WATER: _cells("ewt", 1e4),
    DRY_MATTER: _cells("lma", 1e4),
}
_LAI = {LAI: _cells("lai_m2_m2")}
_PRAIRIE = {CHL: _by_markwell, LAI: _cells("lai")}
_WHITE = {"backing": "white"}
_GAO = "Gao 2006, PhD thesis, Kansas State University"
_SENSAGRI = "SENSAGRI, CESBIO"

# fmt: off
SETS = {each.name: each for each in (
    DataSet("ANGERS", "leaf", "leaves/angers/spectra.csv.gz", _SPHERE,
            "Leaves in a sphere, two thirds of them one maple",
            "Jacquemoud, Bidel, François and Pavan; Féret et al. 2008"),
    DataSet("LOPEX", "leaf", "leaves/lopex/spectra.csv.gz", _SPHERE,
            "Leaves in a sphere, with poor pigment values",
            "Hosgood et al. 1994, Joint Research Centre"),
    DataSet("NENU", "leaf", "sets/nenu_leaves.csv.gz", _named(CHL, WATER, DRY_MATTER),
            "13 broadleaf species on a goniometer", "Li, Sun, Lu and Omasa 2023"),
    DataSet("Yan trees", "leaf", "sets/yan_trees.csv.gz",
            {CHL: _by_markwell, WATER: _water_by_fraction, **_named(DRY_MATTER)},
            "46 species in a clip; SPAD", "Yan et al. 2021 (CC BY 4.0)"),
    DataSet("Maize", "leaf", "sets/unl_maize.csv.gz",
            {CHL: _cells("chl_from_meter_ug_cm2"), **_named(WATER),
             DRY_MATTER: lambda rows: 1e4 / column(rows, "sla_cm2_g")},
            "Leaves; chlorophyll from a meter", "Tross et al. 2024 (MIT)"),
    DataSet("Ely crops", "leaf", "sets/ely_crops.csv.gz", _named(WATER, DRY_MATTER),
            "Leaves of 8 crops", "Ely et al. 2019"),
    DataSet("Tobacco", "leaf", "sets/sexton_tobacco.csv.gz", _named(CHL),
            "Leaves on white; five are a third too dim", "Sexton et al. 2021 (CC BY 4.0)", _WHITE),
    DataSet("Konza leaves", "leaf", _KONZA / "asd_leaves_2004.csv", {CHL: _by_markwell},
            "Prairie grass on white, 13 bands; SPAD", _GAO, _WHITE),
    DataSet("Pine needles", "leaf", "sets/divittorio_needles.csv.gz", _named(CHL, CAR),
            "402-798 nm", "Di Vittorio 2009", {"leaf_type": "needle"}),
    DataSet("Potato", "canopy", "sets/markies_potato.csv.gz", _named(CHL) | _LAI,
            "Full spectra from the ground", "Prikaziuk, SENSECO"),
    DataSet("SPARC", "canopy", "sets/sparc_chris.csv.gz", _named(CHL) | _LAI,
            "Mixed crops, 62 bands from a satellite", "ESA's SPARC campaign"),
    DataSet("Swiss wheat", "canopy", "canopy/swiss_wheat_s2/spectra.csv.gz",
            {LAI: _cells("lai"), CANOPY_CHL: _cells("ccc_g_m2")},
            "Sentinel-2. 29 young crops have an LAI that their NDVI rules out, and one scene "
            "seems to have an uncorrected offset",
            "Graf, Merz, Walter and Aasen 2023"),
    DataSet("France", "canopy", "sets/sensagri_france_s2.csv.gz", _LAI,
            "Winter crops, Sentinel-2", _SENSAGRI),
    DataSet("Spain", "canopy", "sets/sensagri_spain_s2.csv.gz", _LAI,
            "Sentinel-2; many crops are dry, and their dry leaves were counted", _SENSAGRI),
    DataSet("Konza ASD", "canopy", _KONZA / "asd_canopy_2004.csv", _PRAIRIE,
            "Prairie, six narrow bands; SPAD", _GAO),
    DataSet("Konza MSR-5", "canopy", _KONZA / "msr5_canopy_2002.csv", _PRAIRIE,
            "Prairie, five broad bands; SPAD", _GAO),
)}
# fmt: on


def truth(data: Path, name: str, key: str) -> Floats:
    return SETS[name].truths[key](_traits(data / SETS[name].spectra))


@cache
def _traits(spectra: Path) -> Rows:
    return read_rows(spectra.with_name("traits.csv") if "spectra" in spectra.name else spectra)


@cache
def _analysed(data: Path, name: str, settings: tuple[tuple[str, object], ...]) -> Rows:
    chosen = SETS[name]
    return fieldkit.analyze(data / chosen.spectra, chosen.scale, **dict(settings))


def scored(data: Path, name: str, key: str, **settings: object) -> Comparison:
    """What `fieldkit analyze` gives for this set, beside the truth."""
    rows = _analysed(data, name, tuple({**SETS[name].settings, **settings}.items()))
    (sd_key,) = (each.uncertainty for each in QUANTITIES if each.name == key and each.uncertainty)
    return Comparison(name, truth(data, name, key), column(rows, key), column(rows, sd_key))


def konza_cover() -> Comparison:
    path = _KONZA / "asd_canopy_2004.csv"
    found = column(
        fieldkit.analyze(path, "canopy", vegetation_fraction={}), "vegetation_fraction_pct"
    )
    return Comparison("Konza ASD", 100 * column(read_rows(path), "green_cover"), found)


def bare_soils(data: Path, scale: Scale) -> Rows:
    """The results for those Montesinho grounds that have an NDVI under 0.22."""
    rows = fieldkit.analyze(data / "sets/montesinho_soils.csv.gz", scale)
    return [row for row in rows if row["ndvi"] < 0.22]
