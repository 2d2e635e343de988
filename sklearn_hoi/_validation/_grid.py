"""Read the layout of an electrode grid."""

from collections.abc import Hashable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from sklearn_hoi._core.arrays import Integers
from sklearn_hoi._validation._messages import listing

MISSING = -1


def locate_grid(grid: Any, labels: Sequence[Hashable]) -> Integers:
    """For each place on the grid, the position of its channel in ``labels``, or ``MISSING``.

    Where the labels are names, a whole number on the grid is a position among them.
    """
    places = np.asarray(grid, dtype=object)
    if places.ndim != 2:
        raise ValueError(
            "grid must be rows of equal length that hold channel names or positions, with None "
            f"for a missing electrode; got shape {places.shape}."
        )
    position_of: dict[Hashable, int] = {label: i for i, label in enumerate(labels)}
    if not any(isinstance(label, Real) for label in labels):
        position_of |= {i: i for i in range(len(labels))}
    entries = [None if pd.isna(entry) or entry in ("", MISSING) else entry for entry in places.flat]
    if unknown := [entry for entry in entries if entry is not None and entry not in position_of]:
        raise ValueError(
            f"grid holds {listing(unknown)}, but the channels are {listing(labels)}. Give names "
            "or positions, and None for a missing electrode."
        )
    positions = np.array([MISSING if entry is None else position_of[entry] for entry in entries])
    present, counts = np.unique(positions[positions != MISSING], return_counts=True)
    if not len(present):
        raise ValueError("grid holds no electrode. Give channel names or positions.")
    if repeated := [labels[position] for position in present[counts > 1]]:
        raise ValueError(f"grid holds {listing(repeated)} more than once. Give each one place.")
    return positions.reshape(places.shape)
