"""Green cover against drawn masks, beside Canopeo's rule. `--fit` prints the weights to ship.

Each wheat photograph is scored with weights fitted without its date, and each stubble photograph
with weights fitted without it. The photographs are found through FIELDKIT_REFERENCE_DATA.
"""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import click
import numpy as np
from PIL import Image

from fieldkit.image.green import Evidence, evidence_of
from fieldkit.image.photos import open_photo

SLOW = True
SETS = {"wheat": "photos_ews", "stubble": "photos_stubble"}
_PIXELS_FITTED = 2000
_SET_WEIGHTS = {"wheat": 1.0, "stubble": 2.5}  # There are few of stubble.
_COVER_WEIGHT = 100  # Of a photograph's squared error in cover, against its pixels' mean log loss.


@dataclass(frozen=True)
class Sample:
    """One photograph with its drawn mask, and what each method needs of it."""

    kind: str
    group: str
    truth: np.ndarray
    canopeo: np.ndarray
    evidence: Evidence
    image: Image.Image
    drawn: np.ndarray
    """Rows of the pixels that are fitted: truth, plain, possible, then the terms."""


def canopeo(image: Image.Image) -> np.ndarray:
    """Patrignani and Ochsner 2015, without the app's removal of specks."""
    red, green, blue = np.moveaxis(np.asarray(image, dtype=float), -1, 0)
    return (red < 0.95 * green) & (blue < 0.95 * green) & (2 * green - red - blue > 20)


def samples() -> list[Sample]:
    if not (folder := os.environ.get("FIELDKIT_REFERENCE_DATA")):
        raise click.ClickException("FIELDKIT_REFERENCE_DATA must name the folder of real files.")
    random, found = np.random.default_rng(0), []
    for kind, name in SETS.items():
        for path in sorted(Path(folder, "images", name).glob("*.jpg")):
            image = open_photo(path.read_bytes()).image
            with Image.open(path.with_name(f"{path.stem}_mask.png")) as mask:
                truth = np.asarray(mask.convert("L")) > 0
            evidence = evidence_of(image)
            chosen = random.choice(truth.size, _PIXELS_FITTED, replace=False)
            planes = (truth, evidence.plain, evidence.possible, *evidence.terms)
            drawn = np.stack([plane.flat[chosen] for plane in planes], axis=1).astype(float)
            group = path.name.split("_")[2] if kind == "wheat" else path.name
            found.append(Sample(kind, group, truth, canopeo(image), evidence, image, drawn))
    return found


def fit(training: Sequence[Sample]) -> np.ndarray:
    """Logistic regression on the doubtful pixels, which then also minds each photograph's cover."""
    drawn = np.stack([each.drawn for each in training])
    truth, plain, possible, terms = drawn[..., 0], drawn[..., 1], drawn[..., 2], drawn[..., 3:]
    doubtful = possible * (1 - plain) / _PIXELS_FITTED
    counts = np.array([_SET_WEIGHTS[each.kind] for each in training])
    flat, flat_counts = terms.reshape(-1, terms.shape[-1]), (doubtful * counts[:, None]).ravel()
    weights = np.zeros(flat.shape[1])
    for cover_weight, step in [(0, 1.0)] * 7 + [(_COVER_WEIGHT, 0.5)] * 14:
        score = terms @ weights
        chance, verdict = _logistic(score).ravel(), _logistic(4 * score)
        error = (verdict * doubtful).sum(axis=1) + (plain - truth).mean(axis=1)
        slope = np.einsum("np,npk->nk", 4 * verdict * (1 - verdict) * doubtful, terms)
        gradient = flat.T @ (flat_counts * (chance - truth.ravel()))
        gradient += cover_weight * slope.T @ (counts * error)
        curvature = (flat.T * (flat_counts * chance * (1 - chance))) @ flat
        curvature += cover_weight * (slope.T * counts) @ slope
        weights -= step * np.linalg.solve(curvature, gradient)
    return weights


def _logistic(score: np.ndarray) -> np.ndarray:
    return 0.5 + 0.5 * np.tanh(score / 2)


def _halved(image: Image.Image, weights: Sequence[float]) -> np.ndarray:
    """As from twice the height."""
    return evidence_of(image.reduce(2)).plants(weights).repeat(2, axis=0).repeat(2, axis=1)


def scores(pairs: Sequence[tuple[np.ndarray, np.ndarray]]) -> tuple[float, float, float]:
    """RMSE and bias in points of cover, and the pooled intersection over union."""
    errors = 100 * np.array([found.mean() - truth.mean() for found, truth in pairs])
    both = sum((found & truth).sum() for found, truth in pairs)
    either = sum((found | truth).sum() for found, truth in pairs)
    return float(np.sqrt(np.mean(errors**2))), float(errors.mean()), float(both / either)


def ratios() -> dict[str, float]:
    """Canopeo's RMSE over ours."""
    everything = samples()
    without = {
        group: fit([each for each in everything if each.group != group]).tolist()
        for group in {each.group for each in everything}
    }
    methods = {
        "Canopeo": lambda each: each.canopeo,
        "left out": lambda each: each.evidence.plants(without[each.group]),
        "at half size": lambda each: _halved(each.image, without[each.group]),
        "as shipped": lambda each: each.evidence.plants(),
    }
    found = {}
    for kind in SETS:
        chosen = [each for each in everything if each.kind == kind]
        print(f"{kind}: {len(chosen)} photographs in {len({x.group for x in chosen})} groups")
        rmse = {}
        for name, method in methods.items():
            rmse[name], bias, overlap = scores([(method(each), each.truth) for each in chosen])
            print(f"  {name:14}RMSE {rmse[name]:.2f}  bias {bias:+.2f}  IoU {overlap:.2f}")
        found[f"cover_rmse_{kind}"] = rmse["Canopeo"] / rmse["left out"]
    return found


@click.command()
@click.option("--fit", "fit_all", is_flag=True, help="Print the weights fitted on all photographs.")
def main(fit_all: bool) -> None:
    click.echo(fit(samples()).round(2).tolist() if fit_all else ratios())


if __name__ == "__main__":
    main()
