"""The readers of files with a layout of their own, and which of them a file needs."""

from collections.abc import Callable, Iterable

from fieldkit_drivers.asd.file import is_binary, read_binary
from fieldkit_drivers.asd.file_text import is_export, read_export
from fieldkit_drivers.cropscan.file import is_rfl, read_rfl
from fieldkit_drivers.ger.file import is_signature, read_signature
from fieldkit_drivers.image.file import is_image_plots, read_image_plots
from fieldkit_drivers.libraries.envi import is_envi, read_envi
from fieldkit_drivers.libraries.text import is_ecostress, is_usgs, read_ecostress, read_usgs
from fieldkit_drivers.reading import Reading
from fieldkit_drivers.sed.file import is_sed, read_sed
from fieldkit_drivers.svc.file import is_sig, read_sig
from fieldkit_drivers.tables.options import ReadOptions
from fieldkit_drivers.tables.source import Source

Reader = Callable[[Source, ReadOptions], Iterable[Reading]]

_Readers = tuple[tuple[Callable[[Source], bool], Reader], ...]

_READERS: _Readers = (
    (is_image_plots, read_image_plots),
    (is_binary, read_binary),
    (is_sig, read_sig),
    (is_signature, read_signature),
    (is_export, read_export),
    (is_sed, read_sed),
    (is_rfl, read_rfl),
)
_SINCE_VERSION_2: _Readers = (
    (is_envi, read_envi),
    (is_ecostress, read_ecostress),
    (is_usgs, read_usgs),
)


def vendor_reader(source: Source) -> Reader | None:
    """The reader of the file's own layout. None for a table, or a file of no known kind."""
    readers = _READERS if source.is_version_1 else _SINCE_VERSION_2 + _READERS
    return next((read for recognises, read in readers if recognises(source)), None)
