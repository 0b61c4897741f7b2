"""One mean: the same on screen, in the views, the exports, the report and a calibration."""

import json
from collections import defaultdict
from statistics import fmean

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from fieldkit.config.settings import Config
from fieldkit.core.method import Method
from fieldkit.field.protocol import Protocol, Step
from fieldkit.lab.calibrate.measurements import from_store
from fieldkit.lab.calibrate.plots import plot_values
from fieldkit.lab.database import open_reader
from fieldkit.lab.report.series import plot_series
from fieldkit.logger.api.writer import writer_for
from fieldkit.logger.client import Client
from fieldkit.logger.devices.clock import Clock
from fieldkit.logger.service import running
from fieldkit.results.calculator import Calculator
from fieldkit.store import ids
from fieldkit.store.selection import Selection, select_readings
from tests.commands import fieldkit, table_of, written
from tests.lab.boxes import sql
from tests.logger.rig import rigged, until
from tests.store.stores import select

FLAG, LOWER = Step("flag", "spad"), Step("lower", "spad")
PLOTS, TRIALS = ["1", "2"], ["north", "south"]
JUNE_14_NOON_S = 1_781_438_400


class Season:
    """A real logger, and beside it a plain list of what was meant."""

    def __init__(self, folder):
        self.db, self.days, self.files = folder / "day.db", 0, 0
        self.meant = {}
        """By id: trial, plot, day, visit, step, device, value, voided."""
        for trial in TRIALS:
            plan = written(folder / "plan.csv", "plot_id\n1\n2\n")
            fieldkit("plan", "import", plan, "--db", self.db, "--trial", trial)
        steps = tuple(Step(name, "spad", count=2) for name in ("flag", "lower"))
        self.config = Config(self.db, protocols={"quick": Protocol("quick", steps)})
        self.clock = Clock("boot", lambda: 0.0, lambda: JUNE_14_NOON_S + 86_400 * self.days)

    def do(self, ask, action, plot, trial, value):
        day, state = f"2026-06-{14 + self.days}", ask("state")
        if action == "type":
            ask("jump", plot=plot)
            if (step := ask("state")["step"])["keypad"]:
                ask("enter", text=str(value))
                where = state["visit"]["trial"], plot, day, state["visit"]["name"]
                self._note(*where, step["title"].split()[0].lower(), "keypad", value)
        elif action == "import":
            self.files += 1
            text = f"id,trial,plot,date,SPAD\nleaf{self.files},{trial},{plot},{day},{value}\n"
            fieldkit("import", written(self.db.parent / f"{self.files}.csv", text), "--db", self.db)
            self._note(trial, plot, day, None, None, "file", value)
        elif action == "visit":
            ask("start_visit", trial=trial, protocol="quick")
        elif action == "night":
            self.days += 1
        elif self.meant:
            chosen = list(self.meant)[value % len(self.meant)]
            if action == "move":
                ask("move", ids=[chosen], plot=plot)
                self.meant[chosen][1] = plot
            else:
                fieldkit("readings", action, chosen, "--db", self.db)
                self.meant[chosen][-1] = action == "void"

    def _note(self, *facts):
        [(newest,)] = select(self.db, "SELECT id FROM readings ORDER BY seq DESC LIMIT 1")
        self.meant[newest] = [*facts, False]

    def means(self):
        groups = defaultdict(list)
        for *key, value, voided in self.meant.values():
            if not voided and value < 100:
                groups[tuple(key)].append(value)
        return groups


def markwell(values):
    return fmean(0.09 * 10 ** (value**0.265) for value in values)


def assert_same(found, expected, of=fmean):
    found = list(found)
    assert len(found) == len(expected)
    assert dict(found) == pytest.approx(
        {key: of(values) for key, values in expected.items()}, rel=1e-6
    )


