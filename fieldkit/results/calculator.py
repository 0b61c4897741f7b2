"""Results from what the store holds. Live logging, import and reprocessing all come this way."""

import logging
from dataclasses import replace
from datetime import datetime
from importlib.metadata import version

from fieldkit.core.method import Method
from fieldkit.core.sun import sun_position
from fieldkit.core.targets import classify
from fieldkit.core.types import Analysis, Conditions, Estimate, Scale, Spectrum
from fieldkit.field.derive import derive, reflectance_of
from fieldkit.results.companions import best_spectrum, typed_lai
from fieldkit.store import frames
from fieldkit.store.corrections import interpolation_wanted
from fieldkit.store.database import Batch, Reader
from fieldkit.store.decoding import stored_cursors
from fieldkit.store.errors import StoreDamaged
from fieldkit.store.readings import (
    IMPORTED,
    UNSTATED,
    StoredReading,
    flag_sentences,
    readings_by_id,
    readings_of_plot,
)
from fieldkit.store.results import result_rows
from fieldkit.store.values import shared_row
from fieldkit_drivers.reading import Reading

_log = logging.getLogger(__name__)
LONGEST_REFERENCE_GAP_S = 1800
"""References further apart say nothing about the light between them."""


def scale_of(target: str, otherwise: Scale = "canopy") -> Scale:
    if target == UNSTATED:
        return otherwise
    return "leaf" if target in ("leaf", "transmittance") else "canopy"


def method_for(method: Method, target: str) -> Method:
    """The method for a live reading. A leaf clip has its own standard, and gets no certificate."""
    scale = scale_of(target)
    return replace(method, scale=scale, panel=method.panel if scale == "canopy" else None)


def as_ratio(reading: Reading) -> Reading:
    """A file's transmittance, taken as a reflectance: both are ratios to the white standard."""
    if reading.quantity != "transmittance":
        return reading
    return replace(reading, quantity="reflectance", reflectance=reading.signal, signal=None)


def sun_zenith_deg(time_utc: str | None, position: tuple[float, float] | None) -> float | None:
    if time_utc is None or position is None:
        return None
    return sun_position(datetime.fromisoformat(time_utc), *position).zenith_deg


def credible_zenith_deg(zenith_deg: float | None) -> float | None:
    """The zenith, or None for a sun at or below the horizon, which means a wrong clock."""
    return zenith_deg if zenith_deg is not None and zenith_deg < 88 else None


