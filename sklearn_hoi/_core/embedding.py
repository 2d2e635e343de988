"""Line up each target value with the pasts that precede it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from sklearn_hoi._core.arrays import (
    MEGABYTE,
    Booleans,
    Floats,
    Integers,
    block_length,
    blocks,
    series_blocks,
)
from sklearn_hoi._core.grouping import UNGROUPED, Grouping

MIN_FREEDOM = 3  # samples that no removal is counted against; two always correlate perfectly
ROWS_AT_ONCE = 512  # of a hundred columns, they stay in the processor's cache


class Lags(NamedTuple):
    """How many rows before the target each value of a past lies, the most recent first."""

    sources: tuple[int, ...] = ()  # with none, a source is read in the target's own row
    own: tuple[int, ...] = ()  # of the target's own past

    @property
    def reach(self) -> int:
        return max((0, *self.sources, *self.own))


NO_LAGS = Lags()


def past_rows(n_rows: int, delays: Sequence[int], groups: Integers | None = None) -> Integers:
    """The rows that lie ``delays`` steps before each row, as (n_delays, n_rows).

    The rows of one group form one series, in the order given. Where it does not reach back
    that far, the entry is -1.
    """
    past = np.empty((len(delays), n_rows), dtype=np.intp)
    for rows, found in zip(past, each_past_row(n_rows, delays, groups), strict=True):
        rows[:] = found
    return past


def each_past_row(
    n_rows: int, delays: Sequence[int], groups: Integers | None = None
) -> Iterator[Integers]:
    """The same, one delay at a time."""
    order = np.arange(n_rows) if groups is None else np.argsort(groups, kind="stable")
    for steps in delays:
        rows, later, earlier = np.full(n_rows, -1), order[steps:], order[: max(n_rows - steps, 0)]
        same_series = True if groups is None else groups[later] == groups[earlier]
        rows[later] = np.where(same_series, earlier, -1)
        yield rows


def lagged_products(series: Floats, times: Integers, width: int) -> tuple[Floats, Floats]:
    """The inner products and the sums of ``series[i, times - delay]``, by series and then delay.

    The delays are those below ``width``, and values before the start count as 0. Only the products
    with delay 0 read all the rows. One delay later, a product differs only by the rows that enter
    and leave at the ends of each run of consecutive times.
    """
    n_series, n_rows = series.shape
    is_used = np.zeros(n_rows + 1, dtype=np.int8)
    is_used[times] = 1
    # The last series is a constant, whose products are the sums.
    products = np.zeros((n_series + 1, width, n_series + 1, width))

    def at(rows: Integers) -> Floats:
        return np.insert(series.take(rows, axis=1, mode="clip") * (rows >= 0), n_series, 1, axis=0)

    for block in blocks(n_rows, max(block_length(8 * n_series, MEGABYTE / 4), 4 * width)):
        values = at(np.arange(block.start - width + 1, block.stop))
        now = values[:, width - 1 :] * is_used[block]
        for delay in range(width):
            products[:, 0, :, delay] += now @ values[:, width - 1 - delay :][:, : now.shape[1]].T
    products[..., 0] = products[:, 0].transpose(1, 2, 0)

    changes = np.diff(is_used, prepend=0)
    ends = np.flatnonzero(changes)
    for block in blocks(len(ends), block_length(8 * n_series * width, 4 * MEGABYTE)):
        values = at(ends[block] - np.arange(1, width)[:, None])
        products[:, 1:, :, 1:] += np.tensordot(values * changes[ends[block]], values, (2, 2))
    for delay in range(1, width):
        products[:, delay, :, 1:] += products[:, delay - 1, :, :-1]
    size = n_series * width
    return products[:-1, :, :-1].reshape(size, size), products[-1, 0, :-1].ravel()


class Columns(NamedTuple):
    """A few variables that act as one: the target, or what is conditioned on."""

    values: Floats  # (n_columns, n_samples)
    categorical: Booleans  # (n_columns,)

    @classmethod
    def empty(cls, n_samples: int) -> "Columns":
        return cls(np.empty((0, n_samples)), np.empty(0, dtype=bool))

    def take(self, samples: Integers) -> "Columns":
        return Columns(self.values[:, samples], self.categorical)


@dataclass(frozen=True)
class Samples:
    """Complete samples of the sources, the target and the conditions.

    The sources stay in the user's array and are gathered on demand, so a long recording is
    not copied once per lag. With no lag, a source is its value in the target's own row.
    """

    values: Floats  # (n_rows, n_columns); never written to
    categorical: Booleans  # (n_columns,)
    columns: Integers  # (n_sources,) the columns that are sources
    source_rows: Integers  # (width, n_samples), the most recent first
    target: Columns
    given: Columns
    grouping: Grouping = UNGROUPED
    n_removed: int = 0  # the degrees of freedom that removing levels, responses and trends took

    @property
    def n_samples(self) -> int:
        return self.source_rows.shape[1]

    @property
    def width(self) -> int:
        return len(self.source_rows)

    def sources(self, which: slice = slice(None)) -> Floats:
        """A new array of shape (n_sources, width, n_samples)."""
        columns = self.columns[which]
        is_much = len(self.values) > 64 * ROWS_AT_ONCE and 8 * len(columns) > self.values.shape[1]
        sources = np.empty((len(columns), *self.source_rows.shape), self.values.dtype)
        if not (is_much and self.values.flags.c_contiguous):
            for block in series_blocks(len(columns), len(self.values)):
                sources[block] = np.take(self.values.T[columns[block]], self.source_rows, axis=1)
            return sources
        # A column at a time would fetch each row from memory again and again.
        for block in blocks(self.n_samples, ROWS_AT_ONCE):
            rows = np.take(self.values, self.source_rows[:, block], axis=0)
            sources[..., block] = np.take(rows, columns, axis=2).transpose(2, 0, 1)
        return sources

    def source_blocks(self) -> Iterator[tuple[slice, Floats]]:
        length = block_length(32 * self.width * len(self.values))
        for block in blocks(len(self.columns), length):
            yield block, self.sources(block)

    def varying(self) -> Booleans:
        """Which sources take more than one value."""
        opening = self.values[np.ix_(self.source_rows[0, :64], self.columns)]
        varies = (opening != opening[0]).any(axis=0)
        for source in np.flatnonzero(~varies):
            varies[source] = np.ptp(self.values[self.source_rows, self.columns[source]], 1).any()
        return varies

    def keep_sources(self, which: Integers | Booleans) -> "Samples":
        return replace(self, columns=self.columns[which])

    def compact(self) -> "Samples":
        """The same samples, on a copy of only the rows and columns that they use.

        Gathering sources reads whole columns, so a small part of a recording needs this first.
        """
        rows, positions = np.unique(self.source_rows.ravel(), return_inverse=True)
        return replace(
            self,
            values=self.values[np.ix_(rows, self.columns)],
            categorical=self.categorical[self.columns],
            columns=np.arange(len(self.columns)),
            source_rows=positions.reshape(self.source_rows.shape),
        )

    def take(self, samples: Integers) -> "Samples":
        n_removed = self.n_removed * len(samples) // self.n_samples
        return replace(
            self,
            source_rows=self.source_rows[:, samples],
            target=self.target.take(samples),
            given=self.given.take(samples),
            grouping=self.grouping.take(samples),
            n_removed=min(n_removed, max(len(samples) - MIN_FREEDOM, 0)),
        )
