"""Passing presses and the instruments' reports to the day, and starting the scans that it wants."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from fieldkit.errors import FieldkitError
from fieldkit.field.day.values import Aim, DropScan
from fieldkit.field.guide import Prompt
from fieldkit.logger.background.timekeeping import hear_fix
from fieldkit.logger.capture.binding import Binding, bind
from fieldkit.logger.capture.filing import Filing
from fieldkit.logger.capture.targets import Capture
from fieldkit.logger.devices.instruments import Instrument
from fieldkit.logger.devices.live import show_live
from fieldkit.logger.devices.worker import Connected, Job, Lost, Preview, Report
from fieldkit.logger.logbook import Logbook
from fieldkit_drivers.reading import Fix, Frame, Trigger
from fieldkit_drivers.spad.typed import typed_frame


class Control:
    """Carries out the day's decisions about scans and typed values."""

    def __init__(self, book: Logbook, before_step: Callable[[Prompt], None]) -> None:
        self._book = book
        self._before_step = before_step
        self.capture = Capture(book)
        self._filing = Filing(book, self.capture)

    def step(self, token: str | None = None) -> None:
        self._book.save_held()
        prompt = self._book.day.look().prompt
        self._carry_out(prompt, self._book.day.press(token))

    def enter(self, text: str, token: str | None = None) -> None:
        self._book.save_held()
        slot = self._book.day.look().prompt.slot
        binding = bind(self._book, self._book.day.enter(token))
        assert slot
        if (step := slot.task.step).measure == "spad":
            self._filing.file(typed_frame(text), binding)
        else:
            value = _typed_number(text, step.minimum, step.maximum)
            self.capture.file_trait(step.name, text, value, binding)

    def spad(self, text: str) -> None:
        self._book.save_held()
        self._filing.file(typed_frame(text), bind(self._book, self._book.day.type_spad()))

    def reference(self, device: str | None = None) -> None:
        for name in self._chosen(device):
            self._book.day.ask_for_panel(name, optimise=False)

    def optimise(self, device: str | None = None) -> None:
        for name in self._chosen(device):
            self._book.day.ask_for_panel(name, optimise=True)

    def drop(self, scan: DropScan) -> None:
        self._book.instruments[scan.device].worker.cancel()
        self._book.notice("info", f"The {scan.device} scan under way is dropped.")

    def hear(self, instrument: Instrument, report: Report, arrived_at: float) -> None:
        """Act on an instrument's report. `arrived_at` is by the drivers' clock."""
        book, name = self._book, instrument.name
        is_current = book.instruments.get(name) is instrument
        match report:
            case Job():
                report.finish(report)
            case Frame():
                self._filing.unasked(instrument, report, arrived_at)
            case Fix():
                hear_fix(book, report, arrived_at)
            case Trigger() if is_current:
                self._trigger(name, arrived_at)
            case Preview() if is_current and not book.day.screen.scan:
                show_live(book, name, report.frame)
            case Connected() if is_current:
                if book.day.units[name].problem:
                    book.notice("info", f"The {name} is back.")
                instrument.simulated |= "fieldkit simulated" in str(report.settings.get("firmware"))
                book.day.found_traits(name, instrument.traits)
                book.day.connected(name, report.settings.get("serial"))
            case Lost() if is_current:
                if not book.day.units[name].problem:
                    book.notice("trouble", f"{name}: {report.reason}")
                instrument.worker.cancel_waiting()
                book.day.lost(name, report.reason, with_exposure=report.is_restarted)

    def _trigger(self, device: str, pressed_at: float) -> None:
        day = self._book.day
        try:
            self._carry_out(day.screen.prompt, day.trigger(device, pressed_at))
        except FieldkitError as refusal:
            self._book.notice("trouble", str(refusal))

    def _carry_out(self, prompt: Prompt, aim: Aim | None) -> None:
        if prompt.device is None:
            return
        self._before_step(prompt)
        instrument = self._book.instruments[prompt.device]
        if aim:
            finish = partial(self._finish, instrument, bind(self._book, aim))
            instrument.worker.submit(Job(aim.role, finish))
        elif prompt.action != "warm_up":
            self._book.notice("info", f"Waiting for the {instrument.name}: use its own key.")

    def _finish(self, instrument: Instrument, binding: Binding, job: Job) -> None:
        day = self._book.day
        aim = day.scan_ended(binding.aim)
        if day.has(aim):  # a scan may have shown that there is no shutter
            day.found_traits(aim.device, instrument.traits)
        self._filing.job(replace(binding, aim=aim), job)

    def _chosen(self, device: str | None) -> list[str]:
        instruments = self._book.instruments
        return [instruments.named(device).name] if device else list(instruments)


def _typed_number(text: str, minimum: float, maximum: float) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        raise FieldkitError(f"{text!r} is not a number.") from None
    if not minimum <= value <= maximum:
        raise FieldkitError(f"{text} is outside {minimum:g} to {maximum:g}.")
    return value
