"""Fuzzes every file reader: `python -m tests.fuzz.readers FOLDER -max_total_time=120`.

It needs `pip install atheris`. The folder keeps the corpus. The property tests share `exercise`.
"""

import gzip
import inspect
import json
import sys
import warnings
from contextlib import suppress
from pathlib import Path

import numpy as np

from fieldkit.errors import FieldkitError
from fieldkit.files.plans.tables import plan_in
from fieldkit_drivers.errors import DecodeError
from tests.drivers import file_samples as samples

_TABLE = b'id,date,lat,lon,550,670,800\n"a",1/2/2024 10:00,1.5,2.5,0.1,NA,0.5\nb,,,,0.2,0.1,0.6\n'
_SMALL_SIG_NM = np.array([340, 700, 980, 1000, 1016, 972, 990, 1500, 1912, 1898, 2000, 2517.0])
_CALIBRATIONS = [(kind, 34, 16, 16, 2.0) for kind in (1, 2, 3)]
SEEDS = {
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
    "plan": b"plot_id,row,column,geo_coordinates\na,1,A,-96.5;39.1\nb,1,B,\n",
    "geojson": b'{"features":[{"id":1,"properties":{"row":1},"geometry":'
    b'{"coordinates":[[[0,1],[2,1],[2,3],[0,1]]]}}]}',
}
_OPTIONS = [{}, {"quantity": "spad"}, {"match_detectors_nm": (976, 1010), "decimal": "comma"}]


def exercise(data):
    """How many readings and plots the bytes gave. Anything but a clean refusal is raised."""
    found = 0
    for options in _OPTIONS:
        with suppress(DecodeError):
            for reading in samples.read(data, **options):
                _check(reading)
                found += 1
    with suppress(DecodeError, FieldkitError):
        plots = plan_in(data, "plan", None, None, lambda note: None)
        assert len({plot.id for plot in plots}) == len(plots)
        assert all(plot.id and abs(plot.latitude or 0) <= 90 for plot in plots)
        found += len(plots)
    return found


def _check(reading):
    assert np.all(np.diff(reading.wavelength_nm) > 0)
    for values in (reading.signal, reading.reflectance):
        assert values is None or values.shape == reading.wavelength_nm.shape
        assert values is None or not np.isinf(values).any()
    assert abs(reading.latitude or 0) <= 90 and abs(reading.longitude or 0) <= 180
    plain = [reading.name, reading.metadata, reading.value, reading.exposure, reading.joins_nm]
    json.dumps(plain, allow_nan=False, ensure_ascii=False).encode()


def main():
    import atheris

    corpus = Path(sys.argv[1])
    corpus.mkdir(exist_ok=True)
    for name, seed in SEEDS.items():
        (corpus / name).write_bytes(seed)
    for module_name, module in list(sys.modules.items()):
        if module_name.startswith("fieldkit"):
            for function in _functions(module):
                atheris.instrument_func(function)
    warnings.simplefilter("error")
    atheris.Setup(sys.argv, exercise)
    atheris.Fuzz()


def _functions(module):
    own = [
        item for item in vars(module).values() if getattr(item, "__module__", "") == module.__name__
    ]
    members = [member for item in own if isinstance(item, type) for member in vars(item).values()]
    return [item for item in own + members if inspect.isfunction(item)]


if __name__ == "__main__":
    main()
