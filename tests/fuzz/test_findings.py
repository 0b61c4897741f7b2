"""Changes to the fuzzers' seeds that the readers must refuse in words."""

import pytest

from fieldkit.errors import FieldkitError
from tests.fuzz import images, settings

TARGETS = images.TARGETS | settings.TARGETS


@pytest.mark.parametrize(
    ("name", "old", "new", "cause"),
    [
        ("envi header", b"offset = 0", b"offset = none", "impossible position, scale or offset"),
        ("envi header", b"10, 10", b"nan, 10", "impossible position, scale or offset"),
        ("envi header", b"factor = 10000", b"factor = 1e-320", "impossible reflectance scale"),
        ("sidecar", b"<Offset>0", b"<Offset>inf", "impossible position, scale or offset"),
        ("responses", b"0.3", b"1e308", "line 4: a number is too large"),
        pytest.param("endmembers", b"740", b"b" + b"9" * 400, "table.csv", id="endless band"),
        ("mtl", b"2.0E-05", b"nan", "gain or offset of band 4"),
        ("atmosphere", b"800,2", b"1e308,2", "too large"),
        ("modtran", b"550", b"nan", "not a number"),
        ("calibration", b'"a"', b'"\\ud800"', "not a calibration"),
    ],
)
def test_an_impossible_value_is_refused_with_its_cause(name, old, new, cause):
    target = TARGETS[name]
    with pytest.raises(FieldkitError, match=cause):
        target.read(target.seed.replace(old, new, 1))
