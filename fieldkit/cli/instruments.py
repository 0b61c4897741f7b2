"""`probe` and `simulate`: one instrument, and no store."""

import json
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import click

from fieldkit.cli.assignments import parse_assignments
from fieldkit.cli.messages import say
from fieldkit.errors import FieldkitError


def _options(example: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return click.option(
        "-o",
        "--option",
        "options",
        multiple=True,
        metavar="NAME=VALUE",
        callback=parse_assignments,
        help=f"Such as {example}. May be repeated.",
    )


@click.command()
@click.argument("device")
@click.option("--address", required=True, help="HOST, HOST:PORT, a serial port or a folder.")
@click.option("--json", "as_json", is_flag=True, help="Print all of it as one JSON object.")
@click.option("--optimise", is_flag=True, help="Set the exposure first; point at the panel.")
@click.option(
    "--wait",
    type=click.FloatRange(0, 3600, min_open=True),
    default=30,
    show_default=True,
    help="Seconds to wait for an instrument that sends by itself.",
)
@_options("scans=10 or baud=4800: the driver's options, as in the config")
def probe(
    device: str, address: str, as_json: bool, optimise: bool, wait: float, options: dict[str, Any]
) -> None:
    """Test an instrument by printing one raw reading. Nothing is stored.

    DEVICE is asd, ger, cropscan, spad, gps, folder or an added driver.

    For an ASD, the JSON has counts (as sent, with the dark still in them), wavelength_nm,
    saturated, flags, the scan's metadata and the unit's settings.
    """
    from fieldkit_drivers.probe import probe as take_reading
    from fieldkit_drivers.registry import make_driver

    with make_driver(device, address, **options) as driver:
        if optimise:
            driver.optimise()
        facts: dict[str, Any] = {"device": device, "address": address}
        facts |= take_reading(driver, wait, say)
    if as_json:
        click.echo(json.dumps(facts))
        return
    for name, value in (facts.pop("settings") | facts.pop("metadata", {}) | facts).items():
        if value not in (None, "", []):
            click.echo(f"{name:<20} {_summary(value)}")


def _summary(value: Any) -> str:
    if not isinstance(value, list):
        return f"{value:.9g}" if isinstance(value, float) else str(value)
    numbers = [item for item in value if isinstance(item, int | float)]
    if len(numbers) > 16:
        return f"{len(value)} values, {min(numbers):g} to {max(numbers):g}"
    return ", ".join(map(_summary, value))


@click.command()
@click.argument("device")
@click.option("--port", type=click.IntRange(0, 65535), help="For asd.  [default: a free one]")
@click.option("--seed", default=0, show_default=True, help="Chooses the plots and the noise.")
@click.option(
    "--speed",
    type=click.FloatRange(0),
    default=1,
    show_default=True,
    help="1 keeps real scan times, 0 never waits.",
)
@click.option(
    "--press-every",
    type=click.FloatRange(0, 3600),
    help="Seconds between presses of its key; 0 for none.  [default: 2 for spad, else 0]",
)
@_options("vnir_only=true or shutter=false")
def simulate(
    device: str,
    port: int | None,
    seed: int,
    speed: float,
    press_every: float | None,
    options: dict[str, Any],
) -> None:
    """Run one simulated instrument. It prints its address, and runs until Ctrl-C.

    DEVICE is asd (on loopback), or ger, cropscan, spad or gps (on a pseudo-terminal).
    It starts pointed at the panel, and lines typed on standard input steer it.
    """
    from fieldkit_simulators.registry import make_simulator
    from fieldkit_simulators.scene import Scene
    from fieldkit_simulators.steering import COMMANDS, steer

    options = {"speed": speed} | ({} if port is None else {"port": port}) | options
    if press_every is None:
        press_every = 2 if device == "spad" else 0
    with suppress(KeyboardInterrupt), make_simulator(device, Scene(seed), **options) as simulator:
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        click.echo(simulator.address)
        flags = "".join(f" -o {k}={json.dumps(v)}" for k, v in simulator.driver_options.items())
        say(f"Try: fieldkit probe {device} --address {simulator.address}{flags}")
        say(f"Type: {COMMANDS}. Ctrl-C stops.")
        if press_every:
            say(f"It presses its own key every {press_every:g} s; --press-every 0 stops that.")
        _on_typed_lines(lambda line: steer(simulator, line))
        while True:
            time.sleep(press_every or 3600)
            if press_every:
                simulator.press()


def _on_typed_lines(obey: Callable[[str], None]) -> None:
    def listen() -> None:
        # Unbuffered, as a daemon thread that holds sys.stdin's lock aborts Python's exit.
        with suppress(OSError), os.fdopen(0, "rb", buffering=0, closefd=False) as typed:
            for line in typed:
                try:
                    obey(line.decode(errors="replace"))
                except FieldkitError as error:
                    say(str(error))

    if sys.platform != "win32":  # or a background job would be suspended for reading
        signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    threading.Thread(target=listen, daemon=True).start()
