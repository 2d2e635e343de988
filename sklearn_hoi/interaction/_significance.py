"""Test every triplet against surrogates in which one member is moved against the other two.

Moving all three would also break the link between any two. A triplet of one linked pair and an
unrelated column, whose true value is zero, would then beat its surrogates. So each member takes
its turn to move, and a triplet has to beat all three nulls.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from sklearn_hoi._core.arrays import MEGABYTE, Booleans, Floats, Integers, block_length, blocks
from sklearn_hoi._core.entropy.gaussian import GaussianSamples
from sklearn_hoi._core.parallel import run_tasks
from sklearn_hoi._core.search.enumeration import TASK_NANOSECONDS
from sklearn_hoi._core.significance.corrections import ROUNDING_ERROR, pvalues
from sklearn_hoi._core.significance.sets import CALL_NANOSECONDS
from sklearn_hoi.interaction._moves import (
    GaussianPairs,
    Move,
    MovedGaussianColumn,
    moved_column,
    moved_target,
)
from sklearn_hoi.interaction._sources import Source, SurrogatePlan, Window, series_of
from sklearn_hoi.interaction._triplets import MEASURE_BY_SIZE
from sklearn_hoi.interaction._windows import AveragedScorer, average

N_TAILS = 2
MAX_SURROGATES_PER_TASK = 512


@dataclass(frozen=True)
class Null:
    """What the surrogates gave, and the two-tailed, corrected p-values that follow from it."""

    extremes: Floats  # (n_surrogates, 2): the smallest and the largest value of each surrogate
    n_tests: int | None  # for Bonferroni's correction; None corrects by the extremes
    as_extreme: Integers | None
    """For Bonferroni's correction, how many surrogates were as extreme as each triplet. The last
    index is the member that moved. None if no count could give a p-value below 1."""

    def pvalues(self, sets: Integers, values: Floats) -> Floats:
        if self.n_tests is None:
            tail = np.empty(len(values))
            for sign, extremes in zip((-1, 1), self.extremes.T, strict=True):
                side = (values < 0) == (sign < 0)
                tail[side] = pvalues(sign * values[side], sign * extremes)
        elif self.as_extreme is None:
            tail = np.ones(len(values))
        else:
            turns = [(*np.delete(sets.T, m, axis=0), moved) for m, moved in enumerate(sets.T)]
            worst = np.max([self.as_extreme[turn] for turn in turns], axis=0)
            tail = self.n_tests * (1 + worst) / (1 + len(self.extremes))
        return np.where(np.abs(values) > ROUNDING_ERROR, np.minimum(N_TAILS * tail, 1), 1)

    def passes(self, alpha: float, sets: Integers, values: Floats) -> Booleans:
        return self.pvalues(sets, values) <= alpha


def surrogate_null(
    windows: Sequence[Window],
    plan: SurrogatePlan,
    scorer: AveragedScorer,
    size: int,
    *,
    n_surrogates: int,
    correction: str,
    random_state: Any,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Null:
    """Score surrogates of the windows, and average over these as ``scorer`` does."""
    n_variables = scorer.n_variables
    job = _Job(windows, plan, scorer, size)
    n_tests = math.comb(n_variables, size) if correction == "bonferroni" else None
    observed = None
    if n_tests is not None and N_TAILS * n_tests <= n_surrogates:
        held = job.held()
        observed = scorer.extend(held, slice(0, n_variables), MEASURE_BY_SIZE[size])
        observed = _without_held(observed, held)

    lengths = [block.stop - block.start for block in blocks(n_surrogates, job.task_length)]
    seeds = check_random_state(random_state).randint(2**62, size=len(lengths), dtype=np.int64)
    tasks = ((seed, n, observed) for seed, n in zip(seeds, lengths, strict=True))
    extremes, counts = [], 0
    for task_extremes, task_counts in run_tasks(
        job.run, tasks, len(lengths), n_jobs=n_jobs, verbose=verbose, description="Surrogates"
    ):
        extremes.append(task_extremes)
        counts += task_counts

    as_extreme = None
    if observed is not None:
        as_extreme = np.zeros((n_variables,) * size, dtype=np.intp)
        as_extreme[tuple(held.T)] = np.max(counts, axis=0)
    return Null(np.vstack(extremes), n_tests, as_extreme)


class _Job:
    """What every task of surrogates needs."""

    def __init__(
        self, windows: Sequence[Window], plan: SurrogatePlan, scorer: AveragedScorer, size: int
    ) -> None:
        self.windows, self.plan, self.weights, self.size = windows, plan, scorer.weights, size
        self.n_variables = n_variables = scorer.n_variables
        # Rough costs of one surrogate.
        n_cells = sum(series_of(window).size for window in windows)
        nanoseconds = n_cells + 1.5 * math.comb(n_variables, size) * scorer.cost(size)
        self.n_bytes = 24 * n_variables**2 * len(windows)

        self.moves: list[list[Callable[[Source], Move]]]  # for each kind, one per window
        gaussian = [window for window in windows if isinstance(window, GaussianSamples)]
        if gaussian and size == 3:
            self.moves = [[partial(MovedGaussianColumn, GaussianPairs(each)) for each in gaussian]]
            self.tile_size = block_length(8, MEGABYTE / 2)
        else:
            kinds = [moved_column] if size == 3 else [moved_column, moved_target]
            self.moves = [[kind] * len(windows) for kind in kinds]
            self.tile_size = scorer.tile_size(size)
            nanoseconds += CALL_NANOSECONDS * len(windows)
            self.n_bytes += 16 * n_cells

        self.task_length = min(math.ceil(TASK_NANOSECONDS / nanoseconds), MAX_SURROGATES_PER_TASK)
        if not plan.patterns and self.task_length >= max(map(len, plan.pools)):
            self.task_length = MAX_SURROGATES_PER_TASK  # the rest only reuse the same trades

    def held(self) -> Integers:
        if self.size == 2:
            return np.arange(self.n_variables)[:, None]
        return np.column_stack(np.triu_indices(self.n_variables, 1))

    def run(self, seed: int, n_surrogates: int, observed: Floats | None) -> tuple[Floats, Any]:
        """Each surrogate's extremes, and for each kind of move how many reached ``observed``."""
        length, held = min(block_length(self.n_bytes, 128 * MEGABYTE), n_surrogates), self.held()
        n_held = max(self.tile_size // (self.n_variables * length), 8)
        smallest, largest = np.zeros((2, n_surrogates))
        counts = np.zeros((len(self.moves), *(() if observed is None else observed.shape)), int)
        batches = self.plan.draw(self.windows, seed, n_surrogates, length)
        for span, sources in zip(blocks(n_surrogates, length), batches, strict=True):
            for kind, builders in enumerate(self.moves):
                moves = [(each, build(each)) for build, each in zip(builders, sources, strict=True)]
                for block in blocks(len(held), n_held):
                    per_window = (each.per_surrogate(move(held[block])) for each, move in moves)
                    null = _without_held(average(per_window, self.weights), held[block])
                    smallest[span] = np.minimum(smallest[span], _over_triplets(np.min, null))
                    largest[span] = np.maximum(largest[span], _over_triplets(np.max, null))
                    if observed is not None:
                        real = observed[block, :, None]
                        counts[kind, block] += (
                            np.sign(real) * null >= abs(real) - ROUNDING_ERROR
                        ).sum(-1)
        return np.column_stack([smallest, largest]), counts


def _without_held(values: Floats, held: Integers) -> Floats:
    """Zero, which is in neither tail, where a column meets itself."""
    values[np.arange(len(held))[:, None], held] = 0
    return values


def _over_triplets(reduce: Callable[..., Floats], null: Floats) -> Floats:
    """One axis at a time: with few surrogates, NumPy is far slower on both at once."""
    return reduce(reduce(null, axis=0), axis=0)
