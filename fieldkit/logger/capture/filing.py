"""Filing each frame in the role that the day gave it: dark, reference or target."""

import logging
from collections.abc import Sequence
from dataclasses import replace

from fieldkit.field.day.values import Deed
from fieldkit.logger.capture import references
from fieldkit.logger.capture.binding import Binding, bind
from fieldkit.logger.capture.targets import Capture
from fieldkit.logger.capture.unread import Unread
from fieldkit.logger.devices.instruments import Instrument
from fieldkit.logger.devices.worker import Job
from fieldkit.logger.logbook import Logbook
from fieldkit.store.ids import new_id
from fieldkit_drivers.errors import DecodeError, DriverError
from fieldkit_drivers.reading import Frame

_log = logging.getLogger(__name__)


class Filing:
    """Stores frames. Whatever goes wrong with one, its bytes are kept, with what they were of."""

    def __init__(self, book: Logbook, capture: Capture) -> None:
        self._book, self._capture, self._unread = book, capture, Unread(book)

    def job(self, binding: Binding, job: Job) -> None:
        book, aim = self._book, binding.aim
        if job.dark:
            binding = replace(binding, dark=references.file_dark(book, job.dark, binding))
        if aim.role == "optimise" and book.day.has(aim):
            if worked := not (job.error or aim.undone):
                before = (aim.device, book.day.units[aim.device])
                book.day.done(Deed(new_id(), "Optimising", unit=before))
            # One that was broken off may have changed the exposure all the same.
            book.day.exposure_set(aim, worked=worked)
        if job.error and not aim.undone:
            book.notice("trouble", f"Nothing was measured. {job.error}")
        if job.frame:
            self.file(job.frame, binding, job.glances)

    def unasked(self, instrument: Instrument, frame: Frame, arrived_at: float) -> None:
        day, name, kind = self._book.day, instrument.name, instrument.traits.measures
        began = arrived_at if frame.started_at is None else frame.started_at
        if frame.recalled:
            aim = day.aim_at(None, name, kind)
        else:
            aim = day.last_byte(name, kind, began, file=frame.kind == "file")
        binding = bind(self._book, aim)
        try:
            if aim.role == "dark":
                instrument.driver.check_dark(frame)
        except DriverError as error:
            self._unread.file(frame, binding, error, (began, arrived_at))
        else:
            self.file(frame, binding, (), (began, arrived_at))

    def file(
        self,
        frame: Frame,
        binding: Binding,
        glances: Sequence[Frame] = (),
        on_the_wire: tuple[float, float] | None = None,
    ) -> None:
        book, aim, readable = self._book, binding.aim, binding.for_parsed_bytes()
        try:
            if aim.role == "dark":
                references.file_dark(book, frame, readable)
                return
            if aim.role == "reference":
                save = references.prepare_reference(book, frame, readable, glances)
            else:
                save = self._capture.prepare(frame, readable, glances)
        except Exception as error:
            if not isinstance(error, DecodeError):
                _log.exception("A frame of %s could not be filed", aim.device)
            self._unread.file(frame, binding, error, on_the_wire)
            return
        if book.day.has(aim) and not frame.recalled:
            book.day.parsed(aim.device)
        save()
