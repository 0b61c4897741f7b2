"""What a whole fieldkit command costs, in a process of its own."""

import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

_MEASURED = (
    "import time; from fieldkit.cli.main import main; main(standalone_mode=False); "
    "print('CPU:', time.process_time(), open('/proc/self/status').read())"
)


class Cost(NamedTuple):
    """CPU time with the start-up, and peak memory with every library's buffers."""

    cpu_s: float
    peak_mb: float


def cost_of(*arguments: str | Path) -> Cost:
    command = [sys.executable, "-c", _MEASURED, *arguments]
    status = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    cpu_s, peak_kib = (status.partition(label)[2].split()[0] for label in ("CPU:", "VmHWM:"))
    return Cost(round(float(cpu_s), 2), int(peak_kib) * 1024 / 1e6)
