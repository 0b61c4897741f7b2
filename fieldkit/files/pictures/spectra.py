"""The picture of `inspect`: the spectra as their files hold them."""

from collections.abc import Iterator
from pathlib import Path

from fieldkit.core.types import Spectrum
from fieldkit.errors import FieldkitError
from fieldkit.files.pictures.canvas import BLUE, picture, short
from fieldkit.files.pictures.curves import draw_spectrum, fit_height
from fieldkit.files.spectra.readings import FileReading

MOST_DRAWN = 200
_MOST_NAMED = 10


class Sample:
    """Evenly spaced spectra of a stream of any length."""

    def __init__(self) -> None:
        self.entries: list[FileReading] = []
        self._seen, self._stride = 0, 1

    def watch(self, entries: Iterator[FileReading]) -> Iterator[FileReading]:
        for entry in entries:
            if entry.reading.wavelength_nm.size:
                self._offer(entry)
            yield entry

    def _offer(self, entry: FileReading) -> None:
        if self._seen % self._stride == 0:
            self.entries.append(entry)
        if len(self.entries) > MOST_DRAWN:
            self.entries, self._stride = self.entries[::2], 2 * self._stride
        self._seen += 1

    def caption(self) -> str:
        if self._stride > 1:
            return f"{len(self.entries)} of {self._seen:,} spectra, evenly spaced"
        return f"{self._seen} spectra" if self._seen > 1 else short(self.entries[0].id, 80)


def draw_spectra(sample: Sample, path: Path) -> None:
    """A panel for each quantity, since counts and fractions share no axis."""
    panels: dict[str, list[tuple[str, Spectrum]]] = {}
    for entry in sample.entries:
        reading = entry.reading
        is_reflectance = reading.reflectance is not None and reading.quantity != "transmittance"
        values = reading.signal if reading.reflectance is None else reading.reflectance
        if values is not None:
            named = panels.setdefault("reflectance" if is_reflectance else reading.quantity, [])
            named.append((entry.id, Spectrum(reading.wavelength_nm, values)))
    if not panels:
        raise FieldkitError(f"{path} was not written, since there is no spectrum to draw.")
    with picture(path, 10, 1.5 + 3.3 * len(panels)) as figure:
        figure.suptitle(sample.caption())
        column = figure.subplots(len(panels), squeeze=False)[:, 0]
        for axes, (quantity, named) in zip(column, panels.items(), strict=True):
            names, spectra = zip(*named, strict=True)
            is_crowd = len(named) > _MOST_NAMED
            style = {"color": BLUE, "alpha": max(0.15, 5 / len(named))} if is_crowd else {}
            lines = [draw_spectrum(axes, each, **style) for each in spectra]
            if not is_crowd and len(sample.entries) > 1:
                axes.legend(lines, map(short, names), loc="upper left", bbox_to_anchor=(1, 1))
            axes.set_ylabel(quantity.capitalize())
            fit_height(axes, spectra)
