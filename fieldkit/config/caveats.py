"""What a user should be told before trusting a method's results."""

from fieldkit.core.method import Method
from fieldkit.core.published import PUBLISHED
from fieldkit.core.results import is_chlorophyll
from fieldkit.core.spad import SPAD_EQUATIONS


def caveats(method: Method) -> list[str]:
    names = dict.fromkeys(each.name for each in method.calibrations)
    notes = [
        f"{name} ({published.crop}, {published.unit}): {published.caveat}"
        for name in names
        if (published := PUBLISHED.get(name))
    ]
    notes += [
        f"{name} is not a {method.scale} calibration, so it is not used."
        for name in names
        if not _is_used(name, method)
    ]
    if method.retrieval.clumping != 1 and method.retrieval.canopy_model != "mcrm":
        notes.append("clumping has no effect, since canopy_model is not mcrm.")
    if not SPAD_EQUATIONS[method.spad_equation].confirmed:
        notes.append(
            f"The SPAD equation {method.spad_equation} is not confirmed against its paper."
        )
    return notes


def _is_used(name: str, method: Method) -> bool:
    scales_up = method.retrieval.method == "scale_up"
    return any(
        each.scale == method.scale
        or each.predictor == "spad"
        or (each.scale == "leaf" and method.leaf_calibrations_on_canopy)
        or (each.scale == "leaf" and scales_up and is_chlorophyll(each))
        for each in method.calibrations
        if each.name == name and (each.scale == method.scale or not each.is_correction)
    )
