"""What files that are read together tell each other: whether the day or the month comes first."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.tables.dates import DateOrder, numeric_dates, proven_order
from fieldkit_drivers.tables.source import Source
from fieldkit_drivers.vendors import vendor_reader


class Together:
    """Files that are read in one go, whose dates settle each other's order of day and month.

    Only files of one kind do so, since two instruments' computers may be set differently.
    """

    def __init__(self, files: Iterable[Path]) -> None:
        self._files = list(files)

    def date_order(self, file: Path) -> DateOrder | None:
        """The order that the files in its folder agree on, or else all of them."""
        return self._orders.get(file)

    @cached_property
    def _orders(self) -> dict[Path, DateOrder | None]:
        kinds: dict[Path, object] = {}
        dates: dict[object, set[str]] = defaultdict(set)
        for file in self._files if len(self._files) > 1 else ():
            with suppress(OSError, DecodeError):  # the reading proper says what is wrong
                if not file.is_file():
                    continue  # a pipe can be read only once
                with file.open("rb") as stream:
                    source = Source(stream, file.name)
                if found := numeric_dates(source.head_text):
                    kinds[file] = kind = vendor_reader(source)
                    dates[kind].update(found)
                    dates[kind, file.parent].update(found)
        proven = {group: proven_order(texts) for group, texts in dates.items()}
        return {file: proven[kind, file.parent] or proven[kind] for file, kind in kinds.items()}
