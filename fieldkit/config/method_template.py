"""The config's [analysis] table as commented TOML, made from the settings' own help."""

import json
import textwrap
from dataclasses import Field, fields
from typing import Any

from fieldkit.core.measured import MEASURABLES
from fieldkit.core.method import Method
from fieldkit.core.retrieval.options import Retrieval

SIMPLE_SETTINGS = tuple(
    setting
    for setting in (*fields(Retrieval), *fields(Method))
    if setting.metadata and setting.name != "scale"
)
"""Those that take a word, a number or true. The scale belongs to the instrument or the command."""


def _allowed_values(setting: Field[Any]) -> str:
    if "range" in setting.metadata:
        return "{:g} to {:g}".format(*setting.metadata["range"])
    return ", ".join(str(choice).lower() for choice in setting.metadata["choices"])


def _entry(setting: Field[Any]) -> str:
    values = "" if isinstance(setting.default, bool) else f" ({_allowed_values(setting)})"
    comment = textwrap.fill(
        setting.metadata["help"] + values, 98, initial_indent="# ", subsequent_indent="# "
    )
    return f"{comment}\n# {setting.name} = {json.dumps(setting.default)}\n"


_MEASURED_KEYS = textwrap.fill(
    ", ".join(MEASURABLES) + ".", 98, initial_indent="# ", subsequent_indent="# "
)
_SIMPLE = "\n".join(_entry(setting) for setting in SIMPLE_SETTINGS)

TEMPLATE = f"""\
[analysis]
# How readings become results, live and in `fieldkit analyze --config`. File names start from the
# folder of this file. docs/methods.md explains each method.

# The white panel's certificate (wavelength, reflectance), and its factor by sun zenith.
# panel = "panel.csv"
# panel_by_zenith = [[15, 1.02], [45, 1.0], [70, 0.95]]

# Spectra of the bare soil for the canopy model, and of a healthy reference for the rars indices.
# soil = "soil.csv"
# rars_reference = "healthy.csv"

# Files from `fieldkit calibrate`, or published ones by name (`fieldkit indices --equations`).
# calibrations = ["wheat.json", "gao_tci"]

{_SIMPLE}
# Your own indices.
# [analysis.indices]
# my_ratio = "(R750 - R445) / (R705 - R445)"

# What you know besides the spectrum: each a number, or the name of a table's column.
{_MEASURED_KEYS}
# [analysis.measured]
# utc_offset_h = 2
# lai = "LAI"

# Vegetation fraction. Bands: "550/700" or "500/670". Soil: "nebraska", "israel" or a file of
# bare-soil spectra. Vegetation: "published" or a file of closed canopies. Crop: "maize" or "wheat".
# [analysis.vegetation_fraction]
# bands = "550/700"
# soil = "nebraska"
# vegetation = "published"
# crop = "maize"

# Also give each index as under the sun at this zenith: by the canopy model, or by a check plot
# measured through a day.
# [analysis.sun_angle]
# base_zenith_deg = 35
# check_plot = "check_plot.csv"
"""
