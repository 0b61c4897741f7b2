"""The day's aim of a measurement, with the time, position and sun of that moment."""

from dataclasses import dataclass, replace
from typing import Self

from fieldkit.errors import FieldkitError
from fieldkit.field.checks import Situation
from fieldkit.field.day.values import Aim
from fieldkit.field.plot import Plot
from fieldkit.field.readiness import Dark, Reference
from fieldkit.logger.logbook import Logbook
from fieldkit.results.calculator import sun_zenith_deg
from fieldkit.store.frames import Stamp
from fieldkit_drivers.reading import Frame, Reading


@dataclass(frozen=True)
class Binding:
    """All that is stored with one measurement's bytes. Nothing that happens later changes it."""

    aim: Aim
    stamp: Stamp
    situation: Situation
    site: tuple[float, float] | None = None
    dark: Dark | None = None
    reference: Reference | None = None
    is_live: bool = True
    """False for bytes that are read again after their profile was mended."""

    @property
    def device(self) -> str:
        return self.aim.device

    @property
    def dark_id(self) -> str | None:
        return self.dark.frame_id if self.dark else None

    @property
    def dark_frame(self) -> Frame | None:
        return self.dark.frame if self.dark else None

    def for_parsed_bytes(self) -> Self:
        """Drop a dark or reference that did not parse. It serves only bytes that do not either."""
        binding = self if self.dark_frame else replace(self, dark=None)
        if self.reference and self.reference.reading is None:
            known = replace(self.situation, reference_age_s=None)
            return replace(binding, reference=None, situation=known)
        return binding


def bind(book: Logbook, aim: Aim) -> Binding:
    """Add to an aim the time, position, sun, dark and reference of its moment."""
    visit, instrument = book.visit, book.instruments.get(aim.device)
    plot = visit.walk.get(aim.place.plot) if visit else None
    stamp = book.stamp(instrument.simulated if instrument else book.instruments.simulated, aim.at_s)
    site = book.site(plot or (visit.walk.plot if visit else None))
    known = Situation(aim.place.target, sun_zenith_deg=sun_zenith_deg(stamp.time_utc, site))
    if visit and plot:
        margin_m = book.config.checks.wrong_plot_m
        # A file that was slow to arrive is of a plot that the operator has rightly left.
        here = plot is visit.walk.plot
        stamp = stamp if here else replace(stamp, latitude=None, longitude=None)
        known = replace(
            known,
            plot_width_m=_width_m(plot) or book.config.logger.plot_width_m,
            height_m=aim.height_m,
            gps_plot=book.position.other_plot(visit.locator, plot, margin_m) if here else None,
        )
    if (unit := aim.unit) is None:
        return Binding(aim, stamp, known, site)
    reference = unit.reference if unit.under_lamp == aim.under_lamp else None
    known = replace(
        known,
        reference_in_doubt=bool(reference and reference.in_doubt),
        warm_up_left_s=unit.warm_up_left_s(aim.at_s),
        reference_age_s=aim.at_s - reference.taken_s if reference else None,
        field_of_view_deg=unit.traits.field_of_view_deg,
    )
    return Binding(aim, stamp, known, site, unit.dark, reference)


def bind_as_named(book: Logbook, binding: Binding, reading: Reading) -> Binding:
    """Bind a file to the plot that it names, if it names one, wherever the operator stands."""
    name = str(reading.metadata.get("plot") or "")
    # A Cropscan numbers its own plots, and knows nothing of the plan.
    if book.visit is None or not name or reading.instrument.startswith("Cropscan"):
        return binding
    if binding.aim.place.visit_id is None and book.day.visit_may_be_over:  # its visit is unknown
        return binding
    try:
        plot = book.visit.walk.find(name, barcodes=False).id
    except FieldkitError:
        plot = None
    kind = "spad" if reading.quantity == "spad" else "spectrum"
    return bind(book, book.day.aim_at(plot, binding.device, kind))


def _width_m(plot: Plot) -> float | None:
    try:
        return float(plot.attributes.get("width_m", "").replace(",", "."))
    except ValueError:
        return None
