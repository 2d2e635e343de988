"""Every delay that ``lag="auto"`` may choose, without a copy of a long series for each."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from sklearn_hoi._core.arrays import MEGABYTE, Floats, Integers, block_length
from sklearn_hoi._core.embedding import Columns, Lags, Samples, lagged_products
from sklearn_hoi._core.entropy.methods import Method
from sklearn_hoi._core.grouping import UNGROUPED
from sklearn_hoi._core.stacks import RANK_TOLERANCE

SMALL_BYTES = 8 * MEGABYTE  # of lagged values; timed: up to here, gathering them is no slower
MIN_ROWS_PER_VALUE = 4  # with fewer, a summary is hardly shorter than the samples


@dataclass(frozen=True)
class Window:
    """``newest`` holds each past's first value, for the rows whose whole pasts are complete."""

    newest: Samples
    target: Floats  # in every row of the table
    segments: Integers | None
    lags: Lags  # consecutive delays

    @cached_property
    def samples(self) -> Samples:
        """With all the delays, for as many of the last rows as fit in the working memory."""
        n_rows = block_length(16 * self._n_values, np.inf)  # the values and their scores
        last = self.newest.take(np.arange(self.newest.n_samples)[-n_rows:])
        order, times = self._timeline()
        source_rows, own_rows = (order[times[-n_rows:] - np.c_[list(past)]] for past in self.lags)
        given = Columns(self.target[own_rows], last.target.categorical.repeat(len(own_rows)))
        return replace(last, source_rows=source_rows, given=given)

    def for_search(self, method: Method) -> tuple[Samples, Method]:
        """The samples and the method, or a summary that gives the same values from all the rows."""
        n_samples, n_values = self.newest.n_samples, self._n_values
        is_long = n_samples > max(MIN_ROWS_PER_VALUE * n_values, SMALL_BYTES / 8 / n_values)
        if is_long and method.is_gaussian and not self.newest.target.categorical.any():
            return self._summary(method), replace(method, name="gaussian")
        return self.samples, method

    @property
    def _n_values(self) -> int:
        return (len(self.newest.columns) + 1) * len(self.lags.sources)

    def _timeline(self) -> tuple[Integers, Integers]:
        """The rows, one segment after another, and each sample's place among them."""
        if self.segments is None:
            return np.arange(len(self.target)), self.newest.source_rows[0] + self.lags.sources[0]
        order = np.argsort(self.segments, kind="stable")
        return order, np.argsort(order)[self.newest.source_rows[0]] + self.lags.sources[0]

    def _summary(self, method: Method) -> Samples:
        """A few artificial rows with the covariance of the real ones, which they count as."""
        newest, (width, n_own) = self.newest, map(len, self.lags)
        covariance = self._covariance(method)
        variances, directions = np.linalg.eigh(covariance)
        half = directions * np.sqrt(variances.clip(0))
        half[covariance.diagonal() < RANK_TOLERANCE] = 0  # constants stay so
        target, own, sources = np.split(np.hstack([half, -half]), [1, 1 + n_own])
        n_rows, n_sources = target.shape[1], len(newest.columns)
        return Samples(
            sources.reshape(n_sources, width * n_rows).T,
            np.zeros(n_sources, dtype=bool),
            np.arange(n_sources),
            np.arange(width * n_rows).reshape(width, n_rows),
            Columns(target, newest.target.categorical),
            Columns(own, np.zeros(n_own, dtype=bool)),
            UNGROUPED,
            n_removed=n_rows - newest.n_samples + newest.n_removed,
        )

    def _covariance(self, method: Method) -> Floats:
        """Of the target, its past and each source's past. A series is scored as a whole."""
        (sources, own), (order, times) = self.lags, self._timeline()
        pasts = [(self.target, (0,)), (self.target, own)]
        pasts += [(self.newest.values[:, j], sources) for j in self.newest.columns]
        series = np.zeros((len(pasts), len(order)))
        for scores, (values, delays) in zip(series, pasts, strict=True):
            # Only the values in use are scored, as others may be missing or artefacts.
            edges = np.zeros(len(order) + 1, dtype=np.int32)
            edges[times - delays[-1]] += 1
            edges[times - delays[0] + 1] -= 1
            used = np.flatnonzero(edges.cumsum(out=edges))
            scores[delays[0] :][used] = method.scores(values[order[used]])
        width = max(len(sources), len(own))
        products, sums = lagged_products(series, times, width)
        wanted = np.flatnonzero([np.arange(width) < len(delays) for _, delays in pasts])
        return products[np.ix_(wanted, wanted)] - np.outer(sums[wanted], sums[wanted]) / len(times)
