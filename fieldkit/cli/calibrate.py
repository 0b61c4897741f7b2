"""`fieldkit calibrate`: fits calibrations to lab values, and shows the saved ones."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fieldkit.cli.calibrate_options import (
    device_option,
    files_argument,
    optional_db_option,
    print_rows,
    scale_option,
)
from fieldkit.cli.calibrate_plots import sufficiency, suggest
from fieldkit.cli.file_options import read_options
from fieldkit.cli.messages import say
from fieldkit.cli.options import FILE, default_db
from fieldkit.cli.plot_option import plot_option
from fieldkit.cli.selection import selection_options, source_option
from fieldkit.core.calibration import CURVES
from fieldkit_drivers.files import ReadOptions

if TYPE_CHECKING:
    from fieldkit.store.database import Reader, Writer
    from fieldkit.store.selection import Selection

_TEXT_FORMAT = click.option(
    "--format", "form", type=click.Choice(["table", "json"]), default="table"
)
_PLOT = plot_option("predicted against observed, and the correlation spectrum,")


class _FitByDefault(click.Group):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if args and args[0] not in (*self.commands, *ctx.help_option_names):
            args = ["fit", *args]
        return super().parse_args(ctx, args)


@click.group(cls=_FitByDefault)
def calibrate() -> None:
    """Fit indices and SPAD to lab values. Without a command, `fit` is meant.

    \b
      fieldkit calibrate spectra.csv lab.csv --scale leaf --out maize.json
      fieldkit calibrate lab.csv --db fieldkit.db --save maize
    """


calibrate.add_command(suggest)
calibrate.add_command(sufficiency)


@calibrate.command()
@files_argument
@optional_db_option
@scale_option
@click.option(
    "--trait",
    help="What to predict: a column, or a trait in --db such as spad.  [default: chlorophyll]",
)
@click.option("--column", help="The trait's column, where it has another name.")
@click.option("--unit", help="The trait's unit, where its heading has none: ug/cm2, mg/g...")
@click.option("--solvent-ml", type=float, help="The extracts' volume, for absorbances.")
@click.option("--leaf-area-cm2", type=float, help="The area extracted, for absorbances.")
@click.option("--label", metavar="COLUMN", help="The column that names each sample.")
@click.option(
    "--by",
    type=click.Choice(["sample", "plot"]),
    help="Pair only by label, or only by plot. With plot, the table's labels may be plots.",
)
@click.option(
    "--group",
    metavar="COLUMN",
    help="Test on whole groups of this column, such as species or site.  [default: plot]",
)
@click.option("--exclude", multiple=True, metavar="LABEL", help="Leave out a sample. Repeatable.")
@click.option(
    "--predictor",
    "predictors",
    multiple=True,
    help="Try only this index, column, spad, or default (the correction). Repeatable.",
)
@click.option(
    "--curve",
    "curves",
    multiple=True,
    type=click.Choice(list(CURVES)),
    help="Try only this curve. Repeatable.",
)
@click.option(
    "--scale-up", is_flag=True, help="Make a canopy calibration from leaves, by the canopy model."
)
@click.option(
    "--transmittance",
    type=FILE,
    help="The leaves' transmittance, for --scale-up.  [default: fitted]",
)
@click.option("--config", type=FILE, help="Use the [analysis] table of this TOML file.")
@click.option("--save", metavar="NAME", help="Save the winner in --db, as NAME's next version.")
@click.option(
    "--out", type=FILE, help="Write the winner to NAME.json. An earlier one moves to NAME.v1.json."
)
@_TEXT_FORMAT
@_PLOT
@device_option
@selection_options
@read_options
def fit(
    files: tuple[Path, ...],
    db: str | None,
    transmittance: Path | None,
    config: Path | None,
    save: str | None,
    out: Path | None,
    form: str,
    plot_to: Path | None,
    device: str | None,
    selection: "Selection",
    options: ReadOptions,
    **asked: Any,
) -> None:
    """Fit a calibration to your lab values.

    Three values are enough to correct the default. With eight, every index and SPAD are tried too.

    The last of FILES holds the lab values. Their readings are in the files before it, in its own
    rows, or in --db.
    """
    from fieldkit.lab.calibrate import saving
    from fieldkit.lab.calibrate.request import Request
    from fieldkit.lab.calibrate.sources import open_sources
    from fieldkit.lab.calibrate.study import run_study
    from fieldkit.lab.database import target_name

    request = Request(**asked)
    if save and not db:
        raise click.UsageError("--save needs --db. For a file, use --out.")
    if transmittance and not request.scale_up:
        raise click.UsageError("--transmittance is for --scale-up.")
    name = save or (out and out.stem)
    if name:
        saving.check_name(name)
    scale = "leaf" if request.scale_up else request.scale
    source = db if len(files) < 2 else None
    if db and not source and not save:
        say("Note: --db is not used, since the readings are in the files and there is no --save.")
    with open_sources(files, source, selection, device, scale, options, config) as sources:
        study = run_study(sources, request, transmittance)
        record = study.record()
    _show(record, form, plot_to)
    if not name:
        return
    calibration, evidence = saving.calibration_of(study, name), saving.evidence_of(record)
    if out:
        saved = saving.write_file(out, calibration, evidence)
        say(saving.receipt(saved, str(out)))
    if save and db:
        with _writing(db) as (reader, writer):
            saved = saving.store(reader, writer, calibration, evidence)
        say(saving.receipt(saved, target_name(db)))


@calibrate.command()
@click.argument("name", required=False, metavar="[NAME[@N]]")
@source_option
@_TEXT_FORMAT
@_PLOT
def show(name: str | None, db: str, form: str, plot_to: Path | None) -> None:
    """List the saved calibrations, or show the evidence for one."""
    from fieldkit.lab.calibrate.saving import stored_evidence
    from fieldkit.lab.calibrate.summary import calibration_summary
    from fieldkit.lab.database import open_reader
    from fieldkit.store.calibrations import all_calibrations

    if plot_to and not name:
        raise click.UsageError("--plot-to needs the NAME of a calibration.")
    with open_reader(db) as reader:
        if name:
            _show(stored_evidence(reader, name), form, plot_to)
        elif stored := all_calibrations(reader):
            print_rows(
                [asdict(x) if form == "json" else calibration_summary(x) for x in stored], form
            )
        else:
            print_rows([], form)
            say("No calibration is saved there.")


@calibrate.command()
@files_argument
@optional_db_option
@click.option("--trait", default="cover_pct", show_default=True, help="The column of green cover.")
@click.option("--bands", type=click.Choice(["550/700", "500/670"]), default="550/700")
@click.option("--config", type=FILE, help="Use the [analysis] table of this TOML file.")
@device_option
@selection_options
@read_options
def lines(files: tuple[Path, ...], db: str | None, trait: str, bands: str, **source: Any) -> None:
    """Fit Gitelson's soil and vegetation lines to green cover. Print them for the config.

    The last of FILES holds the covers. Their spectra are in the files before it, in its own rows,
    or in --db, which may hold both.
    """
    from fieldkit.lab.calibrate.lines import fit_lines
    from fieldkit.lab.calibrate.request import Request
    from fieldkit.lab.calibrate.sources import open_sources

    if db and len(files) > 1:
        raise click.UsageError("Give files of spectra or --db, but not both.")
    db = db if files else db or str(default_db())
    with open_sources(files, db, scale="canopy", **source) as sources:
        study = fit_lines(sources, Request(trait=trait), bands)
    for note in study.notes:
        say(f"Note: {note}")
    click.echo(study.as_toml())


@contextmanager
def _writing(db: str) -> "Iterator[tuple[Reader, Writer]]":
    from fieldkit.lab.database import is_lab, open_lab

    if is_lab(db):
        with open_lab(db) as lab:
            yield lab, lab
    else:
        from fieldkit.logger.api.writer import writer_for

        with writer_for(Path(db).expanduser()) as both:
            yield both


def _show(record: dict[str, Any], form: str, plot_to: Path | None) -> None:
    from fieldkit.cli.calibration_text import describe
    from fieldkit.lab.calibrate.picture import draw_study

    click.echo(json.dumps(record, allow_nan=False) if form == "json" else describe(record))
    if plot_to:
        draw_study(record, plot_to)
