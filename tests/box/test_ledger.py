"""The judge of `make box` must notice each way in which a box can go wrong."""

import pytest

from tests.box.emulated.ledger import Ledger, Loss, Reading
from tests.box.emulated.tools import Failure

FIRST = Reading("a", "A1", 1, "asd", None, 111)
SECOND = Reading("b", "A1", 1, "spad", 41.5, 222)
THIRD = Reading("c", "A1", 2, "asd", None, 333)


@pytest.fixture
def ledger():
    return Ledger([FIRST, SECOND._replace(crc32=None)], aimed_at="A1")


def test_a_reading_that_was_being_saved_may_be_there_and_must_then_stay(ledger):
    ledger.compare_store([FIRST, SECOND, THIRD], in_flight=1)
    assert (ledger.readings, ledger.unannounced) == ([FIRST, SECOND, THIRD], 1)
    with pytest.raises(Loss, match="lost 1 of 3"):
        ledger.compare_store([FIRST, SECOND])


@pytest.mark.parametrize(
    ("rows", "in_flight", "complaint"),
    [
        ([FIRST], 1, "lost 1 of 2"),
        ([FIRST, SECOND._replace(plot="A2")], 0, "changed"),
        ([FIRST._replace(crc32=0), SECOND], 0, "changed"),
        ([FIRST, SECOND, SECOND._replace(id="c")], 1, "doubled"),
        ([FIRST, SECOND, THIRD._replace(crc32=FIRST.crc32)], 1, "doubled"),
        ([FIRST, SECOND, THIRD], 0, "nobody took"),
        ([FIRST, SECOND, THIRD._replace(plot="A2")], 1, "taken on plot A1"),
    ],
)
def test_a_wrong_store_is_noticed(ledger, rows, in_flight, complaint):
    with pytest.raises(Failure, match=complaint):
        ledger.compare_store(rows, in_flight)


def test_one_trigger_gives_one_reading(ledger):
    ledger.acknowledge(SECOND._replace(id="c", replicate=2)._asdict())
    with pytest.raises(Failure, match="nobody took"):
        ledger.acknowledge(SECOND._replace(id="d", replicate=3)._asdict())
