"""The recipes behind a day's results, and whom they credit."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fieldkit.core.calibration import Calibration
from fieldkit.core.citations import citations
from fieldkit.core.method import Method
from fieldkit.core.results import is_chlorophyll
from fieldkit.lab.calibrate.summary import calibration_summary
from fieldkit.store import results
from fieldkit.store.database import Reader
from fieldkit.store.readings import StoredReading


@dataclass(frozen=True)
class Recipe:
    """A method and the release that ran it, with the number of results that they made."""

    version: str
    readings: int
    method: Method | None
    """None for one that a later fieldkit wrote, and this one cannot read."""

    def settings(self) -> list[str]:
        """The settings that differ from the defaults, in words."""
        if self.method is None:
            return ["not known to this version"]
        usual = Method(scale=self.method.scale).to_dict()
        return list(_differences(self.method.to_dict(), usual))


def recipes_of(reader: Reader, rows: Sequence[StoredReading]) -> list[Recipe]:
    return counted_recipes(reader, Counter(x.recipe_id for x in rows if x.recipe_id))


def counted_recipes(reader: Reader, uses: Counter[str]) -> list[Recipe]:
    recipes, stored = [], results.recipes(reader)
    for recipe_id, count in uses.most_common():
        if recipe := stored.get(recipe_id):
            try:
                method = Method.from_dict(recipe["method"])
                citations(method)  # Fails for a method that this version does not know.
            except (TypeError, KeyError):
                method = None
            recipes.append(Recipe(recipe["version"], count, method))
    return recipes


def _differences(given: Mapping[str, Any], usual: Mapping[str, Any]) -> Iterator[str]:
    for name, value in given.items():
        if value == usual[name]:
            continue
        if name == "retrieval":
            yield from _differences(value, usual[name])
        elif name == "calibrations":
            yield from (_in_words(Calibration(**each)) for each in value)
        elif name in ("formulas", "measured"):
            yield from (f"{key} = {each}" for key, each in value)
        else:
            yield f"{name}: set" if isinstance(value, dict) else f"{name} = {value}"


def _in_words(calibration: Calibration) -> str:
    words = "calibration {name} at {scale} scale, {curve} in {unit}, from {range}"
    error = f", RMSE {calibration.rmse:.3g}" if calibration.rmse else ""
    return words.format_map(calibration_summary(calibration)) + error


def sources_of(recipes: Sequence[Recipe]) -> list[str]:
    return list(dict.fromkeys(x for each in recipes if each.method for x in citations(each.method)))


def calibrated_results(recipes: Sequence[Recipe]) -> list[tuple[str, str]]:
    """The name and unit of each result that a calibration adds beside chlorophyll."""
    used = (x for each in recipes if each.method for x in each.method.calibrations)
    return list(dict.fromkeys((x.name, x.unit) for x in used if not is_chlorophyll(x)))
