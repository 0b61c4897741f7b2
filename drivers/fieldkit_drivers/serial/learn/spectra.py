"""What the columns and the header of a GER's scans mean, whether they come as text or binary."""

from collections.abc import Callable, Sequence

import numpy as np

from fieldkit_drivers.reading import Floats
from fieldkit_drivers.serial.grammar import TABLE_TOLERANCE_NM
from fieldkit_drivers.serial.learn.lesson import Undecided

NO_INTEGRATION = (
    "that the counts need no dividing by an integration time. To check, learn from a panel and "
    "a dark target, and see that the panel reads higher"
)
DIVIDED = "that the counts are to be divided by {integration}, and have their dark taken off"

_OTHER_UNIT = "The scans' wavelengths are not the file's. Give a file that this very unit saved."
_TARGET, _REFERENCE = 1, 2


def name_columns(
    columns: Sequence[Floats], signature: Floats, *, is_file: bool = False
) -> list[str]:
    """A field name for each column, which has a row for each scan. Empty for one that is skipped.

    `is_file` says that the scans are the text of signature files, which have the target first.
    """
    names = [""] * len(columns)
    measured = []
    for index, column in enumerate(columns):
        if "wavelength" not in names and is_wavelengths(column, signature):
            names[index] = "wavelength"
        elif not _is_even(column):
            measured.append(index)
        elif abs(column[0, 1] - column[0, 0]) not in (0, 1):
            raise Undecided(_OTHER_UNIT)
    if "wavelength" not in names and any(_rises(columns[index]) for index in measured[:-1]):
        raise Undecided(_OTHER_UNIT)
    if len(measured) == 1:
        names[measured[0]] = "value"
    elif len(measured) in (2, 3):
        target, reference = _order([columns[index] for index in measured], signature, is_file)
        names[measured[target]], names[measured[reference]] = "value", "reference"
    else:
        raise Undecided(f"A scan has {len(measured)} numbers for each channel, not 1, 2 or 3.")
    return names


def is_wavelengths(column: Floats, signature: Floats) -> bool:
    return bool(np.all(abs(column - signature[:, 0]) <= TABLE_TOLERANCE_NM))


def is_in_file(column: Floats, signature: Floats, which: int = _TARGET) -> bool:
    """One of the scans is that column of the file, but for a factor and rounding."""
    if signature.shape[1] <= which or np.ptp(saved := np.nan_to_num(signature[:, which])) == 0:
        return False
    for scan in column:
        misfit = abs(scan - saved * (scan @ saved) / (saved @ saved)).max()
        if misfit < min(1.0, 0.002 * np.ptp(scan)) + 1e-4 * abs(scan).max() and np.ptp(scan) > 0:
            return True
    return False


def doubles(numbers: Sequence[float]) -> bool:
    """They differ, and only by powers of two, as a GER's integration times do."""
    if min(numbers) <= 0 or len(set(numbers)) < 2 or max(numbers) <= 2:
        return False
    return all(float(np.log2(number / min(numbers))).is_integer() for number in numbers)


def _is_even(column: Floats) -> bool:
    """A channel number, or a constant."""
    return bool(np.ptp(np.diff(column)) == 0 and np.ptp(column, axis=0).max() == 0)


def _rises(column: Floats) -> bool:
    return bool(np.mean(np.diff(column) > 0) > 0.99 and np.ptp(column, axis=0).max() == 0)


def _order(columns: Sequence[Floats], signature: Floats, is_file: bool) -> tuple[int, int]:
    """Which of the first two is the target, and which the reference."""
    orders = [(0, 1), (1, 0)]
    tests: list[Callable[[int, int], object]] = [
        lambda t, r: len(columns) == 3 and _is_ratio(columns[t], columns[r], columns[2]),
        lambda t, r: is_file and t < r,
        lambda t, r: is_in_file(columns[t], signature) and not is_in_file(columns[r], signature),
        lambda t, r: is_in_file(columns[r], signature, _REFERENCE),
        lambda t, r: np.ptp(columns[r], axis=0).max() == 0 < np.ptp(columns[t], axis=0).max(),
    ]
    for test in tests[:2] if len(columns) == 3 else tests:
        if len(fitting := [order for order in orders if test(*order)]) == 1:
            return fitting[0]
    raise Undecided(
        "Nothing shows which number of a channel is the target and which the reference. "
        "Scan a plant, and give the file that the unit saved of that very scan."
    )


def _is_ratio(target: Floats, reference: Floats, printed: Floats) -> bool:
    with np.errstate(all="ignore"):
        factors = printed * reference / target
    factors = factors[np.isfinite(factors)]
    return any(factors.size and np.mean(abs(factors / unit - 1) < 0.02) > 0.8 for unit in (1, 100))
