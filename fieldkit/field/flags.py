"""Every flag: what it means, what to do about it, and what follows from it.

Checks, drivers, file readers and fits raise flags by their code. None of them discards a reading.
The tablet shows these sentences, so they are short. docs/flags.md is generated from them.
"""

import enum
from collections.abc import Iterable
from typing import NamedTuple


class Effect(enum.Flag):
    """What a flag changes, besides being shown."""

    NONE = 0
    REMARK = enum.auto()
    """Worth keeping with a result, but no sign that anything is wrong with the reading."""
    NO_MEAN = enum.auto()
    """The value cannot be true. The views list these codes too, so a change needs a migration."""
    NO_FIT = enum.auto()
    """A soil or transmittance with it serves no other reading's fit."""
    EXPLAINS_OUTLIER = enum.auto()
    """A reading with it is not also flagged as an outlier."""
    OPTIMISE_NEXT = enum.auto()
    """The instrument must be optimised before it measures again."""
    PANEL_NEXT = enum.auto()
    """A new reference is asked for."""


class Flag(NamedTuple):
    """What a flag means, and what the user can do about it."""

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
    "saturated": Flag("The detector was saturated.", _OPTIMISE, _SPOILED | Effect.OPTIMISE_NEXT),
    "reference_saturated": Flag("The white reference was saturated.", _OPTIMISE, Effect.NO_FIT),
    "cooler_alarm": Flag(
        "The detector's cooler gave an alarm.", "Shade the instrument, or check its battery."
    ),
    "no_dark": Flag(
        "There is no dark scan for this exposure.", _OPTIMISE, Effect.NO_FIT | Effect.OPTIMISE_NEXT
    ),
    "low_irradiance": Flag(
        "There was too little sunlight.", "Undo, and wait for the sky to clear."
    ),
    "warming_up": Flag(  # for a user's own driver, whose instrument reports this itself
        "The instrument is still warming up.", "Wait, and redo this plot if you can."
    ),
    # From the checks at capture.
    "impossible_value": Flag(
        "This value cannot be true, so no mean includes it.", _AGAIN, Effect.NO_MEAN | _SPOILED
    ),
    "panel_as_target": Flag("This looks like the panel.", _AGAIN, Effect.NO_MEAN | _SPOILED),
    "too_bright": Flag(
        "This is brighter than the panel, so the reference is wrong.",
        "Undo, measure the panel, and try again.",
        Effect.NO_MEAN | Effect.NO_FIT,
    ),
    "not_soil": Flag("This looks like plants, so it is not used as bare soil.", _AGAIN, _SPOILED),
    "weak_signal": Flag(
        "There was almost no light. Is the fibre capped, shaded or bent?", _AGAIN, _SPOILED
    ),
    "no_reference": Flag(
        "There is no white reference yet.", "Undo, and measure the panel first.", Effect.NO_FIT
    ),
    "stale_reference": Flag(
        "The white reference is old.", "Measure the panel now.", Effect.PANEL_NEXT
    ),
    "doubtful_reference": Flag(
        "The white reference failed its checks.", "Measure the panel again soon."
    ),
    "light_unsteady": Flag(
        "The light changed during the scan.", _AGAIN, _SPOILED | Effect.PANEL_NEXT
    ),
    "light_changed": Flag(
        "The light changed between two references.", "Redo the plot, or interpolate."
    ),
    "wrong_plot": Flag("GPS puts you in another plot.", "If GPS is right, move this reading."),
    "cold": Flag("The instrument has not warmed up.", "Measure the panel often."),
    "low_sun": Flag("The sun is low.", "Measure nearer to noon."),
    "wide_footprint": Flag("The view is wider than the plot.", "Hold the instrument lower."),
    "outlier": Flag(
        "This reading is far from the others in its plot.",
        "If you aimed badly, void it and measure again.",
        Effect.EXPLAINS_OUTLIER,
    ),
    "spad_disagrees": Flag(
        "SPAD and the spectra disagree.", "Check that both are from this plot, and zero the meter."
    ),
    "poor_photo": Flag("The photograph is too dark or too bright.", _AGAIN),
    "unchecked": Flag("The reading is saved, but it could not be checked."),
    "raw_lost": Flag(
        "Some raw data of this reading was lost when the store was damaged.",
        "Its result is kept, but cannot be computed again.",
    ),
    # From files.
    "ambiguous_date": Flag(
        "The file's date can be read day first or month first.", "Say which with --date-order."
    ),
    "unreadable_date": Flag("The date in the file could not be read.", "Give the day with --day."),
    "unreadable_position": Flag("The position in the file could not be read."),
    "ambiguous_unit": Flag(
        "The table seems to mix percent and fractions.",
        "Check this spectrum.",
    ),
    "ambiguous_columns": Flag(
        "The GER file's target and reference may be swapped.",
        "Give their order with --ger-columns.",
    ),
    "assumed_encoding": Flag(
        "The file's text was read as Western European.", "If names look wrong, give --encoding."
    ),
    "short_range": Flag(
        "The spectrum ends at a shorter wavelength than expected.",
        "Check that the file is complete.",
    ),
    "dark_not_subtracted": Flag("The dark signal was not subtracted from the file's counts."),
    "detectors_not_matched": Flag(
        "The detectors could not be matched, because the file no longer holds their overlap."
    ),
    "no_transmittance": Flag("The file of transmittances has no spectrum for this leaf."),
    "transmittance_saturated": Flag("The leaf's transmittance was saturated."),
    "image_doubtful": Flag(
        "The image's scale, offset or band order looks wrong.",
        "Run `fieldkit image plots` again with the right options and --replace.",
        Effect.NO_FIT,
    ),
    # From the methods.
    "impossible_bands": Flag(
        "The reflectance is below -0.1 or above 1.5 in some bands.",
        "Check the white reference, or the file's unit and its marks for no data.",
    ),
    "backing_mismatch": Flag("The leaf's backing is not the one in the config.", "Check the clip."),
    "dim_on_white": Flag(
        "This is too dim for a leaf on a white backing, so the result is less sure.",
        "Close the clip, and take a new white reference.",
    ),
    "poor_fit": Flag("The model fits this spectrum poorly.", "Check the aim and the panel."),
    "methods_disagree": Flag(
        "The methods disagree, so the uncertainty is wider.", "Take a lab sample."
    ),
    "at_limit": Flag(
        "The result is at the end of the model's range.", "The true value may lie beyond it."
    ),
    "extrapolated": Flag("This is outside the calibration's range.", "Take a lab sample here."),
    "leaf_calibration": Flag("A calibration that was made on leaves was used for a canopy."),
    "sun_below_horizon": Flag(
        "The sun was down at this reading's time and position.",
        "Check the clock, the time zone and the position.",
    ),
    "sun_zenith_unknown": Flag(
        "The sun's angle is not known, so the indices are not corrected for it."
    ),
    "sun_outside_table": Flag(
        "The correction for the sun does not cover this angle, so the indices are not corrected."
    ),
    "panel_factor_unknown": Flag(
        "The config's panel_by_zenith does not cover this angle of the sun."
    ),
    "outside_fraction_lines": Flag(
        "This spectrum does not lie between soil and closed canopy, so its green share is unsure."
    ),
    "lai_ratio_saturated": Flag(
        "The canopy is too dense to give LAI from the ratio of infrared to red."
    ),
    "no_red_edge": _remark(
        "The instrument has no band on the red edge, so chlorophyll is only a rough estimate."
    ),
    "lai_saturated": _remark(
        "The canopy is so dense that more leaves would hardly change its spectrum."
    ),
    "interpolated": _remark(
        "The white reference is a blend of the ones before and after this reading."
    ),
    "nitrogen_short": _remark("The SPAD value is under 95 % of that in the well-fertilised strip."),
    "transmittance_unused": _remark("The leaf's transmittance could not be used."),
    "soil_unused": _remark("The soil's spectrum could not be used."),
    "lai_unused": _remark("The measured LAI could not be used."),
    "sun_angle_unused": _remark("The sun's angle could not be used."),
}


def sentence_for(code: str, words: str = "") -> str:
    """A flag's words and remedy. `words` replaces the table's with something more exact.

    A code that is not in the table, as from a user's calibration or driver, is spelt out.
    """
    flag = FLAGS.get(code) or Flag(code.replace("_", " ").capitalize() + ".")
    return f"{words or flag.words} {flag.remedy}".strip()


def has_effect(codes: Iterable[str], effect: Effect) -> bool:
    return any(code in FLAGS and effect in FLAGS[code].effects for code in codes)


def is_remark(code: str) -> bool:
    return has_effect([code], Effect.REMARK)
