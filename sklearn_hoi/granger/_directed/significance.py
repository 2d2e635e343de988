"""P-values of the terms of a model, for errors that may be heteroscedastic and autocorrelated."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from sklearn_hoi._core.arrays import MEGABYTE, Floats, block_length
from sklearn_hoi._core.assumptions.series import autocorrelations
from sklearn_hoi._core.significance.engine import Statistic, SurrogateTest
from sklearn_hoi._core.significance.robust import robust_scores
from sklearn_hoi._core.significance.surrogates import Surrogates
from sklearn_hoi._core.significance.tails import gamma_tail_pvalues
from sklearn_hoi._core.stacks import RANK_TOLERANCE
from sklearn_hoi.granger._models.comparison import f_test
from sklearn_hoi.granger._models.drivers import GivenAllPasts, cost_of, permuted_series

CACHE_BYTES = 4 * MEGABYTE  # of permuted series, which are read several times


def robust_pvalues(unique: Floats, without: Floats, leverages: Floats, freedom: int) -> Floats:
    """The F-test of each term, on effective degrees of freedom that never exceed the real ones.

    ``unique`` holds the part of each term that the rest of the model leaves, at unit variance.
    ``without`` holds the residuals without it: one row for all the terms, or one for each.
    """
    slopes, errors = np.mean(unique * without, axis=1), np.mean(without**2, axis=1)
    shares = slopes**2 / np.maximum(errors, RANK_TOLERANCE**2)
    scores = robust_scores((unique * without).T, np.ones(len(leverages)), leverages)
    expected = freedom * shares / (1 + 2 * shares)  # the squared score, were the errors normal
    of_variance = np.maximum(expected / np.maximum(scores**2, RANK_TOLERANCE), 1)
    left = without - slopes[:, None] * unique
    return f_test(shares, 1, freedom / of_variance / serial_inflations(unique, left))


def term_pvalues(model: GivenAllPasts) -> Floats:
    """Of each term of a model with one target, given the others."""
    unique = model.unique[:, 0]
    without = model.left + model.slopes[:, 0] * unique
    return robust_pvalues(unique, without, leverages_of(model.basis), model.freedom)


def leverages_of(basis: Floats) -> Floats:
    """Of a model with an intercept and these orthonormal rows."""
    return (1 + np.einsum("kn,kn->n", basis, basis)) / basis.shape[1]


def serial_inflations(terms: Floats, left: Floats) -> Floats:
    """How many rows count as one in each term's correlation, tapered as by Cliff et al. (2021)."""
    reach = min(2 * math.isqrt(terms.shape[1]), terms.shape[1] // 2)
    correlations = autocorrelations(np.vstack([terms, left]).T, reach)[1:]
    taper = 1 + np.cos(np.pi * np.arange(1, reach) / reach)
    of_terms, of_errors = np.split(correlations, [len(terms)], axis=1)
    return np.maximum(1 + taper @ (of_terms * of_errors), 1)


def surrogate_pvalues(models: Sequence[GivenAllPasts], test: SurrogateTest) -> list[Floats]:
    """For each model, the p-value of each of its blocks of terms."""
    observed = np.hstack([np.cbrt(model.evidence(model.series[None]))[0, :, 0] for model in models])
    nanoseconds, n_bytes = np.transpose([*map(cost_of, models)])
    statistic = Statistic(partial(_shifted, models), nanoseconds.sum(), n_bytes.max())
    pvalues = gamma_tail_pvalues(observed, test.run(statistic, observed))
    return np.split(pvalues, np.cumsum([len(model.series) for model in models[:-1]]))


def _shifted(models: Sequence[GivenAllPasts], batch: Surrogates) -> Iterator[Floats]:
    if not batch.is_rotation:
        batch = replace(batch, stored=batch.rows())  # drawn once for all the models
    for model in models:
        parts = batch.batches(block_length(model.series.nbytes, CACHE_BYTES))
        found = [model.evidence(permuted_series(model.series, part)) for part in parts]
        yield np.cbrt(np.concatenate(found))[..., 0]
