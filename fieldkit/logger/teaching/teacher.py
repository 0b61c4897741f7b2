"""Runs the lessons that screens ask for, while the day goes on.

The instrument's own worker keeps listening, so each reading of a lesson is stored as bytes, on
its plot, and becomes a reading with all the earlier ones when the profile is accepted. Only while
the baud rate is sought does what comes go on no plot; nothing is sent then.
"""

import asyncio
import math
import os
import re
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import count
from pathlib import Path

from fieldkit.errors import FieldkitError
from fieldkit.logger.devices.instruments import Instrument
from fieldkit.logger.logbook import Logbook
from fieldkit.logger.teaching.baud import BaudSearch
from fieldkit.logger.teaching.pupil import Pupil, ended_bursts, learn_one_of
from fieldkit.logger.teaching.view import Action, LessonView, Stage
from fieldkit.logger.visit.corrections import Corrections, of_frame
from fieldkit.logger.visit.set_up import SetUp
from fieldkit.words import counted, listed
from fieldkit_drivers.ger.wavelengths import read_columns
from fieldkit_drivers.serial.bringup import USUAL_BAUDS
from fieldkit_drivers.serial.driver import SerialDriver
from fieldkit_drivers.serial.learn.lesson import QUIET_S
from fieldkit_drivers.serial.port import LineSettings
from fieldkit_drivers.serial.profile import Profile
from fieldkit_drivers.serial.transcript import Traffic, quoted, transcript_text

_ABANDONED_S = 30.0
"""A screen asks several times a second. Without one, no rate is left on trial."""
_DRIVER_LAG_S = 0.4
"""The driver must have seen a silence too, or it would store the next reading with this one."""
_SIGNATURE_SUFFIXES = (".sig", ".asc", ".ger")
_MOST_PIECES = 200_000
_SHOWN_BYTES = 60


@dataclass
class _Lesson:
    """The state of one instrument's lesson."""

    instrument: Instrument
    search: BaudSearch
    pupil: Pupil
    heard_at: LineSettings
    """The line at which the records came that now stand in for readings."""
    began_s: float = field(default_factory=time.monotonic)
    arriving: deque[Traffic] = field(default_factory=lambda: deque(maxlen=_MOST_PIECES))
    transcript: list[Traffic] = field(default_factory=list)
    learning: "asyncio.Task[None] | None" = None
    watch: "asyncio.Task[None] | None" = None
    asked_s: float = field(default_factory=time.monotonic)
    lost: str = ""
    is_done: bool = False

    @property
    def stage(self) -> Stage:
        if not self.search.is_found:
            return "baud"
        return "done" if self.is_done else "learning" if self.learning else self.pupil.stage


