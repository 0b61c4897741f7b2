"""One lesson, from the first reading to the confirmed one. No I/O and no clock."""

from collections.abc import Sequence
from dataclasses import replace

from fieldkit.errors import FieldkitError
from fieldkit.logger.teaching.view import Stage
from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.reading import Floats
from fieldkit_drivers.serial.learn import Learned, Lesson, learn
from fieldkit_drivers.serial.learn.lesson import QUIET_S, shown_values, typed_bands_nm
from fieldkit_drivers.serial.profile import Profile, parse_profile
from fieldkit_drivers.serial.replay import Outcome, replay
from fieldkit_drivers.serial.template import ONLY_WHOLE
from fieldkit_drivers.serial.transcript import Traffic

_MOST_BANDS_SAID = 16


class Pupil:
    """Counts what came between silences as readings, and pairs those with what was typed."""

    FIRST_READINGS = 3

    def __init__(self, profile: Profile, signature: Floats | None = None) -> None:
        self.profile, self.signature = profile, signature
        self.bands_nm: Sequence[float] = ()
        self.bursts: list[list[Traffic]] = []
        self.typed: list[tuple[int, str]] = []
        """Each with the number of bursts that had come by then."""
        self.wanted = self.FIRST_READINGS
        self.learned: Learned | None = None
        self.read = self.message = ""
        self._to_retype: list[int] = []
        self._judged = 0  # bursts that the profile has been learned from or tried on

    @property
    def traffic(self) -> list[Traffic]:
        return [each for burst in self.bursts for each in burst]

    @property
    def taken(self) -> int:
        return len(self.typed) if self._types_each else len(self.bursts)

    @property
    def stage(self) -> Stage:
        if self.profile.driver == "ger" and self.signature is None:
            return "file"
        if self.learned:
            return "confirm" if self.read else "check"
        paired = self.typed[-1][0] if self.typed else 0
        is_typed = self._types_each or (self.profile.driver == "cropscan" and not self.typed)
        if self._to_retype or (is_typed and len(self.bursts) > paired):
            return "type"
        return "learning" if self.taken >= self.wanted else "measure"

    @property
    def is_retyping(self) -> bool:
        return bool(self._to_retype)

    @property
    def _types_each(self) -> bool:
        return self.profile.driver == "spad"

    def hear(self, burst: list[Traffic]) -> None:
        received = b"".join(each.data for each in burst if each.direction == "received")
        if not received.strip():  # the echo of a key
            return
        self.bursts.append(burst)
        if not self.learned:
            return
        fresh = [each for burst in self.bursts[self._judged :] for each in burst]
        outcomes = replay(fresh, parse_profile(self.learned.profile_text))
        self._judged = len(self.bursts)
        if live := [each for each in outcomes if each.reading and not each.frame.recalled]:
            self.read, self.message = _in_words(live[-1]), ""
        elif _is_whole(outcomes) or not (self.read or all(each.reading for each in outcomes)):
            self.doubt("That one was not understood, so it joins the lesson.")

    def begin_with_a_whole_value(self, burst: list[Traffic]) -> None:
        """Take the burst as the first reading, if the profile kept it as a possible count.

        Nobody can make a leaf read 40.0 on demand, so the one that has just come must serve.
        """
        if self._types_each and _is_whole(replay(burst, self.profile)):
            self.hear(burst)
            self.message = "The lesson begins with the last line. If that was a count, press Stop."

    def type(self, text: str) -> None:
        if self.stage != "type":
            raise FieldkitError("Take a reading first, and then type what the display showed.")
        values = Lesson(self.profile.driver, (), shown_values(text)).checked_values()
        if self._types_each and len(values) != 1:
            raise FieldkitError("Type one value, that of the latest reading.")
        count = self._to_retype.pop() if self._to_retype else len(self.bursts)
        self.typed.append((count, text))
        self.message = ""

    def take_back(self) -> None:
        """Take back the latest typed value. Such values are asked for again, in their order."""
        if not self.typed:
            raise FieldkitError("Nothing has been typed yet.")
        self._to_retype.append(self.typed.pop()[0])
        self.learned, self.read, self.message = None, "", ""
        self.wanted = max(self.FIRST_READINGS, len(self.typed) + len(self._to_retype))

    def doubt(self, message: str) -> None:
        """Drop the profile, and learn again with the latest reading."""
        self.learned, self.read, self.message = None, "", message
        self.wanted = self.taken + self._types_each

    def deny(self) -> None:
        """Reject the checked reading. A Cropscan's values are of its first, so it starts anew."""
        if self.profile.driver == "spad":
            self.doubt("")
            return
        self.bursts, self.typed, self._to_retype = self.bursts[-1:], [], []
        self.doubt("The lesson begins again with that reading.")
        self.wanted = self.FIRST_READINGS

    def set_bands(self, text: str) -> None:
        if not (bands_nm := typed_bands_nm(text)):
            raise FieldkitError("Type the bands' wavelengths in nm, such as 550 660 880.")
        self.bands_nm = bands_nm
        self.learned, self.read, self.message = None, "", ""
        self.wanted = self.FIRST_READINGS

    def lessons(self) -> list[Lesson]:
        """The lessons to try: all that came, and then only what somebody typed a value for."""
        shown = [word for _, text in self.typed for word in shown_values(text)]
        whole = Lesson(
            self.profile.driver,
            self.traffic,
            shown,
            self.signature,
            self.bands_nm,
            self.profile.line,
            replaces=self.profile,
        )
        typed_for = [self.bursts[count - 1] for count, _ in self.typed]
        later = self.bursts[self.typed[-1][0] :] if self.typed else self.bursts
        paired = [each for burst in typed_for + later for each in burst]
        return [whole] if paired == whole.traffic else [whole, replace(whole, traffic=paired)]

    def conclude(self, result: Learned | DecodeError, bursts: int) -> None:
        """Take the learner's result. `bursts` counts those that had come when it began."""
        if isinstance(result, DecodeError):
            self.message, self.wanted = str(result), self.taken + 1
            return
        self.learned, self._judged, self.message = result, bursts, ""
        meanwhile, self.bursts = self.bursts[bursts:], self.bursts[:bursts]
        for burst in meanwhile:
            self.hear(burst)


