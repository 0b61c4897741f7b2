"""The checks that run on each reading before the beep.

A check gives a flag with a sentence that says what to do. No check discards a reading.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from fieldkit.core.measured import MEASURABLES
from fieldkit.core.spad import is_possible_spad
from fieldkit.core.targets import classify
from fieldkit.core.types import Floats, Spectrum
from fieldkit.field.flags import sentence_for
from fieldkit.field.place import LAMP_TARGETS
from fieldkit_drivers.reading import Reading

_GREEN_NM, _RED_NM, _INFRARED_NM, _SHOULDER_NM = (520, 600), (630, 690), (760, 900), (735, 755)
_FEWEST_PLOTS, _LEAST_SCATTER_UG_CM2 = 8, 4.0
REFUSALS_MENDED_BY_OPTIMISING = ("saturated", "no_dark", "weak_signal")


@dataclass(frozen=True)
class Thresholds:
    """The config's [checks] table. config/template.toml explains each key."""

    weak_panel: float = 0.1
    weak_target: float = 0.01
    warm_up_s: float | None = None
    reference_due_s: float = 300
    reference_stale_s: float = 600
    lamp_factor: float = 3
    light_during_scan: float = 0.05
    light_between_references: float = 0.02
    outlier: float = 0.3
    sun_warn_deg: float = 50
    sun_flag_deg: float = 60
    disagreement_sd: float = 3
    wrong_plot_m: float = 3
    walk_s: float = 1

    def __post_init__(self) -> None:
        for each in fields(self):
            if (getattr(self, each.name) or 0) < 0:
                raise ValueError(f"{each.name} cannot be negative")


@dataclass(frozen=True)
class Situation:
    """What the logger knows about a measurement, where it knows it."""

    target: str = "canopy"
    warm_up_left_s: float = 0.0
    reference_age_s: float | None = None
    reference_in_doubt: bool = False
    light_spread: float | None = None
    sun_zenith_deg: float | None = None
    height_m: float | None = None
    field_of_view_deg: float | None = None
    plot_width_m: float | None = None
    gps_plot: str | None = None
    """Set where GPS puts the operator in another plot."""

    @property
    def under_lamp(self) -> bool:
        return self.target in LAMP_TARGETS


def check_reading(
    reading: Reading, spectrum: Spectrum | None, known: Situation, limits: Thresholds
) -> dict[str, str]:
    """Check a reading from an instrument, and return a sentence for each flag, by its code."""
    found = dict(_check_situation(known, limits))
    if reading.quantity != "spad":
        if reading.exposure is not None and reading.exposure < limits.weak_target:
            found["weak_signal"] = ""
        if spectrum is None and known.reference_age_s is None:
            found["no_reference"] = ""
    return check_values(reading, spectrum, known.target) | _sentences(found)


def check_values(reading: Reading, spectrum: Spectrum | None, target: str) -> dict[str, str]:
    """Run the checks that need only the reading itself, and so apply to files too."""
    found = dict.fromkeys(reading.flags, "")
    if reading.value is not None and not is_possible_spad(reading.value):
        found["impossible_value"] = f"No leaf reads SPAD {reading.value:g}, so it is in no mean."
    elif spectrum and classify(spectrum) == "panel":
        found["panel_as_target"] = f"This looks like the panel, not the {target}."
    elif spectrum and target == "soil" and classify(spectrum) == "vegetation":
        found["not_soil"] = ""
    elif spectrum and _mean(spectrum.wavelength_nm, spectrum.values, _INFRARED_NM) > 1.2:
        found["too_bright"] = ""
    return _sentences(found)


def check_trait(trait: str, value: float) -> dict[str, str]:
    lai = MEASURABLES["lai"]
    if trait.lower() != "lai" or lai.low <= value <= lai.high:
        return {}
    return _sentences(
        {"impossible_value": f"No crop has an LAI of {value:g}, so it is in no mean."}
    )


def _sentences(found: Mapping[str, str]) -> dict[str, str]:
    return {code: sentence_for(code, words) for code, words in found.items()}


def _check_situation(known: Situation, limits: Thresholds) -> Iterator[tuple[str, str]]:
    if known.gps_plot:
        yield "wrong_plot", f"GPS puts you in plot {known.gps_plot}."
    if known.warm_up_left_s > 0:
        minutes = math.ceil(known.warm_up_left_s / 60)
        yield "cold", f"The instrument needs {minutes} min more to warm up."
    age_s = known.reference_age_s or 0
    if age_s > limits.reference_stale_s * (limits.lamp_factor if known.under_lamp else 1):
        yield "stale_reference", f"The reference is {age_s / 60:.0f} min old."
    if known.reference_in_doubt:
        yield "doubtful_reference", ""
    if (spread := known.light_spread or 0) > limits.light_during_scan:
        yield "light_unsteady", f"Light changed {spread:.0%} in the scan: cloud or sway."
    if known.under_lamp:
        return
    if (zenith := known.sun_zenith_deg or 0) > limits.sun_flag_deg:
        yield "low_sun", f"The sun is {zenith:.0f}° from overhead."
    if known.height_m and known.field_of_view_deg and known.plot_width_m:
        across_m = 2 * known.height_m * math.tan(math.radians(known.field_of_view_deg / 2))
        if across_m > known.plot_width_m:
            yield "wide_footprint", f"The view is {across_m:.2f} m, wider than the plot."


