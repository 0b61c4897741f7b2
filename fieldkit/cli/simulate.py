"""`simulate`: one simulated instrument, steered from the keyboard."""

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

from fieldkit.cli.assignments import instrument_options
from fieldkit.cli.messages import say
from fieldkit.errors import FieldkitError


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
@instrument_options("vnir_only=true or shutter=false")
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
