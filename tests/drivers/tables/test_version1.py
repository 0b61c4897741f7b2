"""What the first release stored keeps its parts. The expected values are that release's own."""

import pytest

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.files import decode_file
from fieldkit_drivers.reading import Frame
from tests.drivers.file_samples import ger, workbook

ROWS = [["plot", "SPAD"], ["A1", 40], ["A2", 41]]
STORED = {
    "a season called SUM": (
        "season,id,550,800\nSPR,a,0.1,0.5\nSUM,b,0.2,0.5\nFAL,c,0.3,0.5\nMean,,0.2,0.5\n",
        [("a", 0.1), ("c", 0.3), ("3", 0.2)],
    ),
    "a footer": ("id,spad\na,30\nAverage,35\nSD,7\n", [("a", 30), ("Average", 35), ("SD", 7)]),
    "two sheets": (workbook(ROWS, ROWS), [("A1", 40), ("A2", 41)]),
    "units": ("id,550,800\n,%,%\nwater,0.67,1.05\n", [("water", 0.67)]),
    "dated headings": ("plot,SPAD_0614,SPAD_14Jun\nA1,40,20\n", [("A1", 40)]),
    "columns of means": (
        "nm,a,b,mean\n550,.1,.3,.2\n800,.5,.5,.5\n",
        [("a", 0.1), ("b", 0.3), ("mean", 0.2)],
    ),
    "plots as wavelengths": ("Plot,1.1,1.2,1.3\nProtein,25,17,14\n", [("Protein", 0.25)]),
    "a guarded id": ("id,spad\n'+N,30\n", [("'+N", 30)]),
    "a bright target": (ger("tr", reflectance=2), [("old", 0.5)]),
}


def decoded(content, **settings):
    data = content.encode() if isinstance(content, str) else content
    return decode_file(Frame("file", data, {"name": "old", "options": {}, **settings}))


@pytest.mark.parametrize("kind", STORED)
def test_a_file_stored_with_no_version_is_read_as_it_was(kind):
    content, parts = STORED[kind]
    assert [(x.name, x.value or x.reflectance[0]) for x in decoded(content)] == parts


def test_a_later_version_is_refused():
    with pytest.raises(DecodeError, match="later release"):
        decoded("id,spad\na,30\n", reader=99)
