"""Signature files of the GER 1500, 2600 and 3700.

The target comes before the reference in every real file seen, though some readers say otherwise.
"""

import re

import numpy as np

from fieldkit_drivers.reading import Floats, Reading
from fieldkit_drivers.tables import vendor
from fieldkit_drivers.tables.details import position_fields
from fieldkit_drivers.tables.options import GerColumns, ReadOptions
from fieldkit_drivers.tables.source import Source
from fieldkit_drivers.tables.times import read_time
from fieldkit_drivers.tables.values import level

_AGREEMENT = 0.02
_CLEARLY_DARKER = 0.8
_BRIGHTEST = 5
"""Times the panel. Glints and clearing skies give about 2; a leaf read the wrong way gives 10."""


def is_signature(source: Source) -> bool:
    return bool(re.search(r"/+ *GER +(SIGNATURE?|ASCII) +FILE", source.head_text[:200], re.I))


def read_signature(source: Source, options: ReadOptions) -> list[Reading]:
    text = vendor.read_vendor_text(source, "=")
    header, rows = text.header, text.scan_pairs()
    channels, joins_nm = text.channels(rows[:, 0], options.overlap_cuts_nm)
    wavelength_nm, first, second, *printed = rows[channels].T
    order, reflectance, flags = _settle(
        first, second, printed[0] if printed else None, options, source
    )

    model = re.search("1500|2600|3700", header.get("instrument", "").partition(":")[0])
    if wavelength_nm[-1] < (1000 if model is None or model[0] == "1500" else 2400):
        flags += ("short_range",)
    when, latitude, longitude = (
        vendor.halves(header.get(name, ""))[0] for name in ("time", "latitude", "longitude")
    )
    has_am_pm = re.search("[ap]m", when, re.I)  # not the documented spelling, which is day first
    time, time_flags = read_time(when, options.date_order or (None if has_am_pm else "dmy"), source)
    reading = Reading(
        f"GER {model[0]}" if model else "GER",
        "reflectance",
        vendor.file_name(source),
        wavelength_nm,
        signal=first if order == "target-first" else second,
        reflectance=reflectance,
        joins_nm=joins_nm,
        time=time,
        flags=flags + time_flags,
        metadata=header | {"columns": order},
        **position_fields(
            vendor.compass_degrees(latitude, 90), vendor.compass_degrees(longitude, 180)
        ),
    )
    return [
        vendor.with_reference_checked(reading, second if order == "target-first" else first, source)
    ]


def _settle(
    first: Floats, second: Floats, printed: Floats | None, options: ReadOptions, source: Source
) -> tuple[GerColumns, Floats, tuple[str, ...]]:
    """The order of the columns, the reflectance, and a flag where the order is in doubt."""
    ratios: dict[GerColumns, Floats] = {
        "target-first": vendor.ratio(first, second),
        "reference-first": vendor.ratio(second, first),
    }
    asked = options.ger_columns
    if printed is not None:
        misfit, order, divisor = min(
            (_median(abs(vendor.ratio(printed / divisor, ratio) - 1)), order, divisor)
            for order, ratio in ratios.items()
            for divisor in (100, 1)
        )
        if misfit < _AGREEMENT:
            if asked in (None, order):
                return order, printed / divisor, ()
        elif asked is None:
            return "target-first", printed / 100, ("ambiguous_columns",)
    if asked is not None:
        return asked, ratios[asked], ()
    if source.is_version_1:  # which took the darker column for the target
        for order, ratio in ratios.items():
            if _median(ratio) < _CLEARLY_DARKER:
                return order, ratio, ()
        return "target-first", ratios["target-first"], ("ambiguous_columns",)
    if level(ratios["target-first"]) > _BRIGHTEST and not vendor.is_noise(second):
        note = "the first column is far too bright for a target, and is taken for the reference."
        source.note("assumed", f"{note} --ger-columns settles it.")
        return "reference-first", ratios["reference-first"], ("ambiguous_columns",)
    return "target-first", ratios["target-first"], ()


def _median(values: Floats) -> float:
    known = values[np.isfinite(values)]
    return float(np.sort(known)[len(known) // 2]) if len(known) else np.inf
