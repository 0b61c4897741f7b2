"""A program written against a release keeps working. Never take a line out of a release's list."""

import json
import re
from pathlib import Path

import pytest

from fieldkit.config.settings import load_config
from tests.commands import fieldkit, written
from tests.surface import ROOT, surface

FIRST_RELEASE = Path(__file__).parent / "fixtures/format-1"


def test_every_command_flag_column_request_and_name_of_each_release_is_still_there(tmp_path):
    lists = [file.read_text() for file in FIRST_RELEASE.parent.glob("*/surface.txt")]
    released = {line for text in lists for line in text.splitlines()}
    assert len(released) > 1000
    assert sorted(released - surface(tmp_path)) == []


def test_a_released_config_loads_with_its_settings_switched_on():
    config = load_config(FIRST_RELEASE / "config.toml")
    assert [each.driver for each in config.devices][-2:] == ["gps", "folder"]
    assert (config.checks.warm_up_s, config.method.retrieval.hot_spot) == (1200, 0.05)
    assert dict(config.method.formulas) == {"my_ratio": "(R750 - R445) / (R705 - R445)"}


def test_a_released_calibration_gives_the_numbers_of_its_curve(tmp_path):
    table = written(tmp_path / "spad.csv", "SPAD\n35\n")
    flags = "--scale", "leaf", "--format", "json", "--calibration", FIRST_RELEASE / "mine.json"
    [row] = json.loads(fieldkit("analyze", table, *flags).stdout)
    assert (row["chl_ug_cm2"], row["chl_method"]) == (pytest.approx(2 * 35 - 10), "mine v1")


def test_sql_is_written_only_by_the_store_and_the_labs_database():
    homes = [ROOT / "fieldkit/store", ROOT / "fieldkit/lab/database"]
    others = [x for x in ROOT.glob("fieldkit/**/*.py") if not any(map(x.is_relative_to, homes))]
    assert [
        x.name for x in others if re.search(r"\bSELECT |INSERT |readings_flat WHERE", x.read_text())
    ] == []
