"""Filing darks and white references, and what a new reference says about the last one."""

from collections.abc import Callable, Sequence

from fieldkit.field import checks
from fieldkit.field.day.values import Aim, Deed
from fieldkit.field.flags import sentence_for
from fieldkit.field.readiness import Dark, Reference
from fieldkit.logger.capture.binding import Binding
from fieldkit.logger.capture.comparisons import flag_late
from fieldkit.logger.capture.targets import spread_of
from fieldkit.logger.logbook import Logbook
from fieldkit.logger.visit.corrections import of_frame, of_readings
from fieldkit.results.calculator import LONGEST_REFERENCE_GAP_S, sun_zenith_deg
from fieldkit.store.database import Batch
from fieldkit.store.frames import frame_rows
from fieldkit.store.ids import new_id
from fieldkit_drivers.reading import Frame
from fieldkit_drivers.registry import decode

_MOST_REFUSALS = 2


def file_dark(book: Logbook, frame: Frame, binding: Binding) -> Dark:
    aim = binding.aim
    dark = Dark(new_id(), frame, aim.at_s)

    def saved() -> None:
        if book.day.has(aim) and not aim.undone:
            note_dark(book, aim, dark)

    book.save(frame_rows(dark.frame_id, frame, aim.device, "dark", binding.stamp), saved)
    return dark


def note_dark(book: Logbook, aim: Aim, dark: Dark) -> None:
    if aim.role == "dark":  # one through the shutter is part of its panel
        book.day.done(
            Deed(dark.frame_id, "The dark", unit=(aim.device, book.day.units[aim.device]))
        )
    book.day.dark_saved(aim.device, dark)


def prepare_reference(
    book: Logbook, frame: Frame, binding: Binding, glances: Sequence[Frame]
) -> Callable[[], None]:
    """Check a panel scan, and return the function that saves it.

    One that cannot serve is stored too, and is asked for again.
    """
    aim, day = binding.aim, book.day
    assert aim.unit
    unit = day.units[aim.device] if day.has(aim) else aim.unit
    reading = decode(frame, binding.dark_frame)[0]
    earlier = comparable(unit.earlier.get(aim.under_lamp), aim.at_s)
    spread = spread_of(reading, glances, binding)
    code, sentence = checks.reference_problem(
        reading, earlier.reading if earlier else None, spread, book.config.checks
    ) or (None, "")
    # A check can be wrong, and must not end the day: the operator may insist.
    usable = code != "saturated" and checks.level(reading) > 0
    refused = aim.undone or (code is not None and not (usable and unit.refusals >= _MOST_REFUSALS))
    reference = Reference(new_id(), reading, aim.at_s, in_doubt=code is not None)

    def saved() -> None:
        if aim.undone or not day.has(aim):
            return
        if refused:
            day.panel_refused(aim, code, Deed(reference.frame_id, "The refused panel"))
            book.notice("trouble", f"{aim.device}: {sentence}")
            return
        before = comparable(day.units[aim.device].earlier.get(aim.under_lamp), aim.at_s)
        spoiled = (
            flag_changed_light(book, before, reference, binding) if before and not code else ()
        )
        back = (
            of_frame("withdraw", reference.frame_id),
            *of_readings("clear", spoiled, "light_changed"),
        )
        day.panel_saved(aim, reference, Deed(reference.frame_id, "The panel", back))
        if code:
            book.notice("trouble", f"{aim.device}: reference taken, but it is in doubt.")
        elif not spoiled:
            book.notice("info", f"{aim.device}: reference taken.")

    rows = reference_rows(reference.frame_id, frame, binding, code, refused=refused)
    return lambda: book.save(rows, saved)


def reference_rows(
    frame_id: str, frame: Frame, binding: Binding, problem: str | None, *, refused: bool
) -> Batch:
    aim = binding.aim
    zenith_deg = None if aim.under_lamp else binding.situation.sun_zenith_deg
    problem = "undone" if aim.undone else problem
    context = {"lamp": aim.under_lamp, "sun_zenith_deg": zenith_deg, "problem": problem}
    role = "refused_reference" if refused else "reference"
    return frame_rows(
        frame_id, frame, aim.device, role, binding.stamp, dark_id=binding.dark_id, context=context
    )


def comparable(earlier: Reference | None, at_s: float) -> Reference | None:
    """The earlier reference, if it is recent enough to compare with one taken at `at_s`."""
    is_near = earlier and earlier.reading and 0 <= at_s - earlier.taken_s <= LONGEST_REFERENCE_GAP_S
    return earlier if is_near else None


def flag_changed_light(
    book: Logbook, earlier: Reference, later: Reference, binding: Binding
) -> Sequence[str]:
    """Flag the readings between two references that differ, and return their ids.

    Nobody can know when the light changed, so all of them are flagged. `binding` is the later
    reference's.
    """
    if not (earlier.served and earlier.reading and later.reading):
        return ()
    # By the later one's clock, since GPS may have set it between the two.
    site = None if binding.aim.under_lamp else binding.site
    before = binding.stamp.time_before(later.taken_s - earlier.taken_s)
    zeniths_deg = (sun_zenith_deg(before, site), sun_zenith_deg(binding.stamp.time_utc, site))
    change = checks.light_change(earlier.reading, later.reading, zeniths_deg)
    if abs(change) <= book.config.checks.light_between_references:
        return ()
    what = f"The light changed by {change:+.0%} between two references."
    sentence = sentence_for("light_changed", what)
    used_by = earlier.used_by()
    flag_late(book, dict.fromkeys(used_by, sentence), "light_changed")
    plots = book.visit.light_changed if book.visit else {}
    redo = ", ".join(dict.fromkeys(plots[each] for each in used_by if each in plots))
    book.notice("trouble", f"{what} Redo or interpolate: {redo}." if redo else what)
    return used_by
