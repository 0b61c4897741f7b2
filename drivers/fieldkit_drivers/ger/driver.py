"""GER 1500, 2600 and 3700 on a serial line."""

from pathlib import Path

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.ger.wavelengths import read_wavelengths
from fieldkit_drivers.serial.driver import SerialDriver
from fieldkit_drivers.serial.profile import load_profile


class GerDriver(SerialDriver):
    """A serial driver with the unit's own wavelengths, from its scans or `wavelength_file`."""

    def __init__(
        self,
        address: str,
        *,
        profile: str | Path | None = None,
        wavelength_file: str | Path | None = None,
    ) -> None:
        table_nm = read_wavelengths(wavelength_file) if wavelength_file else []
        super().__init__(address, load_profile(profile or "ger1500", table_nm), "ger")
        if not self.profile.knows_wavelengths():
            raise DecodeError(
                "This profile's scans carry no wavelengths. "
                "Set wavelength_file to one of the unit's own signature files."
            )
