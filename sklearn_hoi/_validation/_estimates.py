"""Warn of estimates that are infinite, or that rest on too few samples."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.entropy.scorer import Scorer, with_infinities
from sklearn_hoi._validation._messages import warn
from sklearn_hoi._validation._table import Table


def check_estimates(
    values: ArrayLike, sets: Sequence[Any], scorer: Scorer, table: Table, columns: Integers
) -> Floats:
    """The values of these sets of the scorer's variables, with real infinities and a warning."""
    if doubt := doubt_about(values, sets, scorer, table, columns):
        warn(doubt)
    return with_infinities(np.asarray(values, dtype=float))


def doubt_about(
    values: ArrayLike, sets: Sequence[Any], scorer: Scorer, table: Table, columns: Integers
) -> str | None:
    """The warning that these estimates deserve, if any."""
    if not len(sets):
        return None
    largest = list(max(sets, key=len))
    if scorer.is_undersampled(largest):
        return (
            f"There are too few samples for the joint states or dimensions of "
            f"{table.describe(columns[largest])}, so that estimate means little. Use a smaller "
            "set (order), a shorter lag, fewer bins or more rows."
        )
    for position in np.flatnonzero(np.isinf(with_infinities(np.asarray(values))))[:1]:
        members = sorted(scorer.dependent(sets[position]) or sets[position])
        return (
            f"A value is infinite, because of an exact linear dependence in "
            f"{table.describe(columns[members])}: a copy, a sum, a constant or a perfect "
            'predictor of the target. Drop one of these, or use method="binned".'
        )
    return None
