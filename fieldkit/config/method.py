"""Builds a `Method` from the config's [analysis] table, reading the files that it names."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import fields, replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from fieldkit.config import method_files as inputs
from fieldkit.config.method_template import SIMPLE_SETTINGS
from fieldkit.config.text_files import read_toml
from fieldkit.config.validator import refuse_unknown
from fieldkit.core import fraction
from fieldkit.core.calibration import Calibration
from fieldkit.core.defaults import check_correction
from fieldkit.core.fraction_fit import segment_from
from fieldkit.core.indices import compile_indices
from fieldkit.core.indices.table import SYMBOLS
from fieldkit.core.measured import MEASURABLES
from fieldkit.core.method import Method
from fieldkit.core.published import PUBLISHED
from fieldkit.core.results import OWN_FIELDS, result_keys
from fieldkit.core.retrieval.options import Retrieval
from fieldkit.core.sun_angle import SunAngle, tabulate_check_plot
from fieldkit.core.tabulated import Tabulated
from fieldkit.errors import FieldkitError, message_of
from fieldkit_drivers.errors import DriverError
from fieldkit_drivers.from_table import check_number, from_table

_TABLES = {
    "indices": (),
    "measured": tuple(MEASURABLES),
    "vegetation_fraction": ("bands", "soil", "vegetation", "crop"),
    "sun_angle": ("base_zenith_deg", "check_plot"),
}
ANALYSIS_KEYS = (
    *(setting.name for setting in SIMPLE_SETTINGS),
    *("scale", "panel", "panel_by_zenith", "soil", "rars_reference", "calibrations"),
    *(f"{table}.{key}" for table, keys in _TABLES.items() for key in keys),
)
_MOST_FORMULAS = 200


def choose_method(scale: str | None, config: Path | None, settings: Mapping[str, Any]) -> Method:
    """The method for files, whose scale the user must state. `settings` override the config."""
    table = _analysis_table(config) if config else {}
    if scale is None and "scale" not in table:
        raise FieldkitError("Say what was measured: --scale leaf or --scale canopy.")
    overrides = {**settings, "scale": scale or table["scale"]}
    return load_method(table, config.parent if config else Path(), overrides)


def scale_in(config: Path | None) -> str | None:
    """The scale that a config gives to files, if it gives one."""
    return _analysis_table(config).get("scale") if config else None


def load_method(
    table: Mapping[str, Any], folder: Path, overrides: Mapping[str, Any] | None = None
) -> Method:
    """The method of an [analysis] table.

    File names in `table` start from `folder`, and those in `overrides` from the current folder.
    """
    settings = _Settings()
    settings.add(table, folder)
    settings.add(overrides or {}, Path())
    own = {each.name for each in fields(Method) if each.metadata}
    retrieval = {each.name for each in fields(Retrieval)}
    with _naming():
        method = from_table(
            Method,
            settings.among(own),
            retrieval=from_table(Retrieval, settings.among(retrieval)),
            formulas=_formulas(settings.table("indices")),
            measured=_measured(settings.table("measured")),
        )
    # In this order, because each file is corrected by what comes before it.
    for key, load in _LOADERS.items():
        if key in settings:
            with _naming(key):
                method = replace(method, **{key: load(settings, key, method)})
    with _naming():
        _check_names(method)
    return method


def _analysis_table(config: Path) -> dict[str, Any]:
    try:
        table = read_toml(config).get("analysis")
    except OSError as error:
        raise FieldkitError(message_of(error)) from error
    if not isinstance(table, dict):
        raise FieldkitError(f"{config}: there is no [analysis] table")
    return table


class _Settings:
    """Values by dotted key, each with the folder that its file names start from."""

    def __init__(self) -> None:
        self._values: dict[str, tuple[Any, Path]] = {}

    def add(self, table: Mapping[str, Any], folder: Path) -> None:
        for key, value in table.items():
            if key not in _TABLES:
                self._put(key, value, folder)
            elif not isinstance(value, Mapping):
                raise FieldkitError(f"[analysis] {key} must be a table: [analysis.{key}]")
            else:
                self._values[key] = ({}, folder)
                for name, each in value.items():
                    self._put(f"{key}.{name}", each, folder)

    def _put(self, key: str, value: Any, folder: Path) -> None:
        if not key.startswith("indices."):
            refuse_unknown({key: value}, [*ANALYSIS_KEYS, *_TABLES], "[analysis]")
        self._values.setdefault(key.partition(".")[0], ({}, folder))
        self._values[key] = (value, folder)

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def get(self, key: str, default: Any = None) -> Any:
        return self._values[key][0] if key in self else default

    def among(self, keys: Iterable[str]) -> dict[str, Any]:
        return {key: self.get(key) for key in keys if key in self}

    def table(self, name: str) -> dict[str, Any]:
        inside = (key for key in self._values if key.startswith(f"{name}."))
        return {key.partition(".")[2]: self.get(key) for key in inside}

    def path(self, key: str, name: Any = None) -> Path:
        value, folder = self._values[key]
        name = value if name is None else name
        if not isinstance(name, str | Path) or "\0" in str(name):
            raise FieldkitError(f"expected a file name in quotes, not {name!r}")
        return folder / Path(name).expanduser()


@contextmanager
def _naming(key: str = "") -> Iterator[None]:
    """Put the name of the setting before the message of any error."""
    place = f"[analysis] {key}:" if key else "[analysis]"
    try:
        yield
    except (FieldkitError, DriverError, OSError) as error:
        raise FieldkitError(f"{place} {message_of(error)}") from error


def _formulas(table: Mapping[str, Any]) -> tuple[tuple[str, str], ...]:
    if len(table) > _MOST_FORMULAS:
        raise FieldkitError(f"at most {_MOST_FORMULAS} indices may be added, not {len(table)}")
    for key, formula in table.items():
        is_name = re.fullmatch(r"(?!(R|D|DD)\d+$)[A-Za-z][A-Za-z0-9_]*", key)
        if not is_name or key in SYMBOLS:
            raise FieldkitError(f"{key!r} cannot name an index: use a new word, such as my_index")
        if not isinstance(formula, str):
            raise FieldkitError(f'index {key} must be a formula in quotes, such as "R750 / R705"')
    formulas = tuple(table.items())
    compile_indices(formulas, False)
    return formulas


def _measured(table: Mapping[str, Any]) -> tuple[tuple[str, float | str], ...]:
    for key, source in table.items():
        limits = MEASURABLES[key]
        if not isinstance(source, str):
            check_number(f"measured.{key}", source, limits.low, limits.high)
        if lacking := [each for each in limits.needs if each not in table]:
            raise FieldkitError(f"measured.{key} also needs measured.{lacking[0]}")
    if "a645" in table and not {"leaf_area_cm2", "leaf_mass_g"} & table.keys():
        raise FieldkitError("measured.a645 also needs measured.leaf_area_cm2 or leaf_mass_g")
    return tuple(sorted(table.items()))


def _panel(settings: _Settings, key: str, method: Method) -> Tabulated:
    return inputs.read_certificate(settings.path(key))


def _panel_by_zenith(settings: _Settings, key: str, method: Method) -> Tabulated:
    try:
        pairs = sorted(
            (check_number("a zenith", zenith, 0, 90), check_number("a factor", factor, 0.5, 1.5))
            for zenith, factor in settings.get(key)
        )
    except (TypeError, ValueError):
        pairs = []
    if len(pairs) < 2 or any(a[0] == b[0] for a, b in pairwise(pairs)):
        raise FieldkitError("expected one factor for each zenith, such as [[15, 1.02], [60, 0.97]]")
    return Tabulated(*zip(*pairs, strict=True))


def _mean_spectrum(settings: _Settings, key: str, method: Method) -> Tabulated:
    return inputs.read_mean_spectrum(settings.path(key), method)


def _calibrations(settings: _Settings, key: str, method: Method) -> tuple[Calibration, ...]:
    names = settings.get(key)
    found: list[Calibration] = []
    for name in names if isinstance(names, list | tuple) else [names]:
        if isinstance(name, str) and name in PUBLISHED:
            found += PUBLISHED[name].calibrations(name)
        elif (path := settings.path(key, name)).exists():
            found.append(inputs.read_calibration(path))
        else:
            raise FieldkitError(f"{name} is neither a file nor one of {', '.join(PUBLISHED)}")
    return tuple(dict.fromkeys(found))


def _vegetation_fraction(settings: _Settings, key: str, method: Method) -> fraction.FractionLines:
    space, crop = settings.get(f"{key}.bands", "550/700"), settings.get(f"{key}.crop", "maize")
    if space not in tuple(fraction.SPACES):
        raise FieldkitError(f"bands must be {' or '.join(fraction.SPACES)}, not {space!r}")
    if crop not in ("maize", "wheat"):
        raise FieldkitError(f"crop must be maize (no correction) or wheat, not {crop!r}")

    def line(name: str, published: Mapping[str, fraction.Segment]) -> fraction.Segment:
        chosen = settings.get(f"{key}.{name}", next(iter(published)))
        if isinstance(chosen, list | tuple):
            return segment_from(name, chosen)
        if isinstance(chosen, str) and chosen in published:
            return published[chosen]
        if not (path := settings.path(f"{key}.{name}")).exists():
            raise FieldkitError(f"{name} {chosen} is neither a file nor {' or '.join(published)}")
        return inputs.read_line(path, space, method)

    soil = line("soil", fraction.SOIL_LINES[space])
    vegetation = line("vegetation", {"published": fraction.VEGETATION_LINES[space]})
    return fraction.FractionLines(space, soil, vegetation, crop == "wheat")


def _sun_angle(settings: _Settings, key: str, method: Method) -> SunAngle:
    base_deg = settings.get(f"{key}.base_zenith_deg", SunAngle.base_zenith_deg)
    base_deg = check_number("base_zenith_deg", base_deg, 0, 75)
    if f"{key}.check_plot" not in settings:
        return SunAngle(base_deg)
    day = inputs.read_check_plot(settings.path(f"{key}.check_plot"), method)
    return SunAngle(base_deg, tabulate_check_plot(day))


_LOADERS: dict[str, Callable[[_Settings, str, Method], Any]] = {
    "panel": _panel,
    "panel_by_zenith": _panel_by_zenith,
    "soil": _mean_spectrum,
    "rars_reference": _mean_spectrum,
    "calibrations": _calibrations,
    "vegetation_fraction": _vegetation_fraction,
    "sun_angle": _sun_angle,
}


def _check_names(method: Method) -> None:
    """Refuse a result name that is used twice, and a calibration without its predictor."""
    keys = result_keys(method)
    repeated = [name for name, count in Counter([*OWN_FIELDS, *keys]).items() if count > 1]
    uses = Counter((each.name, each.scale) for each in method.calibrations)
    repeated += [name for (name, _), count in uses.items() if count > 1]
    if repeated:
        raise FieldkitError(f"{repeated[0]} is already the name of a result: choose another")
    for calibration in method.calibrations:
        if calibration.is_correction:
            check_correction(calibration, method)
        elif calibration.predictor not in keys:
            raise FieldkitError(
                f"calibration {calibration.name} needs the index {calibration.predictor}: "
                "define it under [analysis.indices]"
            )
