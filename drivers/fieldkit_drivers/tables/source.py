"""A file's bytes as numbered lines of text, whatever its packing, encoding and line ends."""

import codecs
import copy
import gzip
import io
import re
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any, BinaryIO, Self

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.tables import limits
from fieldkit_drivers.tables.account import Account, Kind
from fieldkit_drivers.tables.dates import DateOrder, numeric_dates, proven_order

Line = tuple[int, str]

READER_VERSION = 2
"""A stored reading is found by its place in its file, so a stored file is always read as it was
at first. Whatever would find other rows, sheets or values in it needs a new version."""

_HEAD_BYTES = 16_384
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CONTROL = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_UNDECODED = "[\udc80-\udcff]"
_CP1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)}
_UNLIKE_WESTERN = re.compile(
    "[\udc81-\udc84\udc86-\udc88\udc8b\udc8d\udc8f\udc90\udc98\udc9b\udc9d\udca4\udca6\udca8]"
    f"|{_UNDECODED}{{4}}"
    f"|(?<![A-Za-z\udc80-\udcff]){_UNDECODED}{{2,3}}(?![A-Za-z\udc80-\udcff])"
)
"""Bytes that Western text hardly uses, or whole words of them, as other scripts have."""


class NothingThere(DecodeError):
    """A file or sheet holds no readings, which is no fault in one of several."""


@dataclass(frozen=True)
class Surroundings:
    """What reading a file takes besides its bytes and the options. It is stored with them."""

    reader: int = READER_VERSION
    date_order: DateOrder | None = None
    """As the files that were read with it prove."""
    companion: str | None = None
    """The text of the file that has its wavelengths, such as an ENVI header."""

    def to_settings(self) -> dict[str, Any]:
        return {name: value for name, value in asdict(self).items() if value is not None}

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        return cls(settings.get("reader", 1), settings.get("date_order"), settings.get("companion"))


class _Metered(io.RawIOBase):
    """Counts what is read from a stream, and can show its start without using it up."""

    def __init__(self, stream: BinaryIO | gzip.GzipFile, name: str, packed: "_Metered | None"):
        self._stream, self._name, self._packed = stream, name, packed
        self.total = 0
        self.head = self._unread = self._take(_HEAD_BYTES)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._unread[: len(buffer)] or self._take(len(buffer))
        self._unread = self._unread[len(data) :]
        buffer[: len(data)] = data
        return len(data)

    def _take(self, size: int) -> bytes:
        try:
            data = self._stream.read(size)
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise DecodeError(f"{self._name}: the gzip data is cut short or damaged.") from error
        self.total += len(data)
        if self._packed is not None:
            limits.check_packing(self._name, self._packed.total, self.total)
        return data


