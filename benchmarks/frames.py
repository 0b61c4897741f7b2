"""A whole ASD frame (decode, reflectance, checks, indices, chlorophyll) against its period."""

from time import process_time

from benchmarks.timing import best_seconds
from fieldkit.core.method import Method
from fieldkit.core.types import Conditions, Scale
from fieldkit.field.checks import Situation, Thresholds, check_reading
from fieldkit.field.derive import derive
from fieldkit_drivers.asd.driver import AsdDriver
from fieldkit_drivers.registry import decode
from fieldkit_simulators.registry import make_simulator
from fieldkit_simulators.scene import Scene

_PERIOD_S = 0.1
_PLOTS = [f"plot {number}" for number in range(10)]


def _seconds_per_frame(scale: Scale) -> float:
    scene, frames = Scene(), []
    scene.point_at("panel", lamp=scale == "leaf")
    with make_simulator("asd", scene, speed=0) as unit, AsdDriver(unit.address) as asd:
        asd.optimise()
        dark = asd.dark()
        (white,) = decode(asd.acquire(), dark)
        for plot in _PLOTS:
            scene.point_at(scale, plot)
            frames.append(asd.acquire())
    method, limits, sun_deg = Method(scale), Thresholds(), scene.sun_zenith_deg()

    def process() -> None:
        for plot, frame in zip(_PLOTS, frames, strict=True):
            (reading,) = decode(frame, dark)
            derived = derive(reading, method, reference=white, conditions=Conditions(sun_deg))
            check_reading(reading, derived.spectrum, Situation(scale), limits)
            found = derived.analysis.estimate
            assert abs(found.chl_ug_cm2 - scene.truth(plot).chl_ug_cm2) < 2 * found.chl_sd_ug_cm2

    return best_seconds(process, budget_s=3, clock=process_time)[0] / len(frames)


def ratios() -> dict[str, float]:
    return {f"{scale}_frame": _PERIOD_S / _seconds_per_frame(scale) for scale in ("leaf", "canopy")}
