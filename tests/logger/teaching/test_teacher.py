"""Lessons with the instruments that are asked for a scan, or that show no values."""

import time
from dataclasses import replace
from pathlib import Path

import pytest

from fieldkit.field.protocol import Step
from fieldkit.logger.client import Refused
from fieldkit.logger.teaching import teacher
from tests.logger.rig import rigged, until

CANOPY = Step("canopy", "spectrum", target="canopy", count=1)


def save_signature(rig):
    rows = "".join(f"{nm:.2f}  1.00  1.00\n" for nm in rig.simulators["ger"].wavelength_nm)
    (rig.db.parent / "unit.sig").write_text(f"///GER SIGNATUR FILE///\ndata=\n{rows}")


def misread(kind, folder, row):
    """Gives the simulator's own profile a row that it never sends."""

    def adjust(config):
        (spec,) = (each for each in config.devices if each.name == kind)
        dialogue = "[dialogue]\nanswer_timeout_s = 1.5\n"
        text = Path(spec.options["profile"]).read_text().partition("[record]")[0]
        path = folder / "wrong.toml"
        path.write_text(text.replace("[dialogue]\n", dialogue) + f'[record]\nrow = "{row}"\n')
        wrong = replace(spec, options=spec.options | {"profile": str(path)})
        return replace(config, devices=tuple(wrong if x is spec else x for x in config.devices))

    return adjust


class Lesson:
    def __init__(self, rig, device):
        self._rig, self._device = rig, device
        self.view = self.do("start")

    def do(self, action, text=""):
        self.view = self._rig.ask("_teach", device=self._device, action=action, text=text)
        return self.view

    def reaches(self, stage, taken=None):
        until(lambda: self.do("look")["stage"] == stage and taken in (None, self.view["taken"]), 30)


@pytest.mark.soak
def test_a_taught_cropscan_is_still_woken_and_asked_with_the_published_keys_alone(db):
    adjust = misread("cropscan", db.parent, "RFL {value*}")
    with rigged(db, CANOPY, plots=6, units={"cropscan": {}}, adjust=adjust) as rig:
        rig.press_until("CANOPY")
        time.sleep(1.5)  # a real scan never follows the prompts without a pause
        lesson = Lesson(rig, "cropscan")
        rig.press()
        lesson.reaches("type")
        (first,) = rig.rows("SELECT raw FROM frames WHERE role = 'unparsed'")
        lesson.do("shown", " ".join(first["raw"].decode().split(",")[-5:]))
        for stage, taken in (("measure", 2), ("check", 3), ("confirm", 4)):
            rig.press()
            lesson.reaches(stage, taken)
        assert lesson.view["read"].startswith("485 nm: ")
        assert "now readings" in lesson.do("yes")["message"]
        until(lambda: rig.status("cropscan") == "ready")
        rig.press_until("CANOPY")
        rig.press()
        assert set(rig.simulators["cropscan"].heard) == set(b"\r1 ")
        plots = [row["plot"] for row in rig.rows()]
    assert len(plots) == len(set(plots) - {None}) == 5


@pytest.mark.soak
def test_a_ger_is_taught_from_its_file_and_its_kept_scans_meet_their_panel(db):
    adjust = misread("ger", db.parent, "{wavelength};{value}")
    with rigged(db, CANOPY, plots=6, units={"ger": {}}, adjust=adjust) as rig:
        save_signature(rig)
        lesson = Lesson(rig, "ger")
        lesson.do("file", *lesson.view["files"])
        for stage, taken in (("measure", 1), ("measure", 2), ("check", 3), ("confirm", 4)):
            rig.press()
            lesson.reaches(stage, taken)
        assert lesson.view["read"].startswith("512 channels from 345 to 1052 nm")
        lesson.do("yes")
        rig.settle()
        rows = rig.rows()
    assert len({row["plot"] for row in rows} - {None}) == 3
    assert all(row["chl_ug_cm2"] > 0 for row in rows)


def test_a_search_for_the_rate_that_its_screen_has_left_ends_by_itself(db, monkeypatch):
    monkeypatch.setattr(teacher, "_ABANDONED_S", 0.2)
    with rigged(db, Step("leaf", "spad", count=2), units={"spad": {}}) as rig:
        with pytest.raises(Refused, match="Only a GER"):
            Lesson(rig, "gps")
        lesson, meter = Lesson(rig, "spad"), rig.logger.book.instruments["spad"]
        assert (lesson.view["stage"], meter.is_on_trial) == ("baud", True)
        with pytest.raises(Refused, match="no reading to confirm"):
            lesson.do("yes")
        until(lambda: not meter.is_on_trial and meter.worker.settings)
        time.sleep(0.1)
        rig.simulators["spad"].press()
        assert [row["plot"] for row in until(rig.rows)] == ["R1C1"]
