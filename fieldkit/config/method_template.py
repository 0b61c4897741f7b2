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
"""The settings that take a word, a number or true, and that the logger uses."""


def _entry(key: str, value: object, comment: str) -> str:
    lines = textwrap.fill(comment, 100, initial_indent="# ", subsequent_indent="# ")
    return f"{lines}\n# {key} = {json.dumps(value)}\n"


def _comment(setting: Field[Any]) -> str:
    """The setting's help, followed by the allowed values unless the help names them all."""
    text: str = setting.metadata["help"]
    if "range" in setting.metadata:
        return text + " Give {:g} to {:g}.".format(*setting.metadata["range"])
    *others, last = choices = setting.metadata["choices"]
    if isinstance(last, bool) or all(f'"{each}"' in text for each in choices):
        return text
    return f"{text} Give {', '.join(others)} or {last}."


_SIMPLE = "\n".join(_entry(each.name, each.default, _comment(each)) for each in SIMPLE_SETTINGS)
_MEASURED = "\n".join(_entry(key, each.example, each.help) for key, each in MEASURABLES.items())

TEMPLATE = f"""\
[analysis]
# These settings turn readings into results, in the logger and in `fieldkit analyze --config`.

# Files hold "leaf" or "canopy" readings, unless you give --scale.
# scale = "canopy"

# This table of wavelength and reflectance is the white panel's certificate.
# panel = "panel.csv"

# At each sun zenith, the panel's certificate is multiplied by the factor beside it.
# panel_by_zenith = [[15, 1.02], [45, 1.0], [70, 0.95]]

# The canopy model uses the mean of these spectra of your bare soil.
# soil = "soil.csv"

# The three rars indices compare each reading with this healthy plant.
# rars_reference = "healthy.csv"

# Apply these files from `fieldkit calibrate`, or names from `fieldkit indices --equations`.
# calibrations = ["wheat.json", "gao_tci"]

{_SIMPLE}
# [analysis.indices]

# Each line adds an index of your own.
# my_ratio = "(R750 - R445) / (R705 - R445)"

# [analysis.measured]
# Give what else you measured. Each value is a number, or the name of a column in quotes.

{_MEASURED}
# [analysis.vegetation_fraction]
# This heading adds the share of the ground that is green, by Gitelson's method.

# The method uses the two bands "550/700" or "500/670".
# bands = "550/700"

# The soil line is "nebraska", "israel", or a file or folder of three or more bare-soil spectra.
# soil = "nebraska"

# The vegetation line is "published", or a file or folder of three or more closed canopies.
# vegetation = "published"

# "wheat" applies Gitelson's correction for wheat, and "maize" applies none.
# crop = "maize"

# [analysis.sun_angle]
# This heading adds each index as it would be with the sun at one fixed angle.

# This is that angle, in degrees from overhead.
# base_zenith_deg = 35

# These spectra of one plot through a day are used instead of the canopy model.
# check_plot = "check_plot.csv"
"""