class Source:
    """One pass over a file, and the place where its errors and notes are made.

    `head` and `head_text` show the file's start, so that a reader can be chosen before one takes
    it.
    """

    def __init__(
        self,
        stream: BinaryIO,
        name: str,
        encoding: str | None = None,
        account: Account | None = None,
        around: Surroundings | None = None,
    ) -> None:
        self.name = self.place = name
        """Messages start with `place`, which may also name a sheet."""
        self._whole = stream
        self.account = account or Account()
        self.around = around or Surroundings()
        self.is_version_1 = self.around.reader == 1
        metered = _Metered(stream, name, None)
        self._is_packed = metered.head.startswith(b"\x1f\x8b")
        if self._is_packed:
            _check_start_of_gzip(metered.head, name)
            metered = _Metered(gzip.GzipFile(fileobj=io.BufferedReader(metered)), name, metered)
        if not metered.head:
            raise self.error("the file is empty.")
        self._stream = io.BufferedReader(metered, 1 << 18)
        self._metered = metered
        self.head = metered.head
        self._encoding = marked_encoding(self.head) or self._checked(encoding) or "utf-8"
        self.head_text = self.head.decode(self._encoding, "replace").replace("\xa0", " ")
        self.assumed_encoding = False
        """Bytes that are no UTF-8 were read as Western European."""
        self.ends_in_newline = True
        self.limit_bytes = limits.MAX_STREAM_BYTES
        """A reader that keeps all it reads lowers this."""
        self.longest_line = limits.MAX_LINE_CHARACTERS

    def error(self, cause: str, line: int | None = None) -> DecodeError:
        return DecodeError(
            f"{self.place}, line {line}: {cause}" if line else f"{self.place}: {cause}"
        )

    def nothing(self, cause: str) -> NothingThere:
        return NothingThere(f"{self.place}: {cause}")

    def for_sheet(self, name: str, date_order: DateOrder | None) -> Self:
        """A copy whose messages name one sheet. `date_order` is what the workbook's dates prove."""
        source = copy.copy(self)
        source.place = f"{self.name}, sheet {name!r}" if name else self.name
        source.date_order = date_order or self.around.date_order
        return source

    @cached_property
    def date_order(self) -> DateOrder | None:
        """Whether day or month comes first, as this file proves, or else the files read with it."""
        if self.is_version_1:
            return None
        found: set[str] = set()
        for chunk in self._look_ahead():
            found |= numeric_dates(chunk.replace(b"\0", b"").decode("latin-1"))
        return proven_order(found) or self.around.date_order

    def check_line_count(self) -> None:
        """Refuses a file with too many lines at once, before any of them is parsed."""
        count = 0
        for chunk in self._look_ahead():
            count += chunk.count(b"\n")
            if count > limits.MAX_LINES:
                raise limits.too_many_lines(self.place)

    def _look_ahead(self) -> Iterator[bytes]:
        """The file's first 256 MB, without using them up. A pipe gives nothing."""
        try:
            position = self._whole.tell()
            self._whole.seek(0)
        except (OSError, AttributeError):
            return
        try:
            stream = gzip.GzipFile(fileobj=self._whole) if self._is_packed else self._whole
            with suppress(EOFError, gzip.BadGzipFile, zlib.error):  # the reading proper says so
                for _ in range(limits.MAX_FILE_BYTES // limits.MB):
                    if not (chunk := stream.read(limits.MB)):
                        break
                    yield chunk
        finally:
            self._whole.seek(position)

    def note(self, kind: Kind, text: str, line: int | None = None) -> None:
        self.account.add(kind, text, self.place, line)

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Turns a ValueError into a `DecodeError` that names this file."""
        try:
            yield
        except ValueError as error:
            raise self.error(str(error)) from error

    @property
    def is_text(self) -> bool:
        return len(_CONTROL.findall(self.head_text.replace("\0", ""))) <= len(self.head_text) // 100

    def read(self, limit_bytes: int) -> bytes:
        data = self._stream.read(limit_bytes + 1)
        if len(data) > limit_bytes:
            raise limits.too_large(self.name, limit_bytes)
        return data

    def lines(self, any_code_page: bool = False) -> Iterator[Line]:
        """Lines without their ends. Vendor files may be in any code page: only comments suffer."""
        errors = "surrogateescape" if self._encoding == "utf-8" else "strict"
        with io.TextIOWrapper(self._stream, self._encoding, errors) as reader:
            reader._CHUNK_SIZE = 1 << 17  # type: ignore[attr-defined]
            for number in count(1):
                try:
                    text = reader.readline(self.longest_line + 1)
                except UnicodeError as error:
                    raise self.error(f"cut short, or not {self._encoding} text.") from error
                if not text:
                    return
                self._check_limits(number, len(text))
                self.ends_in_newline = text.endswith("\n")
                if not text.isascii():
                    text = self._mended(text, number, any_code_page)
                yield number, text.removesuffix("\n").replace("\0", "").rstrip("\x1a")

    def _check_limits(self, line: int, length: int) -> None:
        if self._metered.total > self.limit_bytes:
            raise limits.too_large(self.name, self.limit_bytes)
        if length > self.longest_line:
            raise self.error(f"longer than the limit of {self.longest_line:,} characters.", line)
        if line > limits.MAX_LINES:
            raise limits.too_many_lines(self.place)

    def _mended(self, text: str, line: int, any_code_page: bool) -> str:
        """The line with bytes that are no UTF-8 read as cp1252, and without invisible marks."""
        if re.search(_UNDECODED, text):
            if not any_code_page and _UNLIKE_WESTERN.search(text):
                raise self.error(
                    "the text is not UTF-8, and its code page cannot be told. "
                    'Save it as "CSV UTF-8", or give --encoding (such as cp1251 or gbk).',
                    line,
                )
            self.assumed_encoding = True
            if not any_code_page:
                self.note(
                    "assumed",
                    "not UTF-8, so read as Western European (cp1252). --encoding names another.",
                )
            text = text.translate(_CP1252)
        return text.replace("\ufeff", "").replace("\xa0", " ")

    def _checked(self, encoding: str | None) -> str | None:
        if encoding is None:
            return None
        try:
            b"a".decode(encoding, "replace")
            return codecs.lookup(encoding).name
        except (LookupError, ValueError) as error:
            raise self.error(f"{encoding!r} is not a known text encoding.") from error


def open_source(path: str | Path, limit_bytes: int) -> Source:
    """Opens a small file that a config names. Every failure is a `DecodeError`."""
    try:
        data = limits.read_bytes(Path(path), limit_bytes)
    except OSError as error:
        raise DecodeError(f"{path}: {error.strerror}.") from error
    except (TypeError, ValueError) as error:
        raise DecodeError(f"{path!r} is not the name of a file.") from error
    return Source(io.BytesIO(data), str(path))


def _check_start_of_gzip(head: bytes, name: str) -> None:
    """Refuses a gzip bomb by its first bytes, long before parsing would get that far."""
    with suppress(zlib.error):  # the reading proper reports damage
        start = zlib.decompressobj(31).decompress(head)
        limits.check_packing(name, len(head), len(start))


def marked_encoding(head: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    even, odd = head[0:64:2], head[1:64:2]
    if len(odd) >= 4 and all(even) and not any(odd):
        return "utf-16-le"
    if len(odd) >= 4 and all(odd) and not any(even):
        return "utf-16-be"
    return None
