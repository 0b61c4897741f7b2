"""Files of readings: vendors' files, tables, workbooks and spectral libraries."""

import gzip
import io
import json
import zipfile
from contextlib import suppress
from datetime import datetime

import numpy as np

from fieldkit_drivers.errors import DecodeError
from fieldkit_drivers.files import read_file
from tests.drivers import file_samples as samples
from tests.fuzz.target import Target, file_target

_OPTIONS = [{}, {"quantity": "spad"}, {"match_detectors_nm": (976, 1010), "decimal": "comma"}]
_SMALL_SIG_NM = np.array([340, 700, 980, 1000, 1016, 972, 990, 1500, 1912, 1898, 2000, 2517.0])
_CALIBRATIONS = [(kind, 34, 16, 16, 2.0) for kind in (1, 2, 3)]
_TABLE = b'id,date,lat,lon,550,670,800\n"a",1/2/2024 10:00,1.5,2.5,0.1,NA,0.5\nb,,,,0.2,0.1,0.6\n'
_ENVI = {
    "a.sli": np.array([120, -1, 4500, 9, 130, 70, 4000, 9], ">i2").tobytes(),
    "a.hdr": b"ENVI\nfile type = ENVI Spectral Library\nsamples = 4\nlines = 2\ndata type = 2\n"
    b"byte order = 1\nheader offset = 0\nreflectance scale factor = 10000\n"
    b"data ignore value = -1\nbbl = {1, 1, 1, 0}\nspectra names = {oak, ash}\n"
    b"wavelength units = nm\nwavelength = {\n 550, 670,\n 800, 1400}\nfwhm = {20, 20, 40, 40}\n",
}
_USGS_7 = {
    "splib07a_Oak.txt": b" splib07a Record=1: Oak BECKa AREF\n-1.23e+034\n 1.2e-001\n 4.8e-001\n",
    "splib07a_Wavelengths.txt": b" splib07a Record=2: Wavelengths BECK\n 0.45\n 0.55\n 0.8\n",
}
_WORKBOOK = samples.workbook(
    [["plot", "date", 550, 670, 800], [101, datetime(2024, 6, 3), 0.1, 0.05, 0.5]],
    [["plot", "SPAD"], [1, 41.5], [None, 39]],
    formats=[("A2", "0000"), ("C2", "0.0%"), ("D2", "0.00E+00")],
)
_FIRST_SHEET = "xl/worksheets/sheet1.xml"


def sound(readings):
    for reading in readings:
        assert np.all(np.diff(reading.wavelength_nm) > 0)
        for values in (reading.signal, reading.reflectance, reading.band_widths_nm):
            assert values is None or values.shape == reading.wavelength_nm.shape
            assert values is None or not np.isinf(values).any()
        assert abs(reading.latitude or 0) <= 90 and abs(reading.longitude or 0) <= 180
        plain = [reading.name, reading.metadata, reading.value, reading.exposure, reading.joins_nm]
        json.dumps([*plain, reading.flags], allow_nan=False, ensure_ascii=False).encode()
    return readings


def with_each_option(data):
    readings = []
    for options in _OPTIONS:
        with suppress(DecodeError):
            readings += samples.read(data, **options)
    return sound(readings)


def from_disk(path):
    return sound(read_file(path))


def workbook_part(name):
    """A changed byte of a zip archive only fails its checksum, so this packs the part anew."""
    with zipfile.ZipFile(io.BytesIO(_WORKBOOK)) as archive:
        parts = {each: archive.read(each) for each in archive.namelist()}
    merged = b'</sheetData><mergeCells><mergeCell ref="A2:A3"/></mergeCells>'
    parts[_FIRST_SHEET] = parts[_FIRST_SHEET].replace(b"</sheetData>", merged)

    def read(data):
        with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
            for each, content in (parts | {name: data}).items():
                archive.writestr(each, content)
        return sound(samples.read(packed.getvalue()))

    return Target(read, parts[name])


_SINGLE_FILES = {
    "asd": samples.asd(channels=8, data_type=2, calibrations=_CALIBRATIONS),
    "old asd": samples.asd(b"ASD", channels=8),
    "viewspec": samples.viewspec([0.1, 0.2, 0.5]).encode(),
    "sig": samples.sig(_SMALL_SIG_NM).encode(),
    "sed": samples.sed().encode(),
    "ger": samples.ger().encode(),
    "rfl": samples.RFL.encode(),
    "across": _TABLE,
    "gzip": gzip.compress(_TABLE, mtime=0),
    "down": "µm;a;b\nsite;x;y\n0,55;10,5;12\n0,8;50;1.234,5\n".encode("utf-16"),
    "long": b"id,wavelength,value\na,550,0.1\na,800,0.5\n",
    "spad": b"Trial\n\nplot\tspad 1\tspad 2\n1\t41.5\t39\nTotal\t41.5\t39\n",
    "blocks": b"Date: 13 June 2024\nplot,SPAD,time\n1,41.5,9:30\n,40,9:31\nMean,40.7\n\n"
    b'Date: 14 June 2024\nplot,SPAD,time\n1,42,2 pm\n"""",43,\n',
    "spad side by side": b"plot,SPAD,,plot,SPAD\n1,41.5,,3,40\n2,39,,4,38\n",
    "spad by date": b"plot,SPAD 2024-06-13,SPAD 2024-06-20\n1,41.5,43\n2,39,40\n",
    "units and degrees": "sep=;\nid;day;time;latitude;longitude;R550;R670;R800\n"
    ";;;;;%;%;%\na;45456;0,5;39°6'1\"N;96 36.5 W;10;5;50\n".encode(),
    "pairs of columns": b"nm a nm b\n550 0.1 550 0.2\n670 0.05 670 0.1\n800 0.5 800 0.6\n",
    "ecostress": b"Name: Oak\nCollection Date: 3/18/2016\nX Units: Wavelength (micrometers)\n"
    b"Y Units: Reflectance (percentage)\nNumber of X Values: 3\n\n0.8\t48\n0.55\t12\n0.45\t4\n",
    "usgs 6": b"USGS Digital Spectral Library splib06a\n-----\nOak W1R1Ba AREF\ncopy\n"
    b" 0.4500 -1.23e34 0.0\n 0.5500 0.12 0.001\n 0.8000 0.48 *******\n",
    "image plots": b'{"format": "fieldkit image plots 1", "instrument": "camera", "flags": ["a"], '
    b'"time": "2024-06-03T10:00", "wavelength_nm": [550, 800], "band_widths_nm": [20, 40], '
    b'"plots": [{"name": "1", "latitude": 39.1, "longitude": -96.6, "metadata": {"n": 4}, '
    b'"reflectance": [0.1, null]}]}',
}
SINGLE_FILES = {name: Target(with_each_option, seed) for name, seed in _SINGLE_FILES.items()}
TARGETS = SINGLE_FILES | {
    "workbook": Target(lambda data: sound(samples.read(data)), _WORKBOOK),
    "sheet": workbook_part(_FIRST_SHEET),
    "list of sheets": workbook_part("xl/workbook.xml"),
    "number formats": workbook_part("xl/styles.xml"),
    "envi spectra": file_target(from_disk, _ENVI),
    "envi header": file_target(from_disk, _ENVI, "a.hdr"),
    "usgs 7": file_target(from_disk, _USGS_7),
    "usgs wavelengths": file_target(from_disk, _USGS_7, "splib07a_Wavelengths.txt"),
}
