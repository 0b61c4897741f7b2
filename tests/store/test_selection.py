from datetime import date

import pytest

from fieldkit.errors import FieldkitError
from fieldkit.lab.database import open_reader
from fieldkit.store.selection import Selection, select_readings


def test_filters_and_order_are_the_same_in_a_store_and_a_lab(box, target):
    late = box.read(time_utc="2026-06-03T02:00:00.000Z", utc_offset_min=-300)
    early = box.read(time_utc="2026-06-01T08:00:00.000Z", device="ger")
    box.correct("void", voided := box.read())
    maize = box.begin("maize").read(time_utc="2026-06-04T08:00:00.000Z", target="leaf")
    box.sync(target)
    second = date(2026, 6, 2)
    expected = {
        Selection(): [early, late, maize],
        Selection("wheat", include_voided=True): [early, voided, late],
        Selection(first_day=second, last_day=second): [late],
        Selection(first_day=second): [late, maize],
        Selection(device="ger"): [early],
        Selection(target="leaf"): [maize],
    }
    for source in (str(box.path), target):
        with open_reader(source) as reader:
            for selection, ids in expected.items():
                assert [row.id for row in select_readings(reader, selection)] == ids
            with pytest.raises(FieldkitError, match=r"no trial 'Wheat'. Stored: 'maize', 'wheat'"):
                select_readings(reader, Selection("Wheat"))


def test_days_in_the_wrong_order_are_refused():
    with pytest.raises(FieldkitError, match="after the last"):
        Selection(first_day=date(2026, 6, 2), last_day=date(2026, 6, 1))
