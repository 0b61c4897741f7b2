"""Readings that come unasked, in floods, or while the plan or the disk gives way."""

import json
import time
from dataclasses import replace
from datetime import UTC, datetime

import pytest

from fieldkit.config.settings import Config, DeviceSpec, LoggerSettings
from fieldkit.field.plot import Plot
from fieldkit.field.protocol import Protocol, Step
from fieldkit.logger.api.writer import writer_for
from fieldkit.logger.client import Client, Refused
from fieldkit.logger.devices.clock import Clock
from fieldkit.logger.service import running
from fieldkit.logger.visit import plan
from fieldkit.store.errors import StoreError
from fieldkit.store.plans import plan_rows
from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.reading import Frame
from fieldkit_drivers.spad.driver import SpadDriver
from tests.drivers.file_samples import asd, leaf
from tests.logger.rig import listening, rigged, rows_of, until

CANOPY = Step("canopy", "spectrum")
LEAF = Step("leaf", "spad")
CLIP = Step("clip", "spectrum", "leaf")
METER = {"spad": {}}


def replan(db, *names):
    with writer_for(db) as (store, writer):
        writer.append(plan_rows(store, "Demo wheat", [Plot(name) for name in names], "test"))


def watching(folder, **options):
    folder.mkdir(exist_ok=True)
    device = DeviceSpec("files", "folder", str(folder), options={"settle_s": 0.05, **options})
    return lambda config: replace(config, devices=(*config.devices, device))


def save(rig, path, content):
    """Returns the rows that the file adds."""
    count = len(rig.rows())
    part = path.with_suffix(".tmp")
    part.write_bytes(content if isinstance(content, bytes) else content.encode())
    part.rename(path)
    until(lambda: len(rig.rows()) > count)
    rig.settle()
    return rig.rows()[count:]


def spectrum_table(quantity, scale=1.0):
    rows = (f"{nm},{scale * float(leaf(nm)):.4f}\n" for nm in range(400, 1000))
    return f"wavelength,{quantity}\n" + "".join(rows)


def hear(rig, device, frame):
    instrument = rig.logger.book.instruments[device]
    rig.logger._on_report(instrument, frame)


def test_a_table_that_names_its_plot_goes_there_or_nowhere(db, tmp_path):
    folder = tmp_path / "in"
    adjust = watching(folder, measures="spad")
    with rigged(db, replace(LEAF, count=2), units={}, adjust=adjust) as rig:
        named = save(rig, folder / "a.csv", "plot,spad\nR1C3,41.5\nR1C3,42.5\n")
        unknown = save(rig, folder / "b.csv", "plot,spad\nZ9,43.5\n")
        assert rig.at == ("R1C1", "LEAF 1/2")
        plain = save(rig, folder / "c.csv", "spad\n44.5\n45.5\n")
        assert rig.at == ("R1C2", "LEAF 1/2")
    found = [(row["plot"], row["replicate"]) for row in (*named, *unknown, *plain)]
    assert found == [("R1C3", 1), ("R1C3", 2), (None, None), ("R1C1", 1), ("R1C1", 2)]


def test_the_plot_counter_of_a_cropscan_is_no_plot_of_the_plan(db, tmp_path):
    folder = tmp_path / "in"
    scan = (
        "DATE TIME ANG IRR PLOT SS 485 560 660 830 1650\n"
        "07/08/25 11:45:00 30 900 7 1 3.10 6.20 3.30 45.00 20.00\n"
    )
    with rigged(db, CANOPY, units={}, adjust=watching(folder)) as rig:
        (row,) = save(rig, folder / "a.rfl", scan)
    assert (row["instrument"], row["plot"]) == ("Cropscan MSR-5", "R1C1")


def test_files_of_a_leaf_clip_are_leaves_and_their_transmittance_is_used(db, tmp_path, monkeypatch):
    ordered = plan._ordered  # the visit is slow to load, and the folder must wait for it
    monkeypatch.setattr(plan, "_ordered", lambda *given: time.sleep(0.5) or ordered(*given))
    folder = tmp_path / "in"
    (tmp_path / "in").mkdir()
    (folder / "earlier.asd").write_bytes(asd())
    through = replace(CLIP, name="through", target="transmittance")
    with rigged(db, CLIP, through, units={}, adjust=watching(folder)) as rig:
        (earlier,) = until(rig.rows)
        (alone,) = save(rig, folder / "r.csv", spectrum_table("reflectance"))
        (other_side,) = save(rig, folder / "t.csv", spectrum_table("transmittance", 0.9))
    assert (earlier["plot"], earlier["target"]) == (None, "leaf")
    assert (other_side["target"], other_side["flags"]) == ("transmittance", None)
    assert rig.rows()[1]["chl_ug_cm2"] != alone["chl_ug_cm2"]


def test_a_reading_begun_before_the_plan_or_the_visit_changed_is_not_misfiled(db):
    def typed(text, started_at):
        return Frame("spad", text, {"typed": True}, started_at=started_at)

    with rigged(db, replace(LEAF, count=2), units=METER) as rig:
        began = time.monotonic()
        rig.ask("jump", plot="R1C2")
        replan(db, "R1C1", "R1C2", "R1C3")
        hear(rig, "spad", typed(b"41", began))
        until(rig.rows)
        began = time.monotonic()
        rig.ask("start_visit", trial="Demo wheat", protocol="demo")
        hear(rig, "spad", typed(b"42", began))
        until(lambda: len(rig.rows()) == 2)
    slow, of_another_visit = rig.rows()
    assert (slow["plot"], slow["latitude"], of_another_visit["plot"]) == ("R1C1", None, None)