def reference_problem(
    reading: Reading, earlier: Reading | None, light_spread: float | None, limits: Thresholds
) -> tuple[str, str] | None:
    """Why this scan cannot serve as a white reference: a code and a sentence."""
    if reading.signal is None:
        return "no_dark", "No dark fits this exposure. Optimise on the panel."
    if "saturated" in reading.flags:
        return "saturated", "The panel saturates the instrument. Optimise on it."
    if _is_no_panel(reading, earlier):
        return "target_as_reference", "That does not look like the panel. Aim at it and try again."
    if not level(reading) > 0 or (reading.exposure or 1) < limits.weak_panel:
        return "weak_signal", "The panel is too dim. Take your shadow off it, and optimise."
    if (light_spread or 0) > limits.light_during_scan:
        return "light_unsteady", "The light changed in the scan. Let the cloud pass and try again."
    return None


def _is_no_panel(reading: Reading, earlier: Reading | None) -> bool:
    green, red, infrared, shoulder = (
        _signal(reading, band) for band in (_GREEN_NM, _RED_NM, _INFRARED_NM, _SHOULDER_NM)
    )
    # Neither sun nor lamp doubles between 660 and 745 nm, and a green leaf does.
    if (infrared if math.isnan(shoulder) else shoulder) > 2 * red > 0:
        return True
    if earlier is None or not _signal(earlier, _GREEN_NM) * _signal(earlier, _INFRARED_NM) > 0:
        return False
    # A cloud dims all bands alike. Soil and straw dim the green more than the infrared.
    green /= _signal(earlier, _GREEN_NM)
    infrared /= _signal(earlier, _INFRARED_NM)
    return green < 0.6 and infrared > 1.25 * green


def level(reading: Reading) -> float:
    """The mean signal over the visible and near infrared."""
    return _signal(reading, (450, 900))


def light_spread(scans: Sequence[Reading]) -> float | None:
    """The range of brightness among scans of one target, over its mean."""
    levels = [value for value in map(level, scans) if value > 0]
    return (max(levels) - min(levels)) / float(np.mean(levels)) if len(levels) > 1 else None


def light_change(
    earlier: Reading, later: Reading, zeniths_deg: tuple[float | None, float | None]
) -> float:
    """The change between two references that the sun's own movement does not explain."""
    before, after = zeniths_deg
    expected = 1.0
    # A broad-band radiometer's signal is ground over sky, in which the sun's height cancels.
    sees_sky = later.band_widths_nm is not None
    if before is not None and after is not None and max(before, after) < 85 and not sees_sky:
        expected = math.cos(math.radians(after)) / math.cos(math.radians(before))
    return level(later) / level(earlier) / expected - 1


def signature(reading: Reading, spectrum: Spectrum | None) -> Floats | None:
    """The few numbers by which replicates are compared."""
    if spectrum is None:
        return None if reading.value is None else np.array([reading.value])
    bands = (_GREEN_NM, _RED_NM, _INFRARED_NM)
    means = np.array([_mean(spectrum.wavelength_nm, spectrum.values, band) for band in bands])
    return means[np.isfinite(means)] if np.isfinite(means).any() else None


def outliers(signatures: Mapping[str, Floats], limits: Thresholds) -> list[str]:
    """The ids of the replicates that are far from the median, where the rest are close to it."""
    if len(signatures) < 3 or len({each.size for each in signatures.values()}) > 1:
        return []
    points = np.array(list(signatures.values()))
    centre = np.median(points, axis=0)
    distances = np.linalg.norm(points - centre, axis=1) / max(float(np.linalg.norm(centre)), 1e-9)
    far = distances > max(limits.outlier, 4 * float(np.median(distances)))
    return [key for key, is_far in zip(signatures, far, strict=True) if is_far]


def disagreement(
    spad: tuple[float, float],
    spectrum: tuple[float, float],
    other_plots: Sequence[tuple[float, float]],
    limits: Thresholds,
) -> str | None:
    """A sentence where a plot's SPAD and spectra disagree, and otherwise None.

    `spad` and `spectrum` each hold the plot's chlorophyll and its uncertainty. Most of that
    uncertainty is the same all day. So once there are enough other plots, each with its
    chlorophyll by spectra and by SPAD, the scatter about their line is the sharper test. That takes
    eight plots, and the scatter counts as at least 4 µg/cm².
    """
    expected, allowed = spectrum[0], limits.disagreement_sd * math.hypot(spad[1], spectrum[1])
    if len(other_plots) >= _FEWEST_PLOTS:
        x, y = np.array(other_plots).T
        slope = _median_slope(x, y)
        offset = float(np.median(y - slope * x))
        scatter = 1.4826 * float(np.median(np.abs(y - slope * x - offset)))
        expected = offset + slope * spectrum[0]
        allowed = limits.disagreement_sd * max(scatter, _LEAST_SCATTER_UG_CM2)
    if abs(spad[0] - expected) <= allowed:
        return None
    words = f"SPAD gives {spad[0]:.0f} µg/cm² and the spectra {spectrum[0]:.0f}."
    return sentence_for("spad_disagrees", words)


def _median_slope(x: Floats, y: Floats) -> float:
    """The Theil-Sen slope, from the pairs that lie far enough apart to show one."""
    run, rise = np.subtract.outer(x, x), np.subtract.outer(y, y)
    apart = run > 10
    return float(np.median(rise[apart] / run[apart])) if apart.sum() >= _FEWEST_PLOTS else 1.0


def _signal(reading: Reading, band_nm: tuple[int, int]) -> float:
    if reading.signal is None:
        return math.nan
    return _mean(reading.wavelength_nm, reading.signal, band_nm)


def _mean(wavelength_nm: Floats, values: Floats, band_nm: tuple[int, int]) -> float:
    inside = values[slice(*np.searchsorted(wavelength_nm, band_nm))]
    inside = inside[np.isfinite(inside)]
    return float(inside.mean()) if inside.size else math.nan
