"""The indices and published equations, listed for `fieldkit indices` and for the manual."""

from collections.abc import Iterable, Sequence

from fieldkit.core.indices import table
from fieldkit.core.published import PUBLISHED
from fieldkit.core.spad import SPAD_EQUATIONS
from fieldkit.results.records import Record

_NOTATION = {
    "R800, R(x)": "Reflectance, as a fraction, at a wavelength in nm",
    "D717, DD689, D(x), DD(x)": "Its first and second derivative, per nm",
    "ND(a, b)": "(Ra - Rb) / (Ra + Rb)",
    "mean(a, b), area(a, b)": "The mean and the integral of R from a to b nm",
    "slope_area(a, b)": "The integral of D",
    "area_over_line(a, b)": "The integral of R over the straight line from Ra to Rb",
    "edge_centre(a, b), edge_width(a, b)": "λ0 and σ of R = Rs - (Rs - R0) exp(-(λ - λ0)² / 2σ²)",
    "band(a, b)": "The instrument's band nearest the middle of a to b nm",
    "abs, sqrt, log, exp, + - * / ^": "As usual; log is the natural logarithm",
}


def index_rows() -> list[Record]:
    return [{"key": key, **index._asdict()} for key, index in table.INDICES.items()]


def symbol_rows() -> list[Record]:
    meanings = _NOTATION | table.SYMBOLS
    return [{"symbol": symbol, "meaning": meaning} for symbol, meaning in meanings.items()]


def equation_rows() -> list[Record]:
    fields = ("name", "setting", "formula", "unit", "plants", "source", "caveat")
    unconfirmed = "Not confirmed against the paper."
    spad = [
        (name, "spad_equation", each.formula, each.unit, each.plants, each.source,
         "" if each.confirmed else unconfirmed)
        for name, each in SPAD_EQUATIONS.items()
    ]  # fmt: skip
    published = [
        (name, "calibrations", each.formula, each.unit, each.crop, each.source, each.caveat)
        for name, each in PUBLISHED.items()
    ]
    return [dict(zip(fields, values, strict=True)) for values in (*spad, *published)]


def manual_page() -> str:
    indices, equations = index_rows(), equation_rows()
    return _PAGE.format(
        narrow=_markdown(row for row in indices if row["key"] in table.NARROW_BAND),
        broad=_markdown(row for row in indices if row["key"] in table.BROAD_BAND),
        symbols=_markdown(symbol_rows()),
        spad=_markdown(row for row in equations if row["setting"] == "spad_equation"),
        published=_markdown(row for row in equations if row["setting"] == "calibrations"),
    )


def _markdown(given: Iterable[Record]) -> str:
    rows = list(given)
    fields = [field for field in rows[0] if field != "setting"]
    code = ("key", "name", "formula", "symbol")
    lines: list[Sequence[str]] = [[field.capitalize() for field in fields], ["---"] * len(fields)]
    lines += [[f"`{row[f]}`" if f in code else row[f] for f in fields] for row in rows]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


_PAGE = """\
# Indices and published equations

<!-- Made by `fieldkit indices --format markdown > docs/indices.md`. Edit the source, not this. -->

`fieldkit analyze` and the logger compute every index below from the formula shown. Where a
spectrum misses one of its wavelengths, an index has no value. [Methods](methods.md) has the
rules, the full sources, and how to add an index of your own.

```sh
fieldkit indices
fieldkit indices --equations
```

## Narrow-band indices

{narrow}

## Broad-band indices

For the MSR-5, Landsat and Sentinel-2, and for spectra resampled to their bands.

{broad}

## Notation

{symbols}

## SPAD equations

Choose one with `spad_equation`; `markwell` is the default. S is the SPAD value. Results are
converted to µg/cm², at 900 g/mol.

{spad}

## Published calibrations

Name them in `calibrations`. One for total chlorophyll in µg/cm² replaces the estimate; the others
get a column under their name. Their fitted ranges are not published, so `extrapolated` here means a
SPAD value outside 1 to 70, or a result outside 0 to 80 µg/cm² or 0 to 3 mg/g.

{published}
"""
