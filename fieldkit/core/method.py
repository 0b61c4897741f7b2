"""A method: every choice between a reading and its results. The store keeps it as the recipe."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, Self

from fieldkit.core.calibration import Calibration
from fieldkit.core.fraction import FractionLines
from fieldkit.core.radiometry import SPLICES
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.sensors import SENSORS
from fieldkit.core.settings import choice, switch
from fieldkit.core.smoothing import SMOOTHINGS
from fieldkit.core.spad import SPAD_EQUATIONS
from fieldkit.core.sun_angle import SunAngle
from fieldkit.core.tabulated import Tabulated
from fieldkit.core.types import Scale

METHOD_VERSION = 2
"""Raise it whenever the same settings give other numbers, so that old and new share no mean."""


@dataclass(frozen=True)
class Method:
    """The [analysis] settings, with the content of every file that they name."""

    scale: Scale = field(default="canopy", metadata={"choices": ("leaf", "canopy")})
    retrieval: Retrieval = field(default_factory=Retrieval)
    splice: str = choice(
        "parabolic", (*SPLICES, "none"), "This correction removes the steps between detectors."
    )
    smoothing: str = choice("none", ("none", *SMOOTHINGS), "This filter smooths each spectrum.")
    resample: str = choice(
        "none", ("none", *SENSORS), "This adds a sensor's bands and the broad-band indices."
    )
    spad_equation: str = choice(
        "markwell", SPAD_EQUATIONS, "This equation turns SPAD values into chlorophyll."
    )
    lai_from_ratio: bool = switch("If true, LAI is also read from a table of band ratios in wheat.")
    leaf_calibrations_on_canopy: bool = switch(
        "If true, leaf calibrations are also applied to canopy readings, unchanged."
    )
    use_saturated: bool = switch("If true, saturated readings get flagged results instead of none.")
    panel: Tabulated | None = None
    """The white panel's certified reflectance by wavelength."""
    panel_by_zenith: Tabulated | None = None
    """A factor on that certificate by sun zenith."""
    soil: Tabulated | None = None
    """For readings that come with no soil of their own."""
    rars_reference: Tabulated | None = None
    formulas: tuple[tuple[str, str], ...] = ()
    """The user's own indices: key and formula."""
    calibrations: tuple[Calibration, ...] = ()
    vegetation_fraction: FractionLines | None = None
    sun_angle: SunAngle | None = None
    measured: tuple[tuple[str, float | str], ...] = ()
    """A key of `MEASURABLES` with its value, or with the name under which readings carry it."""
    version: int = METHOD_VERSION
    """Of the calculation that made a stored result. It is no setting: only the newest is run."""

    def to_dict(self) -> dict[str, Any]:
        """Plain JSON that refers to no file."""
        plain: dict[str, Any] = _plain(self)
        return plain

    @classmethod
    def from_dict(cls, plain: Mapping[str, Any]) -> Self:
        """The inverse of `to_dict`. What an older recipe lacks takes its default."""
        given = {name: _frozen(value) for name, value in plain.items() if value is not None}
        given.setdefault("version", 1)  # The first recipes did not say.
        return cls(**given | {name: _PARTS[name](given[name]) for name in _PARTS.keys() & given})


def _plain(value: Any) -> Any:
    if isinstance(value, Tabulated):
        return {"x": list(value.x), "y": list(value.y)}
    if is_dataclass(value):
        return {each.name: _plain(getattr(value, each.name)) for each in fields(value)}
    return [_plain(each) for each in value] if isinstance(value, tuple) else value


def _frozen(value: Any) -> Any:
    if isinstance(value, Mapping):
        if value.keys() == {"x", "y"}:
            return Tabulated(tuple(value["x"]), tuple(value["y"]))
        return {name: _frozen(each) for name, each in value.items()}
    return tuple(_frozen(each) for each in value) if isinstance(value, list) else value


_PARTS: dict[str, Any] = {
    "retrieval": lambda given: Retrieval(**given),
    "calibrations": lambda given: tuple(Calibration(**each) for each in given),
    "vegetation_fraction": lambda given: FractionLines(**given),
    "sun_angle": lambda given: SunAngle(**given),
}
