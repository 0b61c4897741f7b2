"""Every flag: what it means, what to do about it, and what follows from it.

Checks, drivers, file readers and fits raise flags by their code. None of them discards a reading.
"""

import enum
from collections.abc import Iterable
from typing import NamedTuple


class Effect(enum.Flag):
    NONE = 0
    REMARK = enum.auto()
    """Worth keeping with a result, but no sign that anything is wrong with the reading."""
    NO_MEAN = enum.auto()
    """The value cannot be true. The views list these codes too, so a change needs a migration."""
    NO_FIT = enum.auto()
    """A soil or transmittance with it serves no other reading's fit."""
    EXPLAINS_OUTLIER = enum.auto()
    OPTIMISE_NEXT = enum.auto()
    PANEL_NEXT = enum.auto()


class Flag(NamedTuple):
    words: str
    remedy: str = ""
    effects: Effect = Effect.NONE


_AGAIN = "Undo, and measure again."
_OPTIMISE = "Undo, optimise on the panel, and measure again."
_SPOILED = Effect.NO_FIT | Effect.EXPLAINS_OUTLIER


def _remark(words: str) -> Flag:
    return Flag(words, effects=Effect.REMARK)


FLAGS = {
    # From instruments.
    "saturated": Flag("Saturated.", _OPTIMISE, _SPOILED | Effect.OPTIMISE_NEXT),
    "reference_saturated": Flag(
        "The reference was saturated.", "Undo, optimise, and measure again.", Effect.NO_FIT
    ),
    "cooler_alarm": Flag(
        "The detector cooler is in alarm.", "Shade the instrument, or check its battery."
    ),
    "no_dark": Flag("No dark fits this exposure.", _OPTIMISE, Effect.NO_FIT | Effect.OPTIMISE_NEXT),
    "low_irradiance": Flag("Too little sunlight.", "Undo, and wait for the sky to clear."),
    "warming_up": Flag(
        "The instrument is still warming up.", "Wait, and redo this plot if you can."
    ),
    # From the checks at capture.
    "impossible_value": Flag(
        "This value cannot be true, and is in no mean.", _AGAIN, Effect.NO_MEAN | _SPOILED
    ),
    "panel_as_target": Flag("This looks like the panel.", _AGAIN, Effect.NO_MEAN | _SPOILED),
    "too_bright": Flag(
        "Brighter than the panel: the reference is wrong.",
        "Undo, and retake it.",
        Effect.NO_MEAN | Effect.NO_FIT,
    ),
    "not_soil": Flag("This looks like plants, not bare soil, and enters no fit.", _AGAIN, _SPOILED),
    "weak_signal": Flag("Almost no light. Is the fibre capped, shaded or bent?", _AGAIN, _SPOILED),
    "no_reference": Flag(
        "There is no reference yet.", "Undo, and take the panel first.", Effect.NO_FIT
    ),
    "stale_reference": Flag("The reference is old.", "Take the panel now.", Effect.PANEL_NEXT),
    "doubtful_reference": Flag("The reference failed its checks.", "Take the panel again soon."),
    "light_unsteady": Flag("Light changed in the scan.", _AGAIN, _SPOILED | Effect.PANEL_NEXT),
    "light_changed": Flag(
        "The light changed between two references.", "Redo the plot, or interpolate."
    ),
    "wrong_plot": Flag("GPS puts you in another plot.", "If so, move this reading."),
    "cold": Flag("The instrument has not warmed up.", "Take the panel often."),
    "low_sun": Flag("The sun is low.", "Measure nearer to noon."),
    "wide_footprint": Flag("The view is wider than the plot.", "Go lower."),
    "outlier": Flag(
        "It is far from the others.",
        "If the aim was off, void it and measure again.",
        Effect.EXPLAINS_OUTLIER,
    ),
    "spad_disagrees": Flag(
        "SPAD and the spectra disagree.", "Check that both are of this plot, and zero the meter."
    ),
    "poor_photo": Flag("The photograph is too dark or too bright.", _AGAIN),
    "unchecked": Flag("Saved, but the checks failed."),
    "raw_lost": Flag("Its raw bytes, reference or settings were lost from a damaged store."),
    # From files.
    "ambiguous_date": Flag(
        "The file's date can be read day first or month first.", "Set the date order."
    ),
    "unreadable_date": Flag("Its date could not be read.", "Give its day with --day."),
    "unreadable_position": Flag("Its position could not be read."),
    "ambiguous_unit": Flag(
        "It looks like percent among fractions, or the reverse.", "Check the table."
    ),
    "ambiguous_columns": Flag(
        "Its numbers do not tell target from reference.", "Give --ger-columns."
    ),
    "assumed_encoding": Flag("Its text was read as Western European.", "Give --encoding if not."),
    "short_range": Flag(
        "It ends at a shorter wavelength than expected.", "The file may be cut short."
    ),
    "dark_not_subtracted": Flag("Its counts still hold the dark signal."),
    "detectors_not_matched": Flag("Its detectors have no overlap left to be matched over."),
    "no_transmittance": Flag("The leaf has no partner in the file of transmittances."),
    "transmittance_saturated": Flag("The leaf's transmittance was saturated."),
    "image_doubtful": Flag(
        "The image's scale, offset or band order looks wrong.",
        "Take the plots again with the right flags and --replace.",
        Effect.NO_FIT,
    ),
    # From the methods.
    "backing_mismatch": Flag("The leaf's backing is not the one in the config.", "Check the clip."),
    "dim_on_white": Flag(
        "This is too dim for a leaf on white, so it was scaled up and is less sure.",
        "Close the clip, and take a new white reference.",
    ),
    "poor_fit": Flag("The model fits this spectrum poorly.", "Check the aim and the panel."),
    "methods_disagree": Flag(
        "The methods disagree, so the uncertainty is wider.", "Take a lab sample."
    ),
    "at_limit": Flag("The fit ran into the end of its range.", "Treat the value as a bound."),
    "extrapolated": Flag("This is outside the calibration's range.", "Take a lab sample here."),
    "leaf_calibration": Flag("A leaf calibration was applied to a canopy as it is."),
    "sun_below_horizon": Flag(
        "By its time and place, the sun was down.", "Check the clock and its zone."
    ),
    "sun_zenith_unknown": Flag("The sun's angle is not known, so no index is normalised."),
    "sun_outside_table": Flag(
        "The sun is outside the check plot's angles, so no index is normalised."
    ),
    "panel_factor_unknown": Flag("The panel's table has no factor for this sun."),
    "outside_fraction_lines": Flag("It lies outside the lines of soil and closed canopy."),
    "lai_ratio_saturated": Flag("The canopy is too dense for LAI from the infrared/red ratio."),
    "no_red_edge": _remark("The instrument has no band on the red edge, so chlorophyll is rough."),
    "lai_saturated": _remark("At this LAI, more leaves hardly change the spectrum."),
    "interpolated": _remark("Its reference is a blend of those before and after."),
    "nitrogen_short": _remark("Its SPAD is under 95 % of the well-fertilised strip's."),
    "transmittance_unused": _remark("Its transmittance could not be used."),
    "soil_unused": _remark("The soil's spectrum could not be used."),
    "lai_unused": _remark("The measured LAI could not be used."),
    "sun_angle_unused": _remark("The sun's angle could not be used."),
}


def sentence_for(code: str, words: str = "") -> str:
    """`words` may say it more exactly. A user's calibration or driver has codes of its own."""
    flag = FLAGS.get(code) or Flag(code.replace("_", " ").capitalize() + ".")
    return f"{words or flag.words} {flag.remedy}".strip()


def has_effect(codes: Iterable[str], effect: Effect) -> bool:
    return any(code in FLAGS and effect in FLAGS[code].effects for code in codes)


def is_remark(code: str) -> bool:
    return has_effect([code], Effect.REMARK)
