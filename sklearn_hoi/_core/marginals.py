"""Transforms of one variable at a time. Samples run along the last axis."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from sklearn_hoi._core.arrays import Floats, Integers


def standardize(values: Floats) -> Floats:
    """Zero mean and unit variance, whatever the unit or offset. A constant becomes zeros."""
    centered = values - values[..., :1]  # exact for a constant, and for a large offset
    extent = np.abs(centered).max(axis=-1, keepdims=True)
    centered /= np.where(extent > 0, extent, 1)  # squares neither overflow nor vanish
    centered -= centered.mean(axis=-1, keepdims=True)
    variance = np.einsum("...n,...n->...", centered, centered)[..., None] / values.shape[-1]
    centered /= np.sqrt(np.where(variance > 0, variance, 1))
    return centered


def normal_scores(values: Floats, ties: str = "average") -> Floats:
    """The Gaussian copula, ``ndtri(rank / (n + 1))``.

    ``scipy.stats.rankdata`` gives the same ranks, but would take most of the time of a search.
    """
    n_samples = values.shape[-1]
    series = np.asarray(values, dtype=float).reshape(-1, n_samples)
    by_half_rank = _scores_by_half_rank(n_samples)
    scores = np.empty(series.shape)
    for row, column in zip(scores, series, strict=True):
        order, ordered = _sort(column)
        is_new = ordered[1:] != ordered[:-1]
        if ties == "ordinal" or is_new.all():
            row[order] = by_half_rank[::2]
        else:
            ends = np.concatenate([[0], np.flatnonzero(is_new) + 1, [n_samples]])
            row[order] = np.repeat(by_half_rank[ends[:-1] + ends[1:] - 1], np.diff(ends))
    return scores.reshape(values.shape)


@lru_cache(maxsize=2)
def _scores_by_half_rank(n_samples: int) -> Floats:
    return ndtri(np.arange(2, 2 * n_samples + 1) / (2 * n_samples + 2))


def _sort(series: Floats) -> tuple[Integers, Floats]:
    """The stable order and the sorted values, in linear time unless outliers crowd the rest.

    NumPy has a radix sort for 16-bit keys. Two passes of it leave little for the exact sort to do.
    """
    keys = series / 2  # a difference of halves cannot overflow
    keys -= keys.min()
    keys /= keys.max() or 1
    keys *= 2**32 - 1
    low, high = keys.astype("<u4").view("<u2").reshape(-1, 2).T
    order = low.argsort(kind="stable")
    order = order.take(high.take(order).argsort(kind="stable"))
    ordered = series.take(order, out=keys, mode="clip")
    if (ordered[1:] >= ordered[:-1]).all():
        return order, ordered
    exact = ordered.argsort(kind="stable")
    return order.take(exact), ordered.take(exact)


def state_codes(values: Floats | Integers, n_bins: int | None = None) -> Integers:
    """Number the distinct values of one series from 0, in rising order.

    If there are more than ``n_bins``, they go into bins of equal frequency, by the middle of
    their ranks, so equal values stay together.
    """
    _, codes, counts = np.unique(values, return_inverse=True, return_counts=True)
    if n_bins is None or len(counts) <= n_bins:
        return codes
    bins = (2 * counts.cumsum() - counts) * n_bins // (2 * len(values))
    return np.unique(bins, return_inverse=True)[1][codes]


def indicators(labels: Floats | Integers) -> Floats:
    """One row of zeros and ones for each class, as (n_classes, n_samples)."""
    return (np.unique(labels)[:, None] == labels).astype(float)
