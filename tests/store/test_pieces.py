import io

from hypothesis import given, settings
from hypothesis import strategies as st

from fieldkit.store.pieces import as_stream


@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.lists(st.binary(max_size=9)), st.lists(st.tuples(st.floats(0, 1), st.integers(0, 20))))
def test_pieces_read_and_seek_as_their_whole_does(pieces, steps):
    whole = io.BytesIO(b"".join(pieces))
    joined, size = as_stream(lambda: iter(pieces)).detach(), len(whole.getvalue())
    for share, count in steps:
        assert joined.seek(int(share * size)) == whole.seek(int(share * size))
        assert b"".join(joined.read(1) for _ in range(count)) == whole.read(count)
        assert joined.tell() == whole.tell()
    assert joined.seek(0, io.SEEK_END) == size
