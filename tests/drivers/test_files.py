import gzip
import json
import os

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fieldkit_drivers import registry
from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.files import ReadOptions, file_frame, read_file
from tests.drivers.file_samples import asd, ger, read, sig
from tests.fuzz.spectra import with_each_option


def test_content_decides_and_not_the_name():
    assert read(ger(), "a.asd")[0].instrument == "GER 1500"
    assert read(gzip.compress(asd()), "a.sig")[0].instrument == "ASD FieldSpec"
    assert read(sig().encode("utf-16"), "a.csv")[0].instrument == "SVC HR-1024i"
    assert read(sig(comm="Север").encode("cp1251"))[0].instrument == "SVC HR-1024i"


def test_a_frame_holds_all_that_decoding_takes(tmp_path):
    for name in ("a.sig", "b.sig"):
        (tmp_path / name).write_text(sig(), newline="")
    frame = file_frame(tmp_path / "a.sig", ReadOptions(overlap_cuts_nm=(980, 1900)))
    assert (frame.raw, frame.identity) == (sig().encode(), file_frame(tmp_path / "b.sig").identity)
    assert json.loads(json.dumps(frame.settings)) == frame.settings
    (reading,) = registry.decode(frame)
    assert (reading.name, reading.joins_nm) == ("a.sig", (979, 1897.3))


@pytest.mark.parametrize(("reader", "size"), [(file_frame, 257e6), (read_file, 8001e6)])
def test_a_file_past_the_limit_is_refused_unread(tmp_path, reader, size):
    path = tmp_path / "huge.csv"
    path.touch()
    os.truncate(path, int(size))
    with pytest.raises(DecodeError, match=r"huge\.csv: larger than the limit"):
        reader(path)


@pytest.mark.parametrize(
    "given",
    [{"decimal": "dot"}, {"overlap_cuts_nm": [1900, 1000]}, {"id_column": 3}, {"colour": "red"}],
)
def test_bad_options_are_named(given):
    with pytest.raises(DecodeError, match=next(iter(given))):
        ReadOptions.from_json(given)


@given(st.binary(max_size=600))
def test_random_bytes_are_refused_cleanly(data):
    assert isinstance(with_each_option(data), list)
