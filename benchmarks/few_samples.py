"""What a few lab values gain: `python -m benchmarks.few_samples DATA`.

Each draw calibrates on a few samples of a set, as `fieldkit calibrate` does, and is scored on all
the others. Where it refuses to calibrate, the default stands.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import click
import numpy as np
import pandas as pd

import fieldkit
from fieldkit.core.calibration import CURVES
from fieldkit.core.indices.table import INDICES
from fieldkit.core.spad import spad_estimate
from fieldkit.core.types import Floats, Scale
from fieldkit.files.lab_values.table import LabValue
from fieldkit.lab.calibrate.defaults import Correctable
from fieldkit.lab.calibrate.pairing import Pair, Pairing
from fieldkit.lab.calibrate.request import Request
from fieldkit.lab.calibrate.verdict import TooLittle, find

_CHL, _LAI = {"chl": "chl_ug_cm2"}, {"lai": "lai_m2_m2"}
_SETS: dict[str, tuple[str, Scale, dict[str, str]]] = {
    "ANGERS": ("leaves/angers", "leaf", {"chl": "cab_ug_cm2"}),
    "LOPEX": ("leaves/lopex", "leaf", {"chl": "cab_ug_cm2"}),
    "NENU": ("sets/nenu_leaves.csv.gz", "leaf", _CHL),
    "Yan": ("sets/yan_trees.csv.gz", "leaf", {"chl": "spad"}),
    "Maize": ("sets/unl_maize.csv.gz", "leaf", {"chl": "chl_from_meter_ug_cm2"}),
    "Tobacco": ("sets/sexton_tobacco.csv.gz", "leaf", _CHL),
    "Needles": ("sets/divittorio_needles.csv.gz", "leaf", _CHL),
    "Potato": ("sets/markies_potato.csv.gz", "canopy", _CHL | _LAI),
    "SPARC": ("sets/sparc_chris.csv.gz", "canopy", _CHL | _LAI),
    "France": ("sets/sensagri_france_s2.csv.gz", "canopy", _LAI),
    "Spain": ("sets/sensagri_spain_s2.csv.gz", "canopy", _LAI),
    "Swiss wheat": ("canopy/swiss_wheat_s2", "canopy", {"lai": "lai"}),
}
_FEWEST_SCORED = 5


class Samples(NamedTuple):
    """One trait of one set: the lab values, and each sample's predictors."""

    name: str
    default: Correctable
    truth: Floats
    predictors: pd.DataFrame


def _load(data: Path) -> Iterator[Samples]:
    for name, (place, scale, columns) in _SETS.items():
        is_folder = (path := data / place).is_dir()
        spectra = pd.read_csv(path / "spectra.csv.gz" if is_folder else path)
        traits = pd.read_csv(path / "traits.csv") if is_folder else spectra
        spectra = spectra.filter(regex=r"^[\d.]+$")
        sun = {"sun_zenith_deg": traits["sun_deg"]} if "sun_deg" in traits else {}
        found = pd.DataFrame(fieldkit.analyze_arrays(spectra.columns, spectra, scale, measured=sun))
        for trait, column in columns.items():
            truth = traits[column]
            if column == "spad":
                truth = truth.map(lambda x: spad_estimate(x, "markwell").chl_ug_cm2).astype(float)
            default = Correctable(f"default_{trait}({scale})", trait)
            estimate = found["chl_ug_cm2" if trait == "chl" else "lai"].rename(default.predictor)
            known = truth.notna() & estimate.notna()
            predictors = found[list(INDICES)].join(estimate)[known].dropna(axis="columns")
            yield Samples(f"{name} {trait}", default, truth[known].to_numpy(float), predictors)


def _draw(samples: Samples, seen: np.ndarray, unseen: np.ndarray) -> dict[str, float]:
    _, default, truth, predictors = samples
    rows = (
        LabValue(at, str(at), None, None, truth[at], predictors.iloc[at].to_dict(), {})
        for at in seen
    )
    pairing = Pairing("row", [Pair(row.name, [row]) for row in rows])
    before = after = predictors[default.predictor].to_numpy()[unseen] - truth[unseen]
    covered = np.nan
    try:
        verdict = find(pairing, list(predictors), Request(), default)
    except TooLittle:
        verdict = None
    if verdict and verdict.contest.predicts:
        best = verdict.best
        with np.errstate(all="ignore"):
            x = predictors[best.predictor].to_numpy()[unseen]
            after = np.maximum(CURVES[best.curve](best.coefficients, x), 0) - truth[unseen]
        after = np.where(np.isfinite(after), after, before)
        covered = np.mean(np.abs(after) <= 1.645 * verdict.contest.scores.rmse)
    default_rmse, rmse = (float(np.sqrt(np.mean(each**2))) for each in (before, after))
    return {
        "default": default_rmse,
        "calibrated": rmse,
        "over 10 % worse": rmse > 1.1 * default_rmse,
        "within 1.645 sd": covered,
        "refused": np.isnan(covered),
    }


@click.command()
@click.argument("data", type=click.Path(exists=True, path_type=Path))
@click.option("--samples", "counts", multiple=True, default=[5], help="In a draw. Repeatable.")
@click.option("--draws", default=200, show_default=True)
def main(data: Path, counts: tuple[int, ...], draws: int) -> None:
    """Print the mean RMSE and the shares over random draws, for each set in the folder DATA."""
    sets = list(_load(data))
    for count in counts:
        random, means = np.random.default_rng(0), {}
        for samples in (each for each in sets if each.truth.size >= count + _FEWEST_SCORED):
            orders = (random.permutation(samples.truth.size) for _ in range(draws))
            results = [_draw(samples, order[:count], order[count:]) for order in orders]
            means[samples.name] = pd.DataFrame(results).mean()
        table = pd.DataFrame(means).T
        table.loc["All"] = table.drop(columns=["default", "calibrated"]).mean()
        click.echo(f"\n{count} samples\n{table.round(3).to_string(na_rep='')}")


if __name__ == "__main__":
    main()
