"""A study's record in words and tables."""

import io
import re
from collections.abc import Iterator
from math import sqrt
from operator import itemgetter
from statistics import fmean

from fieldkit.cli.output import write_table
from fieldkit.core.calibration import is_default
from fieldkit.core.fitting import FEWEST_SAMPLES, MOST_CHANCE
from fieldkit.lab.calibrate.summary import formula
from fieldkit.results.records import Record
from fieldkit.words import listed

_RANKS_SHOWN = 8
_STRETCHES_NM = ((350, 500), (500, 600), (600, 690), (690, 760), (760, 1300), (1300, 2500))


def describe(record: Record) -> str:
    # A label out of a file must not be able to steer the terminal.
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", " ", "\n".join(_lines(record)))


def _lines(record: Record) -> Iterator[str]:
    if record["simulated"]:
        yield "SIMULATED DATA: not for use on real plants."
    unit = f" {record['unit']}" if record["unit"] else ""
    values = [each["value"] for each in record["lab_values"]]
    yield (
        f"{len(values):,} values of {record['trait']}, {min(values):.3g} to {max(values):.3g}"
        f"{unit}, from {record['source']}: {record['origin']}."
    )
    yield from (f"Note: {note}" for note in record["notes"])
    for key, title in (("index", "Indices"), ("spad", "SPAD")):
        if record[key]:
            yield from ("", *_finding(record[key], title, record["trait"], unit))
    if record["correlation_spectrum"] and record["index"]["samples"] >= FEWEST_SAMPLES:
        yield from ("", "Strongest correlation with reflectance in each part of the spectrum")
        yield "  " + ", ".join(_strongest(record["correlation_spectrum"]))
    findings = [record[key] for key in ("index", "spad") if record[key]]
    if not any(each["predicts"] for each in findings):
        advice = "Check that the labels match, or sample more plots and a wider range."
        if any(each["chance"] <= MOST_CHANCE for each in findings):
            advice = "There is a correlation, but no curve holds on unseen samples."
        yield from ("", f"Nothing predicts {record['trait']}. {advice}")


def _finding(found: Record, title: str, trait: str, unit: str) -> Iterator[str]:
    is_correction = is_default(found["predictor"])
    is_alone = all(is_default(each["predictor"]) for each in found["ranking"])
    title = (
        "Correction of the default" if (is_correction and found["predicts"]) or is_alone else title
    )
    yield (
        f"{title}: {found['samples']:,} samples paired by {found['paired_by']}, validated in "
        f"{found['folds']} folds that keep each {found['grouped_by']} whole"
    )
    if found["predicts"]:
        low, high = found["predictor_range"]
        yield f"  {trait} = {formula(found['predictor'], found['curve'], found['coefficients'])}"
        subject = "a default" if is_correction else found["predictor"]
        yield f"  for {subject} from {low:.4g} to {high:.4g}"
    elif is_alone:
        yield "  The lab values do not follow the default, so it cannot be corrected."
    else:
        yield f"  {'SPAD does not predict' if title == 'SPAD' else 'No index predicts'} {trait}."
    yield from _errors(found, unit, is_correction)
    remarks = {
        "Lab values with no reading": found["lab_without_reading"],
        "Readings with no lab value": found["readings_without_lab"],
        "Far from the curve; check them, or use --exclude": found["outliers"],
    }
    yield from (f"  {what}: {listed(names)}." for what, names in remarks.items() if names)
    yield from (f"  {note}" for note in found["notes"])
    if found["predicts"] and not is_alone:
        yield from ("", *_ranking(found["ranking"]))
        if is_correction and min(found["ranking"], key=itemgetter("rmse")) != found["ranking"][0]:
            yield "  On so few samples, an index must lead by more than this to be chosen."


def _errors(found: Record, unit: str, is_correction: bool) -> Iterator[str]:
    # Measures of correlation mean nothing on a handful.
    are_several = found["samples"] >= FEWEST_SAMPLES
    yield (
        f"  On unseen samples: RMSE {found['rmse']:.3g}{unit}, bias {found['bias']:+.2g}"
        + f", R² {found['r2']:.3f}, d {found['d']:.3f}" * are_several
    )
    errors = [pair["predicted"] - pair["observed"] for pair in found["pairs"]]
    validated = sqrt(fmean(error**2 for error in errors))
    if is_correction and abs(validated - found["rmse"]) > 0.02 * validated:
        yield (
            f"  Validation alone gave {validated:.3g}. So few samples may be lucky or unlucky, "
            "so the RMSE also weighs the error on other plants."
        )
    if (default_rmse := found.get("default_rmse")) is not None:
        verdict = ", so this gains nothing on them" if default_rmse <= validated else ""
        yield f"  The default alone has an RMSE of {default_rmse:.3g} on these samples{verdict}."
    yield (
        f"  The mean alone has an RMSE of {found['trait_sd']:.3g}."
        + f" Shuffled values correlate as well with p = {found['chance']:.2g}." * are_several
    )


def _ranking(ranking: list[Record]) -> Iterator[str]:
    """Each predictor's best curve, or every curve where there is one predictor."""
    best = {each["predictor"]: each for each in reversed(ranking)}
    rows = [each for each in ranking if len(best) == 1 or best[each["predictor"]] is each]
    table = io.StringIO()
    write_table(rows[:_RANKS_SHOWN], list(rows[0]), table)
    return (f"  {line}" for line in table.getvalue().splitlines())


def _strongest(spectrum: Record) -> Iterator[str]:
    bands = list(zip(spectrum["wavelength_nm"], spectrum["r"], strict=True))
    for low, high in _STRETCHES_NM:
        if inside := [(nm, r) for nm, r in bands if low <= nm < high and r is not None]:
            nm, r = max(inside, key=lambda band: abs(band[1]))
            yield f"{r:+.2f} at {nm:.0f} nm"
