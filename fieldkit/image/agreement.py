"""How well an image agrees with the ground, plot by plot, in figures and in a picture."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fieldkit.core.method import Method
from fieldkit.core.types import Floats
from fieldkit.field.derive import derive
from fieldkit.files.pictures.canvas import picture
from fieldkit.image.bands import Band
from fieldkit.image.empirical_line import rmse
from fieldkit.image.field_spectra import TRAITS, FieldPlot
from fieldkit.image.plots import band_fields
from fieldkit.results.records import Record
from fieldkit_drivers.reading import Reading


@dataclass(frozen=True, eq=False)
class Agreement:
    """`field` and `image` are plots by quantities: each band, and then the `TRAITS`."""

    plots: list[str]
    wavelength_nm: Floats
    field: Floats
    image: Floats

    @property
    def quantities(self) -> list[str]:
        return [*band_fields(self.wavelength_nm), *TRAITS]

    def by_quantity(self) -> Iterator[Record]:
        for name, field, image in zip(self.quantities, self.field.T, self.image.T, strict=True):
            both = np.isfinite(field + image)
            if both.any():
                field, image = field[both], image[both]
                varies = both.sum() > 2 and np.ptp(field) > 0 and np.ptp(image) > 0
                yield {
                    "quantity": name,
                    "n_plots": int(both.sum()),
                    "field_mean": float(field.mean()),
                    "image_mean": float(image.mean()),
                    "bias": float((image - field).mean()),
                    "rmse": rmse(image - field),
                    "r": float(np.corrcoef(field, image)[0, 1]) if varies else None,
                }

    def by_plot(self) -> Iterator[Record]:
        for plot, fields, images in zip(self.plots, self.field, self.image, strict=True):
            for name, field, image in zip(self.quantities, fields, images, strict=True):
                if np.isfinite(field + image):
                    yield {
                        "plot": plot,
                        "quantity": name,
                        "field": float(field),
                        "image": float(image),
                    }

    def draw(self, out: Path, title: str) -> None:
        count = self.wavelength_nm.size
        with picture(out, 9, 8) as figure:
            figure.suptitle(title)
            (spectra, bands), traits = figure.subplots(2, 2)
            for label, values, style in (("field", self.field, "o-"), ("image", self.image, "x--")):
                mean = values[:, :count].mean(axis=0)
                spectra.plot(self.wavelength_nm, mean, style if count < 20 else "-", label=label)
            spectra.set(xlabel="Wavelength, nm", ylabel="Reflectance", title="Mean of the plots")
            spectra.legend()
            colours = np.tile(self.wavelength_nm, len(self.plots))
            dots = bands.scatter(self.field[:, :count], self.image[:, :count], 14, colours)
            figure.colorbar(dots, label="Wavelength, nm")
            for at, axes in enumerate(traits, count):
                axes.scatter(self.field[:, at], self.image[:, at], 18)
            titles = ("Each plot's bands", "Chlorophyll, µg/cm²", "LAI")
            for axes, name in zip((bands, *traits), titles, strict=True):
                limits = (0, 1.05 * max(axes.get_xlim()[1], axes.get_ylim()[1]))
                axes.axline((0, 0), slope=1, color="grey", linewidth=0.8)
                axes.set(xlabel="Field", ylabel="Image", title=name, xlim=limits, ylim=limits)


def agreement(
    readings: Sequence[Reading],
    bands: Sequence[Band],
    on_ground: Mapping[str, FieldPlot],
    method: Method,
) -> Agreement:
    """Pairs each reading from the image with the field values of its plot."""
    field, image = [], []
    for reading in readings:
        assert reading.reflectance is not None
        plot, estimate = on_ground[reading.name], derive(reading, method).analysis.estimate
        field.append([*plot.seen_by(bands), *(plot.traits[trait] for trait in TRAITS)])
        image.append([*reading.reflectance, *(getattr(estimate, trait) for trait in TRAITS)])
    names, wavelength_nm = [each.name for each in readings], readings[0].wavelength_nm
    return Agreement(names, wavelength_nm, np.array(field, float), np.array(image, float))
