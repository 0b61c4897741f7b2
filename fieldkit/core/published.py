"""Published calibrations, by name. None is a default: read each one's caveat."""

from dataclasses import dataclass

from fieldkit.core.calibration import Calibration
from fieldkit.core.types import Scale

GAO = "Gao 2006, PhD thesis, Kansas State University"
KHURSHID = "Khurshid, MSc thesis, University of Ottawa"


@dataclass(frozen=True)
class Published:
    """A calibration from the literature, with its source and its caveat."""

    source: str
    crop: str
    formula: str
    unit: str
    caveat: str
    predictor: str
    coefficients: tuple[float, ...]
    rmse: float = 0.0
    """On the ANGERS leaves. Only used where the calibration becomes the chlorophyll estimate."""
    trait: str = "chl"
    only_at: Scale | None = None
    predictor_range: tuple[float, float] | None = None

    def calibrations(self, name: str) -> tuple[Calibration, ...]:
        """A calibration for each scale at which its author used it."""
        scales: tuple[Scale, ...] = ("leaf",) if self.predictor == "spad" else ("leaf", "canopy")
        scales = (self.only_at,) if self.only_at else scales
        curve = "quadratic" if len(self.coefficients) == 3 else "linear"
        fit = (self.predictor, curve, self.coefficients, self._plausible_range(), self.rmse)
        return tuple(Calibration(name, 1, *fit, scale, self.trait, self.unit) for scale in scales)

    def _plausible_range(self) -> tuple[float, float]:
        """The fitted ranges are not published, so this is where the result is that of a leaf."""
        if self.predictor_range:
            return self.predictor_range
        if self.predictor == "spad":
            return 1.0, 70.0
        intercept, slope = self.coefficients
        most = 3.0 if self.unit == "mg/g" else 80.0
        low, high = sorted((-intercept / slope, (most - intercept) / slope))
        return low, high


_GAO_UNIT = (
    "The formula is divided by 100, because the thesis leaves the solvent's volume and the step "
    "from µg to mg out of its lab values."
)
_NO_TRANSFER = (
    "The line comes from 16 spectra and does not transfer. "
    "Its RMSE on the ANGERS leaves is over 35 µg/cm²."
)
_NO_TRANSFER_RMSE = 36.0


def _gao(formula: str, predictor: str, intercept: float, slope: float, caveat: str) -> Published:
    line = (intercept / 100, slope / 100)
    caveat = f"{_GAO_UNIT} {caveat}".strip()
    return Published(
        GAO, "tallgrass prairie", f"({formula}) / 100", "mg/g", caveat, predictor, line
    )


def _khurshid(predictor: str, intercept: float, slope: float) -> Published:
    formula = f"{intercept:g} {'+' if slope > 0 else '-'} {abs(slope):g} {predictor}"
    line = (intercept, slope)
    return Published(
        KHURSHID, "wheat", formula, "ug/cm2", _NO_TRANSFER, predictor, line, _NO_TRANSFER_RMSE
    )


def _oppelt(predictor: str, intercept: float, slope: float, rmse: float) -> Published:
    caveat = (
        "The result is a canopy's chlorophyll a, in an unstated unit. It was tried as µg/cm² on "
        f"Khurshid's 20 plots, whose sd is 1.69. The RMSE there is {rmse}."
    )
    source, formula = f"Oppelt and Mauser, in {KHURSHID}", f"{slope} {predictor} - {-intercept}"
    line = (intercept, slope)
    return Published(
        source, "wheat", formula, "unstated", caveat, predictor, line, rmse, "chl_a", "canopy"
    )


PUBLISHED = {
    "gao_spad": _gao("2.885 spad - 2.295", "spad", -2.295, 2.885, ""),
    "gao_tci": _gao(
        "156.475 - 0.447 (100 tci)", "tci", 156.475, -44.7,
        "The factor 100 on tci is inferred from Gao's July leaves.",
    ),
    "gao_fdi": _gao("13.221 fdi + 35.592", "fdi", 35.592, 13.221, ""),
    "gao_sdi": _gao(
        "117.625 - 34.545 (1000 sdi_692)", "sdi_692", 117.625, -34_545,
        "Only the size of the results suggests the factor 1000.",
    ),
    "khurshid_spad": Published(
        KHURSHID, "wheat", "0.3015 spad + 0.0102 spad²", "ug/cm2",
        "Its RMSE is 3.53 µg/cm² on Khurshid's own leaves, but 14.7 on the ANGERS "
        "leaves, where it reads 11 too low.",
        "spad", (0.0, 0.3015, 0.0102), 14.7,
    ),
    "khurshid_spad_chl_a": Published(
        KHURSHID, "wheat", "0.0912 spad + 0.006 spad²", "ug/cm2",
        "It gives chlorophyll a only. Its RMSE is 1.94 µg/cm² on Khurshid's own leaves, "
        "but 17.9 on the ANGERS leaves.",
        "spad", (0.0, 0.0912, 0.006), 17.9, trait="chl_a",
    ),
    "khurshid_ndpi": _khurshid("ndpi", 3.2955, -31.528),
    "khurshid_sipi": _khurshid("sipi", -227.62, 230.62),
    "khurshid_srpi": _khurshid("srpi", 18.141, -14.829),
    "khurshid_pri": _khurshid("pri_550", -2.8788, 130.92),
    "khurshid_chl_ratio": Published(
        KHURSHID, "wheat", "8.4929 npci² - 0.16808 npci + 0.20684", "ratio",
        "It gives a leaf's chlorophyll a+b divided by a, and failed on Khurshid's image. For npci "
        "from -0.30 to 0.32 it is under 1, which is impossible.",
        "npci", (0.20684, -0.16808, 8.4929), trait="chl_ratio", only_at="leaf",
        predictor_range=(0.316, 0.47),
    ),
    "oppelt_cai": _oppelt("cai", -1.2347, 4.1905, 6.92),
    "oppelt_osavi": _oppelt("osavi", -1.7999, 3.6864, 7.22),
    "oppelt_hndvi": _oppelt("hndvi", -1.8922, 4.3473, 7.13),
}  # fmt: skip
