"""Doing the next step, and taking in what the instruments report."""

import hashlib
import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from fieldkit.errors import FieldkitError
from fieldkit.field.guide import Prompt
from fieldkit.field.protocol import KEYPAD
from fieldkit.field.walk import Slot
from fieldkit.logger.background.timekeeping import hear_fix
from fieldkit.logger.capture.binding import bind, bind_unasked
from fieldkit.logger.capture.filing import Filing
from fieldkit.logger.capture.targets import Capture
from fieldkit.logger.devices.instruments import Instrument
from fieldkit.logger.devices.live import show_live
from fieldkit.logger.devices.worker import Connected, Job, Lost, Preview, Report
from fieldkit.logger.logbook import Logbook
from fieldkit_drivers.reading import Fix, Frame, Trigger
from fieldkit_drivers.spad.typed import typed_frame


class _Scan(NamedTuple):
    """The scan under way."""

    instrument: Instrument
    prompt: Prompt
    job: Job


class Control:
    """Turns presses into scans, one at a time, and routes what the instruments report."""

    def __init__(self, book: Logbook, before_step: Callable[[Prompt], None]) -> None:
        self._book = book
        self._before_step = before_step
        self.capture = Capture(book)
        self._filing = Filing(book, self.capture)
        self._scan: _Scan | None = None

    @property
    def running(self) -> Prompt | None:
        """The step under way. Nobody waits for an instrument that has been removed."""
        scan = self._scan
        is_set_up = scan and self._book.instruments.get(scan.instrument.name) is scan.instrument
        return scan.prompt if scan and is_set_up else None

    def prompt(self) -> Prompt:
        return self.running or self._book.prompt()

    def token(self, prompt: Prompt) -> str:
        visit, slot = self._book.visit, prompt.slot
        names = (
            visit and (visit.id, visit.walk.plot.id),
            slot and (slot.task.key, slot.replicate),
            prompt.action,
            prompt.device,
        )
        return hashlib.sha256(repr(names).encode()).hexdigest()[:12]

    def step(self, token: str | None = None) -> None:
        prompt = self._accepted(token)
        self._book.refuse_while_holding()
        if prompt.action in ("set_up", "wait", "enter", "finished"):
            raise FieldkitError(prompt.instruction)
        if prompt.action == "next":
            self._book.require_visit().walk_on()
            return
        if prompt.action == "measure":
            self._refuse_if_just_moved()
        instrument = self._book.instruments.named(prompt.device or "")
        self._before_step(prompt)
        if prompt.action == "warm_up":
            instrument.readiness.accepted_cold = True
        elif instrument.traits.can_acquire:
            self._start(instrument, prompt)
        else:
            self._book.notice("info", f"Waiting for the {instrument.name}: use its own key.")

    def enter(self, text: str, token: str | None = None) -> None:
        prompt = self._accepted(token)
        if prompt.keypad is None or prompt.slot is None:
            raise FieldkitError("This step takes no typed value.")
        self._book.refuse_while_holding()
        step = prompt.slot.task.step
        binding = bind(self._book, KEYPAD, prompt.slot)
        if step.measure == "spad":
            self.capture.file_target(typed_frame(text), binding)
        else:
            value = _typed_number(text, step.minimum, step.maximum)
            self.capture.file_trait(step.name, text, value, binding)

    def spad(self, text: str) -> None:
        """The keypad shows the plot, so a value typed there is meant for it."""
        book, frame = self._book, typed_frame(text)
        book.refuse_while_holding()
        plot = book.visit.walk.plot.id if book.visit else None
        self.capture.file_target(frame, bind_unasked(book, KEYPAD, "spad", plot, sure=True))

    def skip(self, token: str | None = None) -> None:
        prompt, visit = self._accepted(token), self._book.require_visit()
        instrument = self._book.instruments.get(prompt.device or "")
        if instrument and prompt.action == "warm_up":
            instrument.readiness.accepted_cold = True
        elif instrument and _can_wait(prompt, instrument):
            instrument.readiness.postpone(visit.walk.plot.id)
        elif prompt.slot is None:
            visit.walk_on()
        else:
            visit.skip(prompt.slot.plot, self._keys_to_skip(prompt, prompt.slot))
        self._book.revision += 1

    def reference(self, device: str | None = None) -> None:
        for instrument in self._chosen(device):
            instrument.readiness.ask_for_reference()

    def optimise(self, device: str | None = None) -> None:
        for instrument in self._chosen(device):
            instrument.readiness.ask_to_optimise()

    def hear(self, instrument: Instrument, report: Report) -> None:
        book = self._book
        match report:
            case Job():
                self._finish(report)
            case Frame():
                self._filing.unasked(instrument, report)
            case Fix():
                hear_fix(book, report)
            case Trigger():
                self._trigger(instrument)
            case Preview() if not self.running:
                show_live(book, instrument, report.frame)
            case Connected():
                if instrument.problem:
                    book.notice("info", f"The {instrument.name} is back.")
                instrument.note_connected(report, book.clock.monotonic_s())
            case Lost():
                self._lost(instrument, report)

    def _accepted(self, token: str | None) -> Prompt:
        if self.running:
            raise FieldkitError("Hold still: the scan is not finished.")
        prompt = self._book.prompt()
        if token is not None and token != self.token(prompt):
            raise FieldkitError("The step has changed. Look at the screen, and press again.")
        return prompt

    def _refuse_if_just_moved(self) -> None:
        """A second tap on the last reading of a plot must not become the next plot's first."""
        visit = self._book.require_visit()
        since_s = self._book.clock.monotonic_s() - (visit.advanced_at_s or -math.inf)
        if since_s < self._book.config.checks.walk_s:
            raise FieldkitError(f"That plot is done. Go to plot {visit.walk.plot.id} first.")

    def _start(self, instrument: Instrument, prompt: Prompt) -> None:
        assert prompt.action in ("optimise", "dark", "reference", "measure")
        binding = bind(self._book, instrument.name, prompt.slot)
        job = Job(prompt.action, partial(self._filing.job, instrument, prompt, binding))
        self._scan = _Scan(instrument, prompt, job)
        instrument.worker.submit(job)

    def _finish(self, job: Job) -> None:
        if self._scan and self._scan.job is job:
            self._scan = None
        job.finish(job)

    def _trigger(self, instrument: Instrument) -> None:
        prompt = self.prompt()
        try:
            if prompt.device not in (None, instrument.name) and not self.running:
                raise FieldkitError(f"The next step is for the {prompt.device}: {prompt.title}.")
            self.step()
        except FieldkitError as refusal:
            self._book.notice("trouble", str(refusal))

    def _lost(self, instrument: Instrument, report: Lost) -> None:
        if not instrument.problem:
            self._book.notice("trouble", f"{instrument.name}: {report.reason}")
        instrument.note_lost(report, self._book.clock.monotonic_s())
        if self._scan and self._scan.instrument is instrument:
            self._scan = None

    def _keys_to_skip(self, prompt: Prompt, slot: Slot) -> list[str]:
        """An instrument that cannot measure is skipped at all of the plot's stations."""
        if prompt.action in ("measure", "enter"):
            return [slot.task.key]
        open_slots = self._book.require_visit().walk.open_slots(slot.plot)
        return [each.task.key for each in open_slots if each.task.device == prompt.device]

    def _chosen(self, device: str | None) -> list[Instrument]:
        instruments = self._book.instruments
        return [instruments.named(device)] if device else list(instruments.values())


def _can_wait(prompt: Prompt, instrument: Instrument) -> bool:
    """A panel that no measurement depends on, or one that is merely due."""
    if prompt.slot is None:
        return True
    is_towards_panel = prompt.action in ("dark", "reference")
    return is_towards_panel and instrument.readiness.has_reference(prompt.under_lamp)


def _typed_number(text: str, minimum: float, maximum: float) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        raise FieldkitError(f"{text!r} is not a number.") from None
    if not minimum <= value <= maximum:
        raise FieldkitError(f"{text} is outside {minimum:g} to {maximum:g}.")
    return value
