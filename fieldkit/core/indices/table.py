"""Every index, once. The computation, `fieldkit indices` and the manual all come from here."""

from typing import NamedTuple


class Index(NamedTuple):
    """A formula in the notation of `formula`, and whom to credit for it."""

    formula: str
    source: str


_GAO = "Gao 2006"
_KHURSHID = "Khurshid"
_ZARCO = "Zarco-Tejada et al. 2001"
_GITELSON = "Gitelson et al. 2002"
_MILLER = f"{_ZARCO}, after Miller et al. 1990"

NARROW_BAND = {
    "ndvi": Index("ND(800, 670)", _GAO),
    "ndvi_774": Index("ND(774, 677)", _ZARCO),
    "hndvi": Index("ND(827, 668)", _KHURSHID),
    "gndvi": Index("ND(801, 550)", _KHURSHID),
    "psnd_a": Index("ND(800, 680)", _KHURSHID),
    "psnd_b": Index("ND(800, 635)", _KHURSHID),
    "psnd_c": Index("ND(800, 470)", _KHURSHID),
    "sr": Index("R774 / R677", _ZARCO),
    "pssr_a": Index("R800 / R680", _KHURSHID),
    "pssr_b": Index("R800 / R635", _KHURSHID),
    "pssr_c": Index("R800 / R470", _KHURSHID),
    "osavi": Index("1.16 * (R800 - R670) / (R800 + R670 + 0.16)", _GAO),
    "savi": Index("1.5 * (R800 - R670) / (R800 + R670 + 0.5)", _KHURSHID),
    "tvi": Index("(120 * (R750 - R550) - 200 * (R670 - R550)) / 2", _GAO),
    "tci": Index("(R800 + 1.5 * R550 - R675) / (R800 - R700)", _GAO),
    "fdi": Index("D717 / D523", f"{_GAO}, whose eq. 4.8 misprints 523"),
    "sdi_689": Index("DD689", _GAO),
    "sdi_692": Index("DD692", _GAO),
    "cari": Index("R700 / R670 * abs(670 * cari_a + R670 + cari_b) / sqrt(cari_a^2 + 1)", _GAO),
    "cari_linear": Index("(R700 - R670) - 0.2 * (R700 - R550)", _KHURSHID),
    "mcari": Index("cari_linear * R700 / R670", _KHURSHID),
    "tcari": Index("3 * ((R700 - R670) - 0.2 * (R700 - R550) * R700 / R670)", _GAO),
    "tcari_osavi": Index("tcari / osavi", _GAO),
    "mcari_osavi": Index("mcari / osavi", _KHURSHID),
    "cri_gao": Index("1 / R550 + 1 / R715", f"{_GAO}, as printed"),
    "cri_550": Index("1 / R510 - 1 / R550", "The usual carotenoid index"),
    "rep": Index("700 + 40 * ((R670 + R780) / 2 - R700) / (R740 - R700)", "Guyot and Baret 1988"),
    "pri": Index("ND(531, 570)", _ZARCO),
    "pri_550": Index("ND(550, 531)", f"{_ZARCO}; {_KHURSHID}"),
    "pri_539": Index("ND(570, 539)", _ZARCO),
    "srpi": Index("R430 / R680", f"{_ZARCO}; {_KHURSHID}"),
    "npci": Index("ND(680, 430)", f"{_ZARCO}; {_KHURSHID}"),
    "ndpi": Index("ND(430, 680)", f"{_ZARCO}; {_KHURSHID}"),
    "npqi": Index("ND(415, 435)", f"{_ZARCO}; {_KHURSHID}"),
    "sipi": Index("(R800 - R445) / (R800 - R680)", _KHURSHID),
    "rars_a": Index("R675 / R700", _KHURSHID),
    "rars_b": Index("R675 / (R650 * R700)", _KHURSHID),
    "rars_c": Index("R760 / R500", _KHURSHID),
    "cai": Index("area_over_line(600, 735)", _KHURSHID),
    "zm": Index("R750 / R710", _ZARCO),
    "vog1": Index("R740 / R720", _ZARCO),
    "vog2": Index("(R734 - R747) / (R715 + R726)", _ZARCO),
    "vog3": Index("(R734 - R747) / (R715 + R720)", _ZARCO),
    "vog4": Index("D715 / D705", _ZARCO),
    "gm1": Index("R750 / R550", _ZARCO),
    "gm2": Index("R750 / R700", _ZARCO),
    "ctr1": Index("R695 / R420", _ZARCO),
    "ctr2": Index("R695 / R760", _ZARCO),
    "greenness": Index("R554 / R677", _ZARCO),
    "lic2": Index("R440 / R690", _ZARCO),
    "lic3": Index("R440 / R740", _ZARCO),
    "lic4": Index("area(450, 680)", _ZARCO),
    "curvature": Index("R675 * R690 / R683^2", _ZARCO),
    "red_edge_area": Index("slope_area(680, 760)", _ZARCO),
    "lambda_0": Index("edge_centre(670, 800)", _MILLER),
    "lambda_p": Index("lambda_0 + edge_width(670, 800)", _MILLER),
    "sigma": Index("edge_width(670, 800)", _MILLER),
    "dpr1": Index("D(lambda_p) / D(lambda_p + 12)", _ZARCO),
    "dpr2": Index("D(lambda_p) / D(lambda_p + 22)", _ZARCO),
    "dp21": Index("D(lambda_p) / D703", _ZARCO),
    "dp22": Index("D(lambda_p) / D720", _ZARCO),
    "vari_green": Index("(vari_g - vari_r) / (vari_g + vari_r - vari_b)", _GITELSON),
    "vari_700": Index(
        "(R700 - 1.7 * vari_r + 0.7 * vari_b) / (R700 + 2.3 * vari_r - 1.3 * vari_b)", _GITELSON
    ),
    "mtci": Index("(R754 - R709) / (R709 - R681)", "Dash and Curran 2004"),
    "ci_red_edge": Index("mean(770, 800) / mean(720, 730) - 1", "Gitelson et al. 2003"),
    "ci_green": Index("mean(770, 800) / mean(540, 560) - 1", "Gitelson et al. 2003"),
    "nd705": Index("ND(750, 705)", "Gitelson and Merzlyak 1994"),
    "datt": Index("(R850 - R710) / (R850 - R680)", "Datt 1999"),
    "wi": Index("R900 / R970", "Peñuelas et al. 1997"),
    "ndwi": Index("ND(860, 1240)", "B.-C. Gao 1996"),
    "msi": Index("R1600 / R820", "Hunt and Rock 1989"),
}
NARROW_BAND_SYMBOLS = {
    "cari_a": "(R700 - R550) / 150",
    "cari_b": "R550 - 550 * cari_a",
    "vari_b": "mean(459, 479)",
    "vari_g": "mean(546, 556)",
    "vari_r": "mean(620, 670)",
}

