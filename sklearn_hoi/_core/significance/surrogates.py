"""Row orders that break a link, and keep all else."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.special import gammaln
from sklearn.utils import check_random_state

from sklearn_hoi._core.arrays import Integers, blocks
from sklearn_hoi._core.embedding import Samples, group_rows, positions_in_groups

SCHEMES = {
    "shuffle": "rows are permuted within each group",
    "shift": "each group is rotated",
    "reverse": "the series is rotated, and runs backwards",
    "block": "blocks of rows are reordered within each group",
    "swap": "trials trade places, and each row keeps its position",
    "swap_and_shift": "trials trade places, and all are rotated alike",
    "between": "groups of about one size trade places",
}
MIN_TRIALS_TO_SWAP = 8  # one trial in this many stays in place, and keeps that share of a link
MAX_BLOCKS = 20  # a round figure: the blocks stay long, and few keep their place
MIN_POOL = 4  # 24 orders, so even a single pool can reach 5 %
ALIKE_LENGTH = 0.8  # within this ratio, a group takes over nine tenths of its rows from one other
MAX_STORED_ROWS = 2**18  # two megabytes; storing them spares drawing them for each step


@dataclass(frozen=True)
class Surrogates:
    """Seeded permutations of the rows. Each has its own seed, so batching changes nothing.

    They are drawn from *all* the permutations of a scheme, however near to the real order. Leaving
    out the near ones makes a test lenient on short or slow series.
    """

    scheme: str
    n_rows: int
    seeds: Integers
    series: list[Integers]  # the rows of each group
    pools: list[Integers]  # the groups that trade places with one another
    grids: list[Integers]  # for each pool, its rows by group and position; -1 where there is none
    stored: Integers | None = None

    @classmethod
    def draw(
        cls,
        scheme: str,
        n_surrogates: int,
        n_rows: int,
        random_state: Any,
        *,
        groups: Integers | None = None,
        positions: Integers | None = None,
        strata: Integers | None = None,
    ) -> "Surrogates":
        """``positions`` are the rows' places in their groups, if some rows are missing. Groups
        trade places only within ``strata``, which has a label for each group.
        """
        rng = check_random_state(random_state)
        seeds = rng.randint(2**62, size=n_surrogates, dtype=np.int64)
        series, pools, grids = group_rows(groups, n_rows), [], []
        if scheme in ("swap", "swap_and_shift", "between"):
            if positions is None or scheme == "between":
                positions = positions_in_groups(np.zeros(n_rows, int) if groups is None else groups)
            lengths = np.array([len(rows) for rows in series])
            pools = [
                alike
                for stratum in group_rows(strata, len(series))
                for alike in _alike_in_length(stratum, lengths)
            ]
            grids = [_grid([series[group] for group in pool], positions) for pool in pools]
        drawn = cls(scheme, n_rows, seeds, series, pools, grids)
        if drawn.is_rotation and n_surrogates < n_rows:  # there are enough to repeat none
            shifts = 1 + np.random.default_rng(seeds[0]).choice(n_rows - 1, n_surrogates, False)
            drawn = replace(drawn, seeds=seeds - seeds % n_rows + shifts)
        small = n_surrogates * n_rows <= MAX_STORED_ROWS
        return replace(drawn, stored=drawn.rows()) if small else drawn

    @classmethod
    def for_samples(
        cls, samples: Samples, scheme: str, n_surrogates: int, random_state: Any
    ) -> "Surrogates":
        """Where the groups are subjects with several trials each, no trial leaves its subject."""
        trials, strata = samples.trials, None
        if trials is not None and samples.groups is not None:
            subjects = samples.groups[np.unique(trials, return_index=True)[1]]
            strata = subjects if len(subjects) >= MIN_POOL * len(np.unique(subjects)) else None
        return cls.draw(
            scheme,
            n_surrogates,
            samples.n_samples,
            random_state,
            groups=trials,
            positions=samples.positions,
            strata=strata,
        )

    def __len__(self) -> int:
        return len(self.seeds)

    def redrawn(self, seed: int, n_surrogates: int) -> "Surrogates":
        """Other surrogates of the same scheme, independent of one another."""
        seeds = np.random.default_rng(seed).integers(2**62, size=n_surrogates)
        return replace(self, seeds=seeds, stored=None)

    def batches(self, length: int) -> list["Surrogates"]:
        return [
            replace(
                self,
                seeds=self.seeds[block],
                stored=None if self.stored is None else self.stored[block],
            )
            for block in blocks(len(self), length)
        ]

    @property
    def is_rotation(self) -> bool:
        """Whether every surrogate is one circular shift of all the rows."""
        return self.scheme == "shift" and len(self.series) == 1

    @property
    def n_distinct(self) -> float:
        """About how many different surrogates exist."""
        sizes = np.array([len(each) for each in self.pools or self.series])
        is_shifted = self.scheme in ("shift", "reverse")
        count = np.log(sizes).sum() if is_shifted else gammaln(sizes + 1).sum()
        if self.scheme == "swap_and_shift":
            count += sum(math.log(grid.shape[1]) for grid in self.grids)
        return round(math.exp(min(count, 100)))

    def shifts(self) -> Integers:
        """For rotations: surrogate ``s`` holds row ``(t + shifts[s]) % n_rows`` at row ``t``."""
        return self.seeds % self.n_rows

    def partners(self) -> Integers:
        """Where groups trade places: whose rows each takes, as (n_surrogates, n_groups)."""
        partners = np.empty((len(self), len(self.series)), dtype=np.intp)
        for row, rng in zip(partners, map(np.random.default_rng, self.seeds), strict=True):
            for pool in self.pools:
                row[pool] = pool[rng.permutation(len(pool))]
        return partners

    def rows(self) -> Integers:
        """The row order of each surrogate, as (n_surrogates, n_rows)."""
        if self.stored is not None:
            return self.stored
        if self.is_rotation:
            return self.move(np.arange(self.n_rows))
        orders = np.empty((len(self), self.n_rows), dtype=np.intp)
        generators = list(map(np.random.default_rng, self.seeds))
        if self.pools:
            for order, rng in zip(orders, generators, strict=True):
                self._trade(order, rng)
        else:
            orders[:, np.concatenate(self.series)] = self._within_groups(generators)
        return orders

    def move(self, values: NDArray[Any]) -> NDArray[Any]:
        """Turn (..., n_rows) into its surrogates, (..., n_surrogates, n_rows)."""
        if not self.is_rotation:
            return np.take(values, self.rows(), axis=-1)
        twice = np.concatenate([values, values], axis=-1)
        return sliding_window_view(twice, self.n_rows, axis=-1)[..., self.shifts(), :]

    def _within_groups(self, generators: list[np.random.Generator]) -> list[Integers]:
        """For each surrogate, the groups one after another, each in its new order."""
        if self.scheme == "block":
            return [np.concatenate([_in_blocks(s, rng) for s in self.series]) for rng in generators]
        rows, lengths = np.concatenate(self.series), np.array([len(s) for s in self.series])
        if self.scheme == "shuffle" and len(rows) > 100 * (len(lengths) - 1):  # faster, by timing
            return [np.concatenate([rng.permutation(s) for s in self.series]) for rng in generators]
        groups = np.repeat(np.arange(len(lengths)), lengths)
        if self.scheme == "shuffle":
            return [rows[np.argsort(groups + rng.random(len(rows)))] for rng in generators]
        places, sizes = positions_in_groups(groups), lengths[groups]
        starts = np.arange(len(rows)) - places
        shifts = (rng.integers(lengths)[groups] for rng in generators)
        places = -places if self.scheme == "reverse" else places
        return [rows[starts + (places + shift) % sizes] for shift in shifts]

    def _trade(self, order: Integers, rng: np.random.Generator) -> None:
        """Where the donor has no row at a position, the donor's own donor stands in.

        So each position is permuted among the trials that have it, and a mean by position is that
        of the real data. A rotation is the same for all trials, for the same reason.
        """
        donors = [rng.permutation(len(grid)) for grid in self.grids]
        for grid, donor in zip(self.grids, donors, strict=True):
            rows, places = grid.ravel(), np.arange(grid.shape[1])
            if self.scheme == "swap_and_shift":
                places = np.roll(places, rng.integers(len(places)))
            source = (donor[:, None] * len(places) + places).ravel()
            cells = source[rows >= 0]
            absent = np.flatnonzero(rows[cells] < 0)
            while absent.size:
                cells[absent] = source[cells[absent]]
                absent = absent[rows[cells[absent]] < 0]
            order[rows[rows >= 0]] = rows[cells]


def _in_blocks(rows: Integers, rng: np.random.Generator) -> Integers:
    rotated = np.roll(rows, rng.integers(len(rows)))
    pieces = np.array_split(rotated, min(MAX_BLOCKS, math.isqrt(len(rows))))
    return np.concatenate([pieces[i] for i in rng.permutation(len(pieces))])


def _alike_in_length(groups: Integers, lengths: Integers) -> list[Integers]:
    """A long group pieced together from short ones would vary less than a real one does."""
    left, pools = groups[np.argsort(-lengths[groups], kind="stable")], []
    while len(left):
        size = max(int((lengths[left] >= ALIKE_LENGTH * lengths[left[0]]).sum()), MIN_POOL)
        size = size if len(left) - size >= MIN_POOL else len(left)
        pools.append(left[:size])
        left = left[size:]
    return pools


def _grid(series: list[Integers], positions: Integers) -> Integers:
    rows = np.concatenate(series)
    distinct, places = np.unique(positions[rows], return_inverse=True)
    grid = np.full((len(series), len(distinct)), -1)
    grid[np.repeat(np.arange(len(series)), [len(each) for each in series]), places] = rows
    return grid
