"""Indices of single channels, to set beside their redundancy and synergy."""

import math
from collections.abc import Hashable
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.embedding import NO_LAGS, Samples
from sklearn_hoi._core.entropy.methods import Method
from sklearn_hoi._core.entropy.scorer import single_values
from sklearn_hoi._optional import import_optional
from sklearn_hoi._validation import (
    MISSING,
    Data,
    Table,
    check_groups,
    check_option,
    check_samples,
    check_table,
    choose_method,
    locate_grid,
    require_numeric,
    warn,
)
from sklearn_hoi.interaction._windows import cut_windows

GRAPH_INDICES = ("degree", "betweenness", "clustering")
MAX_COUNTED_VALUES = 32


def local_synchronization_index(
    X: ArrayLike, grid: ArrayLike, *, window: int | None = None, groups: ArrayLike | None = None
) -> pd.Series:
    """Each electrode's mean absolute correlation with its up to eight neighbours on a grid.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_channels)
        The recording. Channels that are not on the grid are ignored.
    grid : array-like of shape (n_rows, n_columns)
        The name or position of the channel at each place. None, NaN, ``""`` or -1 marks a
        missing electrode.
    window : int, optional
        Average over non-overlapping windows of this many rows.
    groups : array-like of shape (n_samples,), optional
        Trial or subject labels, to average over.

    Returns
    -------
    Series
        From 0 to 1 for each channel on the grid, in column order. A constant channel counts as
        missing. It, and any electrode with no neighbour, gets NaN and a warning.

    Examples
    --------
    >>> from sklearn_hoi.interaction import local_synchronization_index
    >>> X = [[1, -1, 1], [1, -1, -1], [-1, 1, 1], [-1, 1, -1]]
    >>> local_synchronization_index(X, grid=[[0, 1, 2]]).round(2).tolist()
    [1.0, 0.5, 0.0]
    """
    table = check_table(X)
    positions = locate_grid(grid, table.labels)
    places = np.argwhere(positions != MISSING)
    places = places[np.argsort(positions[tuple(places.T)])]
    columns = positions[tuple(places.T)]
    samples = _samples(table, groups, columns)
    links, varies = _absolute_correlation(table, samples, window), samples.varying()

    adjacent = np.abs(places[:, None] - places).max(axis=2) == 1
    adjacent &= varies & varies[:, None]
    n_neighbors = adjacent.sum(axis=1)
    if not n_neighbors.all():
        warn(
            f"The index is NaN for {table.describe(columns[n_neighbors == 0])}: constant, or with "
            "no neighbour on the grid. Mark such electrodes as missing with None."
        )
    index = (links * adjacent).sum(axis=1) / np.where(n_neighbors, n_neighbors, np.nan)
    return pd.Series(index, index=list(table.names(columns)), name="local_synchronization")


def channel_index(
    X: ArrayLike,
    index: str = "entropy",
    *,
    window: int | None = None,
    groups: ArrayLike | None = None,
) -> pd.Series:
    """Each channel's entropy, or its place in the network of absolute correlations.

    Parameters
    ----------
    X : array-like of shape (n_samples, n_channels)
        The recording.
    index : {"entropy", "degree", "betweenness", "clustering"}, default="entropy"
        ``"entropy"`` is in bits. It comes from counts if every channel is categorical or has at
        most 32 values. Otherwise it is the Gaussian entropy, which grows with the variance and
        so depends on the unit. ``"degree"`` sums a channel's links. ``"betweenness"`` is the
        share of shortest paths through it, where a link's length is one over its weight.
        ``"clustering"`` is the weighted clustering coefficient. The last two need the
        ``[graph]`` extra.
    window : int, optional
        Average the entropies or the links over non-overlapping windows of this many rows.
    groups : array-like of shape (n_samples,), optional
        Trial or subject labels, to average over.

    Returns
    -------
    Series
        A value for each channel. The Gaussian entropy of a constant is minus infinity.

    Examples
    --------
    >>> from sklearn_hoi.interaction import channel_index
    >>> X = [[1, -1, 1], [1, -1, -1], [-1, 1, 1], [-1, 1, -1]]
    >>> channel_index(X, "degree").round(2).tolist()
    [1.0, 1.0, 0.0]
    """
    check_option("index", index, ("entropy", *GRAPH_INDICES))
    table = check_table(X)
    values = _index_values(table, _samples(table, groups), index, window)
    return pd.Series(values, index=table.labels, name=index)


