"""Whether a frame is a dark, a reference or a target, and filing it as that."""

from collections.abc import Sequence

from fieldkit.field.guide import Prompt
from fieldkit.logger.capture import references
from fieldkit.logger.capture.binding import Binding, bind, bind_unasked
from fieldkit.logger.capture.targets import Capture
from fieldkit.logger.devices.instruments import Instrument
from fieldkit.logger.devices.worker import Job
from fieldkit.logger.logbook import Logbook
from fieldkit_drivers.errors import DecodeError, DriverError
from fieldkit_drivers.reading import Frame


class Filing:
    """Decides the role of each frame, and hands it on."""

    def __init__(self, book: Logbook, capture: Capture) -> None:
        self._book, self._capture = book, capture

    def job(self, instrument: Instrument, prompt: Prompt, binding: Binding, job: Job) -> None:
        book = self._book
        if job.dark:
            binding = references.file_dark(book, instrument, job.dark, binding)
        if job.error:
            book.notice("trouble", f"Nothing was measured. {job.error}")
        elif job.action == "optimise":
            instrument.readiness.set_optimised(prompt.under_lamp)
        elif job.frame and job.action == "reference":
            self._reference(instrument, job.frame, binding, prompt.under_lamp, job.glances)
        elif job.frame:
            self._capture.file_target(job.frame, binding, job.glances)

    def unasked(self, instrument: Instrument, frame: Frame) -> None:
        """One that was taken with the instrument's own key is what the screen asks of it."""
        book, name, prompt = self._book, instrument.name, self._book.prompt()
        asked = prompt.action if prompt.device == name and not frame.recalled else None
        if asked == "reference":
            self._reference(instrument, frame, bind(book, name, prompt.slot), prompt.under_lamp)
        elif asked == "dark":
            self._dark(instrument, frame, bind(book, name, None))
        else:
            plot = (
                book.visit.plot_at(frame.started_at) if book.visit and not frame.recalled else None
            )
            binding = bind_unasked(book, name, instrument.traits.measures, plot)
            self._capture.file_target(frame, binding)

    def _reference(
        self,
        instrument: Instrument,
        frame: Frame,
        binding: Binding,
        under_lamp: bool,
        glances: Sequence[Frame] = (),
    ) -> None:
        try:
            references.file_reference(self._book, instrument, frame, binding, under_lamp, glances)
        except DecodeError as error:
            self._capture.file_unusable(frame, bind(self._book, instrument.name, None), error)

    def _dark(self, instrument: Instrument, frame: Frame, binding: Binding) -> None:
        try:
            instrument.driver.check_dark(frame)
        except DriverError as error:
            self._capture.file_unusable(frame, binding, error)
        else:
            references.file_dark(self._book, instrument, frame, binding)
