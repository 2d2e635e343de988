"""Bootstrap confidence intervals that respect time and trials."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from sklearn_hoi._core.arrays import Floats, Integers, blocks
from sklearn_hoi._core.embedding import Samples, group_rows
from sklearn_hoi._core.entropy.methods import Method
from sklearn_hoi._core.entropy.scorer import Measure, value_of, with_infinities
from sklearn_hoi._core.parallel import run_tasks
from sklearn_hoi._core.significance.surrogates import MIN_TRIALS_TO_SWAP

RESAMPLES_PER_TASK = 50


def bootstrap_intervals(
    samples: Samples,
    statistic: Callable[[Samples], list[float]],
    *,
    confidence_level: float,
    n_resamples: int,
    block_length: int,
    random_state: Any,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Floats:
    """(n_values, 3): each value of the statistic, and the ends of its interval.

    Resampling repeats rows, which adds the estimator's bias a second time. So the percentile
    interval is moved until the mean of the resamples falls on the value.
    """
    samples = samples.compact()
    seeds = check_random_state(random_state).randint(2**62, size=n_resamples, dtype=np.int64)
    tasks = [
        (samples, statistic, block_length, seeds[block])
        for block in blocks(n_resamples, RESAMPLES_PER_TASK)
    ]
    results = run_tasks(
        _resampled_values,
        tasks,
        len(tasks),
        n_jobs=n_jobs,
        verbose=verbose,
        description="Resamples",
    )
    resampled, values = np.vstack(list(results)), np.array(statistic(samples))
    tails = np.array([1 - confidence_level, 1 + confidence_level]) / 2
    ends = values + np.quantile(resampled, tails, axis=0) - resampled.mean(axis=0)
    return with_infinities(np.vstack([values, ends]).T)


def default_block_length(n_samples: int, is_series: bool) -> int:
    """The root of the length: long enough for slow signals, and leaves as many blocks."""
    return math.isqrt(n_samples) if is_series else 1


def resample_rows(series: list[Integers], block_length: int, rng: np.random.Generator) -> Integers:
    """Whole trials if there are many, else circular blocks within each group."""
    if len(series) >= MIN_TRIALS_TO_SWAP:
        return np.concatenate([series[i] for i in rng.integers(len(series), size=len(series))])
    resampled = []
    for rows in series:
        starts = rng.integers(len(rows), size=math.ceil(len(rows) / block_length))
        positions = (starts[:, None] + np.arange(block_length)).ravel()[: len(rows)]
        resampled.append(rows[positions % len(rows)])
    return np.concatenate(resampled)


def values_of_sets(
    method: Method, measure: Measure, sets: Sequence[Sequence[int]], samples: Samples
) -> list[float]:
    scorer = method.encode(samples).scorer()
    return [value_of(scorer, members, measure) for members in sets]


def _resampled_values(
    samples: Samples,
    statistic: Callable[[Samples], list[float]],
    block_length: int,
    seeds: Integers,
) -> Floats:
    series = group_rows(samples.groups, samples.n_samples)
    resamples = (resample_rows(series, block_length, np.random.default_rng(s)) for s in seeds)
    return np.array([statistic(samples.take(rows)) for rows in resamples])
