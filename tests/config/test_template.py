"""The config that `fieldkit init` writes is also the manual's list of settings."""

import inspect
import re
import tomllib
from dataclasses import asdict, fields

import pytest

from fieldkit.config.method import ANALYSIS_KEYS
from fieldkit.config.settings import DeviceSpec, LoggerSettings, SyncSettings, template
from fieldkit.field.checks import Thresholds
from fieldkit_drivers.registry import _BUILT_IN, _driver_class

SWITCHED_ON = tomllib.loads(re.sub(r"(?m)^# (\w+ = |\[)", r"\1", template()))


def assert_shows(table, defaults):
    """Every key is there with its default. One that has none shows an example."""
    assert table.keys() == defaults.keys()
    for key, default in defaults.items():
        if default not in (None, inspect.Parameter.empty):
            assert table[key] == (list(default) if isinstance(default, tuple) else default), key


@pytest.mark.parametrize(
    ("name", "kind"), [("logger", LoggerSettings), ("sync", SyncSettings), ("checks", Thresholds)]
)
def test_a_table_shows_every_key_with_its_true_default(name, kind):
    assert_shows(SWITCHED_ON[name], asdict(kind()))


@pytest.mark.parametrize("driver", _BUILT_IN)
def test_a_driver_shows_every_option_with_its_true_default(driver):
    tables = {table.get("driver", name): table for name, table in SWITCHED_ON["devices"].items()}
    common = {each.name for each in fields(DeviceSpec)} - {"address"}
    shown = {key: value for key, value in tables[driver].items() if key not in common}
    options = inspect.signature(_driver_class(driver)).parameters
    assert_shows(shown, {name: each.default for name, each in options.items()})


def test_every_analysis_key_is_shown():
    analysis = SWITCHED_ON["analysis"]
    inner = [f"{name}.{key}" for name, x in analysis.items() if isinstance(x, dict) for key in x]
    assert set(ANALYSIS_KEYS) - {*analysis, *inner} == set()