def assert_screen_shows(ask, expected):
    visit = ask("state")["visit"]
    own = {
        key: x for key, x in expected.items() if (key[0], key[3]) == (visit["trial"], visit["name"])
    }
    shown = []
    for plot in PLOTS:
        ask("jump", plot=plot)
        for mean in ask("state")["plot"]["means"]:
            key = visit["trial"], plot, mean["day"], visit["name"], mean["step"], mean["device"]
            shown.append((key, mean["chl_ug_cm2"]))
    assert_same(shown, own, markwell)
    mapped = [
        value
        for metric in ask("marks")["metrics"]
        if metric.startswith("spad ")
        for value in ask("marks", metric=metric)["values"].values()
    ]
    newest = {(key[1], key[4]): fmean(own[key]) for key in sorted(own)}
    assert sorted(mapped) == pytest.approx(sorted(newest.values()))


def assert_database_shows(source, expected):
    names = ("trial", "plot", "day", "visit", "step", "device")
    rows = sql(
        source, f"SELECT {', '.join(names)}, value, chl_ug_cm2 FROM plot_summary WHERE n > 0"
    )
    assert_same(((row[:6], row[6]) for row in rows), expected)
    assert_same(((row[:6], row[7]) for row in rows), expected, markwell)
    exported = [x for x in table_of("export", "--db", source, "--table", "plots") if x["n"] != "0"]
    assert_same(
        ((tuple(x[k] or None for k in names), float(x["value_mean"])) for x in exported), expected
    )
    with open_reader(source) as reader:
        readings = list(select_readings(reader, Selection()))
        measurements = from_store(reader, readings)
    for trial, day in {(key[0], key[2]) for key in expected}:
        series = plot_series([x for x in readings if (x.trial, x.day) == (trial, day)], [])
        reported = [
            mean for each in series if each.quantity == "SPAD" for mean in each.means.items()
        ]
        own = [
            (key[1], fmean(x)) for key, x in expected.items() if (key[0], key[2]) == (trial, day)
        ]
        assert sorted(reported) == sorted(own)
    calibrated = [
        (tuple(getattr(each.of.key, name) for name in names), each.mean)
        for device in {key[5] for key in expected}
        for each in plot_values([x for x in measurements if x.device == device], "spad", None)
    ]
    assert_same(calibrated, expected)


ACTIONS = st.tuples(
    st.sampled_from(
        [*["type"] * 8, "import", "import", "visit", "night", "move", "move", "void", "restore"]
    ),
    st.sampled_from(PLOTS),
    st.sampled_from(TRIALS),
    st.sampled_from([21, 34, 47, 58, 66, 141]),
)


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.lists(ACTIONS, min_size=15, max_size=40))
def test_every_place_shows_the_same_means(tmp_path_factory, postgres, actions):
    season = Season(tmp_path_factory.mktemp("season"))
    with running(season.config, season.clock), Client(season.db) as client:
        for action in actions:
            season.do(client.request, *action)
            client.request("marks")  # so that what it keeps has to be kept up to date
        until(lambda: not client.request("state")["computing"])
        expected = season.means()
        assert_screen_shows(client.request, expected)
    assert_database_shows(str(season.db), expected)
    for lab in (str(season.db.with_name("lab.db")), postgres.new_database()):
        fieldkit("sync", lab, "--db", season.db)
        assert_database_shows(lab, expected)
        indexed = "SELECT trial, plot, day, visit, step, device, mean FROM plot_indices"
        indexed += " WHERE name = 'spad'"
        assert_same(((row[:6], row[6]) for row in sql(lab, indexed)), expected)


def test_methods_share_no_mean_and_a_reading_without_one_counts_where_it_can(box, target):
    for plot, chl, method in [("01", 30, "fit"), ("01", None, None), ("01", 34, "fit")]:
        box.read(plot, chl, method=method)
    for chl, method, recipe in [
        (20, "fit", "a"),
        (40, "blend", "a"),
        (None, None, "a"),
        (60, "fit", "b"),
    ]:
        box.read("02", chl, method=method, recipe=recipe)
    box.read("03", 50), box.read("03", 90, flag="too_bright")
    box.sync(target)
    expected = [
        ("01", 3, 32),
        ("02", 1, 0),
        ("02", 1, 20),
        ("02", 1, 40),
        ("02", 1, 60),
        ("03", 1, 50),
    ]
    for source in (str(box.path), target):
        assert (
            sorted(sql(source, "SELECT plot, n, coalesce(chl_ug_cm2, 0) FROM plot_summary"))
            == expected
        )
        rows = table_of("export", "--db", source, "--table", "plots")
        assert (
            sorted((x["plot"], int(x["n"]), float(x["chl_ug_cm2_mean"] or 0)) for x in rows)
            == expected
        )


