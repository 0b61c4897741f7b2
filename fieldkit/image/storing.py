"""Stores an image's plot spectra as an imported file, so that none counts twice in a mean."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, count
from pathlib import Path
from tempfile import TemporaryDirectory

from fieldkit.core.method import Method
from fieldkit.errors import FieldkitError
from fieldkit.files.importing import Imported, Importer, Mode
from fieldkit.files.places import Plans, Stated, places_of
from fieldkit.files.revisions import fingerprint
from fieldkit.store.corrections import correction_row
from fieldkit.store.database import Store, Writer
from fieldkit.store.frames import frame_id_of
from fieldkit.store.imports import (
    REPLACED,
    ImportedValue,
    imported_files,
    imported_values,
    incoming_value,
)
from fieldkit.store.values import time_text
from fieldkit.words import counted
from fieldkit_drivers.files import ReadOptions, frame_of
from fieldkit_drivers.image.file import encode_image_plots
from fieldkit_drivers.reading import Reading

_ENDING = ".plots.json"


def store_readings(
    store: Store,
    writer: Writer,
    method: Method,
    readings: Sequence[Reading],
    trial: str | None,
    mode: Mode,
) -> Imported:
    """Stores the new readings. `mode` says what becomes of others from this sensor and day."""
    stated, name = Stated("canopy", trial), readings[0].metadata["image"] + _ENDING
    earlier = _earlier(store, readings[0])
    places = places_of(readings, stated, Plans(store), {})
    before = [[x for x in earlier.get(at.plot, []) if x.trial in (at.trial, None)] for at in places]
    time = incoming_value(0, readings[0], places[0], None).recorded_time
    flight = _flight(list(chain(*before)), set(map(fingerprint, readings)), time, mode)
    readings = [replace(x, metadata={**x.metadata, "visit": flight}) for x in readings]
    new: list[Reading] = []
    differing: list[ImportedValue] = []
    restored: list[ImportedValue] = []  # Replaced once, and now given again.
    for reading, values in zip(readings, before, strict=True):
        here = [x for x in values if x.visit == flight]
        same = [x for x in here if x.fingerprint == fingerprint(reading)]
        if not same or mode == "replace":
            differing += [x for x in here if not x.voided and x not in same]
        new += [] if same else [reading]
        restored += same[-1:] if all(x.is_replaced for x in same) else []
    if (differing or restored) and mode == "keep":
        plots = counted(len({x.plot for x in differing + restored}), "plot")
        raise FieldkitError(
            f"The store has other values from this sensor and day for {plots}. Nothing was "
            "stored. Give --replace if these correct them, or --add if this is another flight."
        )
    done, data = Imported(), encode_image_plots(new or readings)
    # As for any file, importing the same bytes again gives their readings a trial that they lack.
    if new or frame_id_of(store, frame_of(data, name).identity or ""):
        with TemporaryDirectory() as folder:
            (path := Path(folder, name)).write_bytes(data)
            done = Importer(store, writer, method, stated).import_file(path, ReadOptions())
    changes = [("restore", x.id, f"as in {name}") for x in restored]
    changes += [("void", x.id, REPLACED + name) for x in differing if mode == "replace"]
    if changes:
        now = time_text()
        writer.append(
            [("corrections", correction_row(do, now, why, reading_id=x)) for do, x, why in changes]
        )
    if mode == "replace" and differing:
        done.notes.append(f"Replaced, and now void: {counted(len(differing), 'reading')}.")
    if mode == "add" and new:
        done.notes.append(f'These are the visit "{flight}", which has its own means.')
    done.known = len(readings) - done.added
    return done


def _flight(
    before: Sequence[ImportedValue], fingerprints: set[str | None], time: str | None, mode: Mode
) -> str | None:
    """The visit that the readings belong to. Each flight of a day is one, so has its own means."""
    flights = list(dict.fromkeys(x.visit for x in before))
    for name in flights:
        if fingerprints <= {x.fingerprint for x in before if x.visit == name}:
            return name
    if mode == "add" or not flights:
        names = (f"flight {number}" for number in count(1))
        return next(name for name in names if name not in flights)
    meant = {x.visit for x in before if x.recorded_time == time} or set(flights)
    if len(meant) > 1 and mode == "replace":
        raise FieldkitError(
            f"The store has {len(meant)} flights of this sensor that these could correct. Nothing "
            "was stored. Give the --time of one, or else void it and give --add."
        )
    return next(name for name in flights if name in meant)


def _earlier(store: Store, like: Reading) -> dict[str | None, list[ImportedValue]]:
    """By plot, what images of the same sensor and day have left in the store."""
    day = like.time.date().isoformat() if like.time else None
    found: dict[str | None, list[ImportedValue]] = {}
    for frame_id, file in imported_files(store).items():
        for value in imported_values(store, frame_id) if file.name.endswith(_ENDING) else ():
            if (value.instrument, value.day) == (like.instrument, day):
                for plot in {value.plot, value.recorded_plot}:
                    found.setdefault(plot, []).append(value)
    return found
