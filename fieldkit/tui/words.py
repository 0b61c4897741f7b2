"""The logger's numbers in words. Chlorophyll never goes without its uncertainty and unit."""

from collections.abc import Sequence
from datetime import date, datetime

from fieldkit.logger.messages import (
    DeviceView,
    EarlierMean,
    LiveView,
    Mean,
    PlotView,
    ReadingView,
    ScanView,
    SyncView,
)
from fieldkit.tui import names

UNIT = "µg/cm²"
ARRIVED = "You are there"
_COMPASS = (
    "↑ north",
    "↗ north-east",
    "→ east",
    "↘ south-east",
    "↓ south",
    "↙ south-west",
    "← west",
    "↖ north-west",
)
_ARRIVED_M = 1.5


def joined(*parts: object) -> str:
    """The parts that are not empty, with dots between them."""
    return " · ".join(str(part) for part in parts if part)


def number(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 999.5 else f"{value:.3g}"


def duration(seconds: float) -> str:
    minutes = int(seconds // 60)
    if minutes < 1:
        return f"{max(int(seconds), 0)} s"
    return f"{minutes} min" if minutes < 60 else f"{minutes // 60} h {minutes % 60:02}"


def clock(time_utc: str | None) -> str:
    return f"{datetime.fromisoformat(time_utc).astimezone():%H:%M:%S}" if time_utc else ""


def day(iso: str | None) -> str:
    """A date such as "12 Jun"."""
    return f"{(on := date.fromisoformat(iso)).day}\xa0{on:%b}" if iso else ""


def uncertainty(result: ReadingView | LiveView | Mean | EarlierMean) -> str:
    sd = result["chl_sd_ug_cm2"]
    return "± ?" if sd is None else f"± {sd:.1f}"


def method(result: ReadingView | LiveView) -> str:
    """The result's method, by the name that exports and the manual use."""
    name, scale = result["chl_method"], result["scale"]
    return joined(f"Method: {name}", scale and f"{scale} scale") if name else ""


def chlorophyll(result: ReadingView | LiveView) -> str:
    if result["chl_ug_cm2"] is None:
        return "No chlorophyll" + (f": {result['reason']}" if result["reason"] else "")
    return f"{result['chl_ug_cm2']:.1f} {uncertainty(result)} {UNIT}"


def outcome(reading: ReadingView) -> str:
    """What a reading gave, in one line."""
    if reading["trait"] == "cover_pct":
        return f"Green cover {reading['value']:.0f} %"
    if reading["kind"] == "trait":
        return f"{names.trait(reading['trait'] or '')} {reading['value']:g}"
    spad = f"SPAD {reading['value']:g}: " if reading["kind"] == "spad" else ""
    if reading["pending"]:
        return spad + "Working out chlorophyll…"
    return spad + joined(
        leads_with_lai(reading) and f"LAI {reading['lai']:.1f}", chlorophyll(reading)
    )


def leads_with_lai(reading: ReadingView) -> bool:
    """Whether LAI is shown first, as the bands say little or nothing about chlorophyll."""
    is_rough = reading["chl_ug_cm2"] is None or "no_red_edge" in reading["remarks"]
    return reading["lai"] is not None and is_rough


def subject(reading: ReadingView) -> str:
    """A reading's plot and what was measured there, such as "B07 · ASD canopy 2"."""
    return joined(reading["plot"] or "no plot", what(reading))


def what(reading: ReadingView) -> str:
    """A reading's instrument, target, number and station."""
    thing = names.trait(reading["trait"]) if reading["trait"] else reading["target"]
    station = reading["station"] and f"station {reading['station']}"
    return joined(_spaced(names.device(reading["device"]), thing, reading["replicate"]), station)


def scan(of: ScanView) -> str:
    role = {
        "reference": "panel",
        "refused_reference": "refused panel",
        "target": "taken as a target",
    }
    return f"{clock(of['time_utc'])} {role[of['role']]}"


def indices(reading: ReadingView) -> str:
    values = {"lai": reading["lai"], **reading["indices"]}
    # The no-break space keeps a name with its value.
    return "  ".join(f"{names.index(k)}\xa0{number(x)}" for k, x in values.items() if x is not None)


def mean(of: Mean, among: Sequence[Mean] = ()) -> str:
    """A plot mean in one line, with whatever tells it from the other means `among`."""
    value = f"{of['chl_ug_cm2']:.1f} {uncertainty(of)} {UNIT}".replace(" ", "\xa0")
    error = of["standard_error_ug_cm2"]
    count = f"n\xa0{of['n']}" + ("" if error is None else f", SE\xa0{error:.1f}")
    count += f", {of['n_flagged']}\xa0FLAGGED" if of["n_flagged"] else ""
    count += f", {of['n_impossible']}\xa0left out" if of["n_impossible"] else ""
    alike = [x for x in among if (x["device"], x["target"]) == (of["device"], of["target"])]
    apart = [
        of.get(key)
        for key in ("step", "day", "chl_method")
        if any(x.get(key) != of.get(key) for x in alike)
    ]
    return (
        f"Plot mean {value} ({_spaced(names.device(of['device']), of['target'], *apart)}, {count})"
    )


def last_visit(of: EarlierMean, among: Sequence[EarlierMean]) -> str:
    """A mean of the last visit. SPAD is not converted, so that it compares with the meter."""
    own = [x for x in among if x["device"] == of["device"] and not x["trait"]]
    step = len({x["step"] for x in own}) > 1 and not of["trait"] and (of["step"] or of["target"])
    if of["value"] is not None:
        value = _spaced(names.trait(of["trait"] or "SPAD"), number(of["value"]), step)
    elif of["chl_ug_cm2"] is not None:
        amount = f"{of['chl_ug_cm2']:.1f} {uncertainty(of)} {UNIT}".replace(" ", "\xa0")
        value = _spaced(f"{amount},", names.device(of["device"]), step)
    else:
        value = _spaced("no chlorophyll,", names.device(of["device"]), step)
    flagged = ", FLAGGED" if of["n_flagged"] else ""
    return f"{_spaced('Last visit', day(of['day']))}: {value}{flagged}"


def _spaced(*parts: object) -> str:
    return " ".join(str(part) for part in parts if part)


def way_to(plot: PlotView) -> str:
    """The distance and direction to a plot. It is empty where either is unknown."""
    distance_m, bearing_deg = plot["distance_m"], plot["bearing_deg"]
    if distance_m is None or bearing_deg is None:
        return ""
    if distance_m < _ARRIVED_M:
        return ARRIVED
    far = f"{distance_m:.0f} m" if distance_m < 1000 else f"{distance_m / 1000:,.1f} km"
    return f"Go {far} {_COMPASS[round(bearing_deg / 45) % len(_COMPASS)]}"


def reference_age(device: DeviceView) -> str:
    if (age_s := device["reference_age_s"]) is None:
        return "No panel yet" if device["needs_reference"] else ""
    return f"Panel {duration(age_s)} " + ("DUE" if device["reference_due"] else "ago")


def backlog(sync: SyncView) -> str:
    if not sync["configured"]:
        return "No sync"
    return f"{sync['backlog']:,} to sync" if sync["backlog"] else "Synced"
