"""Simulators by the name of their driver."""

import inspect
import pkgutil
from typing import Any

from fieldkit.errors import FieldkitError
from fieldkit_simulators.scene import Scene
from fieldkit_simulators.simulator import Simulator

_SIMULATORS = {
    "asd": "fieldkit_simulators.asd.server:AsdSimulator",
    "ger": "fieldkit_simulators.ger:GerSimulator",
    "cropscan": "fieldkit_simulators.cropscan:CropscanSimulator",
    "spad": "fieldkit_simulators.spad:SpadSimulator",
    "gps": "fieldkit_simulators.gps:GpsSimulator",
}
_ON, _OFF = ("true", "yes", "y", "on", "1"), ("false", "no", "n", "off", "0", "")


def make_simulator(kind: str, scene: Scene, **options: Any) -> Simulator:
    """Makes a simulator, which is not yet started."""
    if kind not in _SIMULATORS:
        raise FieldkitError(f"There is no simulator {kind!r}. Known: {', '.join(_SIMULATORS)}.")
    simulator_class: type[Simulator] = pkgutil.resolve_name(_SIMULATORS[kind])
    _, *parameters = inspect.signature(simulator_class).parameters.values()
    defaults = {each.name: each.default for each in parameters}
    for name, value in options.items():
        if name not in defaults:
            known = ", ".join(defaults)
            raise FieldkitError(f"The {kind} simulator has no {name!r}. Its options: {known}.")
        if isinstance(defaults[name], bool):
            options[name] = _switch(name, value)
    return simulator_class(scene, **options)


def _switch(name: str, value: object) -> bool:
    """Reads a switch as people type it. To Python, even the word "no" is true."""
    if not isinstance(value, str):
        return bool(value)
    if value.casefold() not in (*_ON, *_OFF):
        raise FieldkitError(f"{name} must be true or false, not {value!r}.")
    return value.casefold() in _ON