class Teacher:
    """Answers a screen's requests, and holds at most one lesson for each instrument."""

    def __init__(self, book: Logbook, set_up: SetUp) -> None:
        self._book, self._set_up = book, set_up
        self._lessons: dict[str, _Lesson] = {}
        self._turn = asyncio.Lock()

    async def teach(self, device: str, action: Action, text: str = "") -> LessonView:
        async with self._turn:
            instrument, lesson = self._book.instruments.named(device), self._lessons.get(device)
            if lesson is None or lesson.instrument is not instrument:
                if action != "start":
                    raise FieldkitError(f"The lesson of the {device} has ended. Start it again.")
                lesson = await self._start(instrument)
            lesson.asked_s = time.monotonic()
            await self._listen(lesson)
            await self._act(lesson, action, text)
            if lesson.stage == "learning" and not lesson.learning:
                lesson.learning = asyncio.create_task(self._learn(lesson))
            return self._view(lesson)

    async def _start(self, instrument: Instrument) -> _Lesson:
        profile, file = _profile(instrument), instrument.spec.options.get("wavelength_file")
        signature = await asyncio.to_thread(read_columns, file) if file else None
        lesson = _Lesson(
            instrument, BaudSearch(profile.line), Pupil(profile, signature), profile.line
        )
        recent = [Traffic(at, way, start) for at, way, _, start in instrument.traffic.copy()]
        for last in ended_bursts(recent, math.inf)[-1:]:
            lesson.pupil.begin_with_a_whole_value([each._replace(seconds=0) for each in last])
            lesson.began_s -= QUIET_S  # so that a silence follows it
        # One that speaks only when asked cannot be asked without the rate.
        if instrument.traits.can_acquire or lesson.pupil.bursts:
            lesson.transcript += lesson.pupil.traffic
            lesson.search.choose(profile.line)
        elif instrument.needs_teaching:
            lesson.search.hear(recent)
        self._lessons[instrument.name] = lesson
        await self._tune(lesson)
        instrument.tap = lambda way, data: lesson.arriving.append(
            Traffic(time.monotonic() - lesson.began_s, way, data)
        )
        lesson.watch = asyncio.create_task(self._watch(lesson))
        return lesson

    async def _listen(self, lesson: _Lesson) -> None:
        now_s = time.monotonic() - lesson.began_s - _DRIVER_LAG_S
        for burst in ended_bursts(list(lesson.arriving.copy()), now_s):
            for _ in burst:
                lesson.transcript.append(lesson.arriving.popleft())
            if lesson.search.is_found:
                lesson.pupil.hear(burst)
                continue
            lesson.search.hear(burst)
            if await self._tune(lesson):
                return

    async def _act(self, lesson: _Lesson, action: Action, text: str) -> None:
        pupil = lesson.pupil
        if lesson.learning and action not in ("start", "look", "save", "stop"):
            raise FieldkitError("Wait a moment: it is learning.")
        match action:
            case "baud":
                if not re.fullmatch(r"\d{2,7}", text, re.ASCII):
                    raise FieldkitError("A baud rate is a whole number, such as 9600.")
                lesson.search.choose(LineSettings(int(text)))
                await self._tune(lesson)
            case "file":
                file = self._book.config.folder / text
                pupil.signature = await asyncio.to_thread(read_columns, file)
                pupil.doubt("")
                pupil.wanted = Pupil.FIRST_READINGS
            case "again":
                lesson.pupil = Pupil(pupil.profile, pupil.signature)
            case "yes":
                await self._adopt(lesson)
            case "save":
                self._book.notice("info", f"The transcript is saved as {await self._save(lesson)}.")
            case "stop":
                await self._end(lesson)
            case _:
                _answer(pupil, action, text)

    async def _tune(self, lesson: _Lesson) -> bool:
        """Set the instrument to the search's line. Returns whether that changed it."""
        instrument, search = lesson.instrument, lesson.search
        has_changed = search.line != _profile(instrument).line
        if has_changed or instrument.is_on_trial == search.is_found:
            await self._book.instruments.tune(instrument, search.line, on_trial=not search.is_found)
        if has_changed:
            lesson.arriving.clear()
            lesson.transcript.clear()
            profile = replace(lesson.pupil.profile, line=search.line)
            lesson.pupil = Pupil(profile, lesson.pupil.signature)
        if search.is_found and search.line != lesson.heard_at:
            if lesson.heard_at not in search.gave_text:
                self._ask_again(lesson)
            lesson.heard_at = search.line
        return has_changed

    async def _learn(self, lesson: _Lesson) -> None:
        pupil = lesson.pupil
        try:
            bursts = len(pupil.bursts)
            pupil.conclude(await asyncio.to_thread(learn_one_of, pupil.lessons()), bursts)
        finally:
            lesson.learning = None

    async def _adopt(self, lesson: _Lesson) -> None:
        """Save the confirmed profile, and restart the instrument with it."""
        book, instrument, learned = self._book, lesson.instrument, lesson.pupil.learned
        if lesson.stage != "confirm" or learned is None:
            raise FieldkitError("There is no reading to confirm yet.")
        transcript = await self._save(lesson)
        profile = await asyncio.to_thread(
            self._write, transcript.stem, ".toml", learned.profile_text
        )
        await book.instruments.release(instrument)
        spec = instrument.spec
        options = spec.options | {"profile": str(profile), "simulated": spec.simulated}
        try:
            await self._set_up.add_device(spec.name, spec.driver, spec.address, options)
        except Exception:
            await book.instruments.tune(instrument, lesson.search.line, on_trial=False)
            raise
        book.instruments[spec.name].note_understood()
        lesson.is_done = True
        del self._lessons[spec.name]
        ids, plots = self._standing_in(spec.name)
        rest = f"Still not understood: {counted(len(ids), 'record')}, so check plot {plots}."
        outcome = rest if ids else "The bytes that were kept are now readings."
        kept = f"The profile is {profile.name}, which Files can fetch."
        lesson.pupil.message = " ".join(filter(None, (outcome, lesson.lost, kept)))

    def _standing_in(self, device: str) -> tuple[list[str], str]:
        """The unread records that count as steps of this visit, and their plots in words."""
        book = self._book
        taken = book.visit.walk.all_taken() if book.visit else ()
        unread = [each for each in taken if each.id in book.unread and each.device == device]
        plots = listed(list(dict.fromkeys(each.plot or "none" for each in unread)))
        return [each.id for each in unread], plots

    def _ask_again(self, lesson: _Lesson) -> None:
        """Withdraw the records that came at a wrong rate, so that their steps open again."""
        ids, plots = self._standing_in(lesson.instrument.name)
        if ids:
            Corrections(self._book).write([of_frame("withdraw", each) for each in ids])
            lesson.lost = f"What came at the wrong rate is lost, so measure plot {plots} again."
            lesson.pupil.message = lesson.lost

    async def _watch(self, lesson: _Lesson) -> None:
        """End a search for the rate that no screen follows any more."""
        while not lesson.search.is_found and self._lessons.get(lesson.instrument.name) is lesson:
            await asyncio.sleep(1)
            async with self._turn:
                if time.monotonic() - lesson.asked_s > _ABANDONED_S and not lesson.search.is_found:
                    with suppress(FieldkitError):  # the instrument has gone too
                        await self._end(lesson)

    async def _end(self, lesson: _Lesson) -> None:
        """End the lesson. A rate that was found is kept until the logger stops."""
        instrument, instruments = lesson.instrument, self._book.instruments
        instrument.tap = None
        if self._lessons.get(instrument.name) is lesson:
            del self._lessons[instrument.name]
            if instrument.is_on_trial and instruments.get(instrument.name) is instrument:
                await instruments.tune(instrument, lesson.search.first, on_trial=False)

    async def _save(self, lesson: _Lesson) -> Path:
        if not lesson.transcript:
            raise FieldkitError("Nothing has been heard yet. Take a reading first.")
        spec, shown = lesson.instrument.spec, [text for _, text in lesson.pupil.typed]
        title = f"{spec.driver}, {lesson.search.line}, the display showed {' '.join(shown) or '-'}"
        stem = re.sub(r"[^\w-]", "_", f"{spec.name}-{self._book.stamp().day}")
        text = transcript_text(lesson.transcript, " ".join(title.split()))
        return await asyncio.to_thread(self._write, stem, ".txt", text)

    def _write(self, stem: str, suffix: str, text: str) -> Path:
        folder = self._book.config.db.resolve().parent / "profiles"
        folder.mkdir(exist_ok=True)
        names = (folder / f"{stem}{f'-{n}' * (n > 1)}{suffix}" for n in count(1))
        path = next(each for each in names if not each.exists())
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
            file.flush()
            os.fsync(file.fileno())  # the store is about to name it
        return path

    def _view(self, lesson: _Lesson) -> LessonView:
        pupil, stage = lesson.pupil, lesson.stage
        heard = b"".join(x.data for x in lesson.transcript[-200:] if x.direction == "received")
        return LessonView(
            driver=pupil.profile.driver,
            stage=stage,
            line=str(lesson.search.line),
            bauds=sorted(USUAL_BAUDS),
            taken=pupil.taken,
            wanted=pupil.wanted,
            shown=[text for _, text in pupil.typed],
            is_retyping=pupil.is_retyping,
            last_bytes=quoted(heard[-_SHOWN_BYTES:]) if heard else "",
            read=pupil.read,
            assumed=list(pupil.learned.assumed) if pupil.learned else [],
            message=lesson.search.message or pupil.message,
            files=self._signature_files() if stage == "file" else [],
        )

    def _signature_files(self) -> list[str]:
        files = [*self._book.config.folder.glob("*"), *Path("/media").glob("*/*/*")]
        return sorted(str(x.resolve()) for x in files if x.suffix.lower() in _SIGNATURE_SUFFIXES)


def _answer(pupil: Pupil, action: Action, text: str) -> None:
    match action:
        case "shown":
            pupil.type(text)
        case "back":
            pupil.take_back()
        case "bands":
            pupil.set_bands(text)
        case "no" if pupil.stage == "confirm":
            pupil.deny()


def _profile(instrument: Instrument) -> Profile:
    if not isinstance(instrument.driver, SerialDriver):
        raise FieldkitError("Only a GER, a Cropscan or a SPAD meter can be taught.")
    return instrument.driver.profile
