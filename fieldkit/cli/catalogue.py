"""The indices and published equations, listed for `fieldkit indices` and for the manual."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from fieldkit.core.indices import table
from fieldkit.core.published import PUBLISHED
from fieldkit.core.spad import SPAD_EQUATIONS
from fieldkit.results.records import Record

_FEWEST_FOR_A_TABLE = 5
_NOTATION = {
    "R800, R(x)": "Reflectance, as a fraction, at a wavelength in nm",
    "D717, DD689, D(x), DD(x)": "Its first and second derivative, per nm",
    "ND(a, b)": "(Ra - Rb) / (Ra + Rb)",
    "mean(a, b), area(a, b)": "The mean and the integral of R from a to b nm",
    "slope_area(a, b)": "The integral of D",
    "area_over_line(a, b)": "The integral of R divided by the straight line from Ra to Rb",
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
    """docs/indices.md."""
    spad = SPAD_EQUATIONS.items()
    return _PAGE.format(
        narrow=_by_source(table.NARROW_BAND),
        broad=_with_sources(table.BROAD_BAND),
        symbols=_markdown(("Symbol", "Meaning"), (row.values() for row in symbol_rows()), code=1),
        confirmed=", ".join(f"`{name}`" for name, each in spad if each.confirmed),
        spad=_markdown(
            ("Name", "Formula", "Unit", "Plants", "Source"),
            ((name, x.formula, x.unit, x.plants, x.source) for name, x in spad),
        ),
        published=_published(),
    )


def _by_source(indices: Mapping[str, table.Index]) -> str:
    """A table for each source of many indices, and one for the rest."""
    counts = Counter(index.source for index in indices.values())
    main = [source for source, count in counts.most_common() if count >= _FEWEST_FOR_A_TABLE]
    sections = []
    for source in main:
        rows = ((key, x.formula) for key, x in indices.items() if x.source == source)
        heading = source.replace("; ", " and ")
        sections.append(f"### From {heading}\n\n{_markdown(('Key', 'Formula'), rows)}")
    rest = {key: index for key, index in indices.items() if index.source not in main}
    return "\n\n".join([*sections, f"### Others\n\n{_with_sources(rest)}"])


def _with_sources(indices: Mapping[str, table.Index]) -> str:
    return _markdown(("Key", "Formula", "Source"), ((key, *x) for key, x in indices.items()))


def _published() -> str:
    """A row for each source, with the names of its calibrations."""
    names: dict[tuple[str, str], list[str]] = defaultdict(list)
    for name, each in PUBLISHED.items():
        names[each.crop, each.source].append(f"`{name}`")
    rows = ((", ".join(found), *origin) for origin, found in names.items())
    return _markdown(("Names", "Plants", "Source"), rows, code=0)


def _markdown(header: Sequence[str], rows: Iterable[Iterable[str]], code: int = 2) -> str:
    """A table whose first `code` columns are set as code."""
    cells = ([f"`{x}`" if n < code else x for n, x in enumerate(row)] for row in rows)
    first, *others = (f"| {' | '.join(row)} |" for row in (header, *cells))
    return "\n".join([first, "|---" * len(header) + "|", *others])


_PAGE = """\
<!-- Made by `fieldkit indices --format markdown > docs/indices.md`. Edit the source, not this. -->
# Indices and published equations

This page gives the formula of every index and SPAD equation. An index is empty if the spectrum
lacks its bands. `lambda_0`, `lambda_p` and `sigma` are also empty without a red edge.

[Methods](methods.md#sources) lists our main sources in full. The others are the usual credits, and
were not checked against the papers. Where a thesis misprints a standard formula (`rep`, `tcari`,
`fdi`), fieldkit uses the standard one.

## Notation

{symbols}

## Narrow-band indices

{narrow}

## Broad-band indices

The MSR-5, Landsat and Sentinel-2 are recognised by their band centres, and get only these indices.

{broad}

## SPAD equations

Choose one with `spad_equation`. S is the SPAD value. Results are converted to µg/cm², at 900 g/mol.
The default is `markwell`. Only {confirmed} was checked against its paper.

{spad}

## Published calibrations

You can name these in `calibrations`, but **several fail on other plants**. First read their
formulas and warnings, which `fieldkit indices --equations` prints. Their authors do not give their
ranges, so fieldkit flags SPAD outside 1 to 70, and results outside 0 to 80 µg/cm² or 0 to 3 mg/g.

{published}
"""
