"""The files behind a method: config, protocol, calibration, certificate and lab values."""

import json
import re
from dataclasses import asdict
from pathlib import Path

from fieldkit.config.certificates import doubts_about, sent_certificate
from fieldkit.config.method_files import read_calibration
from fieldkit.config.protocols import parse_protocol
from fieldkit.config.settings import load_config
from fieldkit.config.text_files import read_toml
from fieldkit.files.lab_values.request import LabRequest
from fieldkit.files.lab_values.table import read_lab_table, table_in
from fieldkit_drivers.files import ReadOptions
from fieldkit_drivers.ger.wavelengths import read_wavelengths
from tests.drivers.file_samples import ger
from tests.fuzz.target import file_target

_RELEASED = Path(__file__).parents[1] / "fixtures/format-1"
_LEAVES_THE_FOLDER = re.compile(rb"""["']\s*[/~]|\.\.|\\""")
_CONFIG = {
    "fieldkit.toml": (_RELEASED / "config.toml")
    .read_bytes()
    .replace(b"/dev/serial/by-id/...", b"port")
    .replace(b"[analysis]\n", b'[analysis]\nsoil = "soil.csv"\npanel_by_zenith = [[9,1],[70,1]]\n'),
    "soil.csv": b"nm,a,b\n450,0.1,0.12\n550,0.15,NA\n700,0.2,0.22\n900,0.3,0.31\n",
}
_PROTOCOL = (
    b'description = "a"\nstations = ["N", "S"]\n[[steps]]\nname = "canopy"\nmeasure = "spectrum"\n'
    b'count = 7\nheight_m = 1.5\n[[steps]]\nname = "height"\nmeasure = "trait"\nmaximum = 500\n'
)
_CALIBRATION = (
    b'{"name": "a", "version": 1, "predictor": "spad", "curve": "linear", "scale": "leaf", '
    b'"coefficients": [-9.5, 2], "predictor_range": [20, 65], "rmse": 1.2, "trait": "chl"}'
)


def config(path):
    """A config names other files, and the fuzzer must not wander over the disk."""
    return [] if _LEAVES_THE_FOLDER.search(path.read_bytes()) else [load_config(path)]


def protocol(path):
    return parse_protocol("mine", read_toml(path), path.name).steps


def calibration(path):
    return json.dumps(asdict(read_calibration(path)), allow_nan=False, ensure_ascii=False).encode()


def certificate(path):
    return [doubts_about(sent_certificate(path))]


def lab_values(path):
    lab = read_lab_table(table_in(path, ReadOptions()), LabRequest(), ReadOptions())
    assert len(lab.days()) == len(lab.table.rows)
    json.dumps([[each.value, each.predictors] for each in lab.values], allow_nan=False)
    return lab.values


TARGETS = {
    "config": file_target(config, _CONFIG),
    "soil": file_target(config, _CONFIG, "soil.csv"),
    "protocol": file_target(protocol, {"mine.toml": _PROTOCOL}),
    "calibration": file_target(calibration, {"mine.json": _CALIBRATION}),
    "certificate": file_target(
        certificate, {"a.txt": b"400 0.98 .01\n700 0.99 .01\n950 0.99 .01\n"}
    ),
    "wavelength file": file_target(read_wavelengths, {"a.sig": ger().encode()}),
    "lab values": file_target(
        lab_values, {"a.csv": b"sample,plot,date,Chl (mg/m2),SPAD 1,ndvi\na,1,13.6.24,410,40,0.8\n"}
    ),
    "pigments": file_target(
        lab_values, {"a.csv": "id;Chl a;Chl b\n;µg/cm²;µg/cm²\na;30,5;9\nb;NA;8\n".encode()}
    ),
    "absorbances": file_target(
        lab_values, {"a.csv": b"leaf,A645,A663,solvent_ml,area_mm2,dilution\na,0.2,0.5,10,200,2\n"}
    ),
}
