"""Typed lines that steer a running simulator, for trying a client by hand or from a script."""

import shlex
from typing import cast

from fieldkit.errors import FieldkitError
from fieldkit_simulators.asd.server import AsdSimulator, Fault
from fieldkit_simulators.scene import Target
from fieldkit_simulators.simulator import Simulator

COMMANDS = (
    "point TARGET [PLOT [SAMPLE]], cloud TRANSMISSION, advance SECONDS, move LATITUDE LONGITUDE, "
    "press, unplug, replug, fault NAME (ASD), noise (serial), dump and clear (SPAD)"
)
_ACTIONS = {name: name for name in ("press", "unplug", "replug", "dump", "clear")}
_ACTIONS["noise"] = "inject_noise"


def steer(simulator: Simulator, line: str) -> None:
    """Does what one typed line says. A line that is not understood raises `FieldkitError`."""
    try:
        _obey(simulator, shlex.split(line))
    except ValueError as error:
        raise FieldkitError(f"{line.strip()!r}: {error}. Commands: {COMMANDS}.") from error


def _obey(simulator: Simulator, words: list[str]) -> None:
    scene = simulator.scene
    match words:
        case ["point", target, plot, sample]:
            scene.point_at(cast(Target, target), plot, int(sample))
        case ["point", target, *plot] if len(plot) < 2:
            scene.point_at(cast(Target, target), "".join(plot))
        case ["cloud", transmission]:
            scene.set_cloud(_between(transmission, 0, 2))
        case ["advance", seconds]:
            scene.advance(_between(seconds, 0, 366 * 86_400))
        case ["move", latitude, longitude]:
            scene.move_to(_between(latitude, -90, 90), _between(longitude, -180, 180))
        case [action] if hasattr(simulator, _ACTIONS.get(action, "")):
            getattr(simulator, _ACTIONS[action])()
        case ["fault", name] if isinstance(simulator, AsdSimulator):
            simulator.inject(cast(Fault, name))
        case [_, *_]:
            raise ValueError("not understood by this simulator")


def _between(text: str, least: int, most: int) -> float:
    if not least <= float(text) <= most:
        raise ValueError(f"{text} is not between {least} and {most}")
    return float(text)
