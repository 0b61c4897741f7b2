"""What a method adds to any reading, spectrum or SPAD, and the keys that its results have."""

from collections.abc import Mapping
from dataclasses import fields, replace
from math import hypot, isfinite

from fieldkit.core.calibration import Calibration
from fieldkit.core.indices.table import INDICES
from fieldkit.core.lai import canopy_chlorophyll_g_m2
from fieldkit.core.measured import EXTRACT_PIGMENTS, EXTRACT_UNITS, LAI_SOURCES
from fieldkit.core.method import Method
from fieldkit.core.sensors import SENSORS
from fieldkit.core.types import Estimate, Scale

FRACTION_KEYS = (
    "vegetation_fraction_pct",
    "vegetation_fraction_low_pct",
    "vegetation_fraction_high_pct",
)
NORMALISED = "_normalised"
LEAF_CONTENTS = (
    ("car_ug_cm2", "car_sd_ug_cm2"),
    ("water_g_m2", "water_sd_g_m2"),
    ("lma_g_m2", "lma_sd_g_m2"),
)
"""The keys of carotenoids, water and dry matter, each with that of its sd."""
OWN_FIELDS = ("id", "scale", "target", "file", *(each.name for each in fields(Estimate)))
"""Names that no index or calibration may take."""


def result_keys(method: Method) -> list[str]:
    """Every key that `Analysis.indices` can hold under this method, in the order to show them."""
    spectral = [*INDICES, *dict(method.formulas), *band_keys(method.resample)]
    measured = dict(method.measured)
    units = [unit for sample, (unit, _) in EXTRACT_UNITS.items() if sample in measured]
    optional = {
        FRACTION_KEYS: method.vegetation_fraction is not None,
        ("lai_from_ratio",): method.lai_from_ratio,
        ("lai_measured",): bool(LAI_SOURCES & measured.keys()),
        ("nitrogen_sufficiency",): "reference_spad" in measured,
        tuple(key + NORMALISED for key in spectral): method.sun_angle is not None,
    }
    return [
        *spectral,
        *(content_keys(method) if method.scale == "leaf" else ()),
        "spad",
        "sun_zenith_deg",
        *dict.fromkeys(calibration.name for calibration in method.calibrations),
        *(f"{pigment}_{unit}" for unit in units for pigment in EXTRACT_PIGMENTS),
        *(key for keys, asked_for in optional.items() if asked_for for key in keys),
    ]


def content_keys(method: Method) -> list[str]:
    """Those of `LEAF_CONTENTS`, but where the user's own index or calibration has the name."""
    taken = {*dict(method.formulas), *(each.name for each in method.calibrations)}
    return [key for pair in LEAF_CONTENTS if taken.isdisjoint(pair) for key in pair]


def band_keys(sensor: str) -> list[str]:
    return [f"{sensor}_{centre_nm}" for centre_nm in SENSORS.get(sensor, ())]


def flagged(estimate: Estimate, *flags: str) -> Estimate:
    return replace(estimate, flags=tuple(dict.fromkeys((*estimate.flags, *flags))))


def is_chlorophyll(calibration: Calibration) -> bool:
    return (calibration.trait, calibration.unit) == ("chl", "ug/cm2")


def apply_calibrations(
    estimate: Estimate, values: Mapping[str, float], scale: Scale, method: Method
) -> tuple[Estimate, dict[str, float]]:
    """The estimate after the method's calibrations, and their other values by name.

    The first for chlorophyll in µg/cm² replaces the estimate's chlorophyll, and the first
    correction of LAI replaces its LAI.
    """
    usable = [each for each in method.calibrations if each.scale == scale]
    if scale == "canopy" and method.leaf_calibrations_on_canopy:
        names = {each.name for each in usable}
        usable += [each for each in method.calibrations if each.name not in names]
    others: dict[str, float] = {}
    replaced = False
    of_lai = next((each for each in usable if each.is_correction and each.trait == "lai"), None)
    for calibration in usable:
        predictor = values.get(calibration.predictor)
        if predictor is None or not isfinite(value := calibration.predict(predictor)):
            continue
        outside = calibration.extrapolates(predictor)
        if is_chlorophyll(calibration) and not replaced:
            estimate, replaced = _with_chlorophyll(estimate, max(value, 0.0), calibration), True
            estimate = flagged(estimate, *["extrapolated"] * (outside or value < 0))
            estimate = flagged(estimate, *["leaf_calibration"] * (calibration.scale != scale))
        else:
            if calibration is of_lai:
                value = max(value, 0.0)
                estimate = _with_lai(estimate, value, calibration.rmse)
            others[calibration.name] = value
            estimate = flagged(estimate, *[f"{calibration.name}_extrapolated"] * outside)
    return estimate, others


def _with_lai(estimate: Estimate, lai: float, lai_sd: float) -> Estimate:
    if estimate.lai and estimate.canopy_chl_g_m2 is not None:
        # Where leaf chlorophyll is withheld, canopy chlorophyll can only be scaled along.
        estimate = replace(estimate, canopy_chl_g_m2=estimate.canopy_chl_g_m2 * lai / estimate.lai)
    return with_canopy_chlorophyll(replace(estimate, lai=lai, lai_sd=lai_sd), lai)


def _with_chlorophyll(estimate: Estimate, chl_ug_cm2: float, calibration: Calibration) -> Estimate:
    calibrated = replace(
        estimate,
        chl_ug_cm2=chl_ug_cm2,
        chl_sd_ug_cm2=calibration.rmse,
        chl_method=calibration.label,
        reason=None,
        flags=tuple(flag for flag in estimate.flags if flag != "extrapolated"),
    )
    return with_canopy_chlorophyll(calibrated, estimate.lai)


def with_canopy_chlorophyll(estimate: Estimate, lai: float | None) -> Estimate:
    """Leaf chlorophyll times LAI, their errors taken as independent."""
    if lai is None or estimate.chl_ug_cm2 is None:
        return estimate
    sd_g_m2 = hypot(
        canopy_chlorophyll_g_m2(estimate.chl_sd_ug_cm2 or 0.0, lai),
        canopy_chlorophyll_g_m2(estimate.chl_ug_cm2, estimate.lai_sd or 0.0),
    )
    return replace(
        estimate,
        canopy_chl_g_m2=canopy_chlorophyll_g_m2(estimate.chl_ug_cm2, lai),
        canopy_chl_sd_g_m2=sd_g_m2,
    )
