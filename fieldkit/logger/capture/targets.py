"""Filing a target's bytes: into the store first, and only then onto the screens."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

from fieldkit.field import checks
from fieldkit.field.day.values import Deed
from fieldkit.field.derive import reflectance_of
from fieldkit.field.flags import sentence_for
from fieldkit.field.place import Place
from fieldkit.logger.capture.binding import Binding, bind_as_named
from fieldkit.logger.capture.comparisons import Comparisons
from fieldkit.logger.logbook import Logbook
from fieldkit.logger.visit.corrections import of_readings, rows_for
from fieldkit.results.calculator import as_ratio, method_for
from fieldkit.store import frames
from fieldkit.store.database import Batch, Row
from fieldkit.store.ids import new_id
from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.reading import Frame, Reading
from fieldkit_drivers.registry import decode

_log = logging.getLogger(__name__)
_MOST_READINGS_OF_A_FRAME = 200
_QUIET_IN_A_DUMP_S = 30


class Capture:
    """Decodes, checks and saves what was measured."""

    def __init__(self, book: Logbook) -> None:
        self._book = book
        self.comparisons = Comparisons(book)
        self._recalled_at_s = -math.inf

    def file_trait(self, trait: str, text: str, value: float, binding: Binding) -> None:
        frame_id, frame = new_id(), Frame("typed", text.encode())
        row = frames.trait_row(frame_id, trait, value, self._place(binding, "trait"), binding.stamp)
        batch = [
            *frames.frame_rows(frame_id, frame, binding.device, "target", binding.stamp),
            ("readings", row),
            *(
                ("flags", frames.flag_row(row["id"], *x))
                for x in checks.check_trait(trait, value).items()
            ),
        ]
        self._book.save(batch, lambda: self._saved(batch, binding))

    def prepare(
        self, frame: Frame, binding: Binding, glances: Sequence[Frame]
    ) -> Callable[[], None]:
        """Does all that can fail for the frame's sake, and returns what saves it."""
        if frame.identity and self._book.has_frame(frame.identity):
            return lambda: None
        if frame.recalled:  # the present dark, reference and sun say nothing about it
            known = checks.Situation(binding.aim.place.target)
            binding = replace(binding, situation=known, dark=None, reference=None)
        readings = decode(frame, binding.dark_frame)
        if not 0 < len(readings) <= _MOST_READINGS_OF_A_FRAME:
            raise DecodeError(f"It holds {len(readings)} readings. Use `fieldkit import` for it.")
        if frame.kind == "file" and not frame.recalled:
            binding = bind_as_named(self._book, binding, readings[0])
        batch = self._rows(frame, readings, binding, glances)
        return lambda: self._book.save(batch, lambda: self._saved(batch, binding, frame.recalled))

    def _rows(
        self, frame: Frame, readings: list[Reading], binding: Binding, glances: Sequence[Frame]
    ) -> Batch:
        frame_id = new_id()
        batch = list(
            frames.frame_rows(
                frame_id, frame, binding.device, "target", binding.stamp, dark_id=binding.dark_id
            )
        )
        for part, reading in enumerate(readings):
            place = self._place(binding, "spad" if reading.quantity == "spad" else "spectrum")
            row = _reading_row(frame_id, part, reading, place, binding, frame.recalled)
            flags = self._flags(row["id"], as_ratio(reading), binding, glances)
            batch += [("readings", row)]
            batch += [("flags", frames.flag_row(row["id"], *flag)) for flag in flags.items()]
            if binding.aim.undone:
                batch += rows_for(self._book, of_readings("void", [row["id"]], "undo"))
        return batch

    def _place(self, binding: Binding, kind: str) -> Place:
        place = binding.aim.place
        if not binding.is_live:
            return place
        # A dropped scan takes no label, so that the scan which replaces it can have that label.
        label = None if binding.aim.undone else self._book.day.label(place, kind, binding.device)
        return replace(place, sample=label)

    def _flags(
        self, reading_id: str, reading: Reading, binding: Binding, glances: Sequence[Frame]
    ) -> dict[str, str]:
        try:
            spread = spread_of(reading, glances, binding)
            known = replace(binding.situation, light_spread=spread)
            method = method_for(self._book.config.method, known.target)
            reference = binding.reference.reading if binding.reference else None
            spectrum = reflectance_of(reading, method, reference=reference)
            flags = checks.check_reading(reading, spectrum, known, self._book.config.checks)
            self.comparisons.remember(reading_id, checks.signature(reading, spectrum))
        except Exception as error:
            _log.exception("A reading of %s could not be checked", binding.device)
            return {
                "unchecked": sentence_for("unchecked", f"Saved, but the checks failed: {error}")
            }
        return flags

    def _saved(self, batch: Batch, binding: Binding, recalled: bool = False) -> None:
        book = self._book
        ids = [row["id"] for table, row in batch if table == "readings"]
        saved = book.refresh(ids, None if binding.aim.undone else "saved")
        for reading in saved:
            if reading.kind != "trait":
                book.deriver.compute(reading.id)
        if binding.aim.undone:
            return
        if book.day.has(binding.aim):
            flags = {code for reading in saved for code in reading.flags}
            book.day.target_saved(binding.device, saved[0].reference_id, ids, flags)
        self.comparisons.after_saving(saved)
        if recalled:
            self._tell_of_recalled(binding.device)
        elif binding.is_live and book.visit and saved[0].visit_id is None:
            # Undo looks only among the visit's readings, and would void one of an earlier day.
            book.day.done(Deed(new_id(), "The reading", of_readings("void", ids, "undo")))
            words = "Saved without a plot. Choose today's visit, then move it under Review."
            book.notice("trouble", words)
        elif saved[0].plot is None and saved[0].step is None:
            book.notice("trouble", "Saved without a plot. Move it to its plot under Review.")

    def _tell_of_recalled(self, device: str) -> None:
        """Say once for a whole memory dump or folder that its readings have no plot."""
        before_s, self._recalled_at_s = self._recalled_at_s, self._book.clock.monotonic_s()
        if self._recalled_at_s - before_s > _QUIET_IN_A_DUMP_S:
            words = "Earlier readings are saved without a plot. Move them under Review."
            self._book.notice("trouble", f"{device}: {words}")


def spread_of(reading: Reading, glances: Sequence[Frame], binding: Binding) -> float | None:
    dark = binding.dark_frame
    return checks.light_spread([reading, *(decode(glance, dark)[0] for glance in glances)])


def _reading_row(
    frame_id: str, part: int, reading: Reading, place: Place, binding: Binding, recalled: bool
) -> Row:
    stamp = binding.stamp
    if part and place.replicate:
        place = replace(place, replicate=place.replicate + part, sample=None)
    if binding.site and stamp.latitude is None:
        reading = replace(reading, metadata={**reading.metadata, "site_position": binding.site})
    paired = binding.reference and reading.reflectance is None
    row = frames.reading_row(
        frame_id,
        part,
        reading,
        binding.device,
        place,
        None if recalled else stamp,
        reference_id=binding.reference.frame_id if binding.reference and paired else None,
    )
    return row | {"simulated": int(stamp.simulated)}
