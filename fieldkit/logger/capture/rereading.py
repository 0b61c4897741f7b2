"""Filing what a mended profile makes of earlier bytes, each in its role and on its plot."""

import asyncio
import logging
from collections import defaultdict
from dataclasses import replace

from fieldkit.field import checks
from fieldkit.field.day.values import Aim
from fieldkit.field.place import Place
from fieldkit.field.readiness import Dark, Reference
from fieldkit.logger.capture import references
from fieldkit.logger.capture.binding import Binding
from fieldkit.logger.capture.targets import Capture
from fieldkit.logger.capture.unread import note_unread
from fieldkit.logger.devices.instruments import Instrument
from fieldkit.logger.logbook import Logbook
from fieldkit.store import frames
from fieldkit.store.errors import StoreError
from fieldkit.store.frames import Stamp, Unparsed
from fieldkit.store.ids import new_id
from fieldkit.store.readings import readings_against
from fieldkit_drivers.reading import Frame
from fieldkit_drivers.registry import decode
from fieldkit_drivers.serial.framing import CHUNK_BYTES

_log = logging.getLogger(__name__)


async def reread(book: Logbook, capture: Capture, instrument: Instrument) -> None:
    """Parse an instrument's unparsed bytes again, one record in each turn of the loop.

    A record that still gives no reading is tried again the next time.
    """
    chunks = frames.unparsed_frames(book.store, instrument.name)
    raw = [chunk.raw for chunk in chunks]
    found = await asyncio.to_thread(instrument.driver.reframe, raw) if raw else []
    records: dict[int, list[Frame]] = defaultdict(list)
    for index, frame in found:
        records[index].append(frame)
    rereader, instrument.unparsed = _Rereader(book, capture, instrument), 0
    book.warnings.pop(f"reread {instrument.name}", None)
    for index, chunk in enumerate(chunks):
        await asyncio.sleep(0)
        if book.instruments.get(instrument.name) is not instrument:  # its successor reads them
            return
        book.count_unread(chunk.id, counts=False)
        book.unread.pop(chunk.id, None)
        filed = [rereader.file(chunk, frame, n) for n, frame in enumerate(records[index], 1)]
        is_rest = index > 0 and len(chunks[index - 1].raw) == CHUNK_BYTES
        if any(filed) or is_rest:
            continue
        instrument.unparsed += 1
        if chunk.context.get("counts") and chunk.context["role"] == "measure":
            note_unread(book, chunk.id, instrument.name, chunk.context, counts=not chunk.withdrawn)


class _Rereader:
    """Goes through one instrument's chunks in order, so that darks and panels come first."""

    def __init__(self, book: Logbook, capture: Capture, instrument: Instrument) -> None:
        self._book, self._capture, self._instrument = book, capture, instrument
        self._became: dict[str, str] = {}
        """The frame that each chunk of a dark or panel has become."""
        self._earlier: dict[tuple[str | None, bool], Reference] = {}
        self._has_given_up = False

    def file(self, chunk: Unparsed, frame: Frame, number: int) -> bool:
        frame = replace(frame, identity=frame.identity or f"recovered:{chunk.id}:{number}")
        role = chunk.context.get("role", "measure") if number == 1 else "measure"
        try:
            if known := frames.frame_id_of(self._book.store, frame.identity or ""):
                self._became.setdefault(chunk.id, known)
            elif self._has_given_up or self._book.held:
                return self._give_up()
            elif role == "measure" or frame.recalled:
                self._capture.prepare(frame, self._binding(chunk, frame, number), ())()
            elif role == "dark":
                self._dark(chunk, frame)
            else:
                self._panel(chunk, frame)
        except StoreError:
            return self._give_up()
        except Exception as error:  # old bytes must never keep the logger from starting
            _log.info("Earlier bytes of %s give no reading: %s", self._instrument.name, error)
            return False
        return True

    def _give_up(self) -> bool:
        """Stop and warn. Scans filed after a panel that the disk refused would never get it."""
        self._has_given_up, name = True, self._instrument.name
        self._book.warnings[f"reread {name}"] = (
            f"Earlier scans of the {name} are safe, but the disk refuses their readings. "
            "Restart the logger once it works."
        )
        return False

    def _dark(self, chunk: Unparsed, frame: Frame) -> None:
        self._instrument.driver.check_dark(frame)
        dark = references.file_dark(self._book, frame, self._binding(chunk, frame))
        self._became[chunk.id] = dark.frame_id

    def _panel(self, chunk: Unparsed, frame: Frame) -> None:
        """File a panel. It cannot be taken again now, so one that fails is used, but in doubt."""
        book, binding = self._book, self._binding(chunk, frame)
        aim, light = binding.aim, (binding.stamp.boot_id, binding.aim.under_lamp)
        reading = decode(frame, binding.dark_frame)[0]
        earlier = references.comparable(self._earlier.get(light), aim.at_s)
        code, _ = checks.reference_problem(
            reading, earlier.reading if earlier else None, None, book.config.checks
        ) or (None, "")
        panel = Reference(new_id(), reading, aim.at_s)
        refused = aim.undone or not chunk.context["counts"]
        book.store.append(
            references.reference_rows(panel.frame_id, frame, binding, code, refused=refused)
        )
        self._became[chunk.id] = panel.frame_id
        if not (code or refused):
            self._earlier[light] = panel
            if earlier:
                served = readings_against(book.store, earlier.frame_id)
                used = replace(earlier, served=None).having_served(served)
                references.flag_changed_light(book, used, panel, binding)

    def _binding(self, chunk: Unparsed, frame: Frame, number: int = 1) -> Binding:
        context, store = chunk.context, self._book.store
        place, stamp = Place(**context["place"]), Stamp(**context["stamp"])
        if number > 1 or not context.get("counts"):  # the step did not move on for it
            place = replace(place, replicate=None, sample=None)
        if frame.recalled or not (place.plot or place.replicate):
            place = replace(place, plot=None, station=None, step=None)
        aim = Aim(
            context.get("role", "measure"),
            self._instrument.name,
            place,
            stamp.monotonic_s or 0,
            under_lamp=context.get("lamp", False),
            undone=chunk.withdrawn,
        )
        known = checks.Situation(**context.get("situation", {"target": place.target}))
        site = tuple(context["site"]) if context.get("site") else None
        binding = Binding(aim, stamp, known, site, is_live=False)
        if dark_id := self._parsed(chunk.dark_id):
            dark = Dark(dark_id, frames.load_frame(store, dark_id)[0], 0)
            binding = replace(binding, dark=dark)
        if not (white_id := self._parsed(context["reference_id"])):
            return replace(binding, situation=replace(known, reference_age_s=None))
        header = frames.frame_header(store, white_id)
        known = replace(known, reference_in_doubt=bool(header and header.context.get("problem")))
        white = Reference(white_id, frames.decode_stored(store, white_id)[0], 0)
        return replace(binding, situation=known, reference=white)

    def _parsed(self, frame_id: str | None) -> str | None:
        """The frame itself, or what it has become, or None while it still does not parse."""
        if frame_id is None or frame_id in self._became:
            return self._became.get(frame_id or "")
        header = frames.frame_header(self._book.store, frame_id)
        return frame_id if header and "error" not in header.context else None
