"""What a measurement is of, fixed at the trigger. Nothing that happens later changes it."""

from dataclasses import dataclass, replace

from fieldkit.errors import FieldkitError
from fieldkit.field.checks import Situation
from fieldkit.field.plot import Plot
from fieldkit.field.protocol import only_step
from fieldkit.field.readiness import Reference
from fieldkit.field.walk import Slot
from fieldkit.logger.devices.instruments import Instrument
from fieldkit.logger.logbook import Logbook
from fieldkit.results.calculator import scale_of, sun_zenith_deg
from fieldkit.store.frames import Place, Stamp
from fieldkit_drivers.reading import Frame, Reading


@dataclass(frozen=True)
class Binding:
    """The place, time, dark and reference of one measurement."""

    device: str
    place: Place
    stamp: Stamp
    situation: Situation
    site: tuple[float, float] | None = None
    dark: tuple[str, Frame] | None = None
    reference: Reference | None = None


def bind(book: Logbook, device: str, slot: Slot | None, place: Place | None = None) -> Binding:
    """To a slot, or else to a place that is no slot; with neither it is unassigned."""
    visit, instrument = book.visit, book.instruments.get(device)
    if place is None:
        place = visit.place_of(slot) if visit and slot else _nowhere(book, device)
    plot = visit.walk.get(place.plot) if visit else None
    stamp = book.stamp(instrument.simulated if instrument else book.instruments.simulated)
    site = book.site(plot or (visit.walk.plot if visit else None))
    known = Situation(place.target, sun_zenith_deg=sun_zenith_deg(stamp.time_utc, site))
    if visit and plot:
        margin_m = book.config.checks.wrong_plot_m
        # A file that was slow to arrive is of a plot that the operator has rightly left.
        here = plot is visit.walk.plot
        stamp = stamp if here else replace(stamp, latitude=None, longitude=None)
        known = replace(
            known,
            plot_width_m=_width_m(plot) or book.config.logger.plot_width_m,
            height_m=slot.task.height_m if slot else None,
            gps_plot=book.position.other_plot(visit.locator, plot, margin_m) if here else None,
        )
    binding = Binding(device, place, stamp, known, site)
    return _with_set_up(binding, instrument, book.clock.monotonic_s()) if instrument else binding


def bind_unasked(
    book: Logbook, device: str, kind: str, plot: str | None, *, sure: bool = False
) -> Binding:
    """For a reading that the operator took with the instrument's own key, or typed.

    It goes to the plot that was on screen. The exception is a reading that is not the step asked
    for, in a plot where nothing has been done yet: the operator may still be in the plot before.
    """
    if book.visit is None or plot is None:
        return bind(book, device, None)
    walk = book.visit.walk
    slot = walk.slot_for(None, device, kind) or walk.slot_for(plot, device, kind)
    asked = book.prompt().slot
    is_asked = slot is not None and slot == asked
    just_arrived = book.visit.advanced_at_s is not None and not walk.taken(plot)
    if just_arrived and plot == walk.plot.id and not (is_asked or sure):
        return bind(book, device, None)
    if slot:
        return bind(book, device, slot)
    alike = [each.target for each in walk.taken(plot) if each.device == device]
    target = alike[-1] if alike else _likely_target(book, device)
    step = only_step(book.visit.protocol, kind, target, device)
    return bind(book, device, None, Place(target, book.visit.id, book.visit.trial, plot, step=step))


def bind_as_named(book: Logbook, binding: Binding, reading: Reading) -> Binding:
    """A table that says which plot it is of is believed, wherever the operator stands."""
    name = str(reading.metadata.get("plot") or "")
    # A Cropscan numbers its own plots, and knows nothing of the plan.
    if book.visit is None or not name or reading.instrument.startswith("Cropscan"):
        return binding
    try:
        plot = book.visit.walk.find(name).id
    except FieldkitError:
        return bind(book, binding.device, None)
    kind = "spad" if reading.quantity == "spad" else "spectrum"
    return bind_unasked(book, binding.device, kind, plot, sure=True)


def _nowhere(book: Logbook, device: str) -> Place:
    visit = (book.visit.id, book.visit.trial) if book.visit else (None, None)
    return Place(_likely_target(book, device), *visit)


def _likely_target(book: Logbook, device: str) -> str:
    """Of a reading that no step asked for: by the light that is set up, else by the protocol."""
    instrument = book.instruments.get(device)
    if instrument is None or instrument.traits.measures == "spad":
        return "leaf"
    if instrument.readiness.reference:
        return "leaf" if instrument.readiness.under_lamp else "canopy"
    planned = book.visit.walk.targets_of(device) if book.visit else []
    return scale_of(planned[0]) if planned else book.config.method.scale


def _with_set_up(binding: Binding, instrument: Instrument, now_s: float) -> Binding:
    readiness = instrument.readiness
    same_light = readiness.under_lamp == binding.situation.under_lamp
    reference = readiness.reference if same_light else None
    known = replace(
        binding.situation,
        reference_in_doubt=bool(reference and reference.in_doubt),
        warm_up_left_s=readiness.warm_up_left_s(now_s),
        reference_age_s=readiness.reference_age_s(now_s) if same_light else None,
        field_of_view_deg=instrument.traits.field_of_view_deg,
    )
    return replace(binding, situation=known, dark=readiness.dark, reference=reference)


def _width_m(plot: Plot) -> float | None:
    try:
        return float(plot.attributes.get("width_m", "").replace(",", "."))
    except ValueError:
        return None
