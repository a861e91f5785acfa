"""Array types, and the size of the blocks in which draws are worked through."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Index = NDArray[np.intp]
Mask = NDArray[np.bool_]

# A block of draws × rows this size stays in a processor's cache.
BLOCK_CELLS = 32_768


def blocks(count: int, width: int) -> Iterator[slice]:
    """Cut `count` items of `width` numbers each into cache-sized slices."""
    size = max(1, BLOCK_CELLS // max(width, 1))
    for start in range(0, count, size):
        yield slice(start, min(start + size, count))


def same_rows(matrix: Array) -> bool:
    """Whether every row of a matrix equals the first, up to rounding."""
    first = matrix[0]
    slack = 1e-10 * np.abs(first) + 1e-13
    return all((np.abs(matrix[rows] - first) <= slack).all() for rows in blocks(*matrix.shape[:2]))