def test_a_plan_that_the_route_cannot_order_is_walked_as_listed(db):
    with rigged(db, LEAF, units={}) as rig:
        rig.ask("route", pattern="straight")
        replan(db, "B", "A")
        assert [plot["id"] for plot in rig.ask("plots")] == ["B", "A"]
    with running(Config(db)), Client(db) as client:
        assert client.request("state")["plot"]["id"] == "B"


def test_undo_takes_back_a_stray_reading_and_not_the_good_one_before_it(db):
    with rigged(db, CANOPY, LEAF, units={"ger": {}, **METER}) as rig:
        rig.press_until("CANOPY", "R1C2")
        rig.simulators["spad"].press()
        until(lambda: len(rig.rows()) == 3)
        rig.ask("undo")
        assert rig.at == ("R1C2", "CANOPY")
    assert [row["voided"] for row in rig.rows()] == [0, 0, 1]


def test_a_recalled_scan_is_not_divided_by_the_present_reference(db):
    with rigged(db, CANOPY, units={"ger": {}}) as rig:
        rig.press_until("CANOPY", "R1C2")
        (row,) = rig.rows(
            "SELECT raw, json FROM frames JOIN settings ON settings.id = settings_id "
            "WHERE role = 'target'"
        )
        hear(rig, "ger", Frame("ger", row["raw"], json.loads(row["json"]), recalled=True))
        until(lambda: len(rig.rows()) == 2)
        rig.settle()
    recalled = rig.rows()[1]
    assert (recalled["chl_ug_cm2"], recalled["flags"]) == (None, "no_reference")


def test_a_long_dump_lets_requests_through_and_counts_once_across_a_restart(db):
    memory = [30 + n % 170 / 10 for n in range(200)]
    with rigged(db, LEAF, units=METER) as rig, listening(db) as following:
        rig.simulators["spad"].memory = list(memory)
        rig.simulators["spad"].dump()
        following("saved")
        rig.ask("enter", text="60")
    assert [row["value"] for row in rig.rows()].index(60) < len(memory)
    with rigged(db, LEAF, units=METER) as rig:
        rig.simulators["spad"].memory = [*memory, 55.5]
        rig.simulators["spad"].dump()
        until(lambda: rig.rows()[-1]["value"] == 55.5)
    assert [row["value"] for row in rig.rows() if row["plot"] is None] == [*memory, 55.5]


def test_a_record_that_cannot_be_decoded_is_not_kept_again_at_each_start(db, monkeypatch):
    def refuse(frame, dark=None):
        raise DecodeError("on purpose")

    monkeypatch.setattr(SpadDriver, "decode", staticmethod(refuse))
    with rigged(db, LEAF, units=METER) as rig:
        rig.simulators["spad"].press()
        until(lambda: rig.ask("summary")["unparsed"])
    with rigged(db, LEAF, units=METER) as rig:
        assert rig.ask("summary")["unparsed"] == 1
    monkeypatch.undo()
    with rigged(db, LEAF, units=METER) as rig:
        assert [row["plot"] for row in rig.rows()] == ["R1C1"]


def test_a_value_typed_again_while_the_disk_is_full_counts_once(db, monkeypatch):
    def full(*arguments):
        raise StoreError("The disk is full.")

    with rigged(db, LEAF, units={}) as rig:
        with monkeypatch.context() as patch:
            patch.setattr(rig.logger.book.store, "append", full)
            rig.ask("enter", text="40")
            with pytest.raises(Refused, match="NOT SAVED"):
                rig.ask("enter", text="40")
        until(lambda: rig.at[0] == "R1C2")
    assert len(rig.rows()) == 1


def test_a_failure_after_one_held_row_is_saved_costs_none_of_the_others(db, monkeypatch):
    def full(*arguments):
        raise StoreError("The disk is full.")

    with rigged(db, LEAF, units=METER) as rig:
        book = rig.logger.book
        with monkeypatch.context() as patch:
            patch.setattr(book.store, "append", full)
            for _ in range(2):
                rig.simulators["spad"].press()
            until(lambda: len(book.held) == 2)
            monkeypatch.setattr(book, "refresh", lambda *arguments: 1 / 0)
        until(lambda: not book.held)
    assert len(rig.rows()) == 2


def test_a_visit_and_its_labels_bear_the_local_day(db, monkeypatch):
    morning_in_sydney = datetime(2025, 10, 6, 23, 30, tzinfo=UTC).timestamp()
    monkeypatch.setattr(time, "localtime", time.gmtime)
    replan(db, "P1")
    config = Config(
        db,
        logger=LoggerSettings(protocol="own", latitude=-33.9, longitude=151.2),
        protocols={"own": Protocol("own", (replace(LEAF, label=True),))},
    )
    clock = Clock("boot", time.monotonic, lambda: morning_in_sydney)
    with running(config, clock), Client(db) as client:
        client.request("enter", text="40")
    (row,) = rows_of(db)
    assert (row["day"], row["visit"], row["sample"]) == ("2025-10-07", "2025-10-07", "1007-P1-1")
