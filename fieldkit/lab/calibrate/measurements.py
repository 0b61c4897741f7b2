"""Readings, from files or from a database, in the one form that calibration works on."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from pathlib import Path

from fieldkit.core.method import Method
from fieldkit.core.types import Conditions
from fieldkit.errors import FieldkitError
from fieldkit.field.checks import check_values
from fieldkit.field.derive import derive
from fieldkit.field.flags import Effect, has_effect
from fieldkit.files.marks import is_simulated, is_voided
from fieldkit.files.places import place_in_file
from fieldkit.files.spectra.readings import FileReading, file_readings, refuse, with_transmittance
from fieldkit.lab.calibrate.defaults import DefaultFinder
from fieldkit.lab.calibrate.spool import Load, PackedValues, SpectrumSpool
from fieldkit.results.means import MeanKey
from fieldkit.store.database import Reader
from fieldkit.store.readings import StoredReading
from fieldkit.store.results import load_spectrum, recipes
from fieldkit_drivers.tables.account import Account
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.table import find_column

_NOT_VEGETATION = "not vegetation"


@dataclass(frozen=True)
class Measurement:
    """A reading with its results, whether it came from a file or from a database."""

    id: str
    kind: str
    """spectrum, spad or trait."""
    values: Mapping[str, float]
    """Indices, SPAD and other results by key. Empty for a reading that is of no use."""
    label: str | None = None
    plot: str | None = None
    trial: str | None = None
    day: str | None = None
    device: str = "file"
    scale: str | None = None
    details: Mapping[str, str] = field(default_factory=dict)
    """A table's other columns, or a plot's attributes."""
    flags: tuple[str, ...] = ()
    impossible: bool = False
    simulated: bool = False
    spectrum: Load = lambda: None
    transmittance: Load = lambda: None
    # The rest of what decides which readings share a mean.
    visit_id: str | None = None
    visit: str | None = None
    step: str | None = None
    instrument: str = ""
    target: str = ""
    trait: str | None = None
    voided: bool = False
    recipe_id: str | None = None
    chl_method: str | None = None

    @property
    def indices(self) -> Mapping[str, float]:
        return self.values

    def number(self, name: str) -> float | None:
        return self.values.get(name)


def detail_in(details: Mapping[str, str], name: str) -> str | None:
    """Looks up a column or attribute, whatever the case and spacing of its name."""
    column = find_column(list(details), name)
    return None if column is None else list(details.values())[column]


def from_files(
    paths: Sequence[Path],
    method: Method,
    options: ReadOptions,
    transmittance: Path | None = None,
    account: Account | None = None,
) -> list[Measurement]:
    """Reads files and computes their results.

    Voided rows are left out, and so are simulated ones where there are real ones.
    """
    entries = file_readings(paths, options, refuse, account=account)
    if transmittance:
        entries = with_transmittance(entries, transmittance, options, account)
    defaults, spool = DefaultFinder(method), SpectrumSpool()
    counting = (x for x in _each_from_one_table(entries) if not is_voided(x.reading))
    found = [_of_file(entry, method, defaults, spool) for entry in counting]
    return [each for each in found if not each.simulated] or found


def _each_from_one_table(entries: Iterable[FileReading]) -> Iterator[FileReading]:
    """Passes entries on, but refuses a spectrum that two tables have.

    A second table of the same samples is as likely their transmittance as their replicates.
    """
    files: dict[tuple[str, datetime | None], str] = {}
    for entry in entries:
        if entry.reading.instrument == "table":
            first = files.setdefault((entry.id, entry.reading.time), entry.file)
            if first != entry.file:
                raise FieldkitError(
                    f"Both {first} and {entry.file} have a spectrum {entry.id!r}. Name only the "
                    "table of reflectance; replicates go in one table, or need their dates."
                )
        yield entry


def _of_file(
    entry: FileReading, method: Method, defaults: DefaultFinder, spool: SpectrumSpool
) -> Measurement:
    reading = entry.reading
    derived = derive(reading, method)
    estimate = derived.analysis.estimate
    details = {name: str(value) for name, value in reading.metadata.items()}
    place, flags = place_in_file(reading), check_values(reading, derived.spectrum, method.scale)
    values = _results(derived.analysis.indices, estimate.chl_ug_cm2, estimate.lai, estimate.reason)
    if derived.spectrum:
        values |= defaults.among(values, method.scale, estimate.chl_method)
    return Measurement(
        f"{Path(entry.file).name}:{entry.id}",
        "spad" if reading.quantity == "spad" else "spectrum",
        PackedValues(values),
        label=entry.id,
        plot=place.plot,
        trial=place.trial,
        visit=place.visit_name,
        step=place.step,
        chl_method=estimate.chl_method,
        day=reading.time.date().isoformat() if reading.time else None,
        device=reading.instrument,
        details=details,
        flags=tuple(flags),
        impossible=has_effect(flags, Effect.NO_MEAN),
        simulated=is_simulated(reading),
        spectrum=spool.keep(derived.spectrum),
        transmittance=spool.keep(entry.transmittance),
    )


def from_store(reader: Reader, readings: Iterable[StoredReading]) -> list[Measurement]:
    """Stored readings with their stored results. Simulated ones count only if none is real."""
    defaults = {}
    for recipe_id, recipe in recipes(reader).items():
        with suppress(TypeError, KeyError):  # A newer box's recipe still gives its indices.
            defaults[recipe_id] = DefaultFinder(Method.from_dict(recipe["method"]))
    found = [
        _of_stored(reader, each, defaults.get(each.recipe_id or ""))
        for each in readings
        if each.target not in ("soil", "transmittance")
    ]
    return [each for each in found if not each.simulated] or found


def _of_stored(
    reader: Reader, reading: StoredReading, defaults: DefaultFinder | None
) -> Measurement:
    values = _results(reading.indices, reading.chl_ug_cm2, reading.lai, reading.reason)
    if defaults and reading.kind == "spectrum":
        values |= defaults.among(values, reading.scale, reading.chl_method)
    if reading.trait and reading.value is not None:
        values = {reading.trait: reading.value}
    where = {"trial": reading.trial, "station": reading.station, "day": reading.day}
    details = reading.metadata | reading.attributes | {name: x for name, x in where.items() if x}
    # Voided readings are here only where the user asked for them, and then count with the rest.
    key = {name: getattr(reading, name) for name in MeanKey._fields if name != "voided"}
    return Measurement(
        id=reading.id,
        values={} if reading.impossible else PackedValues(values),
        label=reading.sample,
        details={name: str(value) for name, value in details.items()},
        flags=reading.flags,
        impossible=reading.impossible,
        spectrum=partial(load_spectrum, reader, reading.result_id),
        **key,
    )


def _results(
    indices: Mapping[str, float], chl_ug_cm2: float | None, lai: float | None, reason: str | None
) -> dict[str, float]:
    """Indices and estimates by key. Empty for soil or a panel, which no calibration applies to."""
    if (reason or "").startswith(_NOT_VEGETATION) or ("spad" in indices and reason):
        return {}
    estimates = {"chl_ug_cm2": chl_ug_cm2, "lai": lai}
    return {**indices, **{key: value for key, value in estimates.items() if value is not None}}


def stored_formula_keys(reader: Reader) -> set[str]:
    """The user's own indices, in any recipe."""
    methods = (recipe["method"] for recipe in recipes(reader).values())
    return {key for method in methods for key, _ in method.get("formulas", ())}


def scaled_up(leaf: Measurement, method: Method, spool: SpectrumSpool) -> Measurement:
    """A leaf's spectrum as the canopy that it would make. Other readings stay as they are."""
    from fieldkit.core.analysis import analyse  # These load numba.
    from fieldkit.core.retrieval.scale_up import as_canopy

    spectrum = leaf.spectrum()
    if spectrum is None or not leaf.values:
        return leaf
    try:
        conditions = Conditions(transmittance=leaf.transmittance())
        canopy = as_canopy(spectrum, method.retrieval, conditions)
    except FieldkitError as error:
        raise FieldkitError(f"{leaf.label or leaf.id}: {error}") from error
    # Any target gets the indices as `analyze` will compute them, and this one gets no fit.
    values = analyse(canopy, "other", method, Conditions()).indices
    return replace(leaf, values=PackedValues(values), spectrum=spool.keep(canopy))
