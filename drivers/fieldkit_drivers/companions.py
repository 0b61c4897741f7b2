"""Which files of a folder hold no readings of their own: twins, pictures and documents."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.libraries.envi import data_beside
from fieldkit_drivers.libraries.text import describes_usgs_bands
from fieldkit_drivers.tables.account import Account
from fieldkit_drivers.tables.source import Source
from fieldkit_drivers.tables.workbook import is_workbook
from fieldkit_drivers.vendors import vendor_reader

_NO_DATA = re.compile(
    r"^~\$|^(thumbs\.db|desktop\.ini)$|^(read.?me|licen[cs]e)(\.\w+)?$|\.ancillary\.txt$|~$"
    r"|\.(jpe?g|png|bmp|gif|tiff?|heic|pdf|docx?|pptx?|odt|rtf|md|html?|r|py|ipynb|tmp|bak)$",
    re.I,
)
_TWIN_SUFFIXES = (".raw", ".log", ".ini", ".cfg", ".meta", ".json", ".xml", ".mv", ".cmv", ".hdr")


def without_companions(files: Sequence[Path], account: Account) -> Iterator[Path]:
    """Of the files in one folder, those to be read. The account names the others."""
    twins: dict[str, list[Path]] = defaultdict(list)
    for file in files:
        if not _NO_DATA.search(file.name):
            twins[file.stem.casefold()].append(file)
    for file in files:
        if _NO_DATA.search(file.name) or _is_usgs_description(file):
            account.add("skipped", "passed over, as a picture, document or the like.", str(file))
        elif data_beside(file) != file:
            account.add("used", "read as the header of its library.", str(file))
        elif len(same := twins[file.stem.casefold()]) == 1 or file.suffix[1:].isdecimal():
            yield file
        elif _is_lesser_twin(file) and not all(map(_is_lesser_twin, same)):
            account.add("skipped", "passed over, beside a file of the same name.", str(file))
        else:
            if sum(not _is_lesser_twin(each) for each in same) > 1:
                note = "files that differ only in their ending were all read, and may be copies."
                account.add("assumed", note, str(file))
            yield file


def _is_lesser_twin(file: Path) -> bool:
    """Whether it gives way to a file of the same name: by its ending, or as an unknown binary."""
    if file.suffix.lower() in _TWIN_SUFFIXES:
        return True
    with suppress(OSError, DecodeError), file.open("rb") as stream:
        source = Source(stream, file.name)
        is_known = source.is_text or is_workbook(source) or vendor_reader(source)
        return not is_known and file.suffix.lower() not in (".sli", ".xls")
    return False


def _is_usgs_description(file: Path) -> bool:
    if re.match(r"(?i)(s(plib)?0\d|errorbars)", file.name):
        with suppress(OSError, DecodeError), file.open("rb") as stream:
            return describes_usgs_bands(Source(stream, file.name))
    return False
