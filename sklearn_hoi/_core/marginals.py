"""Transforms of one variable at a time. Samples run along the last axis."""

import numpy as np
from scipy.special import ndtri
from scipy.stats import rankdata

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
    """The Gaussian copula, ``ndtri(rank / (n + 1))``."""
    n_samples = values.shape[-1]
    series = values.reshape(-1, n_samples)
    by_half_rank = ndtri(np.arange(2, 2 * n_samples + 1) / (2 * n_samples + 2))
    scores = np.empty(series.shape)
    tied = (np.diff(np.sort(series), axis=-1) == 0).any(axis=-1)
    # Without ties an unstable sort gives the ranks, several times faster than rankdata.
    for row in np.flatnonzero(~tied):
        scores[row][np.argsort(series[row])] = by_half_rank[::2]
    if tied.any():
        ranks = rankdata(series[tied], method=ties, axis=-1)
        scores[tied] = by_half_rank[(2 * ranks - 2).astype(np.intp)]
    return scores.reshape(values.shape)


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
