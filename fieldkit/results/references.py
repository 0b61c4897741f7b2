"""Whether a stored scan can be the white reference of a stored reading, and what follows."""

from datetime import datetime

from fieldkit.core.method import Method
from fieldkit.errors import FieldkitError
from fieldkit.field import checks
from fieldkit.field.derive import reflectance_of, why_no_reflectance
from fieldkit.field.flags import sentence_for
from fieldkit.results.calculator import LONGEST_REFERENCE_GAP_S, method_for
from fieldkit.store import frames
from fieldkit.store.database import Reader
from fieldkit.store.readings import StoredReading, readings_by_id
from fieldkit_drivers.reading import Reading

REFERENCE_FLAGS = (
    *("no_reference", "stale_reference", "doubtful_reference", "light_changed"),
    *("too_bright", "panel_as_target", "not_soil"),
)
"""Those that say as much about the reference as about the reading."""


def reference_in(reader: Reader, scan: str) -> tuple[str, Reading]:
    """The frame of a reading or of a panel scan, and what it holds."""
    readings = readings_by_id(reader, [scan])
    frame_id = readings[0].frame_id if readings else scan
    if frames.frame_header(reader, frame_id) is None:
        raise FieldkitError(f"There is no scan {scan!r}.")
    if readings and (readings[0].kind != "spectrum" or readings[0].part):
        raise FieldkitError("Only a single spectrum can be a reference.")
    reference = frames.decode_stored(reader, frame_id)[0]
    if reference.signal is None or not checks.level(reference) > 0:
        raise FieldkitError("That scan holds no raw signal, so it cannot be a reference.")
    return frame_id, reference


def flags_against(
    reader: Reader, stored: StoredReading, frame_id: str, reference: Reading, method: Method
) -> dict[str, str]:
    """The reading's `REFERENCE_FLAGS` with this reference. Refuses one that cannot serve it."""
    header = frames.frame_header(reader, frame_id)
    assert header
    if stored.frame_id == frame_id:
        raise FieldkitError("A scan cannot be its own reference.")
    if stored.kind != "spectrum" or header.device != stored.device:
        raise FieldkitError(f"That scan can serve only spectra of the {header.device}.")
    reading = frames.decode_stored(reader, stored.frame_id)[stored.part]
    if reading.reflectance is not None:
        raise FieldkitError("This reading came as reflectance, and needs no reference.")
    if why := why_no_reflectance(reading, reference):
        raise FieldkitError(f"That scan cannot serve this reading: {why}.")
    spectrum = reflectance_of(reading, method_for(method, stored.target), reference=reference)
    flags = checks.check_values(reading, spectrum, stored.target)
    if checks.reference_problem(reference, None, None, checks.Thresholds()):
        flags["doubtful_reference"] = sentence_for("doubtful_reference")
    own = frames.frame_header(reader, stored.frame_id)
    if own and (apart_s := _seconds_apart(own, header)) > LONGEST_REFERENCE_GAP_S:
        flags["stale_reference"] = f"The reference was taken {apart_s / 60:.0f} min apart from it."
    return {code: sentence for code, sentence in flags.items() if code in REFERENCE_FLAGS}


def _seconds_apart(one: frames.FrameHeader, other: frames.FrameHeader) -> float:
    if one.boot_id == other.boot_id and one.monotonic_s and other.monotonic_s:
        return abs(one.monotonic_s - other.monotonic_s)
    start, end = (datetime.fromisoformat(each.time_utc) for each in (one, other))
    return abs((end - start).total_seconds())
