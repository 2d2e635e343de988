"""Row orders that break a link but keep all else, and the p-values that they give."""

import math
from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike, NDArray
from sklearn.utils import check_random_state

from sklearn_hoi._core.arrays import Floats, Integers, blocks
from sklearn_hoi._core.embedding import Samples, group_rows
from sklearn_hoi._core.marginals import indicators, normal_scores, standardize

KINDS = ("shift", "block", "shuffle")
MIN_TRIALS_TO_SWAP = 8
SHIFT_MARGIN = 0.05  # the share of a series, either side of zero, that no shift falls in
TIE = 1e-12  # values this close are equal but for rounding
SERIAL_Z = 3.5  # standard errors of lag-1 autocorrelation that mark a time series
MAX_STORED_ROWS = 2**22


@dataclass(frozen=True)
class Surrogates:
    """Seeded permutations of the rows. Each has its own seed, so batching changes nothing.

    ``"shift"`` rotates each group, ``"block"`` reorders blocks within each group and
    ``"shuffle"`` permutes within each group. Except in a shuffle, groups trade places whole
    where at least eight share one length, which keeps what is locked to the start of a trial.
    """

    kind: str
    n_rows: int
    seeds: Integers
    series: list[Integers]  # the rows of each group that is reordered within itself
    trials: list[Integers]  # (n_trials, length) for each set of groups that trade places
    min_shift: int
    stored: Integers | None = None

    @classmethod
    def draw(
        cls,
        kind: str,
        n_surrogates: int,
        n_rows: int,
        random_state: Any,
        *,
        groups: Integers | None = None,
        min_shift: int = 1,
    ) -> "Surrogates":
        seeds = check_random_state(random_state).randint(2**62, size=n_surrogates, dtype=np.int64)
        by_length = defaultdict(list)
        for rows in group_rows(groups, n_rows):
            by_length[len(rows)].append(rows)
        series, trials = [], []
        for alike in by_length.values():
            if kind != "shuffle" and len(alike) >= MIN_TRIALS_TO_SWAP:
                trials.append(np.array(alike))
            else:
                series += alike
        drawn = cls(kind, n_rows, seeds, series, trials, min_shift)
        small = n_surrogates * n_rows <= MAX_STORED_ROWS
        return replace(drawn, stored=drawn.rows()) if small else drawn

    @classmethod
    def for_samples(
        cls, samples: Samples, kind: str, n_surrogates: int, random_state: Any
    ) -> "Surrogates":
        """No shift is so short that a past would still overlap its own target."""
        groups, min_shift = samples.groups, samples.width + 1
        return cls.draw(
            kind, n_surrogates, samples.n_samples, random_state, groups=groups, min_shift=min_shift
        )

    def __len__(self) -> int:
        return len(self.seeds)

    def redrawn(self, seed: int, n_surrogates: int) -> "Surrogates":
        """Other surrogates of the same kind."""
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
        return self.kind == "shift" and len(self.series) == 1 and not self.trials

    @property
    def n_distinct(self) -> float:
        """How many different surrogates exist; only a single rotation has few."""
        return self.n_rows - 2 * self._margin(self.n_rows) + 1 if self.is_rotation else math.inf

    def shifts(self) -> Integers:
        """For rotations: surrogate ``s`` holds row ``(t + shifts[s]) % n_rows`` at row ``t``."""
        return self._shift(self.seeds, self.n_rows)

    def rows(self) -> Integers:
        """The row order of each surrogate, as (n_surrogates, n_rows)."""
        if self.stored is not None:
            return self.stored
        if self.is_rotation:
            return self.move(np.arange(self.n_rows))
        return np.array([self._reorder(np.random.default_rng(seed)) for seed in self.seeds])

    def move(self, values: NDArray[Any]) -> NDArray[Any]:
        """Turn (..., n_rows) into its surrogates, (..., n_surrogates, n_rows)."""
        if not self.is_rotation:
            return np.take(values, self.rows(), axis=-1)
        twice = np.concatenate([values, values], axis=-1)
        return sliding_window_view(twice, self.n_rows, axis=-1)[..., self.shifts(), :]

    def _margin(self, length: int) -> int:
        return min(max(self.min_shift, int(SHIFT_MARGIN * length)), max(length // 4, 1))

    def _shift(self, draws: Any, length: int) -> Any:
        margin = self._margin(length)
        return margin + draws % max(length - 2 * margin + 1, 1)

    def _reorder(self, rng: np.random.Generator) -> Integers:
        order = np.empty(self.n_rows, dtype=np.intp)
        for trials in self.trials:
            order[trials] = trials[rng.permutation(len(trials))]
        for rows in self.series:
            if self.kind == "shuffle":
                order[rows] = rng.permutation(rows)
                continue
            moved = np.roll(rows, -self._shift(rng.integers(2**62), len(rows)))
            if self.kind == "block":
                pieces = np.array_split(moved, min(20, math.isqrt(len(rows))))
                moved = np.concatenate([pieces[i] for i in rng.permutation(len(pieces))])
            order[rows] = moved
        return order


def kind_for(samples: Samples, surrogate: str) -> str:
    """Resolve ``"auto"``: shift if neighbouring rows are alike, as in a time series.

    The target decides, or else the sources. Rows that are merely sorted by the target are alike
    too, but a shift would keep much of their link to it, so they are shuffled.
    """
    if surrogate != "auto":
        return surrogate
    series, categorical = samples.target
    if not len(series):
        series = samples.sources(slice(0, 32))[:, 0]
        categorical = samples.categorical[samples.columns[:32]]
    strengths = []
    for values, is_label in zip(series, categorical, strict=True):
        steps = np.diff(values)
        one_run_per_value = np.count_nonzero(steps) == len(np.unique(values)) - 1
        if one_run_per_value and (is_label or abs(np.sign(steps).sum()) == np.count_nonzero(steps)):
            continue
        scores = standardize(indicators(values) if is_label else normal_scores(values))
        strengths.append(np.mean(scores[..., 1:] * scores[..., :-1]) * math.sqrt(len(values)))
    return "shift" if max(np.abs(strengths), default=0) > SERIAL_Z else "shuffle"


def pvalues(observed: ArrayLike, null: Floats) -> Floats:
    """(1 + surrogates at least as large) / (1 + surrogates).

    A 1-D ``null`` serves every observed value: pass each surrogate's maximum to correct for a
    search. Otherwise ``null[:, i]`` is the null of ``observed[i]``.
    """
    threshold = np.asarray(observed) - TIE
    if null.ndim == 1:
        as_large = len(null) - np.searchsorted(np.sort(null), threshold)
    else:
        as_large = (null >= threshold).sum(axis=0)
    return (1 + as_large) / (1 + len(null))


def family_pvalues(observed: Floats, null: Floats) -> Floats:
    """P-values of a few statistics on different scales, corrected for trying them all.

    ``null`` is (n_surrogates, n_statistics). Each statistic is standardised together with its
    surrogates, which keeps them exchangeable, and meets each surrogate's largest.
    """
    pooled = np.vstack([observed, null])
    scores = (pooled - pooled.mean(axis=0)) / np.maximum(pooled.std(axis=0), TIE)
    return np.maximum(pvalues(scores[0], scores[1:].max(axis=1)), pvalues(observed, null))
