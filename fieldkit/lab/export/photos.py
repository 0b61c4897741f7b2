"""The photographs of a protocol, as the camera made them, in one zip file."""

import re
import zipfile
from typing import IO

from fieldkit.errors import FieldkitError
from fieldkit.lab.export.columns import caveats
from fieldkit.lab.export.request import ExportRequest
from fieldkit.store.errors import StoreError
from fieldkit.store.frames import load_frame
from fieldkit.store.photos import CAMERA


def write_archive(request: ExportRequest, stream: IO[bytes]) -> None:
    """Zips the photographs, each named by its trial, day, plot and the end of its reading's id."""
    photos = [x for x in request.readings() if (x.kind, x.instrument) == ("trait", CAMERA)]
    if not photos:
        raise FieldkitError("A zip file is for photographs, and no reading has one.")
    with zipfile.ZipFile(stream, "w") as archive:
        for each in photos:
            parts = (each.trial, each.day, each.plot or "no-plot", *caveats(each), each.id[-12:])
            name = f"{'_'.join(filter(None, parts))}.{each.metadata.get('format', 'jpeg')}"
            try:
                raw = load_frame(request.reader, each.frame_id)[0].raw
            except StoreError:
                request.tell(f"Left out {name}: some of its bytes were lost from a damaged store.")
            else:
                archive.writestr(re.sub(r"[^\w.-]+", "-", name), raw)
