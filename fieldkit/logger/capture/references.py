"""Filing darks and white references, and what a new reference says about the last one."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta

from fieldkit.field import checks
from fieldkit.field.flags import sentence_for
from fieldkit.field.readiness import Reference
from fieldkit.logger.capture.binding import Binding
from fieldkit.logger.capture.comparisons import flag_late
from fieldkit.logger.capture.targets import spread_of
from fieldkit.logger.devices.instruments import Instrument
from fieldkit.logger.logbook import Logbook
from fieldkit.results.calculator import LONGEST_REFERENCE_GAP_S, sun_zenith_deg
from fieldkit.store.frames import frame_rows
from fieldkit.store.ids import new_id
from fieldkit.store.values import time_text
from fieldkit_drivers.reading import Frame
from fieldkit_drivers.registry import decode

_MOST_REFUSALS = 2


def file_dark(book: Logbook, instrument: Instrument, frame: Frame, binding: Binding) -> Binding:
    """Returns the binding with this dark in force."""
    dark = (new_id(), frame)

    def saved() -> None:
        instrument.readiness.dark = dark
        instrument.readiness.dark_taken_s = book.clock.monotonic_s()

    book.save(frame_rows(*dark, instrument.name, "dark", binding.stamp), saved)
    return replace(binding, dark=dark)


def file_reference(
    book: Logbook,
    instrument: Instrument,
    frame: Frame,
    binding: Binding,
    under_lamp: bool,
    glances: Sequence[Frame] = (),
) -> None:
    """A scan that cannot serve is kept too, and the step is asked for again."""
    readiness, frame_id = instrument.readiness, new_id()
    readiness.use_light(under_lamp)
    dark_id, dark = binding.dark or (None, None)
    reading = decode(frame, dark)[0]
    now_s, earlier = book.clock.monotonic_s(), readiness.earlier.get(under_lamp)
    if earlier and now_s - earlier.taken_s > LONGEST_REFERENCE_GAP_S:
        earlier = None
    spread = spread_of(reading, glances, binding)
    code, sentence = checks.reference_problem(
        reading, earlier.reading if earlier else None, spread, book.config.checks
    ) or (None, "")
    # A check can be wrong, and must not end the day: the operator may insist.
    usable = code != "saturated" and checks.level(reading) > 0
    refused = code is not None and not (usable and readiness.refusals >= _MOST_REFUSALS)
    zenith_deg = None if under_lamp else binding.situation.sun_zenith_deg
    reference = Reference(frame_id, reading, now_s, in_doubt=code is not None)

    def saved() -> None:
        if refused:
            readiness.refusals += 1
            readiness.optimised &= code not in checks.REFUSALS_MENDED_BY_OPTIMISING
            book.notice("trouble", f"{instrument.name}: {sentence}")
            return
        readiness.adopt(reference)
        site = None if under_lamp else binding.site
        if code:
            book.notice("trouble", f"{instrument.name}: reference taken, but it is in doubt.")
        elif not (earlier and _flag_changed_light(book, earlier, reference, site)):
            book.notice("info", f"{instrument.name}: reference taken.")

    role = "refused_reference" if refused else "reference"
    context = {"lamp": under_lamp, "sun_zenith_deg": zenith_deg, "problem": code}
    rows = frame_rows(
        frame_id, frame, instrument.name, role, binding.stamp, dark_id=dark_id, context=context
    )
    book.save(rows, saved)


def _flag_changed_light(
    book: Logbook, earlier: Reference, later: Reference, site: tuple[float, float] | None
) -> bool:
    if not earlier.used_by:
        return False
    zeniths_deg = (_zenith_deg(book, earlier, site), _zenith_deg(book, later, site))
    change = checks.light_change(earlier.reading, later.reading, zeniths_deg)
    if abs(change) <= book.config.checks.light_between_references:
        return False
    what = f"The light changed by {change:+.0%} between two references."
    sentence = sentence_for("light_changed", what)
    flag_late(book, dict.fromkeys(earlier.used_by, sentence), "light_changed")
    plots = book.visit.light_changed if book.visit else {}
    redo = ", ".join(dict.fromkeys(plots[each] for each in earlier.used_by if each in plots))
    book.notice("trouble", f"{what} Redo or interpolate: {redo}." if redo else what)
    return True


def _zenith_deg(
    book: Logbook, reference: Reference, site: tuple[float, float] | None
) -> float | None:
    """By the clock as it is now, since GPS may have set it after the reference was taken."""
    age = timedelta(seconds=book.clock.monotonic_s() - reference.taken_s)
    return sun_zenith_deg(time_text(datetime.fromisoformat(book.stamp().time_utc) - age), site)
