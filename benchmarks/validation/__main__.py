"""Writes docs/validation.md and its plots."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from string import Template

import click

from benchmarks.validation import leaves
from benchmarks.validation.left_out import BROAD_LEAVES, CROPS, left_out
from benchmarks.validation.plots import scatter
from benchmarks.validation.scores import Comparison
from benchmarks.validation.sets import (
    CANOPY_CHL,
    CAR,
    CHL,
    DRY_MATTER,
    LAI,
    SETS,
    WATER,
    bare_soils,
    konza_cover,
    scored,
)
from benchmarks.validation.shade import shade

_HERE = Path(__file__).parent
_MERITS = ("all_bands", "weighted", "index")
_SHADED_SHARES = (0.0, 0.25, 0.5)
_RESULTS = {  # label, unit, picture
    ("leaf", CHL): ("Leaf chlorophyll", "µg/cm²", "leaves"),
    ("canopy", LAI): ("LAI", "m²/m²", "canopies"),
    ("canopy", CHL): ("Leaf chlorophyll from above", "µg/cm²", "canopies"),
    ("canopy", CANOPY_CHL): ("Canopy chlorophyll", "g/m²", "canopies"),
    ("leaf", WATER): ("Water", "g/m²", "contents"),
    ("leaf", DRY_MATTER): ("Dry matter", "g/m²", "contents"),
    ("leaf", CAR): ("Carotenoids", "µg/cm²", "contents"),
}


def _table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(cells)} |" for cells in (header, *rows)]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def _covered(share: float | None) -> str:
    return "" if share is None else f"{100 * share:.0f}"


def _every_set(data: Path, without: Mapping[tuple[str, str], float]) -> str:
    def row(label: str, each: Comparison, key: str) -> Sequence[str]:
        digits = 2 if key in (LAI, CANOPY_CHL) else 1
        tuned, left = each.rmse, without.get((each.name, key))
        rmses = (tuned, left) if _shaped_the_method(each.name, key) else (None, tuned)
        return (
            label,
            each.name,
            f"{each.errors.size}"
            + f" of {each.errors.size + each.unanswered}" * bool(each.unanswered),
            *("" if rmse is None else f"{rmse:.{digits}f}" for rmse in rmses),
            f"{each.errors.mean():+.{digits}f}",
            f"{each.rmse_of_mean:.{digits}f}",
            f"{each.correlation:.2f}",
            _covered(each.coverage),
        )

    rows = [
        row(f"{label}, {unit}" if number == 0 else "", each, key)
        for (scale, key), (label, unit, _) in _RESULTS.items()
        for number, each in enumerate(_comparisons(data, scale, key))
    ]
    rows.append(row("Green cover, %", konza_cover(), "cover"))
    header = ("Result", "Set", "n", "Tuned RMSE", "Left-out RMSE", "Bias", "Guessing", "r")
    return _table((*header, "Covered, %"), rows)


def _shaped_the_method(name: str, key: str) -> bool:
    """Whether this row was looked at while a weight, a prior or a rule was chosen."""
    return key != "cover" and (name, key) != ("Konza MSR-5", LAI)


def _comparisons(data: Path, scale: str, key: str) -> list[Comparison]:
    chosen = (each for each in SETS.values() if each.scale == scale and key in each.truths)
    return [scored(data, each.name, key) for each in chosen]


def _side_by_side(title: str, pairs: Iterable[tuple[Comparison, Comparison]]) -> str:
    rows = ((angers.name, f"{angers.rmse:.1f}", f"{lopex.rmse:.1f}") for angers, lopex in pairs)
    return _table((title, "ANGERS", "LOPEX"), rows)


def _shade() -> str:
    header = ("Merit", *(f"{share:.0%} in shadow".replace("%", " %") for share in _SHADED_SHARES))
    rows = (
        (merit, *(f"{shade(merit, share).rmse:.1f}" for share in _SHADED_SHARES))
        for merit in _MERITS
    )
    return _table(header, rows)


def _canopy_methods(data: Path) -> str:
    def rmses(**settings: str) -> Iterable[str]:
        return (f"{scored(data, name, LAI, **settings).rmse:.2f}" for name in CROPS)

    rows = (
        (f"{method}, {merit}", *rmses(method=method, merit=merit))
        for method in ("iteration", "lookup")
        for merit in _MERITS[:2]
    )
    return _table(("Method", *CROPS), rows)


def _pictures(data: Path, folder: Path) -> None:
    panels = defaultdict(list)
    for (scale, key), (label, unit, picture) in _RESULTS.items():
        for each in _comparisons(data, scale, key):
            panels[picture].append((replace(each, name=f"{each.name}: {label}"), unit))
    folder.mkdir(parents=True, exist_ok=True)
    for picture, comparisons in panels.items():
        scatter(comparisons, folder / f"{picture}.png")


@click.command()
@click.option(
    "--data",
    envvar="FIELDKIT_REFERENCE_DATA",
    show_envvar=True,
    required=True,
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder of reference data.",
)
@click.option("--out", default=_HERE.parents[1] / "docs", type=Path, help="Default: docs.")
def main(data: Path, out: Path) -> None:
    """Score every method on real leaves and canopies, and write the validation page."""
    angers, lopex = leaves.load(data, "ANGERS"), leaves.load(data, "LOPEX")
    without, soils = left_out(data), [*bare_soils(data, "canopy"), *bare_soils(data, "leaf")]
    methods = list(zip(leaves.by_method(angers), leaves.by_method(lopex), strict=True))
    instruments = list(zip(leaves.by_instrument(angers), leaves.by_instrument(lopex), strict=True))
    coverages = [each.coverage or 0 for pair in methods + instruments for each in pair]
    _pictures(data, out / "validation")
    page = Template((_HERE / "page.template").read_text("utf-8")).substitute(
        every_set=_every_set(data, without),
        leaves_left_out=f"{fmean(without[name, CHL] for name in BROAD_LEAVES):.1f}",
        lai_left_out=f"{fmean(without[name, LAI] for name in CROPS):.2f}",
        species_left_out=f"{leaves.species_left_out(angers).rmse:.1f}",
        soils=len(soils) // 2,
        soils_with_chlorophyll=sum(row[CHL] is not None for row in soils),
        credits=_table(
            ("Set", "Holds", "Credit"), ((x.name, x.holds, x.credit) for x in SETS.values())
        ),
        mtci_line="{:.2f} + {:.2f} MTCI".format(*leaves.mtci_line(angers)),
        methods=_side_by_side("Method", methods),
        instruments=_side_by_side("Spectra", instruments),
        least_covered=f"{100 * min(coverages):.0f} %",
        canopy_methods=_canopy_methods(data),
        shade=_shade(),
    )
    (out / "validation.md").write_text(page, "utf-8")
    click.echo(f"Wrote {out / 'validation.md'}", err=True)


if __name__ == "__main__":
    main()
