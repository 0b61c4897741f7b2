"""The live view. Its scans are shown and never stored."""

import numpy as np

from fieldkit.core.types import Conditions, Estimate, Spectrum
from fieldkit.field.derive import Derived
from fieldkit.logger.api.reading_view import curve
from fieldkit.logger.capture.binding import bind
from fieldkit.logger.logbook import Logbook
from fieldkit.logger.messages import LiveView
from fieldkit.results.calculator import credible_zenith_deg, scale_of
from fieldkit_drivers.reading import Frame, Reading
from fieldkit_drivers.registry import decode


def show_live(book: Logbook, device: str, frame: Frame) -> None:
    readiness = book.day.units[device]
    reading = decode(frame, readiness.dark.frame if readiness.dark else None)[0]
    if reading.signal is None:
        return
    target = "leaf" if readiness.under_lamp else "canopy"

    def show(derived: Derived) -> None:
        view = _view(device, reading, target, derived.spectrum, derived.analysis.estimate)
        book.publish("live", view)

    if readiness.reference is None or readiness.reference.reading is None:
        waiting = Estimate(reason="no white reference yet")
        book.publish("live", _view(device, reading, target, None, waiting))
    else:
        zenith_deg = bind(book, book.day.aim_at(None, device, "spectrum")).situation.sun_zenith_deg
        zenith_deg = None if readiness.under_lamp else credible_zenith_deg(zenith_deg)
        conditions = Conditions(sun_zenith_deg=zenith_deg)
        book.deriver.preview(reading, readiness.reference.reading, target, conditions, show)


def _view(
    device: str, reading: Reading, target: str, spectrum: Spectrum | None, estimate: Estimate
) -> LiveView:
    assert reading.signal is not None
    values = spectrum.values if spectrum else reading.signal / max(np.nanmax(reading.signal), 1e-12)
    return LiveView(
        device=device,
        quantity="reflectance" if spectrum else "signal",
        curve=curve(reading.wavelength_nm, values),
        saturated="saturated" in reading.flags,
        scale=scale_of(target),
        chl_ug_cm2=estimate.chl_ug_cm2,
        chl_sd_ug_cm2=estimate.chl_sd_ug_cm2,
        chl_method=estimate.chl_method,
        reason=estimate.reason,
    )
