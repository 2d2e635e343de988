import math
from itertools import combinations
from typing import NamedTuple

import numpy as np
import pytest

from sklearn_hoi._core.entropy.scorer import JOINT
from sklearn_hoi._core.search.enumeration import even_tasks, scan


class CountingScorer(NamedTuple):
    n_variables: int
    sets_per_tile: int

    def cost(self, size):
        return 1e6

    def tile_size(self, size):
        return self.sets_per_tile

    def extend(self, prefixes, candidates, measure):
        return np.zeros((len(prefixes), candidates.stop - candidates.start))


@pytest.mark.parametrize("sets_per_tile", [1, 7, 500])
@pytest.mark.parametrize("size", [1, 2, 4, 13, 14])
def test_tasks_cover_every_set_once(size, sets_per_tile):
    scorer = CountingScorer(14, sets_per_tile)
    sets = [
        tuple(members)
        for ranks in even_tasks(scorer, size)
        for tile in scan(scorer, size, JOINT, ranks)
        for members in tile.sets(*np.nonzero(~np.isnan(tile.values))).tolist()
    ]
    assert sorted(sets) == list(combinations(range(14), size))


def test_tasks_are_of_even_size():
    scorer = CountingScorer(24, 500)
    counts = [
        sum((~np.isnan(tile.values)).sum() for tile in scan(scorer, 4, JOINT, ranks))
        for ranks in even_tasks(scorer, 4)
    ]
    assert len(counts) > 50
    assert np.abs(np.array(counts) / (math.comb(24, 4) / len(counts)) - 1).max() < 0.15
