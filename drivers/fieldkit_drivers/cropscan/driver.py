"""Cropscan MSR-5, MSR87 and MSR16R, through the serial line of their DLC."""

from dataclasses import replace
from pathlib import Path

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.serial.driver import SerialDriver
from fieldkit_drivers.serial.profile import load_profile

# Cropscan: a head with a band this long needs 15 minutes to reach the outdoor temperature.
_WARMS_UP_FROM_NM = 1100
_WARM_UP_S = 15 * 60.0


class CropscanDriver(SerialDriver):
    """A serial driver that insists on the head's bands, and knows which heads must warm up."""

    def __init__(self, address: str, *, profile: str | Path | None = None) -> None:
        super().__init__(address, load_profile(profile or "msr5"), "cropscan")
        layout = self.profile.record
        if not (layout.wavelength_nm and layout.band_widths_nm):
            raise DecodeError("A Cropscan profile needs record.wavelength_nm and band_widths_nm.")
        if max(layout.wavelength_nm) >= _WARMS_UP_FROM_NM and not self.profile.warm_up_s:
            self.traits = replace(self.traits, warm_up_s=_WARM_UP_S)
