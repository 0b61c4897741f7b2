"""What an instrument needs before it can measure: warmth, exposure, a dark, a white reference.

All of it is frozen. A change gives a new value, which counts only once the day has kept it.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal, Self

from fieldkit.field.checks import Thresholds
from fieldkit_drivers.driver import Traits
from fieldkit_drivers.reading import Frame, Reading

Preparation = Literal["warm_up", "optimise", "dark", "reference"]
POWER_CYCLE_S = 60
"""An instrument that was away for longer is taken to have been switched off."""


@dataclass(frozen=True, eq=False)
class Dark:
    """A stored scan without light, which is subtracted from later scans."""

    frame_id: str
    frame: Frame | None
    """None where its bytes do not parse yet."""
    taken_s: float


@dataclass(frozen=True, eq=False)
class Served:
    """The ids of the readings that a reference has served, as a linked list.

    Undo keeps earlier states of an instrument. They share this list, so memory stays flat.
    """

    latest: tuple[str, ...]
    before: "Served | None" = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Reference:
    """A stored scan of the white panel, by which later scans are divided."""

    frame_id: str
    reading: Reading | None
    """None where its bytes do not parse yet."""
    taken_s: float
    in_doubt: bool = False
    served: Served | None = None

    def having_served(self, reading_ids: tuple[str, ...]) -> Self:
        return replace(self, served=Served(reading_ids, self.served)) if reading_ids else self

    def used_by(self) -> tuple[str, ...]:
        """The ids of the readings that were taken with this reference, oldest first."""
        batches, link = [], self.served
        while link:
            batches.append(link.latest)
            link = link.before
        return tuple(each for batch in reversed(batches) for each in batch)


@dataclass(frozen=True, eq=False)
class Readiness:
    """One instrument as the day knows it. Times are on the monotonic clock."""

    traits: Traits
    limits: Thresholds
    on_since_s: float | None = None
    identity: object = field(default_factory=object)
    connected: bool = False
    problem: str = ""
    """Why it is not connected, once it has failed."""
    lost_at_s: float | None = None
    serial: object = None
    has_parsed: bool = False
    """Its profile is right, so bytes that do not parse are noise and no scan."""
    accepted_cold: bool = False
    optimised: bool = False
    under_lamp: bool = False
    """The light that it is set up for."""
    dark: Dark | None = None
    reference: Reference | None = None
    earlier: Mapping[bool, Reference] = field(default_factory=dict)
    """The last good reference, by `under_lamp`. It outlasts an optimise, to compare the next."""
    reference_wanted: bool = False
    asked: bool = False
    """The operator wants to go to the panel now, whatever step is next."""
    refusals: int = 0
    postponed_in: str | None = None
    """The plot in which the operator passed over a reference that was due."""

    def needs(
        self, now_s: float, under_lamp: bool, plot: str, plot_begun: bool
    ) -> Preparation | None:
        """What must be done before it can measure in this light, if anything."""
        if self.warm_up_left_s(now_s) > 0 and not self.accepted_cold:
            return "warm_up"
        if lacking := self._lacks(under_lamp):
            return lacking
        if not self.traits.needs_reference:
            return None
        # One that is merely due waits for the end of the plot.
        limit_s = self.limits.reference_stale_s if plot_begun else self.limits.reference_due_s
        is_due = self.reference_wanted or self._older_than(now_s, limit_s)
        if not self.has_reference(under_lamp) or (is_due and self.postponed_in != plot):
            return self.towards_reference(now_s, under_lamp)
        return None

    def towards_reference(self, now_s: float, under_lamp: bool) -> Preparation:
        """The next step on the way to a new reference."""
        dark_age_s = now_s - self.dark.taken_s if self.dark else 0
        dark_is_old = self._is_capped and dark_age_s > self.limits.reference_stale_s
        return self._lacks(under_lamp) or ("dark" if dark_is_old else "reference")

    def has_reference(self, under_lamp: bool) -> bool:
        return self.reference is not None and self.under_lamp == under_lamp

    def unchecked_lights(self) -> list[bool]:
        """The lights, as `under_lamp`, whose last readings still need a closing panel."""
        if self.reference and self.reference.in_doubt:
            return []  # the operator has tried
        lights = (self.under_lamp, not self.under_lamp)
        return [lamp for lamp in lights if lamp in self.earlier and self.earlier[lamp].served]

    def warm_up_left_s(self, now_s: float) -> float:
        needed_s = self.traits.warm_up_s
        if needed_s and self.limits.warm_up_s is not None:
            needed_s = self.limits.warm_up_s
        return max(0.0, needed_s - (0 if self.on_since_s is None else now_s - self.on_since_s))

    def reference_age_s(self, now_s: float) -> float | None:
        return now_s - self.reference.taken_s if self.reference else None

    def reference_due(self, now_s: float) -> bool:
        return self.reference_wanted or self._older_than(now_s, self.limits.reference_due_s)

    def already_warm(self, now_s: float) -> Self:
        """End the warm-up, as if it had been switched on just long enough ago."""
        since_s = now_s if self.on_since_s is None else self.on_since_s
        return replace(self, on_since_s=since_s - math.ceil(self.warm_up_left_s(now_s)))

    def wanting_reference(self) -> Self:
        return replace(self, reference_wanted=True, postponed_in=None)

    def asked_for_reference(self) -> Self:
        needed = self.traits.needs_reference
        return replace(self.wanting_reference(), asked=True) if needed else self

    def asked_to_optimise(self) -> Self:
        needed = self.traits.needs_optimise
        return replace(self, optimised=False).asked_for_reference() if needed else self

    def in_light(self, under_lamp: bool) -> Self:
        same = under_lamp == self.under_lamp
        return self if same else replace(self, under_lamp=under_lamp, reference=None)

    def with_exposure(self, under_lamp: bool, *, optimised: bool) -> Self:
        """Note a new exposure, to which the earlier dark and reference do not apply."""
        return replace(self, under_lamp=under_lamp, optimised=optimised, dark=None, reference=None)

    def with_reference(self, reference: Reference) -> Self:
        good = {} if reference.in_doubt else {self.under_lamp: reference}
        return replace(
            self,
            reference=reference,
            earlier={**self.earlier, **good},
            asked=False,
            reference_wanted=False,
            postponed_in=None,
            refusals=0,
        )

    def having_served(self, reference_id: str, reading_ids: tuple[str, ...]) -> Self:
        earlier = {
            lamp: x.having_served(reading_ids) if x.frame_id == reference_id else x
            for lamp, x in self.earlier.items()
        }
        return replace(self, earlier=earlier)

    def back_to(self, before: Self) -> Self:
        """Undo a step of preparation, or the skip of one.

        A dark or reference that may not fit the instrument's present state is asked for again.
        """
        applies = self.reference and self.dark is before.dark
        same_light = self.under_lamp == before.under_lamp
        on_since = [x.on_since_s for x in (self, before) if x.on_since_s is not None]
        return replace(
            self,
            optimised=self.optimised and before.optimised and same_light,
            dark=None if self._is_capped and self.dark is not before.dark else self.dark,
            reference=before.reference if applies and same_light else None,
            earlier=before.earlier if self.serial == before.serial else {},
            on_since_s=max(on_since, default=None),
            accepted_cold=before.accepted_cold,
            reference_wanted=before.reference_wanted,
            asked=before.asked,
            postponed_in=before.postponed_in,
        )

    def proven(self) -> Self:
        """Note that bytes have parsed. A dark or panel that did not parse was then only noise."""
        return replace(
            self,
            has_parsed=True,
            dark=self.dark if self.dark and self.dark.frame else None,
            reference=self.reference if self.reference and self.reference.reading else None,
            earlier={lamp: x for lamp, x in self.earlier.items() if x.reading},
        )

    def reconnected(self, serial: object, now_s: float) -> Self:
        was_off = self.lost_at_s is not None and now_s - self.lost_at_s > POWER_CYCLE_S
        is_another = self.serial is not None and serial != self.serial
        unit = replace(self, connected=True, problem="", lost_at_s=None, serial=serial)
        if is_another:
            unit = replace(unit, earlier={})
        if was_off or is_another or self.on_since_s is None:
            unit = replace(unit, on_since_s=now_s, accepted_cold=False)
            unit = unit.with_exposure(self.under_lamp, optimised=False)
        return unit

    def lost(self, reason: str, now_s: float) -> Self:
        since_s = now_s if self.lost_at_s is None else self.lost_at_s
        return replace(self, connected=False, problem=reason, lost_at_s=since_s)

    @property
    def _is_capped(self) -> bool:
        return self.traits.needs_dark and self.traits.needs_cap

    def _lacks(self, under_lamp: bool) -> Preparation | None:
        if self.traits.needs_optimise and not (self.optimised and under_lamp == self.under_lamp):
            return "optimise"
        return "dark" if self._is_capped and self.dark is None else None

    def _older_than(self, now_s: float, limit_s: float) -> bool:
        factor = self.limits.lamp_factor if self.under_lamp else 1
        return (self.reference_age_s(now_s) or 0) > limit_s * factor
