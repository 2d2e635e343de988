"""Score every set of one size, and keep the best."""

from collections.abc import Sequence

import numpy as np

from sklearn_hoi._core.entropy.scorer import Measure, Scorer
from sklearn_hoi._core.parallel import run_tasks
from sklearn_hoi._core.search.best import BestSets, Found
from sklearn_hoi._core.search.enumeration import even_tasks, scan


def exhaustive_search(
    scorer: Scorer,
    size: int,
    measure: Measure,
    signs: Sequence[int],
    n_best: int,
    *,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> list[Found]:
    """For each sign, the best ``n_best`` of all the sets of this size."""
    ranges = even_tasks(scorer, size)
    tasks = ((scorer, size, measure, signs, n_best, ranks) for ranks in ranges)
    keepers = [BestSets(size, sign, n_best) for sign in signs]
    for results in run_tasks(
        _best_in, tasks, len(ranges), n_jobs=n_jobs, verbose=verbose, description=f"Sets of {size}"
    ):
        for keeper, found in zip(keepers, results, strict=True):
            keeper.add(found)
    return [keeper.best() for keeper in keepers]


def extreme_values(scorer: Scorer, size: int, measure: Measure) -> tuple[float, float]:
    """The largest and the smallest value among all the sets of this size."""
    largest, smallest = -np.inf, np.inf
    for tile in scan(scorer, size, measure):
        largest = np.fmax.reduce(tile.values, axis=None, initial=largest)
        smallest = np.fmin.reduce(tile.values, axis=None, initial=smallest)
    return largest, smallest


def _best_in(
    scorer: Scorer, size: int, measure: Measure, signs: Sequence[int], n_best: int, ranks: range
) -> list[Found]:
    keepers = [BestSets(size, sign, n_best) for sign in signs]
    for tile in scan(scorer, size, measure, ranks):
        for keeper in keepers:
            keeper.offer(tile)
    return [keeper.contenders() for keeper in keepers]