def test_two_steps_and_two_visits_stand_apart_in_the_report(db):
    with rigged(db, FLAG, LOWER, units={}, plots=1) as rig:
        for name, values in (("before", (55, 25)), ("after", (45, 15))):
            rig.ask("start_visit", trial="Demo wheat", protocol="demo", name=name)
            for value in values:
                rig.ask("enter", text=str(value))
        rig.settle()
    with open_reader(str(db)) as reader:
        series = plot_series(list(select_readings(reader, Selection())), [])
    assert {x.title: x.means["R1C1"] for x in series if x.quantity == "SPAD"} == {
        "SPAD, keypad, step flag, visit before": 55,
        "SPAD, keypad, step lower, visit before": 25,
        "SPAD, keypad, step flag, visit after": 45,
        "SPAD, keypad, step lower, visit after": 15,
    }


def test_a_calibration_asks_which_step_the_lab_values_are_of(db):
    with rigged(db, FLAG, LOWER, units={}, plots=8) as rig:
        for number in range(8):
            rig.ask("enter", text=str(30 + 4 * number)), rig.ask("enter", text="20")
        rig.settle()
    rows = "".join(f"R1C{n + 1},{2 * (30 + 4 * n)}\n" for n in range(8))
    lab = written(db.with_name("lab.csv"), "plot,chl_ug_cm2\n" + rows)
    assert "--step" in fieldkit("calibrate", lab, "--db", db, code=1).stderr
    found = json.loads(
        fieldkit("calibrate", lab, "--db", db, "--step", "flag", "--format", "json").stdout
    )
    assert [x["predictor"] for x in found["spad"]["pairs"]] == list(range(30, 62, 4))


def test_a_value_that_cannot_be_true_is_flagged_and_in_no_mean(db):
    steps = Step("leaf", "spad", count=2), Step("lai", "trait", count=2), Step("end", "trait")
    with rigged(db, *steps, units={}, plots=1) as rig:
        for text in ("41", "141", "3", "30"):
            rig.ask("enter", text=text)
        rig.settle()
        [mean] = rig.state["plot"]["means"]
    assert (mean["n"], mean["n_impossible"]) == (1, 1)
    assert [row["flags"] for row in rig.rows()] == [None, "impossible_value"] * 2
    assert select(db, "SELECT value, n, n_impossible FROM plot_summary ORDER BY value") == [
        (3, 1, 1),
        (41, 1, 1),
    ]
    assert rig.rows()[0]["canopy_chl_g_m2"] == pytest.approx(markwell([41]) * 3 / 100)


def test_a_leaf_more_than_was_asked_for_joins_its_step(db):
    with rigged(db, FLAG, Step("end", "trait"), units={}, plots=1) as rig:
        rig.ask("enter", text="40"), rig.ask("spad", text="50")
        rig.settle()
    assert select(db, "SELECT step, n, value FROM plot_summary") == [("flag", 2, 45)]


def test_the_newest_result_wins_though_the_loggers_clock_is_behind(db, monkeypatch):
    with rigged(db, FLAG, Step("lai", "trait"), units={}, plots=1) as rig:
        rig.ask("enter", text="41")
        rig.settle()
        behind = ids._last_tick
        monkeypatch.setattr(ids, "_last_tick", behind + (3_600_000 << 12))
        with writer_for(db) as (store, writer):
            batch = Calculator(store, Method()).result_of(rig.rows()[0]["id"])
            monkeypatch.setattr(ids, "_last_tick", behind)  # as the logger is another process
            writer.append(batch)
        rig.ask("enter", text="2")
        rig.settle()
    assert rig.rows()[0]["canopy_chl_g_m2"] == pytest.approx(markwell([41]) * 2 / 100)
