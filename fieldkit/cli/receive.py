"""What the browser front runs for each file that it is sent. These are no commands for people.

Each reads its file before it changes anything, and prints one JSON reply for the page.
"""

import json
import warnings
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from fieldkit.cli.groups import ExplainingGroup
from fieldkit.cli.home import Home, replaced, request
from fieldkit.cli.options import FILE
from fieldkit.errors import FieldkitError, Undecided
from fieldkit.words import counted, listed
from fieldkit_drivers.errors import DriverError

_FILE = click.argument("file", type=FILE)
_NO_DEVICE = "None of them"


@click.group(cls=ExplainingGroup)
def receive() -> None:
    """One command for each kind of file."""


def _command(function: Callable[..., None]) -> click.Command:
    return receive.command()(click.option("--db", type=FILE, required=True)(function))


@_command
@_FILE
@click.option("--trial")
@click.option("--id-column")
@click.option("--sheet")
@click.option("--crs")
@click.option("--encoding")
def plan(db: Path, file: Path, trial: str | None, **reading: Any) -> None:
    """Imports a plan, or asks which trial it belongs to."""
    from fieldkit.files.plans.stored import plan_change
    from fieldkit.files.plans.tables import read_plan
    from fieldkit.logger.api.writer import writer_for

    said: list[str] = []
    plots = read_plan(file, **reading, tell=said.append)
    placed = sum(plot.latitude is not None for plot in plots)
    names = listed([plot.id for plot in plots], 4)
    said.append(f"Read {counted(len(plots), 'plot')}, {placed} with a position: {names}.")
    if columns := list(dict.fromkeys(name for plot in plots for name in plot.attributes)):
        said.append(f"Other columns: {listed(columns, 12)}.")
    with writer_for(db) as (store, writer):
        try:
            change = plan_change(store, plots, file.name, trial, wary=True)
        except Undecided as doubt:
            question = f"{doubt.question} Which trial is it?"
            return _reply(*said, question=question, choices=doubt.choices, option="trial")
        writer.append(change.rows)
    return _reply(*said, change.summary, "Set up, on the screen, chooses the trial to walk.")


@_command
@_FILE
def protocol(db: Path, file: Path) -> None:
    """Keeps a protocol in `protocols/`, and has the logger offer it."""
    from fieldkit.config.protocols import built_in_protocols, parse_protocol
    from fieldkit.config.text_files import read_toml

    steps = parse_protocol(file.stem, read_toml(file), file.name).steps
    home = Home.of(db)
    path = home.place_for("protocols", file, ".toml")
    home.config.touch()
    with replaced(path, file.read_bytes()) as notes:
        request(db, "_read_again")
    if path.stem in built_in_protocols():
        notes.append("It takes the place of fieldkit's own protocol of that name.")
    _reply(
        f"Read {counted(len(steps), 'step')}: "
        f"{listed([f'{x.name} ({x.count} x {x.measure})' for x in steps], 12)}.",
        *notes,
        f"Choose the protocol {path.stem} under Set up. A visit keeps the steps it began with.",
    )


@_command
@_FILE
@click.option("--device")
def profile(db: Path, file: Path, device: str | None) -> None:
    """Keeps a serial profile in `profiles/`, and asks which instrument should use it."""
    from fieldkit_drivers.serial.profile import load_profile

    read, home = load_profile(file), Home.of(db)
    path = home.place_for("profiles", file, ".toml")
    said = f"Read a profile of the {read.instrument}, at {read.line}."
    able = [name for name, (driver, _) in home.devices.items() if driver == read.driver]
    users = [name for name, (_, x) in home.devices.items() if x and Path(x).resolve() == path]
    if able and not (users or device):
        choices = dict.fromkeys(able, "Use it from now on.") | {_NO_DEVICE: "Only keep the file."}
        return _reply(
            said, question="Which instrument is it for?", choices=choices, option="device"
        )
    users += [device] if device in able and device not in users else []
    with replaced(path, file.read_bytes()) as notes:
        for name in users:
            request(db, "_use_profile", device=name, path=str(path))
    later = "No instrument uses it yet. Add one under Instruments, and send the file again."
    return _reply(said, *notes, f"It is in use for {listed(users)}." if users else later)


@_command
@_FILE
def signature(db: Path, file: Path) -> None:
    """Keeps a GER signature file, whose wavelengths are needed to teach the GER."""
    from fieldkit_drivers.ger.wavelengths import read_wavelengths

    nm = read_wavelengths(file)
    path = Home.of(db).place_for("", file, ".sig")
    with replaced(path, file.read_bytes()) as notes:
        _reply(
            f"Read {counted(len(nm), 'channel')}, from {min(nm):g} to {max(nm):g} nm.",
            *notes,
            f"When you teach the GER, press File and choose {path.name}. It is no reading.",
        )


