"""Cut samples into windows, and score sets by their average over the windows."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.embedding import Samples, group_rows
from sklearn_hoi._core.entropy.scorer import INFINITE, Measure, Scorer
from sklearn_hoi._validation import check_integer

MIN_WINDOW = 4  # three centred columns are collinear in any fewer rows


def cut_windows(samples: Samples, window: int | None) -> tuple[list[Samples], Floats]:
    """The whole windows of each group, and weights under which every group counts the same."""
    if window is None and samples.groups is None:
        return [samples], np.ones(1)
    if window is not None:
        check_integer("window", window, MIN_WINDOW)
    groups = group_rows(samples.groups, samples.n_samples)
    shortest = min(map(len, groups))
    if window is not None and shortest < window:
        holder = "X" if samples.groups is None else "the shortest of the groups"
        raise ValueError(
            f"window={window} is longer than {holder}, which has {shortest} complete row(s). "
            "Use a shorter window, or window=None."
        )
    if shortest < MIN_WINDOW:
        raise ValueError(
            f"Each of the groups is estimated by itself and needs {MIN_WINDOW} complete rows, but "
            f"the shortest has {shortest}. Drop it, or leave groups out to pool all the rows."
        )
    windows, weights = [], []
    for rows in groups:
        length = window or len(rows)
        pieces = rows[: len(rows) - len(rows) % length].reshape(-1, length)
        windows += [samples.take(piece).compact() for piece in pieces]
        weights += [1 / (len(pieces) * len(groups))] * len(pieces)
    return windows, np.array(weights)


def average(per_window: Iterable[Floats], weights: Floats) -> Floats:
    """The weighted mean, in which one infinite value is not diluted. Overwrites the arrays."""
    total = None
    with np.errstate(invalid="ignore"):  # the entries that mean nothing may hold anything
        for values, weight in zip(per_window, weights, strict=True):
            if weight != 1:
                finite = values.min() > -INFINITE / 2 and values.max() < INFINITE / 2
                values *= weight if finite else np.where(abs(values) < INFINITE / 2, weight, 1)
            total = values if total is None else np.add(total, values, out=total)
    assert total is not None
    return total


@dataclass(frozen=True)
class AveragedScorer:
    """A scorer whose every value is the average of one scorer per window."""

    scorers: list[Scorer]
    weights: Floats

    @property
    def n_variables(self) -> int:
        return self.scorers[0].n_variables

    def cost(self, size: int) -> float:
        return sum(scorer.cost(size) for scorer in self.scorers)

    def tile_size(self, size: int) -> int:
        return self.scorers[0].tile_size(size)

    def extend(self, prefixes: Integers, candidates: slice, measure: Measure) -> Floats:
        per_window = (scorer.extend(prefixes, candidates, measure) for scorer in self.scorers)
        return average(per_window, self.weights)

    def keep(self, variables: Integers) -> "AveragedScorer":
        return replace(self, scorers=[scorer.keep(variables) for scorer in self.scorers])

    def is_undersampled(self, members: Sequence[int]) -> bool:
        return any(scorer.is_undersampled(members) for scorer in self.scorers)

    def dependent(self, members: Sequence[int]) -> list[int]:
        return sorted({member for scorer in self.scorers for member in scorer.dependent(members)})
