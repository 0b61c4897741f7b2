"""How steady the light was, as the white references of a day show it."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import pairwise
from math import cos, radians
from statistics import median

import numpy as np

from fieldkit.field.checks import level
from fieldkit.lab.report.charts import COLOURS, Chart, xy_chart
from fieldkit.results.calculator import LONGEST_REFERENCE_GAP_S
from fieldkit.store.database import Reader
from fieldkit.store.frames import FrameHeader, decode_stored, frame_header, references_between
from fieldkit.store.readings import StoredReading
from fieldkit_drivers.errors import DriverError

_LOWEST_SUN_DEG = 85
_TICKS_MIN = (1, 2, 5, 10, 15, 30, 60, 120, 240, 720)


@dataclass(frozen=True)
class Panel:
    """One white reference."""

    unix_s: float
    signal: float
    sun_zenith_deg: float | None
    problem: str | None
    """Why it was refused."""


@dataclass(frozen=True)
class Stability:
    """One instrument's white references through a day, in figures and as a chart."""

    source: str
    taken: int
    refused: list[str]
    usual_gap_min: float | None
    largest_step_pct: float | None
    chart: Chart


def stabilities(reader: Reader, rows: Sequence[StoredReading]) -> Iterator[Stability]:
    """From a day's readings, how steady the sun or the lamp was for each instrument."""
    users = {row.reference_id: row for row in rows if row.reference_id and row.time_utc}
    runs = defaultdict(list)
    for reference_id, row in users.items():
        frame = frame_header(reader, reference_id)
        if frame and frame.monotonic_s is not None:
            runs[frame.boot_id, frame.device].append((frame, row))
    several_boxes = len({used[0][0].box for used in runs.values()}) > 1
    panels = defaultdict(list)
    for (_, device), used in runs.items():
        box = f" on {used[0][0].box}" if several_boxes else ""
        for under_lamp, panel in _panels(reader, used):
            panels[f"{device}{box}, {'lamp' if under_lamp else 'sun'}"].append(panel)
    for source, found in panels.items():
        if any(not each.problem for each in found):
            yield _stability(source, sorted(found, key=lambda each: each.unix_s))


def _panels(
    reader: Reader, used: list[tuple[FrameHeader, StoredReading]]
) -> Iterator[tuple[bool, Panel]]:
    """The references in and around those that one boot used, and whether each was under a lamp."""
    frame, reading = used[0]
    # A frame's own time may be from before the clock was set; a reading's has been corrected.
    read_at_s = reading.monotonic_s
    if read_at_s is None:
        return
    boot_unix_s = datetime.fromisoformat(str(reading.time_utc)).timestamp() - read_at_s
    times_s = [each.monotonic_s or 0.0 for each, _ in used]
    window_s = min(times_s) - LONGEST_REFERENCE_GAP_S, max(times_s) + LONGEST_REFERENCE_GAP_S
    for row in references_between(reader, frame, *window_s):
        context = row.context
        try:
            signal = level(decode_stored(reader, row.id)[0])
        except DriverError:
            signal = np.nan
        problem = context.get("problem") or (None if signal > 0 else "unreadable")
        unix_s, zenith_deg = boot_unix_s + (row.monotonic_s or 0), context.get("sun_zenith_deg")
        yield bool(context.get("lamp")), Panel(unix_s, signal, zenith_deg, problem)


def _stability(source: str, panels: list[Panel]) -> Stability:
    zeniths_deg = [x.sun_zenith_deg for x in panels if x.sun_zenith_deg is not None]
    follows_sun = len(zeniths_deg) == len(panels) and max(zeniths_deg) < _LOWEST_SUN_DEG
    if follows_sun:
        panels = [
            replace(panel, signal=panel.signal / cos(radians(zenith_deg)))
            for panel, zenith_deg in zip(panels, zeniths_deg, strict=True)
        ]
    taken = [each for each in panels if not each.problem]
    steps = [100 * (b.signal / a.signal - 1) for a, b in pairwise(taken)]
    gaps_min = [(b.unix_s - a.unix_s) / 60 for a, b in pairwise(taken)]
    chart = _chart(source, taken, [each for each in panels if each.problem])
    if source.endswith("sun"):
        allowed = "allowed for" if follows_sun else "not known, and so part of the change"
        chart.caption = f"The sun's height is {allowed}."
    refused = [each.problem for each in panels if each.problem]
    usual_gap_min = median(gaps_min) if gaps_min else None
    largest_step_pct = max(steps, key=abs) if steps else None
    return Stability(source, len(taken), refused, usual_gap_min, largest_step_pct, chart)


def _chart(source: str, taken: list[Panel], refused: list[Panel]) -> Chart:
    minutes = np.array([each.unix_s / 60 for each in taken])
    signals = np.array([each.signal for each in taken])
    change_pct = 100 * (signals / np.median(signals) - 1)
    reach_pct = max(2.0, float(np.abs(change_pct).max()))
    chart = xy_chart(source, ("", 0, 1), ("Panel against its median (%)", -reach_pct, reach_pct))

    every = [each.unix_s / 60 for each in (*taken, *refused)]
    step = next((x for x in _TICKS_MIN if max(every) - min(every) <= 5 * x), _TICKS_MIN[-1])
    marks = range(int(min(every) // step) * step, int(max(every)) + step + 1, step)
    ticks = [(float(x), f"{x // 60 % 24:02}:{x % 60:02}") for x in marks]
    chart.x = replace(chart.x, title="Time (UTC)", low=marks[0], high=marks[-1], ticks=ticks)

    chart.line(minutes, change_pct, COLOURS[0])
    chart.dots(zip(minutes, change_pct, strict=True), COLOURS[0])
    if refused:
        chart.dots(((each.unix_s / 60, chart.y.low) for each in refused), COLOURS[1], "cross")
        chart.legend = [(COLOURS[0], "used"), (COLOURS[1], "refused")]
    return chart
