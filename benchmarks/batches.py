"""`fieldkit analyze` on 10,000 and 100,000 full-range leaf spectra in one table (1.5 GB)."""

import os
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

import numpy as np
import xleaf

SLOW = True


def write_leaves(path: Path, count: int) -> None:
    leaves = [xleaf.simulate_leaf(chl=chl) for chl in np.linspace(5, 80, 50)]
    lines = [",".join(f"{value:.4f}" for value in leaf) for leaf in leaves]
    with path.open("w", encoding="ascii") as file:
        file.write(f"id,{','.join(map(str, range(400, 2501)))}\n")
        file.writelines(f"leaf{n},{lines[n % len(lines)]}\n" for n in range(count))


def analyze(path: Path, count: int, *options: str) -> tuple[float, int]:
    """Seconds, and the peak memory of the largest process."""
    command = [sys.executable, "-m", "fieldkit", "analyze", str(path), "--scale", "leaf"]
    results = path.with_name("results.csv")
    start = perf_counter()
    with results.open("wb") as out:
        process = subprocess.Popen([*command, "--format", "csv", *options], stdout=out)
        _, process.returncode, usage = os.wait4(process.pid, 0)
    seconds = perf_counter() - start
    with results.open("rb") as lines:
        if process.returncode or sum(1 for _ in lines) != count + 1:
            raise AssertionError("analyze did not give a row for each spectrum")
    peak_mb = usage.ru_maxrss * 1024 / 1e6
    print(f"{count:,} spectra {' '.join(options)}: {seconds:.1f} s, {peak_mb:.0f} MB")
    return seconds, usage.ru_maxrss


def ratios() -> dict[str, float]:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "leaves.csv"
        write_leaves(path, 10)
        analyze(path, 10)  # Compiles the kernels.
        write_leaves(path, 10_000)
        one_core_s, _ = analyze(path, 10_000, "--workers", "1")
        small_s, small_memory = analyze(path, 10_000, "--workers", "2")
        write_leaves(path, 100_000)
        large_s, large_memory = analyze(path, 100_000, "--workers", "2")
        large_one_core_s, _ = analyze(path, 100_000, "--workers", "1")
    return {
        "batch_time_100k_over_10k": large_s / small_s,
        "batch_memory_100k_over_10k": large_memory / small_memory,
        "batch_one_core_over_all": one_core_s / small_s,
        "batch_100k_one_worker_over_two": large_one_core_s / large_s,
    }