def learn_one_of(lessons: Sequence[Lesson]) -> Learned | DecodeError:
    errors = []
    for lesson in lessons:
        try:
            return learn(lesson)
        except DecodeError as error:
            errors.append(error)
    return errors[0]


def ended_bursts(traffic: Sequence[Traffic], now_s: float) -> list[list[Traffic]]:
    """What was received between silences, each with what had been sent before it."""
    bursts: list[list[Traffic]] = []
    start, last = 0, None
    for index, each in enumerate([*traffic, Traffic(now_s, "received", b"")]):
        if last is not None and each.seconds - traffic[last].seconds >= QUIET_S:
            bursts.append(list(traffic[start : last + 1]))
            start, last = last + 1, None
        if each.direction == "received":
            last = index
    return bursts


def _is_whole(outcomes: Sequence[Outcome]) -> bool:
    return len(outcomes) == 1 and ONLY_WHOLE in outcomes[0].problem


def _in_words(outcome: Outcome) -> str:
    reading, values = outcome.reading, outcome.values
    assert reading
    if reading.quantity == "spad":
        return f"{values[0]:g}" if (values[0] or 0) % 1 else f"{values[0]:.1f}"
    pairs = list(zip(reading.wavelength_nm, values, strict=True))
    if len(pairs) <= _MOST_BANDS_SAID:
        return ", ".join(f"{nm:g} nm: {'no' if x is None else f'{100 * x:g}'} %" for nm, x in pairs)
    peak_nm, peak = max(pairs, key=lambda pair: pair[1] or 0)
    span = f"{len(pairs)} channels from {pairs[0][0]:g} to {pairs[-1][0]:g} nm"
    return f"{span}, highest at {peak_nm:g} nm with {peak or 0:g}"
