"""Estimates beside measurements, and the scores of that."""

import csv
import gzip
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from fieldkit.core.types import Floats

Rows = list[dict[str, Any]]
Z_90 = 1.645


@dataclass(frozen=True)
class Comparison:
    """Estimates and measurements of the same samples. NaN marks a missing one."""

    name: str
    measured: Floats
    estimated: Floats
    sd: Floats | None = None

    @property
    def paired(self) -> np.ndarray:
        return np.isfinite(self.measured + self.estimated)

    @property
    def unanswered(self) -> int:
        return int(np.sum(np.isfinite(self.measured) & np.isnan(self.estimated)))

    @property
    def errors(self) -> Floats:
        return (self.estimated - self.measured)[self.paired]

    @property
    def rmse(self) -> float:
        return float(np.sqrt(np.mean(self.errors**2)))

    @property
    def rmse_of_mean(self) -> float:
        return float(self.measured[self.paired].std())

    @property
    def correlation(self) -> float:
        return float(np.corrcoef(self.measured[self.paired], self.estimated[self.paired])[0, 1])

    @property
    def coverage(self) -> float | None:
        """The share of measurements within the 90 % interval."""
        if self.sd is None:
            return None
        return float(np.mean(np.abs(self.errors) <= Z_90 * self.sd[self.paired]))


def read_rows(path: Path) -> Rows:
    opener = gzip.open if path.suffix == ".gz" else open
    with opener(path, "rt", encoding="utf-8", newline="") as lines:
        return list(csv.DictReader(lines))


def column(rows: Iterable[Mapping[str, Any]], key: str) -> Floats:
    """NaN where a cell is empty."""
    return np.array(
        [np.nan if row.get(key) in (None, "", "NA") else float(row[key]) for row in rows]
    )


def chlorophyll(name: str, measured: Floats, rows: Rows) -> Comparison:
    estimated, sd = column(rows, "chl_ug_cm2"), column(rows, "chl_sd_ug_cm2")
    return Comparison(name, measured, estimated, sd)
