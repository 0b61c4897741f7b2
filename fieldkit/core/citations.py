"""Whom a report should credit for the methods that it used."""

from fieldkit.core.method import Method
from fieldkit.core.published import GAO, KHURSHID, PUBLISHED
from fieldkit.core.spad import SPAD_EQUATIONS

_ZARCO_TEJADA = (
    "Zarco-Tejada, Miller, Noland, Mohammed and Sampson 2001, Scaling-up and model inversion "
    "methods with narrowband optical indices, IEEE Transactions on Geoscience and Remote Sensing"
)
_GITELSON = (
    "Gitelson, Stark, Grits, Rundquist, Kaufman and Derry 2002, Vegetation and soil lines in "
    "visible spectral space, International Journal of Remote Sensing"
)
_LACIE = "LACIE sun-angle study, NASA contract NAS 9-14467, Colorado State University"


def citations(method: Method) -> list[str]:
    published = [PUBLISHED[each.name] for each in method.calibrations if each.name in PUBLISHED]
    used = {
        "Leaf model: PROSPECT-D, Féret, Gitelson, Noble and Jacquemoud 2017": True,
        "Canopy model: 4SAIL, Verhoef, Jia, Xiao and Su 2007": method.scale == "canopy"
        and method.retrieval.canopy_model == "sail",
        "Canopy model: MCRM, Kuusk 1995": method.scale == "canopy"
        and method.retrieval.canopy_model == "mcrm",
        f"Inversion and red-edge indices: {_ZARCO_TEJADA}": True,
        f"Indices and derivatives: {GAO}; {KHURSHID}": True,
        f"SPAD to chlorophyll: {SPAD_EQUATIONS[method.spad_equation].source}": True,
        f"Vegetation fraction: {_GITELSON}": method.vegetation_fraction is not None,
        f"Sun-angle normalisation: {_LACIE}": method.sun_angle is not None,
        f"LAI from the infrared/red ratio: {_LACIE}": method.lai_from_ratio,
    } | {f"Calibration {each.formula}: {each.source}": True for each in published}
    return [citation for citation, applies in used.items() if applies]
