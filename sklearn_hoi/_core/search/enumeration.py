"""Walk through every set of one size, in tiles that suit the cache and tasks of even size.

A set is a prefix plus one later variable. Prefixes are numbered in colexicographic order, in
which neighbours end in the same variable and so share their candidates.
"""

import math
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sklearn_hoi._core.arrays import Floats, Integers, blocks
from sklearn_hoi._core.entropy.scorer import Measure, Scorer

TASK_NANOSECONDS = 2e8
MAX_TASKS = 4096
FEW_TASKS = 64
NANOSECONDS_PER_BYTE = 300  # of work for each byte sent, so that one link can feed many workers


class Tile(NamedTuple):
    prefixes: Integers  # (n_prefixes, size - 1), each in rising order
    first: int  # the candidate of column 0
    values: Floats  # (n_prefixes, n_candidates); NaN where the candidate is not past the prefix

    def sets(self, rows: Integers, columns: Integers) -> Integers:
        return np.column_stack([self.prefixes[rows], columns + self.first])


def scan(scorer: Scorer, size: int, measure: Measure, ranks: range | None = None) -> Iterator[Tile]:
    """Score once each set of this size whose prefix has one of these ranks, by default all."""
    n_variables, tile_size = scorer.n_variables, scorer.tile_size(size)
    ranks = range(math.comb(n_variables - 1, size - 1)) if ranks is None else ranks
    side = math.isqrt(tile_size)
    for chunk in blocks(ranks.stop, 4 * tile_size, ranks.start):
        prefixes = _unrank(chunk, size - 1, n_variables)
        firsts = prefixes[:, -1] + 1 if size > 1 else np.zeros(1, dtype=np.intp)
        start = 0
        while start < len(prefixes):
            first = int(firsts[start])
            n_candidates = n_variables - first
            # Factorising a prefix takes as much room as `size` candidates do.
            stop = start + max(tile_size // max(n_candidates, size), side)
            # Stop before the candidates that most prefixes cannot use fill the tile.
            wasteful = int(np.searchsorted(firsts, first + n_candidates // 4, side="right"))
            stop = min(stop, max(wasteful, start + side), len(prefixes))
            batch, limits = prefixes[start:stop], firsts[start:stop, None]
            for candidates in blocks(n_variables, max(tile_size // len(batch), 1), first):
                values = scorer.extend(batch, candidates, measure)
                if (n_early := min(limits[-1, 0], candidates.stop) - candidates.start) > 0:
                    early = np.arange(n_early) + candidates.start < limits
                    np.copyto(values[:, :n_early], np.nan, where=early)
                yield Tile(batch, candidates.start, values)
            start = stop


def even_tasks(scorer: Scorer, size: int) -> list[range]:
    """Ranges of prefix ranks that each hold about the same number of sets."""
    n_variables = scorer.n_variables
    n_sets, n_prefixes = math.comb(n_variables, size), math.comb(n_variables - 1, size - 1)
    nanoseconds = n_sets * scorer.cost(size)
    # On a cluster, each task carries its own copy of the correlation matrix.
    worth_sending = max(nanoseconds / (NANOSECONDS_PER_BYTE * 8 * n_variables**2), FEW_TASKS)
    n_tasks = math.ceil(min(nanoseconds / TASK_NANOSECONDS, worth_sending, MAX_TASKS))
    if n_tasks <= 1 or size == 1:
        return [range(n_prefixes)]
    ends = np.array([math.comb(last, size - 1) for last in range(size - 2, n_variables)], float)
    sets_before = np.append(0, np.cumsum(np.diff(ends) * np.arange(len(ends) - 1, 0, -1)))
    inner = np.interp(np.arange(1, n_tasks) * (n_sets / n_tasks), sets_before, ends)
    cuts = sorted({0, *map(round, inner), n_prefixes})
    return list(map(range, cuts, cuts[1:]))


def _unrank(ranks: slice, size: int, n_variables: int) -> Integers:
    remainders = np.arange(ranks.start, ranks.stop)
    members = np.empty((size, len(remainders)), dtype=np.intp)
    for position in reversed(range(size)):
        binomials = _binomials(n_variables, position + 1)
        members[position] = np.searchsorted(binomials, remainders, side="right") - 1
        remainders -= binomials[members[position]]
    return members.T


@lru_cache(maxsize=64)
def _binomials(n_variables: int, size: int) -> Integers:
    return np.array([min(math.comb(top, size), 2**62) for top in range(n_variables)])