BROAD_BAND = {
    "ndvi_broad": Index("(nir - red) / (nir + red)", "Rouse et al. 1974"),
    "gndvi_broad": Index("(nir - green) / (nir + green)", "Gitelson et al. 1996"),
    "sr_broad": Index("nir / red", "Jordan 1969"),
    "savi_broad": Index("1.5 * (nir - red) / (nir + red + 0.5)", "Huete 1988"),
    "osavi_broad": Index("1.16 * (nir - red) / (nir + red + 0.16)", "Rondeaux et al. 1996"),
    "vari_green_broad": Index("(green - red) / (green + red - blue)", _GITELSON),
    "ci_green_broad": Index("nir / green - 1", "Gitelson et al. 2003"),
    "ndii_broad": Index("(nir - swir) / (nir + swir)", "Hardisky et al. 1983"),
    "ndre_broad": Index("(nir - red_edge) / (nir + red_edge)", "Barnes et al. 2000"),
    "ci_red_edge_broad": Index("nir / red_edge - 1", "Gitelson et al. 2003"),
}
BROAD_BAND_SYMBOLS = {
    "blue": "band(450, 520)",
    "green": "band(520, 600)",
    "red": "band(630, 690)",
    "red_edge": "band(700, 735)",
    "nir": "band(760, 900)",
    "swir": "band(1550, 1750)",
}

INDICES = NARROW_BAND | BROAD_BAND
SYMBOLS = NARROW_BAND_SYMBOLS | BROAD_BAND_SYMBOLS
