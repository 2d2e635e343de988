"""Transforms of one variable at a time. Samples run along the last axis."""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from sklearn_hoi._core.arrays import Booleans, Floats, Integers, series_blocks

MAX_COMPARED_EDGES = 32  # timed: up to here, comparing with every edge beats a binary search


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
    by_rank = _scores_by_rank(n_samples)
    scores = np.empty(series.shape)
    for block in series_blocks(len(series), n_samples):
        order, tied, starts_run = _sort(series[block])
        flat = scores[block].reshape(-1)
        # NumPy scatters twice as fast through an index of one dimension.
        flat[order] = np.broadcast_to(by_rank[0], series[block].shape).reshape(-1)
        if ties != "ordinal" and not starts_run.all():
            starts = np.flatnonzero(starts_run)
            lengths = np.diff(starts, append=len(tied))
            middles = by_rank[1 - lengths % 2, tied[starts] % n_samples + (lengths - 1) // 2]
            flat[order[tied]] = np.repeat(middles, lengths)
    return scores.reshape(values.shape)


@lru_cache(maxsize=2)
def _scores_by_rank(n_samples: int) -> Floats:
    """A row for the whole ranks and one for those plus a half. Interleaved, they fill the cache."""
    return ndtri((np.arange(1, n_samples + 1) + np.array([[0], [0.5]])) / (n_samples + 1))


def _sort(series: Floats) -> tuple[Integers, Integers, Booleans]:
    """The stable order of each row, as places in the flat array; and the places of that order
    that may hold ties, with whether each starts a run of equal values.

    Sorting is several times as fast as argsort, so the last bits of each value make room for its
    place. The few values that differ only in those bits are then put right.
    """
    low_bits = (1 << (series.size - 1).bit_length()) - 1
    keys = np.add(series, 0.0, order="C").view(np.int64)  # -0.0 becomes 0.0
    spare = keys >> 63
    spare &= 2**63 - 1
    keys ^= spare  # the integers are now in the order of the values
    keys &= ~low_bits
    keys |= np.arange(series.size).reshape(series.shape)
    keys.sort(axis=1)

    follows: Booleans = np.zeros(series.shape, dtype=bool)
    changed = np.bitwise_xor(keys[:, 1:], keys[:, :-1], out=spare[:, 1:])
    np.less_equal(changed.view(np.uint64), np.uint64(low_bits), out=follows[:, 1:])
    order, follows = np.bitwise_and(keys, low_bits, out=keys).reshape(-1), follows.reshape(-1)
    close = np.flatnonzero(follows | np.roll(follows, -1))
    values, follows = series.take(order[close]), follows[close]
    if (follows[1:] & (values[1:] < values[:-1])).any():
        exact = np.lexsort((values, np.cumsum(~follows)))
        order[close], values = order[close[exact]], values[exact]
    follows[1:] &= values[1:] == values[:-1]
    return order, close, ~follows


def state_codes(values: Floats | Integers, n_bins: int | None = None) -> Integers:
    """Number the distinct values of one series from 0, in rising order.

    If there are more than ``n_bins``, they go into bins of equal frequency, by the middle of
    their ranks, so equal values stay together.
    """
    if n_bins is not None and len(edges := _bin_edges(values, n_bins)):
        return _edges_reached(values, edges)
    if values.ndim == 1 and len(values) and values.dtype.kind in "fiu":
        low, high = float(values.min()), float(values.max())
        # Whole numbers in a short range are counted, which takes a fifth of the time of sorting.
        if -(2**31) < low <= high < min(low + len(values), 2**31):
            whole = values.astype(np.intp)
            if (whole == values).all():
                whole -= int(low)
                occurs = np.bincount(whole) > 0
                return whole if occurs.all() else (occurs.cumsum() - 1)[whole]
    return np.unique(values, return_inverse=True)[1]


def _bin_edges(values: Floats | Integers, n_bins: int) -> NDArray[Any]:
    """The lowest value of each bin but the first, or none if the values are few enough."""
    ordered, n_samples = np.sort(values), len(values)
    if np.count_nonzero(ordered[1:] != ordered[:-1]) < n_bins:
        return ordered[:0]
    bins = np.arange(1, n_bins)
    astride = ordered[bins * n_samples // n_bins]
    first, after = ordered.searchsorted(astride), ordered.searchsorted(astride, side="right")
    starts = np.unique(np.where((first + after) * n_bins // (2 * n_samples) >= bins, first, after))
    return ordered[starts[(starts > 0) & (starts < n_samples)]]


def _edges_reached(values: Floats | Integers, edges: NDArray[Any]) -> Integers:
    if len(edges) > MAX_COMPARED_EDGES:
        return edges.searchsorted(values, side="right")
    return (values >= edges[:, None]).sum(axis=0, dtype=np.uint8).astype(np.intp)


def indicators(labels: Floats | Integers) -> Floats:
    """One row of zeros and ones for each class, as (n_classes, n_samples)."""
    return (np.unique(labels)[:, None] == labels).astype(float)
