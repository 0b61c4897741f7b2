"""The driver of any serial instrument that a profile describes.

Another package adds an instrument with a profile that says `driver = "clip"`, and this class:

    class ClipDriver(SerialDriver):
        def __init__(self, address):
            super().__init__(address, load_profile(Path(__file__).with_name("clip.toml")), "clip")

It registers the class in its pyproject.toml:

    [project.entry-points."fieldkit.drivers"]
    clip = "fieldkit_clip:ClipDriver"
"""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

from fieldkit_drivers.driver import Driver, Traits
from fieldkit_drivers.errors import Cancelled, ConnectionLost, DecodeError, DriverError
from fieldkit_drivers.reading import Event, Frame, Reading
from fieldkit_drivers.serial import codec
from fieldkit_drivers.serial.layout import as_bytes
from fieldkit_drivers.serial.memory import Memory
from fieldkit_drivers.serial.port import LineSettings, Port
from fieldkit_drivers.serial.profile import Profile
from fieldkit_drivers.serial.receiver import Heard, Receiver

_SETTLE_S = 0.05
"""Bytes that come this soon after the port opens were under way before it did."""
_SLICE_S = 0.05
_PROMPT_BYTES = 4096


class SerialDriver(Driver):
    """Listens to an instrument, and sends nothing but its profile's wake steps and trigger."""

    def __init__(self, address: str, profile: Profile, kind: str) -> None:
        super().__init__(address)
        if profile.driver != kind:
            raise DecodeError(f"That profile is for the {profile.driver} driver, not for {kind}.")
        self.profile = profile
        self.traits = _traits(profile)
        self._port = Port(address, profile.line)
        self._memory = Memory()
        self._receiver = Receiver(profile, self._memory)
        self._inbox: list[Heard] = []
        self._recent = b""
        self._last_byte_at: float | None = None  # None once a silence has followed it
        self._loss = ""  # why the link broke
        self._is_awake = False
        self._late_until: float | None = None  # an unanswered trigger may be answered until then
        self._cancelling = threading.Event()
        self._unwanted_until = 0.0  # an answer before then is that of a cancelled scan

    def tune(self, line: LineSettings, *, listens_only: bool) -> None:
        """Set the line before connecting. At a wrong rate, a sent byte may become any command."""
        dialogue = self.profile.dialogue
        if listens_only:
            dialogue = replace(dialogue, wake=(), trigger="")
            self.traits = replace(self.traits, can_acquire=False)
        self.profile = replace(self.profile, line=line, dialogue=dialogue)
        self._port = Port(self.address, line)

    def connect(self) -> None:
        self.close()
        self._port.open()
        self._loss = ""
        try:
            # A byte takes 12 bit times at most, and a slow line needs time for a few.
            if early := self._port.read(_SETTLE_S + 36 / self.profile.line.baud):
                self._hear(early, self._receiver.overhear)
            self._wake()
        except ConnectionLost:
            self.close()
            raise

    def close(self) -> None:
        """Close the port. What was under way is kept for the next `poll`."""
        with suppress(ConnectionLost):
            self._listen(0)
        self._port.close()
        self._fall_silent()

    def poll(self, timeout_s: float) -> list[Event]:
        with suppress(ConnectionLost):
            self._listen_until(lambda: bool(self._inbox), timeout_s)
        if self._loss and not self._inbox:
            raise ConnectionLost(self._loss)
        heard, self._inbox = self._inbox, []
        return [each.frame for each in heard]

    def acquire(self) -> Frame:
        """Send the trigger, and wait for a record that began after it.

        After a trigger without an answer, the next one first waits for the late answer, for up
        to `answer_timeout_s`. The answer to a cancelled scan is kept, on no plot.
        """
        if not self.traits.can_acquire:
            return super().acquire()
        self._cancelling.clear()
        was_unanswered = self._late_until is not None
        self._clear_the_line()
        dialogue, asked_at_byte = self.profile.dialogue, self._receiver.fed

        def answers() -> list[Heard]:
            return [h for h in self._inbox if h.is_measurement and h.offset >= asked_at_byte]

        if self._cancelling.is_set():
            raise Cancelled("The scan was cancelled.")
        self._send(dialogue.trigger)
        due_at = time.monotonic() + dialogue.answer_timeout_s
        self._listen_until(
            lambda: bool(answers()) or self._cancelling.is_set(), dialogue.answer_timeout_s
        )
        if answers():
            self._inbox.remove(answer := answers()[0])
            return answer.frame
        if self._cancelling.is_set():
            # No command to stop these instruments is known, so the answer will still come.
            self._late_until = self._unwanted_until = due_at
            raise Cancelled("The scan was cancelled.")
        self._late_until = time.monotonic() + dialogue.answer_timeout_s
        if any(h.frame.settings.get("out_of_range") for h in self._inbox):
            lowest, highest = self.profile.record.range or (0, 0)
            raise DriverError(
                f"The {self.profile.instrument} sent a value outside its profile's range, "
                f"{lowest:g} to {highest:g}. The scan is kept. Measure again, or widen the range."
            )
        if self._receiver.fed > asked_at_byte + len(dialogue.trigger):  # more than an echo
            raise DriverError(
                f"The {self.profile.instrument} answered with bytes that do not fit its profile. "
                "They are kept. Measure again, or teach fieldkit its layout."
            )
        self._is_awake = False
        raise (ConnectionLost if was_unanswered else DriverError)(
            f"The {self.profile.instrument} did not answer in {dialogue.answer_timeout_s:g} s. "
            "Check its battery and cable, and the profile's line settings."
        )

    def cancel(self) -> None:
        self._cancelling.set()

    def longest_job_s(self) -> float:
        dialogue = self.profile.dialogue
        wake_s = sum(dialogue.prompt_timeout_s + step.pause_s for step in dialogue.wake)
        # A dark and a scan each wait for a late answer, for a quiet line, and for their own.
        return 2 * (wake_s + 3 * dialogue.answer_timeout_s + dialogue.quiet_s)

    def dark(self) -> Frame:
        frame = self.acquire()
        self.check_dark(frame)
        return frame

    def check_dark(self, frame: Frame) -> None:
        codec.dark_levels(frame)

    def describe(self) -> dict[str, Any]:
        described = {
            "model": self.profile.instrument,
            "line": str(self.profile.line),
            "channels": self.profile.record.width,
            "listens_only": not self.traits.can_acquire,
            "assumed": list(self.profile.assumed),
        }
        return described | ({"awake": self._is_awake} if self.profile.dialogue.wake else {})

    def remember(self, identities: Sequence[str]) -> None:
        self._memory.remember(identities)

    def reframe(self, chunks: Sequence[bytes]) -> list[tuple[int, Frame]]:
        # On a copy, or old bytes read again at each start would pass for the meter's latest word.
        found = Receiver(self.profile, self._memory.copy()).reread(chunks)
        self._memory.remember(frame.identity for _, frame in found if frame.identity)
        return found

    @staticmethod
    def decode(frame: Frame, dark: Frame | None = None) -> list[Reading]:
        return codec.decode(frame, dark)

    def _wake(self) -> None:
        """Send the wake steps. A missing prompt only ends them: it may be awake already."""
        dialogue = self.profile.dialogue
        self._is_awake = False
        for step in dialogue.wake:
            self._recent = b""
            self._send(step.send)
            if not self._await_prompt(as_bytes(step.expect, "expect")):
                return
            self._listen_until(lambda: False, step.pause_s)
        self._is_awake = True

    def _await_prompt(self, prompt: bytes) -> bool:
        timeout_s = self.profile.dialogue.prompt_timeout_s
        return self._listen_until(lambda: prompt in self._recent, timeout_s)

    def _clear_the_line(self) -> None:
        """Let all that was begun earlier arrive first, or it would pass for the coming answer."""
        if self._late_until is not None:
            left_s = self._late_until - time.monotonic()
            self._listen_until(lambda: self._late_until is None, left_s)
            self._late_until = None
            if not self._is_awake:
                self._wake()
        dialogue = self.profile.dialogue
        patience_s = dialogue.answer_timeout_s + dialogue.quiet_s
        if not self._listen_until(
            lambda: not (self._listen(0) or self._receiver.is_busy), patience_s
        ):
            raise DriverError(f"The {self.profile.instrument} is still sending. Try again.")

    def _listen_until(self, is_done: Callable[[], bool], timeout_s: float) -> bool:
        deadline = time.monotonic() + timeout_s
        self._listen(0)
        while not is_done():
            left_s = deadline - time.monotonic()
            if left_s <= 0:
                return False
            self._listen(min(left_s, _SLICE_S))
        return True

    def _listen(self, timeout_s: float) -> bool:
        """Read from the port once. Returns whether anything came."""
        if self._loss:
            raise ConnectionLost(self._loss)
        began_at = time.monotonic()
        try:
            data = self._port.read(timeout_s)
        except ConnectionLost as loss:
            self._loss = str(loss)
            self._fall_silent()
            return False  # what is in hand is looked at first; the next call raises
        if data:
            self._hear(data, self._receiver.feed)
        elif self._last_byte_at and began_at - self._last_byte_at >= self.profile.dialogue.quiet_s:
            self._fall_silent()
        return bool(data)

    def _hear(self, data: bytes, feed: Callable[[bytes, float], list[Heard]]) -> None:
        self._last_byte_at = time.monotonic()
        self._recent = self._recent[-_PROMPT_BYTES:] + data
        self._keep(feed(data, self._last_byte_at))
        if self.on_traffic:
            self.on_traffic("received", data)

    def _fall_silent(self) -> None:
        self._last_byte_at = None
        self._keep(self._receiver.silence())

    def _keep(self, heard: list[Heard]) -> None:
        for each in heard:
            is_unwanted = each.is_measurement and time.monotonic() < self._unwanted_until
            self._inbox.append(_on_no_plot(each) if is_unwanted else each)
            if each.is_measurement:
                self._is_awake, self._late_until, self._unwanted_until = True, None, 0.0

    def _send(self, text: str) -> None:
        if data := as_bytes(text, "send"):
            self._port.write(data)
            if self.on_traffic:
                self.on_traffic("sent", data)


def _on_no_plot(heard: Heard) -> Heard:
    return replace(heard, frame=replace(heard.frame, recalled=True))


def _traits(profile: Profile) -> Traits:
    layout = profile.record
    is_raw = layout.holds in ("counts", "millivolts")
    needs_dark = is_raw and layout.dark_below is not None
    return Traits(
        measures="spad" if layout.holds == "spad" else "spectrum",
        can_acquire=bool(profile.dialogue.trigger),
        needs_dark=needs_dark,
        needs_cap=needs_dark,
        needs_reference=is_raw and "reference" not in profile.grammars()[0].names,
        warm_up_s=profile.warm_up_s,
        field_of_view_deg=profile.field_of_view_deg,
    )
