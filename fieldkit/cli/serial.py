"""`fieldkit serial`: bring up an instrument whose serial line nobody has described."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TextIO, TypeVar

import click

from fieldkit.cli.messages import say
from fieldkit.cli.options import FILE
from fieldkit.errors import FieldkitError

_Command = TypeVar("_Command", bound=Callable[..., None])
_SECONDS = click.FloatRange(0, 86_400, min_open=True)
_MOST_LISTED = 8
_FORMAT_HELP = "Data bits, parity and stop bits, such as 8N1 or 7E2."

_out_option = click.option("--out", type=FILE, help="Write this new file instead of printing.")


def _replay_options(command: _Command) -> _Command:
    for option in (
        click.option("--wavelength-file", type=FILE, help="One of a GER's own signature files."),
        click.option("--profile", required=True, help="A shipped profile's name, or a file."),
        click.argument("transcript", type=FILE),
    ):
        command = option(command)
    return command


@click.group()
def serial() -> None:
    """Bring up a serial instrument: listen, record, and learn its profile."""


@serial.command()
def ports() -> None:
    """List the serial ports, by names that stay the same when you replug them."""
    from fieldkit_drivers.serial.port import list_ports

    found = list_ports()
    for port in found:
        click.echo(f"{port.address}\t{port.device}\t{port.description}")
    if not found:
        say("No serial port. Plug the adapter in, or bind Bluetooth with rfcomm.")


@serial.command()
@click.argument("address")
@click.option("--baud", "bauds", type=int, multiple=True, help="Try only this; may be repeated.")
@click.option("--format", "line_format", default="8N1", show_default=True, help=_FORMAT_HELP)
@click.option("--seconds", type=_SECONDS, default=5, show_default=True, help="At each baud rate.")
def listen(address: str, bauds: tuple[int, ...], line_format: str, seconds: float) -> None:
    """Find an instrument's baud rate and other line settings. It sends nothing."""
    from fieldkit_drivers.serial.bringup import USUAL_BAUDS, try_line
    from fieldkit_drivers.serial.port import LineSettings
    from fieldkit_drivers.serial.transcript import quoted

    say("Keep taking readings with the instrument's own key.")
    for baud in bauds or USUAL_BAUDS:
        trial = try_line(address, LineSettings(baud, line_format.upper()), seconds)
        sample = quoted(trial.data[:40])
        click.echo(f"{trial.line!s:>11} {len(trial.data):6} bytes  {trial.verdict:26} {sample}")
        if trial.text_line:
            return
    raise FieldkitError(
        "No setting gave text. Silence: try a null-modem adapter, or the instrument needs waking. "
        "Other bytes: it may send binary; take the baud at which readings are alike in length."
    )


@serial.command()
@click.argument("address")
@click.option("--profile", help="Use this profile's line settings, and send its wake-up.")
@click.option("--baud", type=int, help="Default: the profile's, or 9600.")
@click.option("--format", "line_format", help=_FORMAT_HELP)
@click.option("--scans", type=click.IntRange(0), default=0, help="Send the trigger so many times.")
@click.option("--seconds", type=_SECONDS, help="Stop after this long. Default: at Ctrl-C.")
@_out_option
def record(
    address: str,
    profile: str | None,
    baud: int | None,
    line_format: str | None,
    scans: int,
    seconds: float | None,
    out: Path | None,
) -> None:
    """Save what an instrument sends as a transcript. Without --profile, it sends nothing."""
    from fieldkit_drivers.serial.bringup import record_dialogue, record_line
    from fieldkit_drivers.serial.port import LineSettings
    from fieldkit_drivers.serial.profile import load_profile

    if scans and not profile:
        raise click.UsageError("--scans needs a --profile that holds the trigger.")
    loaded = load_profile(profile) if profile else None
    line = loaded.line if loaded else LineSettings()
    line = replace(line, baud=baud or line.baud, format=(line_format or line.format).upper())
    with _new_file(out) as file:
        say(f"Recording {address} at {line}. Take some readings; Ctrl-C ends.")
        if loaded:
            received = record_dialogue(address, replace(loaded, line=line), file, seconds, scans)
        else:
            received = record_line(address, line, file, seconds)
    say(f"{received} bytes received.")


