"""Keep the best of a stream of sets, in memory that follows the number kept."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.search.enumeration import Tile

TIE_DECIMALS = 11  # BLAS gives copies of a column values that differ in the last digits
TIED_BITS = 10.0**-TIE_DECIMALS


class RankedSets(NamedTuple):
    """Sets of one size and their values. A search lists the best first."""

    sets: Integers  # (n_sets, size), members in the order picked
    values: Floats

    @classmethod
    def joined(cls, parts: Sequence["RankedSets"]) -> "RankedSets":
        filled = [part for part in parts if len(part.values)]
        if len(filled) == 1:  # a copy of millions of sets takes as long as scoring them
            return filled[0]
        sets, values = zip(*parts, strict=True)
        return cls(np.concatenate(sets), np.concatenate(values))

    def take(self, rows: Integers | slice) -> "RankedSets":
        sets = self.sets[rows] if isinstance(rows, slice) else self.sets.take(rows, axis=0)
        return RankedSets(sets, self.values[rows])

    def distinct(self) -> "RankedSets":
        """Each set where it first stands, whatever the order of its members."""
        members = np.sort(self.sets, axis=1)
        order = np.lexsort(members.T)
        is_first = np.ones(len(order), dtype=bool)
        is_first[1:] = np.diff(members[order], axis=0).any(axis=1)
        return self.take(np.sort(order[is_first]))


def with_margin(merits: Floats | float) -> Floats:
    """The least merit that still ties with each. The stand-in for infinity has fewer decimals."""
    return merits - TIED_BITS - 1e-14 * np.abs(merits)


class BestSets:
    """The ``n_best`` sets with the largest merit, ``sign * value``, seen so far.

    Ties go to the lowest indices, or with ``mirrored`` to the highest. It selects by partition
    and sorts only at the end, so it can keep millions. No set may come twice.
    """

    def __init__(self, size: int, sign: int, n_best: int, *, mirrored: bool = False) -> None:
        self.sign, self.n_best, self.mirrored = sign, n_best, mirrored
        self.bar = -np.inf  # a set with less merit has no chance any more
        self._parts = [RankedSets(np.empty((0, size), dtype=np.intp), np.empty(0))]
        self._n_held = 0

    def offer(self, tile: Tile) -> None:
        values = tile.values
        top = self.sign * (np.fmax if self.sign > 0 else np.fmin).reduce(values, axis=None)
        if not top >= self.bar:
            return
        merits = self.sign * values
        if self.n_best == 1:
            self.bar = max(self.bar, float(with_margin(top)))
        elif self.bar == -np.inf:
            self._raise_bar(merits.ravel("K"))
        rows, columns = np.divmod(np.flatnonzero(merits >= self.bar), values.shape[1])
        self.add(RankedSets(tile.sets(rows, columns), values[rows, columns]))

    def add(self, found: RankedSets) -> None:
        self._parts.append(self._over_the_bar(found))
        self._n_held += len(self._parts[-1].values)
        if self._n_held > 2 * self.n_best:
            self.contenders()

    def contenders(self) -> RankedSets:
        """The best sets in no order, with a few ties to spare."""
        found = RankedSets.joined(self._parts)
        self._raise_bar(self.sign * found.values)
        found = self._over_the_bar(found)
        if len(found.values) > 1.5 * self.n_best:
            found = self._ranked(found)
        self._parts, self._n_held = [found], len(found.values)
        return found

    def best(self) -> RankedSets:
        return self._ranked(self.contenders())

    def _raise_bar(self, merits: Floats) -> None:
        if len(merits) > self.n_best:
            last = -np.partition(-merits, self.n_best - 1)[self.n_best - 1]  # NaN sorts last
            self.bar = float(np.fmax(self.bar, with_margin(last)))

    def _over_the_bar(self, found: RankedSets) -> RankedSets:
        over = self.sign * found.values >= self.bar
        return found if over.all() else found.take(np.flatnonzero(over))

    def _ranked(self, found: RankedSets) -> RankedSets:
        if len(found.values) < 2:
            return found
        order = np.argsort(-self.sign * found.values)
        merits = self.sign * found.values[order]
        # Rounding would split the ties that straddle a digit; gaps do not.
        is_gap = np.concatenate([[True], merits[1:] < with_margin(merits[:-1]), [True]])
        tied = np.flatnonzero(~(is_gap[:-1] & is_gap[1:]))
        if len(tied):
            members = found.sets.take(order[tied], axis=0).T
            members = members.max() - members if self.mirrored else members
            order[tied] = order[tied][_lexical_order([is_gap.cumsum()[tied], *members])]
        return found.take(order[: self.n_best])


def _lexical_order(keys: Sequence[Integers]) -> Integers:
    """By the first key, then the second, and so on. Joined into one, they sort much faster."""
    bases = [int(key.max()) + 1 for key in keys]
    if math.prod(bases) > np.iinfo(np.intp).max:
        return np.lexsort(keys[::-1])
    return np.argsort(np.ravel_multi_index(keys, bases))


def best_distinct(parts: Sequence[RankedSets], sign: int, n_best: int) -> RankedSets:
    """The best of sets that may have been found more than once."""
    found = RankedSets.joined(parts).distinct()
    keeper = BestSets(found.sets.shape[1], sign, n_best)
    keeper.add(found)
    return keeper.best()
