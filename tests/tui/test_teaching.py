"""From an instrument that nobody understands to readings on their plots."""

import asyncio
import os
import re
import termios
import tty
from dataclasses import replace

import pytest

from fieldkit.config.settings import Config, DeviceSpec
from fieldkit.field.protocol import Protocol, Step
from fieldkit.logger.client import Client
from fieldkit.logger.service import running
from fieldkit_drivers.serial.transcript import read_transcript
from tests.logger.rig import rigged, rows_of
from tests.logger.teaching.test_teacher import CANOPY, misread, save_signature
from tests.tui.operator import operating

READINGS = "SELECT plot, replicate, value FROM readings ORDER BY plot, replicate"
UNPARSED = "SELECT raw FROM frames WHERE role = 'unparsed'"


class Meter:
    """Sends tenths between STX and ETX, which a listener at another rate hears as noise."""

    def __init__(self, speed):
        self.near, self.far = os.openpty()
        tty.setraw(self.far)
        os.set_blocking(self.near, False)
        self.address, self._speed, self._count = os.ttyname(self.far), speed, 0
        self.layout = lambda n, value: f"\x02{n:03};{round(10 * value):04}\x03\r"

    def is_in_tune(self):
        return termios.tcgetattr(self.far)[4] == self._speed

    def measure(self, value):
        self._count += 1
        record = self.layout(self._count, value).encode()
        os.write(self.near, record if self.is_in_tune() else b"\xf8\x80\x00\x78\xfe\x80\x98\xe6\0")


@pytest.fixture
def field(db, request):
    meter = Meter(request.param)
    config = Config(
        db,
        devices=(DeviceSpec("spad", "spad", meter.address),),
        protocols={"quick": Protocol("quick", (Step("leaf", "spad", count=2),))},
    )
    config = replace(config, checks=replace(config.checks, walk_s=0))
    (db.parent / "trial.csv").write_text("plot\nA1\nA2\nA3\nA4\nA5\n")
    with running(config), Client(db) as client:
        trial = client.request("import_plan", path="trial.csv")
        client.request("start_visit", trial=trial, protocol="quick")
        yield meter
    with pytest.raises(BlockingIOError):  # nothing was ever sent to it
        os.read(meter.near, 1)
    os.close(meter.near)
    os.close(meter.far)


def beside_the_keypad(operator):
    """A sentence that wraps has the keypad's keys between its lines."""
    return " ".join(" ".join(re.split("[╭│╰]", row)[0] for row in operator.rows()).split())


async def give(operator, meter, number, value, typed=None):
    await operator.sees(f"Take reading {number} of")
    meter.measure(value)
    await operator.sees("Type what the display shows")
    await operator.press(*(typed or str(value)), "enter")


@pytest.mark.parametrize("field", [termios.B9600], indirect=True)
async def test_an_unknown_layout_becomes_readings_on_their_plots_by_keys_alone(db, field):
    async with operating(db) as operator:
        await operator.until(lambda: operator.state["devices"][0]["status"] == "ready")
        field.measure(44.4)
        await operator.sees("Teach the SPAD meter")
        await operator.press("h")
        await give(operator, field, 1, 42.1)
        await give(operator, field, 2, 38.5, "83,5")
        await operator.sees("You typed 42.1; 83,5")
        await operator.press("u")
        await operator.until(
            lambda: "Type what the display showed for reading 2" in beside_the_keypad(operator)
        )
        operator.scan("38,5")  # as quick as a barcode
        await give(operator, field, 3, 9.7)
        await operator.sees("Take one more reading")
        field.measure(51.0)
        await operator.sees("fieldkit reads 51.0.")
        assert rows_of(db, READINGS) == []
        await operator.press("y")
        await operator.sees("Learned, and in use")
        await operator.press("enter")
        await operator.on("Measure")
        await operator.until(lambda: operator.state["devices"][0]["status"] == "ready")
        field.measure(102.3)
        await operator.at_plot("A4")
        assert "Teach" not in operator.text()
    assert [tuple(row.values()) for row in rows_of(db, READINGS)] == [
        ("A1", 1, 44.4),
        ("A1", 2, 42.1),
        ("A2", 1, 38.5),
        ("A2", 2, 9.7),
        ("A3", 1, 51.0),
        ("A3", 2, 102.3),
    ]
    (transcript,) = (db.parent / "profiles").glob("*.txt")
    assert "9600 8N1, the display showed 42.1 38,5 9.7" in transcript.read_text()


@pytest.mark.soak
@pytest.mark.parametrize("field", [termios.B2400], indirect=True)
async def test_the_baud_rate_is_found_and_what_came_at_the_wrong_one_is_asked_again(db, field):
    async with operating(db, (60, 40)) as operator:
        await operator.until(lambda: operator.state["devices"][0]["status"] == "ready")
        field.measure(44.4)
        await operator.until(lambda: operator.state["devices"][0]["needs_teaching"])
        await operator.press("i")
        await operator.sees("SPAD meter: ready")
        await operator.press("h")
        for baud in (4800, 2400):
            await operator.sees(f"Listening at {baud} 8N1")
            await asyncio.sleep(0.5)
            field.measure(30.0)
        await operator.sees("Take reading 1 of")
        await asyncio.sleep(0.5)
        for number, value in enumerate((42.1, 38.5, 9.7), 1):
            await give(operator, field, number, value)
        await operator.sees("Take one more reading")
        field.measure(51.0)
        await operator.sees("fieldkit reads 51.0.")
        await operator.press("y")
        await operator.sees("Learned, and in use")
    assert [tuple(row.values()) for row in rows_of(db, READINGS)] == [
        (None, None, 30.0),
        ("A1", 1, 42.1),
        ("A1", 2, 38.5),
        ("A2", 1, 9.7),
        ("A2", 2, 51.0),
    ]