@serial.command(context_settings={"allow_extra_args": True})
@click.argument("transcript", type=FILE)
@click.option(
    "--driver",
    required=True,
    type=click.Choice(["spad", "cropscan", "ger"], case_sensitive=False),
    help="The kind of instrument.",
)
@click.option(
    "--shown",
    multiple=True,
    metavar="VALUE",
    help="A value from the display. Repeat it for each of the first SPAD readings, or for each "
    "band of a Cropscan's first record, in percent.",
)
@click.option("--wavelength-file", type=FILE, help="One of a GER's own signature files.")
@click.option(
    "--bands",
    default="",
    metavar="NM,NM,...",
    help="A Cropscan's band centres. An MSR5, an MSR87 or a title line that names them needs none.",
)
@click.option("--baud", type=int, help="Default: the transcript's.")
@click.option("--format", "line_format", help=_FORMAT_HELP)
@_out_option
def learn(
    transcript: Path,
    driver: str,
    shown: tuple[str, ...],
    wavelength_file: Path | None,
    bands: str,
    baud: int | None,
    line_format: str | None,
    out: Path | None,
) -> None:
    """Make a profile from a transcript and the values that the display showed.

    A raw capture can take the place of the transcript.
    """
    from fieldkit_drivers.ger.wavelengths import read_columns
    from fieldkit_drivers.serial import learn as learning
    from fieldkit_drivers.serial.learn.lesson import shown_values, typed_bands_nm
    from fieldkit_drivers.serial.port import LineSettings
    from fieldkit_drivers.serial.transcript import read_transcript, recorded_line

    if more := click.get_current_context().args:
        if len(shown) != 1:
            raise click.UsageError(f"Put --shown before {more[0]}.")
        shown += tuple(more)
    if (driver == "ger") != bool(wavelength_file) or (driver == "ger") == bool(shown):
        raise click.UsageError("A GER takes --wavelength-file, and the others take --shown.")
    if (bands_nm := typed_bands_nm(bands)) is None:
        raise click.UsageError("--bands takes wavelengths in nm, such as 550,660,880.")
    line = recorded_line(transcript)
    if baud or line_format:
        line = line or LineSettings()
        line = LineSettings(baud or line.baud, (line_format or line.format).upper())
    lesson = learning.Lesson(
        driver,
        read_transcript(transcript),
        shown=[word for each in shown for word in shown_values(each)],
        signature=read_columns(wavelength_file) if wavelength_file else None,
        bands_nm=bands_nm,
        line=line,
    )
    learned = learning.learn(lesson)
    with _new_file(out) as file:
        file.write(learned.profile_text)
    unparsed = [outcome for outcome in learned.outcomes if outcome.reading is None]
    readings = [outcome for outcome in learned.outcomes if outcome.reading]
    for outcome in readings[:_MOST_LISTED] + unparsed[:_MOST_LISTED]:
        say(str(outcome))
    for assumption in learned.assumed:
        say(f"It assumes {assumption}.")
    say(f"{transcript}: {len(readings)} parsed, {len(unparsed)} unparsed.")


@serial.command()
@_replay_options
def replay(transcript: Path, profile: str, wavelength_file: Path | None) -> None:
    """Show how a profile reads a transcript or a raw capture. It fails unless all is read."""
    from fieldkit_drivers.serial import replay as replaying
    from fieldkit_drivers.serial.profile import load_profile
    from fieldkit_drivers.serial.transcript import read_transcript

    loaded = load_profile(profile, _wavelengths(wavelength_file))
    outcomes = replaying.replay(read_transcript(transcript), loaded)
    for outcome in outcomes:
        click.echo(str(outcome))
    unparsed = sum(outcome.reading is None for outcome in outcomes)
    tally = f"{transcript}: {len(outcomes) - unparsed} parsed, {unparsed} unparsed."
    if unparsed or not outcomes:
        raise FieldkitError(tally)
    say(tally)


@serial.command("profile")
@click.argument("name", required=False)
@_out_option
def copy_profile(name: str | None, out: Path | None) -> None:
    """List the built-in profiles, or copy one to edit."""
    from fieldkit_drivers.serial.profile import load_profile, profile_text, shipped_profiles

    if name is None:
        for shipped in shipped_profiles():
            loaded = load_profile(shipped)
            click.echo(f"{shipped:16} {loaded.instrument:17} {loaded.record.holds}")
        return
    text = profile_text(name)
    with _new_file(out) as file:
        file.write(text)


@serial.command("make-test")
@_replay_options
@_out_option
def make_test(
    transcript: Path, profile: str, wavelength_file: Path | None, out: Path | None
) -> None:
    """Turn a transcript and its profile into a test that you can send us."""
    from fieldkit_drivers.serial.profile import load_profile, profile_text
    from fieldkit_drivers.serial.replay import write_test
    from fieldkit_drivers.serial.transcript import read_transcript

    table_nm = _wavelengths(wavelength_file)
    load_profile(profile, table_nm)  # so that a fault in it is reported with its file's name
    source = write_test(read_transcript(transcript), profile_text(profile), table_nm)
    with _new_file(out) as file:
        file.write(source)


def _wavelengths(path: Path | None) -> list[float]:
    from fieldkit_drivers.ger.wavelengths import read_wavelengths

    return read_wavelengths(path) if path else []


@contextmanager
def _new_file(path: Path | None) -> Iterator[TextIO]:
    """Never overwrites: a transcript or an edited profile may be a day's work."""
    if path is None:
        yield sys.stdout
        return
    file = path.open("x", encoding="utf-8")
    try:
        with file:
            yield file
    finally:
        if not path.stat().st_size:
            path.unlink()
