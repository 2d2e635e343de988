"""Array types, and the size of the blocks that work is cut into."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn import get_config

Floats = NDArray[np.floating[Any]]
Integers = NDArray[np.integer[Any]]
Booleans = NDArray[np.bool_]

MEGABYTE = 2**20


def block_length(bytes_per_item: float, preferred_bytes: float = 32 * MEGABYTE) -> int:
    """How many items fill a block, within scikit-learn's ``working_memory``."""
    budget = min(preferred_bytes, get_config()["working_memory"] * MEGABYTE)
    return max(1, int(budget // max(bytes_per_item, 1)))


def blocks(stop: int, length: int, start: int = 0) -> Iterator[slice]:
    for first in range(start, stop, length):
        yield slice(first, min(first + length, stop))


def series_blocks(n_series: int, n_values: int) -> Iterator[slice]:
    """Blocks so small that their copies reuse memory. Fresh memory costs as much as the work."""
    return blocks(n_series, block_length(32 * n_values, MEGABYTE))
