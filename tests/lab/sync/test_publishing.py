from dataclasses import replace

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.lab.database import open_lab
from fieldkit.lab.sync.publishing import publications, publish_calibration, publish_plan
from fieldkit.store.calibrations import all_calibrations, find_calibration
from fieldkit.store.plans import current_plan, plan_rows, trials
from tests.lab.boxes import PLOTS, assert_holds_exactly, count, sql


def test_only_what_is_published_reaches_other_boxes(box, new_box, target):
    box.calibrate()
    box.walk(2).sync(target)
    other = new_box()
    assert other.sync(target).received == ()
    with open_lab(target) as lab:
        for _ in range(2):
            publish_plan(lab, "wheat")
            publish_calibration(lab, "wheat", lab)
        with pytest.raises(FieldkitError, match="no plan of the trial 'maize'"):
            publish_plan(lab, "maize")
    result = other.sync(target)
    assert (result.received, result.notes) == (("plan wheat@1", "calibration wheat@1"), ())
    assert (current_plan(other, "wheat"), trials(other)) == (PLOTS, ["wheat"])
    assert all_calibrations(other) == all_calibrations(box)
    assert other.sync(target).received == box.sync(target).received == ()
    assert_holds_exactly(target, box, other)


def test_a_pull_never_deletes(box, target):
    box.walk(2).sync(target)
    with open_lab(target) as lab:
        publish_plan(lab, "wheat", plan_rows(lab, "wheat", PLOTS[1:3], "shorter.csv"))
    assert box.sync(target).notes == ()
    assert [plot.id for plot in current_plan(box, "wheat")] == ["02", "03", "01"]
    assert [count(str(box.path), table) for table in ("plans", "readings")] == [2, 2]


def test_two_fields_under_one_name_are_pointed_out(box, new_box, target):
    box.sync(target)
    assert new_box().begin("wheat", PLOTS[::-1]).sync(target).notes == ()
    elsewhere = [replace(plot, attributes={"nitrogen": "none"}) for plot in PLOTS]
    (note,) = new_box().begin("wheat", elsewhere).sync(target).notes
    assert "another plan of the trial 'wheat'" in note


def test_a_published_plan_that_the_box_outranks_is_pointed_out(box, target):
    with open_lab(target) as lab:
        publish_plan(lab, "wheat", plan_rows(lab, "wheat", PLOTS[:2], "lab.csv"))
    result = box.begin("wheat", PLOTS[:3]).sync(target)
    assert result.received == ("plan wheat@1",)
    assert "another plan" in result.notes[0]


def test_a_calibration_whose_number_is_taken_gets_a_new_one(box, new_box, target):
    desk = new_box()
    desk.calibrate(rmse=1.0)
    box.calibrate(rmse=9.0)
    with open_lab(target) as lab:
        publish_calibration(lab, "wheat", desk)
    assert "this box has a different wheat@1" in box.sync(target).notes[0]
    with open_lab(target) as lab:
        for _ in range(2):
            publish_calibration(lab, "wheat", desk)
        assert [each.version for each in publications(lab)] == [1, 2]
    assert box.sync(target).notes == ()
    assert find_calibration(box, "wheat").rmse == 1.0


def test_a_change_of_route_never_outranks_a_correction(box, new_box, target):
    def change(one, plots):
        one.append(plan_rows(one, "wheat", plots, "plan.csv"))
        one.sync(target)
        return sql(target, "SELECT DISTINCT attributes FROM readings_flat")

    other = new_box().begin()
    for each in (box, other):
        each.read("01")
        each.sync(target)
    corrected = [replace(PLOTS[0], attributes={"nitrogen": "N0"}), *PLOTS[1:]]
    assert change(box, corrected) == [('{"nitrogen":"N0"}',)]
    for route in (PLOTS[::-1], [*PLOTS[1:], PLOTS[0]]):
        assert change(other, route) == [('{"nitrogen":"N0"}',)]
        assert current_plan(other, "wheat") == route

    later = [replace(PLOTS[0], attributes={"nitrogen": "N30"}), *PLOTS[1:]]
    assert change(other, later) == change(box, corrected[::-1]) == [('{"nitrogen":"N30"}',)]
    with open_lab(target) as lab:
        assert current_plan(lab, "wheat") == later
