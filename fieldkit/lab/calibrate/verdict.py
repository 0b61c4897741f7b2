"""From pairs to a verdict: the best curve, its honest error, and the record of both."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from fieldkit.core import fitting
from fieldkit.core.calibration import CURVES
from fieldkit.core.types import Floats, Spectrum
from fieldkit.errors import FieldkitError
from fieldkit.lab.calibrate.pairing import Pair, Pairing
from fieldkit.lab.calibrate.request import Request
from fieldkit.results.records import Record
from fieldkit.store.values import finite
from fieldkit.words import listed

_OUTLIER_MEDIANS = 7
_OUTLIER_RMSES = 2.5


class TooLittle(FieldkitError):
    """These pairs cannot carry a calibration, though those of another instrument may."""


@dataclass(frozen=True, eq=False)
class Verdict:
    pairing: Pairing
    pairs: list[Pair]
    """Those of the pairing that have the predictors."""
    grouped_by: str
    groups: list[str]
    contest: fitting.Contest
    notes: list[str]

    @property
    def best(self) -> fitting.Candidate:
        return self.contest.ranking[0]

    @property
    def observed(self) -> Floats:
        return np.array([pair.observed for pair in self.pairs])

    @property
    def predictor_range(self) -> tuple[float, float]:
        values = [pair.predictors[self.best.predictor] for pair in self.pairs]
        return min(values), max(values)

    def outliers(self) -> list[str]:
        errors = np.abs(self.contest.predicted - self.observed)
        # Both, since errors often grow with the trait, and then the median alone is too strict.
        limit = max(_OUTLIER_MEDIANS * np.median(errors), _OUTLIER_RMSES * self.contest.scores.rmse)
        limit = max(limit, 0.1 * self.observed.std())
        far = [at for at in np.argsort(-errors) if errors[at] > limit]
        return [self.pairs[at].name for at in far]

    def record(self) -> Record:
        contest, best = self.contest, self.best
        return {
            "predicts": contest.predicts,
            "predictor": best.predictor,
            "curve": best.curve,
            "coefficients": list(best.coefficients),
            "predictor_range": list(self.predictor_range),
            **asdict(contest.scores),
            "trait_sd": float(self.observed.std()),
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
                    "readings": [each.id for each in pair.readings],
                }
                for pair, group, predicted in zip(
                    self.pairs, self.groups, contest.predicted.tolist(), strict=True
                )
            ],
        }


def find(pairing: Pairing, keys: Collection[str], request: Request) -> Verdict:
    pairs, names, notes = _comparable(pairing.pairs, keys)
    if len(pairs) < fitting.FEWEST_SAMPLES:
        sides = {"Lab values": pairing.lab_alone, "Readings": pairing.readings_alone}
        raise TooLittle(
            f"{len(pairs)} lab values have a usable reading, and a calibration needs "
            f"{fitting.FEWEST_SAMPLES}."
            + "".join(f" {side} with no partner: {listed(x, 6)}." for side, x in sides.items() if x)
        )
    grouped_by, groups = _groups(pairs, request.group)
    if len(set(groups)) < fitting.FEWEST_GROUPS:
        raise TooLittle(
            f"validation needs {fitting.FEWEST_GROUPS} groups, and by {grouped_by} there are "
            f"{len(set(groups))}. Sample more, or name another column with --group."
        )
    observed = np.array([pair.observed for pair in pairs])
    if not np.ptp(observed) > 0:
        raise TooLittle(f"every lab value is {observed[0]:g}, so there is nothing to predict.")
    x = np.array([[pair.predictors[name] for name in names] for pair in pairs])
    contest = fitting.run_contest(names, x, observed, groups, request.curves or tuple(CURVES))
    if contest is None:
        raise TooLittle("no curve fits: no predictor varies, or none is within the curves' domain.")
    return Verdict(
        pairing, pairs, grouped_by, groups, contest, [*pairing.notes, *notes, *_cautions(pairs)]
    )


def _comparable(
    pairs: list[Pair], keys: Collection[str]
) -> tuple[list[Pair], list[str], list[str]]:
    """Pairs and predictors with no gaps: errors on different samples could not be ranked."""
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


def correlation_spectrum(pairs: Sequence[Pair]) -> Record | None:
    """Pearson's r of the trait with each band, for the instrument that most pairs have."""
    by_bands: dict[bytes, list[tuple[float, Spectrum]]] = {}
    for pair in pairs:
        stacks: dict[bytes, list[Spectrum]] = {}
        for spectrum in filter(None, (each.spectrum() for each in pair.readings)):
            stacks.setdefault(spectrum.wavelength_nm.tobytes(), []).append(spectrum)
        for bands, stack in stacks.items():
            mean = Spectrum(stack[0].wavelength_nm, np.mean([x.values for x in stack], axis=0))
            by_bands.setdefault(bands, []).append((pair.observed, mean))
    if not by_bands:
        return None
    _, most = max(by_bands.items(), key=lambda item: (len(item[1]), len(item[0])))
    observed, spectra = zip(*most, strict=True)
    r = fitting.correlations(np.array([each.values for each in spectra]), np.array(observed))
    return {
        "wavelength_nm": spectra[0].wavelength_nm.tolist(),
        "r": [finite(round(value, 4)) for value in r.tolist()],
    }