@pytest.mark.soak
@pytest.mark.parametrize("field", [termios.B9600], indirect=True)
async def test_a_whole_value_that_was_kept_as_bytes_begins_a_second_lesson(db, field):
    async def finish(values, check):
        for number, value in enumerate(values, 4 - len(values)):
            await give(operator, field, number, value)
        await operator.sees("Take one more reading")
        field.measure(check)
        await operator.sees(f"fieldkit reads {check}.")
        await operator.press("y")
        await operator.sees("Learned, and in use")
        await operator.press("enter")
        await operator.on("Measure")
        await operator.until(lambda: operator.state["devices"][0]["status"] == "ready")

    field.layout = lambda n, value: f"{n},{value:g}\r\n"
    async with operating(db) as operator:
        await operator.until(lambda: operator.state["devices"][0]["status"] == "ready")
        field.measure(44.4)
        await operator.sees("Teach the SPAD meter")
        await operator.press("h")
        await finish([42.1, 38.5, 9.7], 51.3)
        field.measure(33.3)
        await operator.at_plot("A4")
        field.measure(40.0)
        await operator.sees("has only whole numbers")
        await operator.press("i")
        await operator.sees("SPAD meter: ready")
        await operator.press("h")
        await operator.sees("Type what the display shows")
        await operator.press(*"40.0", "enter")
        await finish([41.1, 36.6], 55.0)
    rows = rows_of(db, READINGS)
    assert len(rows) == 10 and {"plot": "A4", "replicate": None, "value": 40.0} in rows
    for transcript in (db.parent / "profiles").glob("*.txt"):
        assert len(read_transcript(transcript)) == 4


async def scan(operator, rig, then):
    """Space takes the walk's step on the Teach screen too."""
    await asyncio.to_thread(rig.wait_for_gps, 0)
    await operator.until(lambda: not operator.step["busy"])
    before = operator.step["token"]
    await operator.press(" ")
    await operator.until(lambda: then in beside_the_keypad(operator))
    # The lesson hears a scan before the walk does, and a press for the old step is refused.
    await operator.until(lambda: operator.step["token"] != before and not operator.step["busy"])


async def open_lesson(operator, name):
    await operator.press("i")
    await operator.sees(f"{name}: ready")
    await operator.press("h")
    await operator.sees(f"Teach the {name}")


@pytest.mark.soak
async def test_a_ger_is_taught_by_choosing_its_file(db):
    adjust = misread("ger", db.parent, "{wavelength};{value}")
    with rigged(db, CANOPY, plots=6, units={"ger": {}}, adjust=adjust) as rig:
        save_signature(rig)
        async with operating(db) as operator:
            await open_lesson(operator, "GER")
            await operator.sees("Press File")
            await operator.press("f")
            await operator.sees("unit.sig")
            await operator.press("enter")
            await operator.sees("Take reading 1 of 3")
            for then in ("reading 2 of", "reading 3 of", "one more reading", "Is that plausible?"):
                await scan(operator, rig, then)
            assert "512 channels from 345 to 1052 nm" in beside_the_keypad(operator)
            await operator.press("y")
            await operator.sees("Learned, and in use")
        rig.settle()
        rows = rig.rows()
    assert len({row["plot"] for row in rows} - {None}) == 3
    assert all(row["chl_ug_cm2"] > 0 for row in rows)


@pytest.mark.soak
async def test_a_cropscan_is_taught_by_typing_its_bands_and_their_values(db):
    adjust = misread("cropscan", db.parent, "RFL {value*}")
    with rigged(db, CANOPY, plots=6, units={"cropscan": {}}, adjust=adjust) as rig:
        rig.press_until("CANOPY")
        async with operating(db) as operator:
            await asyncio.sleep(1.5)  # a real scan never follows the prompts without a pause
            await open_lesson(operator, "Cropscan")
            await operator.press("b")
            await operator.sees("The head's bands")
            await operator.press(*"490 560 660 830 1650", "enter")
            await operator.sees("Take reading 1 of 3")
            await scan(operator, rig, "Type what the display shows")
            await operator.until(lambda: rig.rows(UNPARSED))
            (first,) = rig.rows(UNPARSED)
            shown = [cell.strip() for cell in first["raw"].decode().split(",")[-5:]]
            await operator.press(*" ".join(shown), "enter")
            await operator.sees("Take reading 2 of 3")
            for then in ("reading 3 of", "one more reading", "Does the display show that?"):
                await scan(operator, rig, then)
            assert "fieldkit reads 490 nm: " in beside_the_keypad(operator)
            assert "make it show an average" in beside_the_keypad(operator)
            await operator.press("y")
            await operator.sees("Learned, and in use")
        assert set(rig.simulators["cropscan"].heard) == set(b"\r1 ")
        plots = [row["plot"] for row in rig.rows()]
    assert len(plots) == len(set(plots) - {None}) == 4