class Calculator:
    """Turns stored readings into the rows of their results, by one method."""

    def __init__(self, reader: Reader, method: Method, scale: Scale | None = None) -> None:
        """`scale` is for files imported without one. Else each keeps that of its last result."""
        self.methods = {scale: replace(method, scale=scale) for scale in ("leaf", "canopy")}
        self._clip_method = method_for(method, "leaf")
        self._recipes = {
            id(each): shared_row({"version": version("fieldkit-logger"), "method": each.to_dict()})
            for each in (*self.methods.values(), self._clip_method)
        }
        self._reader, self._asked_scale, self._usual_scale = reader, scale, method.scale
        self._decoded = stored_cursors(reader)

    @property
    def reader(self) -> Reader:
        return self._reader

    def result_of(self, reading_id: str, *, interpolate: bool = False) -> Batch:
        """The result of a stored reading. Its reference stays interpolated until that is undone."""
        (stored,) = readings_by_id(self._reader, [reading_id])
        wanted = interpolation_wanted(self._reader, reading_id) if stored.reference_id else None
        interpolate |= "interpolated" in stored.remarks if wanted is None else wanted
        return self.result_for(
            stored, None, self._next_reference_id(stored) if interpolate else None
        )

    def result_for(
        self, stored: StoredReading, reading: Reading | None, later_id: str | None = None
    ) -> Batch:
        """The rows of a reading's result. A failed calculation is stored as the reason for none.

        `later_id` is the next white reference, where the light is to be interpolated.
        """
        scale = self.scale_for(stored)
        zenith_deg = _zenith_deg(stored) if scale == "canopy" else None
        try:
            reading = reading or self._reading(stored)
            analysis, spectrum = self._analyse(stored, reading, later_id, zenith_deg)
        except StoreDamaged:
            raise  # the reading may be whole, and gets its result once the store is salvaged
        except Exception as error:
            _log.exception("No result for the reading %s", stored.id)
            analysis = Analysis(scale, Estimate(reason=f"The calculation failed: {error}"))
            spectrum = None
        # What the instrument and the checks said is stored with the reading already.
        checked = flag_sentences(self._reader, [stored.id]).get(stored.id, {})
        checked |= dict.fromkeys(stored.flags if stored.is_pending else (), "")
        flags = [x for x in analysis.estimate.flags if x not in checked]
        flags += ["interpolated"] if later_id else []
        analysis = replace(analysis, estimate=replace(analysis.estimate, flags=tuple(flags)))
        return result_rows(
            stored.id,
            self._recipes[id(self._method_for(stored))],
            analysis,
            spectrum,
            sun_zenith_deg=zenith_deg,
            next_reference_id=later_id,
        )

    def scale_for(self, stored: StoredReading) -> Scale:
        return scale_of(stored.target, self._asked_scale or stored.scale or self._usual_scale)

    def _method_for(self, stored: StoredReading) -> Method:
        scale = self.scale_for(stored)
        in_a_clip = (stored.kind, scale) == ("spectrum", "leaf") and stored.device != IMPORTED
        return self._clip_method if in_a_clip else self.methods[scale]

    def _analyse(
        self,
        stored: StoredReading,
        reading: Reading,
        later_id: str | None,
        zenith_deg: float | None,
    ) -> tuple[Analysis, Spectrum | None]:
        method = self._method_for(stored)
        reference = self._reference(stored, later_id)
        zenith_deg = credible_zenith_deg(zenith_deg)
        if stored.target in ("soil", "transmittance"):
            spectrum = reflectance_of(
                as_ratio(reading), method, reference=reference, sun_zenith_deg=zenith_deg
            )
            reason = f"A {stored.target} reading serves the fits of other readings."
            return Analysis(method.scale, Estimate(reason=reason)), spectrum
        # The plan's columns can be named in [analysis.measured], as a table's can.
        reading = replace(reading, metadata={**stored.attributes, **reading.metadata})
        conditions = replace(self._companions(stored), sun_zenith_deg=zenith_deg)
        derived = derive(reading, method, reference=reference, conditions=conditions)
        return derived.analysis, derived.spectrum

    def _companions(self, stored: StoredReading) -> Conditions:
        """The LAI, soil and transmittance that were measured for this reading."""
        if not (stored.visit_id and stored.plot):
            return Conditions()
        here = readings_of_plot(self._reader, stored.visit_id, stored.plot)
        lai, other = typed_lai(stored, here), best_spectrum(stored, here)
        if stored.target == "leaf":
            return Conditions(lai=lai, transmittance=self._spectrum_of(other))
        soil = self._spectrum_of(other) or self._spectrum_of(
            best_spectrum(stored, readings_of_plot(self._reader, stored.visit_id, None))
        )
        return Conditions(soil=soil, lai=lai)

    def _spectrum_of(self, stored: StoredReading | None) -> Spectrum | None:
        if stored is None:
            return None
        spectrum = reflectance_of(
            as_ratio(self._reading(stored)),
            self._method_for(stored),
            reference=self._reference(stored, None),
            sun_zenith_deg=_zenith_deg(stored),
        )
        # A soil that was stored before this was checked at capture has no flag.
        is_green = spectrum and stored.target == "soil" and classify(spectrum) == "vegetation"
        return None if is_green else spectrum

    def _reading(self, stored: StoredReading) -> Reading:
        reading: Reading = self._decoded(stored.frame_id)[stored.part]
        return reading

    def _reference(self, stored: StoredReading, later_id: str | None) -> Reading | None:
        """The reading's white reference, blended by time with a later one if that is given."""
        if not stored.reference_id:
            return None
        before = self._decoded(stored.reference_id)[0]
        if not later_id or stored.monotonic_s is None:
            return before
        after = self._decoded(later_id)[0]
        assert before.signal is not None and after.signal is not None
        start_s, end_s = self._taken_s(stored.reference_id), self._taken_s(later_id)
        share = (stored.monotonic_s - start_s) / (end_s - start_s)
        return replace(before, signal=before.signal + share * (after.signal - before.signal))

    def _next_reference_id(self, stored: StoredReading) -> str | None:
        if not stored.reference_id or stored.monotonic_s is None:
            return None
        return frames.next_reference_id(
            self._reader, stored.reference_id, stored.monotonic_s, LONGEST_REFERENCE_GAP_S
        )

    def _taken_s(self, frame_id: str) -> float:
        header = frames.frame_header(self._reader, frame_id)
        assert header and header.monotonic_s is not None
        return header.monotonic_s


def _zenith_deg(stored: StoredReading) -> float | None:
    site = stored.metadata.get("site_position")
    return sun_zenith_deg(
        stored.time_utc, stored.position or (tuple(site) if isinstance(site, list) else None)
    )
