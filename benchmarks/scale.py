"""How import, sync, check and reprocess grow, from 2,000 full spectra to 10,000.

Each command is a process of its own, whose CPU time and peak memory count. Five times the work
may take six times the time, and no command may need 350 MB. The same holds from 60 small tables
to 300, which have the same plots and no dates, so that any could be a version of any other.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

import fieldkit
from benchmarks.commands import Cost, cost_of

SLOW = True
_SPECTRA, _TABLES, _GROWTH = 10_000, 300, 5


def ratios() -> dict[str, float]:
    found = {}
    with tempfile.TemporaryDirectory() as scratch:
        _costs(_one_table(Path(scratch, "warm-up"), 3))  # numba compiles at its first run
        for name, write, count in (
            ("spectra", _one_table, _SPECTRA),
            ("tables", _many_tables, _TABLES),
        ):
            few = count // _GROWTH
            small, large = (_costs(write(Path(scratch, f"{name}{n}"), n)) for n in (few, count))
            for command, cost in large.items():
                print(f"{command}: {few} {name} {small[command]}, {count} {cost}", file=sys.stderr)
                sizes = f"{count}_{name}_over_{few}"
                found[f"{command}_time_{sizes}"] = cost.cpu_s / small[command].cpu_s
                found[f"{command}_memory_{sizes}"] = cost.peak_mb / small[command].peak_mb
    return found


def _one_table(folder: Path, count: int) -> Path:
    """From 350 to 2500 nm, with noise: 164 MB for 10,000."""
    folder.mkdir()
    random, wavelength_nm = np.random.default_rng(0), np.arange(350, 2501)
    leaves = fieldkit.prospect(chl_ug_cm2=random.uniform(10, 70, 200))
    with (folder / "leaves.csv").open("w") as out:
        print("id,plot,date", *wavelength_nm, sep=",", file=out)
        for number in range(count):
            leaf = np.interp(wavelength_nm, leaves.wavelength_nm, leaves.reflectance[number % 200])
            cells = np.round(leaf + random.normal(0, 0.001, leaf.size), 5).tolist()
            day = f"2026-06-{number % 28 + 1:02}"
            print(f"leaf{number}", number % 500, day, *cells, sep=",", file=out)
    return folder


def _many_tables(folder: Path, count: int) -> Path:
    folder.mkdir()
    random = np.random.default_rng(0)
    for number in range(count):
        rows = (f"{101 + leaf // 5},{random.normal(42, 5):.1f}\n" for leaf in range(200))
        (folder / f"walk_{number:03}.csv").write_text("plot,SPAD\n" + "".join(rows))
    return folder


def _costs(folder: Path) -> dict[str, Cost]:
    commands = {
        "import": [str(folder), "--scale", "leaf"],
        "sync": [f"{folder}.lab"],
        "check": [],
        "reprocess": [],
    }
    return {name: cost_of(name, *given, "--db", f"{folder}.db") for name, given in commands.items()}