@_command
@_FILE
@click.option("--sure")
def certificate(db: Path, file: Path, sure: str | None) -> None:
    """Keeps a panel's certificate, and makes it the config's `panel`."""
    from fieldkit.config.certificates import doubts_about, sent_certificate
    from fieldkit.config.editing import with_setting
    from fieldkit.config.text_files import read_text, read_toml

    panel, home = sent_certificate(file), Home.of(db)
    said = (
        f"Read {len(panel.x)} reflectances of {100 * min(panel.y):.1f} to "
        f"{100 * max(panel.y):.1f} %, from {panel.x[0]:g} to {panel.x[-1]:g} nm."
    )
    if not sure and (doubts := doubts_about(panel)):
        question, choices = "Is this your panel's certificate?", {"Yes": "Use it all the same."}
        return _reply(said, *doubts, question=question, choices=choices, option="sure")
    path = home.place_for("certificates", file)
    home.config.touch()
    read_toml(home.config)  # names the line, if the config is broken
    text = with_setting(read_text(home.config, 1), "analysis", "panel", f"certificates/{path.name}")
    with replaced(path, file.read_bytes()) as notes, replaced(home.config, text.encode()):
        request(db, "_read_again")
    effect = "It is used from the next canopy reading on. Earlier results stay as they are."
    return _reply(said, *notes, effect)


@_command
@_FILE
@click.option("--trait")
@click.option("--column")
@click.option("--unit")
@click.option("--trial")
@click.option("--visit")
@click.option("--step")
def lab(
    db: Path, file: Path, trait: str | None, column: str | None, unit: str | None, **chosen: Any
) -> None:
    """Keeps a table of lab values in `lab/`, and compares it with the readings."""
    from fieldkit.cli.calibration_text import describe
    from fieldkit.files.lab_values.table import read_lab_table, table_in
    from fieldkit.lab.calibrate.request import Request
    from fieldkit.lab.calibrate.sources import open_sources
    from fieldkit.lab.calibrate.study import run_study
    from fieldkit.store.selection import Selection
    from fieldkit_drivers.files import ReadOptions

    options, asked = ReadOptions(), Request(trait, column, unit)
    table = read_lab_table(table_in(file, options), asked, options)
    name = "chlorophyll" if table.trait.name == "chl" else table.trait.name
    if not (values := [each.value for each in table.values]):
        raise FieldkitError(f"{file.name} has no value of {name}.")
    path = Home.of(db).place_for("lab", file)
    with replaced(path, file.read_bytes()) as notes:
        said = [
            f"Read {counted(len(values), 'value')} of {name}, from {min(values):.3g} "
            f"to {max(values):.3g}{f' {table.trait.unit}' if table.trait.unit else ''}.",
            *table.notes,
            *notes,
            f"It is kept as lab/{path.name}. It changes no result.",
        ]
    try:
        with open_sources((file,), str(db), Selection(**chosen), None, None, options) as sources:
            record = run_study(sources, asked, None).record()
    except (FieldkitError, DriverError) as error:
        return _reply(*said, f"It cannot be compared with the readings. {error}")
    return _reply(*said, table=describe(record))


@_command
@_FILE
@click.option("--step", "token", default="")
def photo(db: Path, file: Path, token: str) -> None:
    """Finds a photograph's green cover, and has the logger store both."""
    from PIL import Image

    from fieldkit.image.cover import METHOD, cover_of

    try:
        cover = cover_of(file.read_bytes())
    except FieldkitError as error:
        raise FieldkitError(f"There is no green cover, because {error}") from error
    with warnings.catch_warnings(action="ignore"), Image.open(file) as picture:
        form = (picture.format or "jpeg").lower().replace("mpo", "jpeg")
    found = {"cover_pct": cover.cover_pct, "about": {"cover_method": METHOD, "format": form}}
    request(db, "_photo", token=token, path=str(file), doubt=" ".join(cover.warnings), **found)
    _reply(f"The green cover is {cover.cover_pct:.0f} %.", *cover.warnings)


@_command
@click.option("--out", type=FILE, required=True)
def pack(db: Path, out: Path) -> None:
    """Zips the user's own and taught files. The config is left out: it may hold a password."""
    home = Home.of(db)
    own = (home.folder / name for name in ("protocols", "profiles", "certificates", "lab"))
    taught = db.resolve().parent / "profiles"
    paths = {x: x.relative_to(folder.parent) for folder in own for x in folder.glob("[!.]*")}
    paths = {x: Path("taught", x.name) for x in taught.glob("[!.]*")} | paths
    if not (files := sorted(filter(Path.is_file, paths))):
        raise FieldkitError("The box has no protocols or profiles of your own yet.")
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
        for path in files:
            archive.write(path, paths[path])


def _reply(*said: str, **more: Any) -> None:
    click.echo(json.dumps({"said": said, **more}))


if __name__ == "__main__":
    receive()
