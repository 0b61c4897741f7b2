"""Keeping bytes that do not parse, with all that a mended profile needs to make a day of them.

Until an instrument has sent something that parses, its profile may be wrong. So bytes that are
long enough to be a scan count as the step on screen, and the walk goes on.
"""

from dataclasses import asdict, replace
from typing import Any, NamedTuple

from fieldkit.field.day.values import Deed
from fieldkit.field.place import Place
from fieldkit.field.protocol import task_key
from fieldkit.field.readiness import Dark, Reference
from fieldkit.field.walk import Taken
from fieldkit.logger.capture.binding import Binding
from fieldkit.logger.capture.references import note_dark
from fieldkit.logger.logbook import Logbook
from fieldkit.logger.visit.corrections import of_frame, rows_for
from fieldkit.store.frames import frame_rows
from fieldkit.store.ids import new_id
from fieldkit_drivers.reading import Frame
from fieldkit_drivers.serial.framing import CHUNK_BYTES

_BYTES_PER_CHANNEL, _SURELY_A_SCAN = 4, 512


class _Piece(NamedTuple):
    """An instrument's last unparsed bytes, which the next ones may continue."""

    binding: Binding
    ended_at: float
    is_cut: bool


class Unread:
    """Files frames that gave no reading."""

    def __init__(self, book: Logbook) -> None:
        self._book = book
        self._last: dict[str, _Piece] = {}

    def file(
        self,
        frame: Frame,
        binding: Binding,
        error: Exception,
        on_the_wire: tuple[float, float] | None,
    ) -> None:
        """Store the bytes. `on_the_wire` times the first and last, if they came unasked."""
        book, device = self._book, binding.device
        is_rest = False
        if on_the_wire:
            before = self._last.get(device)
            is_rest = bool(before and (before.is_cut or on_the_wire[0] < before.ended_at))
            binding = before.binding if before and is_rest else binding
            self._last[device] = _Piece(binding, on_the_wire[1], len(frame.raw) == CHUNK_BYTES)
        aim, frame_id = binding.aim, new_id()
        kind = aim.unit.traits.measures if aim.unit else "spad"
        is_scan = not (is_rest or aim.undone) and self._is_a_scan(frame, binding)
        counts = is_scan and (aim.role != "measure" or aim.place.replicate is not None)
        place = replace(aim.place, sample=book.day.label(aim.place, kind, device))
        context = {
            "role": aim.role,
            "lamp": aim.under_lamp,
            "kind": kind,
            "counts": counts,
            "place": asdict(place if counts else replace(place, replicate=None, sample=None)),
            "stamp": asdict(binding.stamp),
            "situation": asdict(binding.situation),
            "site": binding.site,
            "reference_id": binding.reference and binding.reference.frame_id,
            "error": str(error),
        }
        stamp, dark_id = binding.stamp, binding.dark_id
        batch = [
            *frame_rows(
                frame_id, frame, device, "unparsed", stamp, dark_id=dark_id, context=context
            ),
            *rows_for(book, [of_frame("withdraw", frame_id)] if aim.undone else []),
        ]

        def saved() -> None:
            if is_rest:
                return
            if instrument := book.instruments.get(device):
                instrument.unparsed += 1
            if counts:
                self._count(frame_id, binding, context)
                return
            if is_scan:  # one more than was asked for
                book.day.done(Deed(frame_id, "The unread scan", (of_frame("withdraw", frame_id),)))
            if not aim.undone:
                book.notice("trouble", f"{device}: bytes kept, but no reading. {error}")

        book.save(batch, saved, aim if counts else None)

    def _is_a_scan(self, frame: Frame, binding: Binding) -> bool:
        book, aim = self._book, binding.aim
        if frame.recalled or frame.kind == "file" or not book.day.has(aim):
            return False
        channels = book.instruments[aim.device].worker.settings.get("channels") or 1
        is_long = len(frame.raw) >= min(_BYTES_PER_CHANNEL * channels, _SURELY_A_SCAN)
        return is_long and not book.day.units[aim.device].has_parsed

    def _count(self, frame_id: str, binding: Binding, context: dict[str, Any]) -> None:
        book, aim = self._book, binding.aim
        deed = Deed(frame_id, "The unread scan", (of_frame("withdraw", frame_id),), aim.place.plot)
        if aim.role == "measure":
            note_unread(book, frame_id, aim.device, context)
            book.day.done(deed)
        if book.day.has(aim):
            if aim.role == "dark":
                note_dark(book, aim, Dark(frame_id, None, aim.at_s))
            elif aim.role == "reference":
                book.day.panel_saved(aim, Reference(frame_id, None, aim.at_s), deed)
            elif binding.reference and binding.reference.reading is None:  # for a closing panel
                book.day.target_saved(aim.device, binding.reference.frame_id, [frame_id], ())
        what = {"reference": "the panel", "dark": "the dark"}.get(aim.role)
        book.notice(
            "trouble",
            f"{aim.device}: bytes kept as {what or aim.place.step}, but not understood or checked. "
            "Go on, and mend the profile later. Undo if that was no scan.",
        )


def note_unread(
    book: Logbook, frame_id: str, device: str, context: dict[str, Any], *, counts: bool = True
) -> None:
    """Let an unparsed scan stand in the walk for the reading that it will become."""
    place, kind = Place(**context["place"]), context["kind"]
    key = task_key(place.step, place.station, kind, device)
    taken = Taken(frame_id, place.plot, key, place.replicate, device, kind, place.target)
    if place.sample:
        book.day.labels_given([(place.sample, frame_id, kind, device, place.target)])
    book.unread[frame_id] = (place.visit_id, taken)
    book.count_unread(frame_id, counts=counts)
