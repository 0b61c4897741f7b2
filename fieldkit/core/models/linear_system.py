"""A solver for the small systems inside kernels. Numba's own needs SciPy, which a box lacks."""

from fieldkit.core.models.jit import helper
from fieldkit.core.types import Floats


@helper
def gauss_jordan(system: Floats, size: int, least_pivot: float) -> None:
    """Solve the first `size` rows in place. Column `size` goes from right-hand side to solution.

    No rows are swapped, so the matrix should be positive definite. Where it may be singular,
    `least_pivot` takes the place of any smaller pivot.
    """
    for pivot in range(size):
        diagonal = system[pivot, pivot]
        scale = 1 / (least_pivot if diagonal < least_pivot else diagonal)
        for column in range(pivot, size + 1):
            system[pivot, column] *= scale
        for row in range(size):
            factor = system[row, pivot] if row != pivot else 0.0
            for column in range(pivot, size + 1):
                system[row, column] -= factor * system[pivot, column]
