"""`probe`: one raw reading from one instrument, with no store."""

import json
from typing import Any

import click

from fieldkit.cli.assignments import instrument_options
from fieldkit.cli.messages import say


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
@instrument_options("scans=10 or baud=4800: the driver's options, as in the config")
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
