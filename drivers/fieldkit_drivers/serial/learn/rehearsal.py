"""Puts the transcript through a proposal's profile, as the driver would hear it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.serial.learn.lesson import Lesson, Proposal
from fieldkit_drivers.serial.learn.writing import profile_of
from fieldkit_drivers.serial.profile import parse_profile
from fieldkit_drivers.serial.replay import Outcome, replay

_PERCENT = 100


@dataclass(frozen=True)
class Rehearsal:
    """What the real receiver makes of a lesson's bytes with one proposal."""

    proposal: Proposal
    lesson: Lesson

    @cached_property
    def outcomes(self) -> list[Outcome]:
        """One for each frame, or none at all where the proposal makes no valid profile."""
        proposal = self.proposal
        if self.lesson.driver == "cropscan" and "band_widths_nm" not in proposal.record:
            # Until the bands are settled, rising numbers keep the values in the order sent.
            order = list(range(1, len(self.lesson.shown) + 1))
            proposal = replace(proposal, record=proposal.record | {"wavelength_nm": order})
        try:
            profile = parse_profile(profile_of(proposal, self.lesson))
        except DecodeError:
            return []
        return replay(self.lesson.traffic, profile)

    @cached_property
    def values(self) -> list[list[float]]:
        """The values of each record, in the display's unit."""
        unit = _PERCENT if self.lesson.driver == "cropscan" else 1
        return [
            [math.nan if value is None else unit * value for value in outcome.values]
            for outcome in self.outcomes
            if outcome.reading
        ]

    @property
    def agrees(self) -> bool:
        """Its first records give what the display showed."""
        if self.lesson.driver == "ger":
            return bool(self.values)
        expected, slack = self.lesson.expected, float(self.lesson.rounding) + 1e-6
        return len(self.values) >= len(expected) and all(
            abs(value - float(shown)) <= slack
            for read, record in zip(self.values, expected, strict=False)
            for value, shown in zip(read, record, strict=True)
        )

    def changed(self, **record: object) -> "Rehearsal":
        return Rehearsal(replace(self.proposal, record=self.proposal.record | record), self.lesson)
