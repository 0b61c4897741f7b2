"""Fills a template, with users' text escaped."""

from importlib.metadata import version
from statistics import median
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from fieldkit.lab.report import maps
from fieldkit.lab.report.charts import WIDTH
from fieldkit.words import counted, listed


def _figure(value: float | None) -> str:
    """A number in three digits, with the zeros that keep a column in line."""
    if value is None:
        return "–"
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def trial_heading(name: str | None, simulated: bool) -> str:
    return (name or "No trial") + (", simulated" if simulated else "")


def render_template(template: str, **values: Any) -> str:
    environment = Environment(
        loader=PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figure": _figure, "count": "{:,}".format, "listed": listed}
    environment.filters |= {"counted": counted}
    environment.globals |= {
        "WIDTH": WIDTH,
        "RAMP": maps.RAMP,
        "median": median,
        "shade": maps.shade,
    }
    return environment.get_template(template).render(version=version("fieldkit-logger"), **values)
