"""Every slice of the triplets as a table, which a pickle holds in place of coded rows."""

from dataclasses import dataclass

import numpy as np

from sklearn_hoi._core.arrays import Floats
from sklearn_hoi._core.entropy.gaussian import GaussianScorer
from sklearn_hoi._core.entropy.scorer import O_INFORMATION, with_infinities
from sklearn_hoi._core.search.listing import all_sets, all_values
from sklearn_hoi.interaction._triplets import slice_values
from sklearn_hoi.interaction._windows import AveragedScorer

MAX_COLUMNS_TABULATED = 182  # a million triplets, or 8 MB; the table grows with the cube


@dataclass(frozen=True)
class SliceTable:
    repeats: Floats  # (n_variables, n_variables): the value of (i, i, j), or the target's slice
    triplets: Floats | None = None  # in lexical order

    def slice(self, fixed: list[int]) -> Floats:
        if self.triplets is None:
            return self.repeats.copy()
        (k,) = fixed
        values = np.diag(self.repeats[:, k])
        if len(self.triplets):
            sets = all_sets(len(values), 3)
            holds = (sets == k).any(axis=1)
            first, second = sets[holds][sets[holds] != k].reshape(-1, 2).T
            values[first, second] = values[second, first] = self.triplets[holds]
        values[k] = values[:, k] = self.repeats[k]
        return values


def slice_of(source: AveragedScorer | SliceTable, fixed: list[int]) -> Floats:
    """The value of every two variables with the ``fixed`` one, or else with the target."""
    return source.slice(fixed) if isinstance(source, SliceTable) else slice_values(source, fixed)


def without_rows(source: AveragedScorer | SliceTable, size: int) -> AveragedScorer | SliceTable:
    """What gives the same slices, in a size that does not follow the rows."""
    if isinstance(source, SliceTable) or source.n_variables > MAX_COLUMNS_TABULATED:
        return source
    first, *others = source.scorers
    if not others and isinstance(first, GaussianScorer) and first.scores is None:
        return source
    if size == 2:
        return SliceTable(slice_values(source, []))
    n_variables = source.n_variables
    copies = source.keep(np.tile(np.arange(n_variables), 3))
    twice = np.arange(2 * n_variables).reshape(2, -1).T
    repeats = copies.extend(twice, slice(2 * n_variables, 3 * n_variables), O_INFORMATION)
    triplets: Floats = np.empty(0)
    if n_variables > 2:
        triplets = all_values(source, 3, [O_INFORMATION], n_jobs=1)[:, 0]
    return SliceTable(with_infinities(repeats), with_infinities(triplets))
