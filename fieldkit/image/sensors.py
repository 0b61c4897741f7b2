"""Cameras and satellites: their nominal bands, the names that files give them, and their units."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace

from fieldkit.core.sensors import SENSORS


@dataclass(frozen=True)
class Sensor:
    """A camera or satellite, and how its products usually come."""

    label: str
    bands: Mapping[str, tuple[float, float]]
    """Centre and full width at half maximum in nm, by name."""
    orders: tuple[tuple[str, ...], ...]
    """How stacks without band names are usually laid out."""
    colours: Mapping[str, str]
    """Other names of its bands."""
    unusable: frozenset[str] = frozenset()
    """Not calibrated, or not meant to see the ground."""
    scaling: tuple[float, float] | None = None
    """From the whole numbers of its surface reflectance product: a scale and an offset."""

    def band_named(self, text: str, ignored: Collection[str] = ()) -> str | None:
        """The band that a description or a file's name speaks of. The last one named counts."""
        for word in reversed(words_of(text)):
            if word not in ignored and (name := self.colours.get(word, word)) in self.bands:
                return name
        return None


def words_of(text: str) -> list[str]:
    """The words of a name, in one spelling: B02 and Band 2 are b2, and Red-Edge is red_edge."""
    text = re.sub(r"[\W_]+", " ", text.casefold())
    text = re.sub(r"\b(?:band ?|b)0*(\d+a?)\b", r"b\1", text)
    text = re.sub(r"\b(red ?edge|re|reg)\b(?: ?([123])\b)?", r"red_edge\2", text)
    text = re.sub(r"\b(near ?)?(infra ?red|ir)\b", "nir", text)
    return text.split()


def _named(key: str, names: str) -> dict[str, tuple[float, float]]:
    passbands = zip(names.split(), SENSORS[key].items(), strict=True)
    return {name: (centre, high - low) for name, (centre, (low, high)) in passbands}


def _orders(*orders: str) -> tuple[tuple[str, ...], ...]:
    return tuple(tuple(order.split()) for order in orders)


def _colours(names: str, bands: str) -> dict[str, str]:
    return dict(zip(names.split(), bands.split(), strict=True))


def _numbered(*spans: tuple[int, int]) -> tuple[str, ...]:
    return tuple(f"b{n}" for first, last in spans for n in range(first, last + 1))


def _camera(label: str, *orders: str, **bands: tuple[float, float]) -> Sensor:
    return Sensor(label, bands, _orders(*orders), _colours("b g r", "blue green red"))


_LANDSAT_SCALING = (2.75e-5, -0.2)
# The camera numbers its infrared band before the red edge; most mosaics sort by wavelength.
_MICASENSE_ORDERS = ("blue green red red_edge nir", "blue green red nir red_edge")

CAMERAS: dict[str, Sensor] = {
    "sentinel2": Sensor(
        "Sentinel-2",
        _named("sentinel2", "b1 b2 b3 b4 b5 b6 b7 b8 b8a b9 b11 b12") | {"b10": (1374, 31)},
        _orders(
            "b1 b2 b3 b4 b5 b6 b7 b8 b8a b9 b10 b11 b12",
            "b1 b2 b3 b4 b5 b6 b7 b8 b8a b9 b11 b12",
            "b2 b3 b4 b5 b6 b7 b8 b8a b11 b12",
            "b2 b3 b4 b5 b6 b7 b8a b11 b12",
            "b2 b3 b4 b8",
        ),
        _colours(
            "coastal blue green red red_edge1 red_edge2 red_edge3 nir nir08 swir1 swir2 swir16 "
            "swir22",
            "b1 b2 b3 b4 b5 b6 b7 b8 b8a b11 b12 b11 b12",
        ),
        frozenset({"b1", "b9", "b10"}),
        (1e-4, 0.0),
    ),
    "landsat_oli": Sensor(
        "Landsat OLI",
        _named("landsat_oli", "b1 b2 b3 b4 b5 b6 b7"),
        (_numbered((1, 7)), _numbered((2, 7))),
        _colours("coastal blue green red nir nir08 swir1 swir2", "b1 b2 b3 b4 b5 b5 b6 b7"),
        scaling=_LANDSAT_SCALING,
    ),
    "landsat_tm": Sensor(
        "Landsat TM",
        _named("landsat_tm", "b1 b2 b3 b4 b5 b7"),
        _orders("b1 b2 b3 b4 b5 b7"),
        _colours("blue green red nir nir08 swir1 swir2", "b1 b2 b3 b4 b4 b5 b7"),
        scaling=_LANDSAT_SCALING,
    ),
    "micasense": _camera(
        "MicaSense RedEdge",
        *_MICASENSE_ORDERS,
        blue=(475, 20),
        green=(560, 20),
        red=(668, 10),
        red_edge=(717, 10),
        nir=(840, 40),
    ),
    "dji_mavic3m": _camera(
        "DJI Mavic 3M",
        "green red red_edge nir",
        green=(560, 32),
        red=(650, 32),
        red_edge=(730, 32),
        nir=(860, 52),
    ),
    "dji_p4m": _camera(
        "DJI P4 Multispectral",
        "blue green red red_edge nir",
        blue=(450, 32),
        green=(560, 32),
        red=(650, 32),
        red_edge=(730, 32),
        nir=(840, 52),
    ),
    "rgb": replace(
        # Roughly where the filters of a colour camera lie.
        _camera("RGB camera", "red green blue", blue=(460, 90), green=(540, 90), red=(640, 90)),
        scaling=(1 / 255, 0.0),
    ),
    "hyperion": Sensor(
        "Hyperion",
        # Evenly spaced in each spectrometer, to within 0.1 nm of the USGS table.
        {f"b{n}": (round(355.59 + 10.1753 * (n - 1), 2), 11.0) for n in range(1, 71)}
        | {f"b{n}": (round(851.92 + 10.0887 * (n - 71), 2), 11.0) for n in range(71, 243)},
        (
            _numbered((1, 242)),
            _numbered((8, 57), (77, 224)),
            _numbered((8, 57), (79, 224)),
            _numbered((8, 55), (77, 220)),
        ),
        {},
        frozenset(_numbered((1, 7), (56, 76), (225, 242))),
    ),
}
_ALIASES = {f"landsat{n}": "landsat_oli" if n > 7 else "landsat_tm" for n in (4, 5, 7, 8, 9)} | {
    "s2": "sentinel2",
    "rededge": "micasense",
    "mavic3m": "dji_mavic3m",
}


def sensor_key(name: str) -> str | None:
    """The key in `CAMERAS`, however the name is spelt."""
    known = {key.replace("_", ""): key for key in CAMERAS} | _ALIASES
    return known.get(re.sub(r"[\W_]", "", name.casefold()))
