"""From pairs to a verdict: the best curve, its honest error, and the record of both."""

from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from dataclasses import asdict, dataclass

import numpy as np

from fieldkit.core import correction, fitting
from fieldkit.core.calibration import CURVES, is_default
from fieldkit.core.types import Floats
from fieldkit.errors import FieldkitError
from fieldkit.lab.calibrate.defaults import Correctable
from fieldkit.lab.calibrate.pairing import Pair, Pairing
from fieldkit.lab.calibrate.request import Request
from fieldkit.results.records import Record
from fieldkit.words import listed

_OUTLIER_MEDIANS = 7
_OUTLIER_RMSES = 2.5
_ODD_SCATTERS = 2


class TooLittle(FieldkitError):
    """These pairs cannot carry a calibration, though those of another instrument may."""


@dataclass(frozen=True, eq=False)
class Verdict:
    """The outcome of one contest between curves, with the pairs that it was held on."""

    pairing: Pairing
    pairs: list[Pair]
    """Those of the pairing that have the predictors."""
    grouped_by: str
    groups: list[str]
    contest: fitting.Contest
    notes: list[str]
    default: fitting.Default | None
    """Where its correction competed."""

    @property
    def best(self) -> fitting.Candidate:
        return self.contest.ranking[0]

    @property
    def observed(self) -> Floats:
        return np.array([pair.observed for pair in self.pairs])

    @property
    def predictor_range(self) -> tuple[float, float]:
        """Where the curve holds. A correction is trusted somewhat beyond its samples."""
        values = [pair.predictors[self.best.predictor] for pair in self.pairs]
        reach = self.default.shrinkage.reach if self.default and self.is_correction else 0
        low = max(min(values) - reach, 0) if reach else min(values)
        return low, max(values) + reach

    @property
    def is_correction(self) -> bool:
        return is_default(self.best.predictor)

    @property
    def tried_fresh_curves(self) -> bool:
        return not all(is_default(each.predictor) for each in self.contest.ranking)

    def outliers(self) -> list[str]:
        """The names of the samples that lie far from the curve, the furthest first."""
        errors = np.abs(self.contest.predicted - self.observed)
        # Both, since errors often grow with the trait, and then the median alone is too strict.
        limit = max(_OUTLIER_MEDIANS * np.median(errors), _OUTLIER_RMSES * self.contest.scores.rmse)
        limit = max(limit, 0.1 * self.observed.std())
        far = [at for at in np.argsort(-errors) if errors[at] > limit]
        return [self.pairs[at].name for at in far]

    def record(self) -> Record:
        contest, best = self.contest, self.best
        uncorrected = self.default.values if self.default else None
        return {
            "predicts": contest.predicts,
            "predictor": best.predictor,
            "curve": best.curve,
            "coefficients": list(best.coefficients),
            "predictor_range": list(self.predictor_range),
            **asdict(contest.scores),
            "trait_sd": float(self.observed.std()),
            "default_rmse": None
            if uncorrected is None
            else fitting.score(uncorrected, self.observed).rmse,
            "chance": contest.chance,
            "samples": len(self.pairs),
            "paired_by": self.pairing.by,
            "groups": len(set(self.groups)),
            "grouped_by": self.grouped_by,
            "folds": contest.folds,
            "lab_without_reading": self.pairing.lab_alone,
            "readings_without_lab": self.pairing.readings_alone,
            "outliers": self.outliers() if contest.predicts else [],
            "notes": self.notes,
            "ranking": [
                {"predictor": each.predictor, "curve": each.curve, **asdict(each.scores)}
                for each in contest.ranking
            ],
            "pairs": [
                {
                    "label": pair.name,
                    "group": group,
                    "observed": pair.observed,
                    "predictor": pair.predictors[best.predictor],
                    "predicted": predicted,
                    "default": pair.predictors[self.default.name] if self.default else None,
                    "readings": [each.id for each in pair.readings],
                }
                for pair, group, predicted in zip(
                    self.pairs, self.groups, contest.predicted.tolist(), strict=True
                )
            ],
        }


def find(
    pairing: Pairing, keys: Collection[str], request: Request, default: Correctable | None = None
) -> Verdict:
    """Holds the contest of all curves, and falls back on the correction alone if none predicts."""
    if default is None:
        return _contest(pairing, keys, request, None)
    verdict = None
    if set(keys) != {default.predictor}:
        with suppress(TooLittle):
            verdict = _contest(pairing, keys, request, default)
    if verdict and verdict.contest.predicts:
        return verdict
    try:
        alone = _contest(pairing, [default.predictor], request, default)
    except TooLittle:
        if verdict is None:
            raise
        return verdict
    return alone if verdict is None or alone.contest.predicts else verdict


