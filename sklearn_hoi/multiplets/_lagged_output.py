"""The pasts of chosen columns, as features for a forecaster."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_hoi._core.arrays import Integers
from sklearn_hoi._core.embedding import past_rows
from sklearn_hoi._validation import Table


class LaggedOutput:
    """``delays`` maps each chosen column to how many rows back each of its outputs lies."""

    def __init__(self, training: Table, delays: dict[int, tuple[int, ...]]) -> None:
        self.delays = dict(sorted(delays.items()))
        self.fill = {column: _typical_value(training, column) for column in delays}

    def names(self, input_names: NDArray[Any]) -> NDArray[Any]:
        names = [
            f"{input_names[column]}_lag{steps}"
            for column, delays in self.delays.items()
            for steps in delays
        ]
        return np.array(names, dtype=object)

    def build(self, table: Table, groups: Integers | None) -> NDArray[Any]:
        n_rows = len(table.values)
        rows = {delay: past_rows(n_rows, delay, groups) for delay in {*self.delays.values()}}
        pasts = [np.empty((0, n_rows))]
        for column, delay in self.delays.items():
            # Row -1, which stands for no history, reads as missing.
            past = np.append(table.values[:, column], np.nan)[rows[delay]]
            missing = np.isnan(past)
            if column in table.categories:
                past = np.array(table.categories[column], object)[np.nan_to_num(past).astype(int)]
            pasts.append(np.where(missing, self.fill[column], past))
        return np.vstack(pasts).T


def _typical_value(table: Table, column: int) -> Any:
    values = table.values[:, column]
    present = values[~np.isnan(values)]
    if column in table.categories:
        return table.categories[column][np.bincount(present.astype(int)).argmax()]
    return present.mean()
