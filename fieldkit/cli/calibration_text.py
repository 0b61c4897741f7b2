"""A study's record in words and tables."""

import io
import re
from collections.abc import Iterator

from fieldkit.cli.output import write_table
from fieldkit.core.fitting import MOST_CHANCE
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
    if record["correlation_spectrum"]:
        yield from ("", "Strongest correlation with reflectance in each part of the spectrum")
        yield "  " + ", ".join(_strongest(record["correlation_spectrum"]))
    findings = [record[key] for key in ("index", "spad") if record[key]]
    if not any(each["predicts"] for each in findings):
        advice = "Check that the labels match, or sample more plots and a wider range."
        if any(each["chance"] <= MOST_CHANCE for each in findings):
            advice = "There is a correlation, but no curve holds on unseen samples."
        yield from ("", f"Nothing predicts {record['trait']}. {advice}")


def _finding(found: Record, title: str, trait: str, unit: str) -> Iterator[str]:
    yield (
        f"{title}: {found['samples']:,} samples paired by {found['paired_by']}, validated in "
        f"{found['folds']} folds that keep each {found['grouped_by']} whole"
    )
    if found["predicts"]:
        low, high = found["predictor_range"]
        yield f"  {trait} = {formula(found['predictor'], found['curve'], found['coefficients'])}"
        yield f"  for {found['predictor']} from {low:.4g} to {high:.4g}"
    else:
        yield f"  {'SPAD does not predict' if title == 'SPAD' else 'No index predicts'} {trait}."
    yield (
        f"  On unseen samples: RMSE {found['rmse']:.3g}{unit}, "
        f"bias {found['bias']:+.2g}, R² {found['r2']:.3f}, d {found['d']:.3f}"
    )
    yield (
        f"  The mean alone has an RMSE of {found['trait_sd']:.3g}. "
        f"Shuffled values correlate as well with p = {found['chance']:.2g}."
    )
    remarks = {
        "Lab values with no reading": found["lab_without_reading"],
        "Readings with no lab value": found["readings_without_lab"],
        "Far from the curve; check them, or use --exclude": found["outliers"],
    }
    yield from (f"  {what}: {listed(names)}." for what, names in remarks.items() if names)
    yield from (f"  {note}" for note in found["notes"])
    if found["predicts"]:
        yield from ("", *_ranking(found["ranking"]))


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
