"""Climb from many sets, by the best swap of one member, until no swap helps."""

import math
from collections.abc import Sequence

import numpy as np

from sklearn_hoi._core.arrays import Integers, block_length, blocks
from sklearn_hoi._core.entropy.scorer import Measure, Scorer
from sklearn_hoi._core.parallel import run_tasks
from sklearn_hoi._core.search.beam import best_extensions, extensions, first_of_the_best
from sklearn_hoi._core.search.best import BestSets, Found, with_margin
from sklearn_hoi._core.search.enumeration import TASK_NANOSECONDS


def n_scored_locally(n_variables: int, size: int, n_starts: int) -> int:
    """Roughly: a climb replaces each member about once, and scores every swap at each step."""
    return n_starts * size * size * n_variables


def local_search(
    scorer: Scorer,
    size: int,
    measure: Measure,
    signs: Sequence[int],
    n_best: int,
    *,
    n_starts: int,
    seed: int,
    known: Sequence[Found] | None = None,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> list[Found]:
    """For each sign, the best of the sets where climbs end and of those one swap from them.

    Climbs start from ``n_starts`` random sets, and from the first ``known`` set of that sign.
    """
    n_variables, rng = scorer.n_variables, np.random.default_rng([seed, size])
    drawn = np.array([rng.choice(n_variables, size, replace=False) for _ in range(n_starts)])
    starts = [np.vstack([known[i].sets[:1], drawn]) if known else drawn for i in range(len(signs))]
    per_start = n_scored_locally(n_variables, size, 1) * scorer.cost(size)
    length = min(math.ceil(TASK_NANOSECONDS / per_start), block_length(32 * size * n_variables))
    plan = [(i, block) for i in range(len(signs)) for block in blocks(len(starts[i]), length)]
    tasks = ((scorer, starts[i][block], measure, signs[i], n_best) for i, block in plan)
    results = run_tasks(
        _climb, tasks, len(plan), n_jobs=n_jobs, verbose=verbose, description=f"Sets of {size}"
    )
    best = [Found(drawn[:0], np.empty(0))] * len(signs)
    for found, (i, _) in zip(results, plan, strict=True):
        keeper = BestSets(size, signs[i], n_best)
        keeper.add(Found.joined([best[i], found]).distinct())
        best[i] = keeper.best()
    return best


def _climb(scorer: Scorer, starts: Integers, measure: Measure, sign: int, n_best: int) -> Found:
    size = starts.shape[1]
    all_but_one = np.array([np.delete(np.arange(size), member) for member in range(size)])
    climbing, tops = Found(np.sort(starts, axis=1), np.full(len(starts), -sign * np.inf)), []
    while len(climbing.sets):
        climbs = np.arange(len(climbing.sets))
        rests = climbing.sets[:, all_but_one]
        values = extensions(scorer, rests.reshape(-1, size - 1), measure).reshape(len(climbs), -1)
        chosen = first_of_the_best(sign * values)
        leaving, entering = np.divmod(chosen, scorer.n_variables)
        swapped = np.sort(np.column_stack([rests[climbs, leaving], entering]), axis=1)
        # The value on record rises with every step, so rounding cannot make a climb circle.
        rises = with_margin(sign * values[climbs, chosen]) > sign * climbing.values
        rises &= (swapped != climbing.sets).any(axis=1)
        tops.append((rests[~rises], values[~rises]))
        climbing = Found(swapped[rises], values[climbs, chosen][rises]).distinct()

    prefixes, around = map(np.concatenate, zip(*tops, strict=True))
    prefixes, rows = np.unique(prefixes.reshape(-1, size - 1), axis=0, return_index=True)
    found = best_extensions(prefixes, around.reshape(-1, scorer.n_variables)[rows], sign, n_best)
    return Found(np.sort(found.sets, axis=1), found.values)
