"""What is known about a reading besides its spectrum: the method's measured values, and the sun."""

from dataclasses import replace
from datetime import timedelta, timezone

from fieldkit.core.measured import MEASURABLES, measured_lai
from fieldkit.core.method import Method
from fieldkit.core.sun import sun_position
from fieldkit.core.types import Conditions
from fieldkit.errors import FieldkitError
from fieldkit_drivers.reading import Reading


def column_key(name: str) -> str:
    return " ".join(name.split()).casefold()


def measured_values(reading: Reading, method: Method) -> tuple[dict[str, float], list[str]]:
    """The values, and a flag for each named column that holds no usable number."""
    known: dict[str, float] = {}
    flags = []
    cells = {column_key(name): cell for name, cell in reading.metadata.items() if method.measured}
    for key, source in method.measured:
        cell = cells.get(column_key(source)) if isinstance(source, str) else source
        if cell is None and isinstance(source, str) and column_key(source) not in cells:
            continue
        try:
            value = float(str(cell).replace(",", "."))
        except ValueError:
            flags.append(f"no_{key}")
            continue
        if MEASURABLES[key].low <= value <= MEASURABLES[key].high:
            known[key] = value
        else:
            flags.append(f"impossible_{key}")
    return known, flags


def sun_zenith_of(reading: Reading, known: dict[str, float]) -> float | None:
    """As measured, or else from time and place. A time with no zone is never taken for UTC."""
    if "sun_zenith_deg" in known:
        return known["sun_zenith_deg"]
    if (recorded_deg := _cropscan_zenith_deg(reading)) is not None:
        return recorded_deg
    time, latitude, longitude = reading.time, reading.latitude, reading.longitude
    # Midnight sharp is a date with no time of day.
    if time and time.tzinfo is None and "utc_offset_h" in known and time.time() != time.min.time():
        time = time.replace(tzinfo=timezone(timedelta(hours=known["utc_offset_h"])))
    if latitude is None or longitude is None:
        latitude, longitude = known.get("latitude"), known.get("longitude")
    if time is None or time.tzinfo is None or latitude is None or longitude is None:
        return None
    return sun_position(time, latitude, longitude).zenith_deg


def _cropscan_zenith_deg(reading: Reading) -> float | None:
    """ANG is the zenith angle: in a real file it falls towards noon. 0 stands for none."""
    text = str(reading.metadata.get("ang")) if reading.instrument.startswith("Cropscan") else ""
    try:
        angle_deg = float(text.replace(",", "."))
    except ValueError:
        return None
    return angle_deg if 0 < angle_deg <= 180 else None


def complete_conditions(
    given: Conditions, reading: Reading, method: Method, known: dict[str, float]
) -> tuple[Conditions, list[str]]:
    """What the caller gave, filled up from the method and the reading; and flags for nonsense."""
    flags = []
    zenith_deg, lai = given.sun_zenith_deg, given.lai
    if method.scale == "leaf":
        zenith_deg = None
    elif zenith_deg is None:
        zenith_deg = sun_zenith_of(reading, known)
    if zenith_deg is not None and zenith_deg > MEASURABLES["sun_zenith_deg"].high:
        zenith_deg = None
        flags.append("sun_below_horizon")
    try:
        lai = measured_lai(known) if lai is None else lai
    except FieldkitError:
        flags.append("impossible_par_below")
    if lai is not None and lai > MEASURABLES["lai"].high:
        lai = None
        flags.append("impossible_lai")
    soil = given.soil or (method.soil.spectrum if method.soil else None)
    return replace(given, sun_zenith_deg=zenith_deg, lai=lai, soil=soil), flags
