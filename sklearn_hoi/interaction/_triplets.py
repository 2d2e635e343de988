"""Score every triplet, in memory that follows the number of triplets kept.

A triplet is a set of ``size`` 3, or of ``size`` 2 together with the scorer's target.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sklearn_hoi._core.arrays import Booleans, Floats, Integers, blocks
from sklearn_hoi._core.entropy.scorer import GRADIENT, O_INFORMATION, Scorer, with_infinities
from sklearn_hoi._core.parallel import run_tasks
from sklearn_hoi._core.search import TIE_DECIMALS, Found
from sklearn_hoi._core.search.enumeration import even_tasks, scan

MEASURE_BY_SIZE = {2: GRADIENT, 3: O_INFORMATION}

Filter = Callable[[Integers, Floats], Booleans]


class Survey(NamedTuple):
    kept: Found
    redundancy: Floats  # (n_variables,)
    synergy: Floats


def survey_triplets(
    scorer: Scorer,
    size: int,
    sign: int,
    max_kept: int,
    counted: Filter | None = None,
    *,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Survey:
    """The triplets, largest ``sign * value`` first, and each variable's sums over them.

    Past ``max_kept``, half of those kept come from each end. The sums are over all the triplets
    that ``counted(sets, values)`` accepts, whether kept or not.
    """
    ranges = even_tasks(scorer, size)
    tasks = ((scorer, size, ranks, sign, max_kept, counted) for ranks in ranges)
    kept, sums = _BothEnds(sign, max_kept), np.zeros((2, scorer.n_variables))
    for found, partial_sums in run_tasks(
        _survey_part, tasks, len(ranges), n_jobs=n_jobs, verbose=verbose, description="Triplets"
    ):
        kept.add(found)
        sums += partial_sums
    return Survey(kept.ranked(), *sums)


def slice_values(scorer: Scorer, fixed: list[int]) -> Floats:
    """The value of every two variables with the ``fixed`` one, or else with the target."""
    n_variables, size = scorer.n_variables, len(fixed) + 2
    everything = np.arange(n_variables)
    # With a copy of each variable for each place, triplets may repeat a variable.
    copies = scorer.keep(np.array([*everything, *everything, *fixed]))
    prefixes = np.column_stack([everything, np.full((n_variables, len(fixed)), 2 * n_variables)])
    candidates = slice(n_variables, 2 * n_variables)
    values = np.vstack(
        [
            copies.extend(prefixes[block], candidates, MEASURE_BY_SIZE[size])
            for block in blocks(n_variables, max(copies.tile_size(size) // n_variables, 1))
        ]
    )
    return with_infinities((values + values.T) / 2)


def _survey_part(
    scorer: Scorer, size: int, ranks: range, sign: int, max_kept: int, counted: Filter | None
) -> tuple[Found, Floats]:
    n_variables = scorer.n_variables
    kept, sums = _BothEnds(sign, max_kept), np.zeros(2 * n_variables)
    for tile in scan(scorer, size, MEASURE_BY_SIZE[size], ranks):
        rows, columns = np.nonzero(~np.isnan(tile.values))
        sets, values = tile.sets(rows, columns), tile.values[rows, columns]
        kept.add(Found(sets, values))
        amounts = np.abs(with_infinities(values))
        if counted is not None:
            amounts[~counted(sets, values)] = 0
        side = n_variables * (values < 0)
        for members in sets.T:
            sums += np.bincount(members + side, amounts, len(sums))
    return kept.candidates(), sums.reshape(2, n_variables)


class _BothEnds:
    """The sets with the largest and the smallest values so far, ``n_kept`` in all.

    It selects by partition and sorts only once, as it keeps up to millions of sets.
    """

    def __init__(self, sign: int, n_kept: int) -> None:
        self.sign, self.n_kept = sign, n_kept
        self._parts: list[Found] = []
        self._n_held = 0
        self._middle = np.inf, -np.inf  # the merits between these have no chance any more

    def add(self, found: Found) -> None:
        self._parts.append(self._without_middle(found))
        self._n_held += len(self._parts[-1].values)
        if self._n_held > 2 * self.n_kept:
            self.candidates()

    def candidates(self) -> Found:
        """In no order, and with a few to spare."""
        found = Found(*map(np.concatenate, zip(*self._parts, strict=True)))
        if len(found.values) > self.n_kept + 1:
            ends = [self.n_kept // 2, -1 - self.n_kept // 2]
            self._middle = tuple(np.partition(self._merits(found), ends)[ends])
            found = self._without_middle(found)
        if len(found.values) > 1.5 * self.n_kept:  # ties at the edges of the middle
            found = self._sorted(found)
        self._parts, self._n_held = [found], len(found.values)
        return found

    def ranked(self) -> Found:
        return self._sorted(self.candidates())

    def _merits(self, found: Found) -> Floats:
        return self.sign * found.values.round(TIE_DECIMALS)

    def _without_middle(self, found: Found) -> Found:
        merits = self._merits(found)
        outer = (merits <= self._middle[0]) | (merits >= self._middle[1])
        return found if outer.all() else Found(found.sets[outer], found.values[outer])

    def _sorted(self, found: Found) -> Found:
        """Equal values stand in the order of their members."""
        sets, values = found
        order = np.argsort(np.ravel_multi_index(tuple(sets.T), (sets.max() + 1,) * sets.shape[1]))
        order = order[np.argsort(-self._merits(found)[order], kind="stable")]
        if len(order) > self.n_kept:
            order = np.delete(order, slice((self.n_kept + 1) // 2, len(order) - self.n_kept // 2))
        return Found(np.take(sets, order, axis=0), values[order])
