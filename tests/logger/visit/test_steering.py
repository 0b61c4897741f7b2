"""Skips, Redo and Undo, with typed values."""

import pytest

from fieldkit.field.protocol import Step
from fieldkit.logger.client import Client, Refused
from tests.logger.rig import rows_of
from tests.logger.test_overlaps import LEAF, typed_day


def test_undo_of_a_redo_brings_back_the_skips_too_also_after_a_restart(db):
    steps = LEAF, Step("height", "trait")
    with typed_day(db, *steps), Client(db) as client:
        client.request("enter", text="40")
        client.request("skip")
        client.request("redo", plot="P1")
        assert client.request("marks")["status"] == {}
    with typed_day(db, *steps), Client(db) as client:
        client.request("undo")
        assert client.request("marks")["status"] == {"P1": "skipped"}
        assert client.request("state")["plot"]["id"] == "P2"
        client.request("undo")
        assert client.request("state")["step"]["title"] == "HEIGHT"
    assert [row["voided"] for row in rows_of(db)] == [0]


@pytest.mark.parametrize(
    ("op", "status"), [("undo", {}), ("skip_plot", {"P1": "done", "P2": "skipped"})]
)
def test_a_request_that_was_meant_for_the_step_before_is_refused(db, op, status):
    with typed_day(db, LEAF), Client(db) as client:
        token = client.request("state")["step"]["token"]
        client.request("enter", text="40")
        with pytest.raises(Refused, match="The step has changed"):
            client.request(op, token=token)
        assert client.request("marks")["status"] == {"P1": "done"}
        client.request(op, token=client.request("state")["step"]["token"])
        assert client.request("marks")["status"] == status


def test_quick_undos_all_count_until_something_else_changes_the_step(db):
    with typed_day(db, LEAF), Client(db) as client:
        client.request("enter", text="40")
        client.request("enter", text="41")
        client.request("skip")
        last = client.request("state")["step"]["token"]
        for _ in range(3):
            client.request("undo", token=last)
        assert client.request("marks")["status"] == {}
        client.request("enter", text="42")
        with pytest.raises(Refused, match="The step has changed"):
            client.request("undo", token=last)
    assert [row["voided"] for row in rows_of(db)] == [1, 1, 0]