def _contest(
    pairing: Pairing, keys: Collection[str], request: Request, default: Correctable | None
) -> Verdict:
    pairs, names, notes = _comparable(pairing.pairs, keys)
    is_alone = default is not None and set(keys) == {default.predictor}
    fewest_samples = correction.FEWEST_SAMPLES if is_alone else fitting.FEWEST_SAMPLES
    fewest_groups = correction.FEWEST_SAMPLES if is_alone else fitting.FEWEST_GROUPS
    if len(pairs) < fewest_samples:
        sides = {"Lab values": pairing.lab_alone, "Readings": pairing.readings_alone}
        raise TooLittle(
            f"{len(pairs)} lab values have a usable reading, and a calibration needs "
            f"{fewest_samples}."
            + "".join(f" {side} with no partner: {listed(x, 6)}." for side, x in sides.items() if x)
        )
    grouped_by, groups = _groups(pairs, request.group)
    if len(set(groups)) < fewest_groups:
        raise TooLittle(
            f"validation needs {fewest_groups} groups, and by {grouped_by} there are "
            f"{len(set(groups))}. Sample more, or give --group another column, or `sample`."
        )
    observed = np.array([pair.observed for pair in pairs])
    if not np.ptp(observed) > 0:
        raise TooLittle(f"every lab value is {observed[0]:g}, so there is nothing to predict.")
    rival = None
    if default and default.predictor in names:
        names.remove(default.predictor)
        values = np.array([pair.predictors[default.predictor] for pair in pairs])
        if not default.shrinkage.is_on_another_scale(values, observed):
            rival = fitting.Default(default.predictor, values, default.shrinkage)
        else:
            doubt = (
                f"lab values average {observed.mean():.3g}, but the default estimates "
                f"{values.mean():.3g}. Check their unit, and --scale."
            )
            if is_alone:
                raise TooLittle(f"the {doubt}")
            notes.append(f"The {doubt}")
    x = np.array([np.array([pair.predictors[name] for name in names]) for pair in pairs])
    curves = request.curves or tuple(CURVES)
    contest = fitting.run_contest(names, x, observed, groups, curves, rival)
    if contest is None:
        raise TooLittle("no curve fits: no predictor varies, or none is within the curves' domain.")
    notes = [*pairing.notes, *notes, *_cautions(pairs)]
    is_correction = contest.predicts and is_default(contest.ranking[0].predictor)
    if rival and is_correction and contest.scores.rmse > _ODD_SCATTERS * rival.shrinkage.scatter:
        notes.append("This error is unusually large. Check that the labels match the readings.")
    return Verdict(pairing, pairs, grouped_by, groups, contest, notes, rival)


def _comparable(
    pairs: list[Pair], keys: Collection[str]
) -> tuple[list[Pair], list[str], list[str]]:
    """The pairs and predictors that leave no gaps, and notes on what was left out.

    Errors on different samples could not be ranked.
    """
    counts = Counter(key for pair in pairs for key in pair.predictors if key in keys)
    usual = {key for key, count in counts.items() if 2 * count > max(counts.values())}
    kept, dropped = [], []
    for pair in pairs:
        if 2 * len(usual & pair.predictors.keys()) > len(usual):
            kept.append(pair)
        else:
            dropped.append(pair.name)
    names = [key for key in counts if all(key in pair.predictors for pair in kept)]
    notes = []
    if dropped:
        notes.append(f"Left out for want of a usable reading: {listed(dropped)}.")
    if partial := [key for key in counts if key not in names]:
        notes.append(f"Not ranked, as some samples lack them: {listed(partial)}.")
    return kept if names else [], names, notes


def _groups(pairs: list[Pair], column: str | None) -> tuple[str, list[str]]:
    """What validation keeps whole, such as the plot, and each pair's group."""
    if column == "sample" or (column is None and not any(pair.plot for pair in pairs)):
        return "sample", [pair.name for pair in pairs]
    if column in (None, "plot") and any(pair.plot for pair in pairs):
        return "plot", [pair.plot or pair.name for pair in pairs]
    groups = [pair.detail(column or "") for pair in pairs]
    if lacking := [pair.name for pair, group in zip(pairs, groups, strict=True) if not group]:
        raise FieldkitError(f"--group: there is no {column!r} for {listed(lacking, 4)}.")
    return column or "", [group or "" for group in groups]


def _cautions(pairs: list[Pair]) -> list[str]:
    readings = [each for pair in pairs for each in pair.readings]
    notes = []
    if len(readings) > len(pairs):
        notes.append(
            f"The error is that of a mean of about {len(readings) / len(pairs):.2g} readings; "
            "a single reading's is larger."
        )
    if len(devices := sorted({each.device for each in readings})) > 1:
        notes.append(f"Readings of {listed(devices)} are in one curve. Choose one with --device.")
    if flagged := [pair.name for pair in pairs if any(each.flags for each in pair.readings)]:
        notes.append(f"Flagged readings count until they are voided: {listed(flagged)}.")
    return notes
