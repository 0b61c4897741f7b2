import pytest

from fieldkit.cli.demo_day import DemoDay
from fieldkit.config.settings import Config
from fieldkit.field.protocol import Protocol, Step
from fieldkit.logger.client import Client
from fieldkit.logger.service import running

PLAN = """plot,row,column,barcode
A1,1,1,us-001
A2,1,2,0042
[b]x[/],2,2,q77
区画4,2,1,m-4
"""


@pytest.fixture
def db(tmp_path):
    return tmp_path / "a.db"


@pytest.fixture
def demo(db):
    with DemoDay(db, plots=4, speed=0) as day:
        yield day


@pytest.fixture
def typed_config(db):
    steps = (Step("leaf", "spad", count=2), Step("height", "trait", unit="cm", maximum=500))
    return Config(db, protocols={"quick": Protocol("quick", steps, "Typed values")})


@pytest.fixture
def logger(db, typed_config):
    """A client of a logger with four plots, and no instrument but the keypad."""
    (db.parent / "trial.csv").write_text(PLAN, "utf-8")
    with running(typed_config), Client(db) as client:
        trial = client.request("import_plan", path="trial.csv")
        client.request("start_visit", trial=trial, protocol="quick")
        yield client