def choose_fixed_channel(
    X: ArrayLike,
    by: str = "max_entropy",
    *,
    window: int | None = None,
    groups: ArrayLike | None = None,
) -> Hashable:
    """The channel to hold fixed in a slice, by one of the rules of Erramuzpe et al. (2015).

    Parameters
    ----------
    X : array-like of shape (n_samples, n_channels)
        The recording.
    by : {"max_entropy", "min_entropy", "degree", "betweenness", "clustering"}, \
default="max_entropy"
        The highest or lowest entropy, or the highest of a graph measure; see
        :func:`channel_index`.
    window : int, optional
        Average over non-overlapping windows of this many rows.
    groups : array-like of shape (n_samples,), optional
        Trial or subject labels, to average over.

    Returns
    -------
    str or int
        Its name, or its position if ``X`` has no names. It is never a constant channel, and of
        equal ones it is the first.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_hoi.interaction import choose_fixed_channel
    >>> X = np.random.default_rng(0).normal(scale=[1, 5, 2], size=(100, 3))
    >>> choose_fixed_channel(X, by="max_entropy")
    1
    """
    check_option("by", by, ("max_entropy", "min_entropy", *GRAPH_INDICES))
    table = check_table(X)
    samples = _samples(table, groups)
    samples = samples.keep_sources(samples.varying())
    if not len(samples.columns):
        raise ValueError("Every column of X is constant, so there is no channel to choose.")
    values = _index_values(table, samples, by.rpartition("_")[2], window).round(11)
    return table.labels[samples.columns[np.argmax(-values if by == "min_entropy" else values)]]


def _samples(table: Table, groups: ArrayLike | None, columns: Integers | None = None) -> Samples:
    return check_samples(table, groups=check_groups(groups, len(table.values)), columns=columns)


def _index_values(table: Table, samples: Samples, index: str, window: int | None) -> Floats:
    if index == "entropy":
        return _entropies(table, samples, window)
    links = _absolute_correlation(table, samples, window)
    np.fill_diagonal(links, 0)
    if index == "degree":
        return links.sum(axis=1)
    networkx = import_optional("networkx", "graph")
    if index == "clustering":
        by_node = networkx.clustering(networkx.from_numpy_array(links), weight="weight")
    else:
        lengths = np.divide(1, links, out=np.zeros_like(links), where=links > 0)
        graph = networkx.from_numpy_array(lengths)
        by_node = networkx.betweenness_centrality(graph, weight="weight")
    return np.array([by_node[node] for node in range(len(links))], dtype=float)


def _entropies(table: Table, samples: Samples, window: int | None) -> Floats:
    windows, weights = cut_windows(samples, window)
    counting = Method("auto", n_bins=MAX_COUNTED_VALUES)
    if choose_method(counting, Data(table), samples.columns, NO_LAGS)[0].counts_states:
        return weights @ [single_values(Method("discrete").encode(w).scorer()) for w in windows]
    series = (each.sources()[:, 0] for each in windows)
    deviations = [np.std(values - values[:, :1], axis=1, ddof=1) for values in series]
    with np.errstate(divide="ignore"):
        return weights @ np.log2(deviations) + math.log2(2 * math.pi * math.e) / 2


def _absolute_correlation(table: Table, samples: Samples, window: int | None) -> Floats:
    used = np.isin(np.arange(len(table.labels)), samples.columns)
    require_numeric(replace(table, categorical=table.categorical & used), "a correlation")
    links = np.zeros((len(samples.columns),) * 2)
    for each, weight in zip(*cut_windows(samples, window), strict=True):
        scores = Method("gaussian").scores(each.sources()[:, 0])
        links += weight * np.abs(scores @ scores.T)
    return links
