"""What the user says of an image, where its file is silent or wrong."""

from dataclasses import dataclass
from datetime import datetime
from pathlib import Path


@dataclass(frozen=True)
class ImageOptions:
    sensor: str | None = None
    bands: tuple[str, ...] = ()
    """For each band of the file: the sensor's name for it, CENTRE, CENTRE/WIDTH, or - for none."""
    band_file: Path | None = None
    """A row for each band, with its centre and perhaps its width."""
    response: Path | None = None
    bad_bands: tuple[int, ...] = ()
    """Counted from 1."""
    scale: float | None = None
    offset: float | None = None
    """Reflectance is the stored value times `scale`, plus this."""
    nodata: float | None = None
    time: datetime | None = None
    keep_clouds: bool = False
