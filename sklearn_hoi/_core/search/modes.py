"""What each ``mode`` looks for, when there is a target."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sklearn_hoi._core.arrays import Floats
from sklearn_hoi._core.entropy.scorer import GRADIENT, JOINT, Measure, Scorer
from sklearn_hoi._core.search import Found, exhaustive_search, extreme_values, search_by_size
from sklearn_hoi._core.search.local import n_scored_locally


class Search(NamedTuple):
    """The checked arguments that choose a search, and how to run it."""

    name: str
    beam_width: int = 1
    n_starts: int = 100
    seed: int = 0
    n_jobs: int | None = None
    verbose: int = 0

    def by_size(
        self, scorer: Scorer, sizes: range, measure: Measure, signs: Sequence[int], n_best: int = 1
    ) -> Iterator[list[Found]]:
        return search_by_size(
            scorer,
            sizes,
            measure,
            signs,
            search=self.name,
            beam_width=self.beam_width,
            n_starts=self.n_starts,
            seed=self.seed,
            n_best=n_best,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
        )

    def best_values(
        self, scorer: Scorer, sizes: Sequence[int], measure: Measure, signs: Sequence[int]
    ) -> Floats:
        """(n_sizes, n_signs): what this search finds, for a test that repeats it in a worker."""
        if self.name == "exhaustive" or max(sizes) <= 2:
            extremes = np.array([extreme_values(scorer, size, measure) for size in sizes])
            return extremes[:, [int(sign < 0) for sign in signs]]
        quiet, span = self._replace(n_jobs=1, verbose=0), range(min(sizes), max(sizes) + 1)
        found = dict(zip(span, quiet.by_size(scorer, span, measure, signs), strict=True))
        return np.array([[best.values[0] for best in found[size]] for size in sizes])

    def cost(self, scorer: Scorer, size: int) -> float:
        """Rough nanoseconds."""
        n_variables = scorer.n_variables
        n_sets = math.comb(n_variables, size if self.name == "exhaustive" else min(size, 3))
        if self.name == "local":
            n_sets += n_scored_locally(n_variables, size, self.n_starts)
        return n_sets * scorer.cost(size)


class Goal(NamedTuple):
    """The modes that one search serves, with the measure and the signs that they rank by."""

    modes: tuple[str, ...]
    measure: Measure
    signs: tuple[int, ...]

    def sizes(self, order: int, n_variables: int) -> range:
        """The sizes on a path. Redundancy and synergy take two, unless there is only one."""
        largest = min(order, n_variables)
        return range(1 if self.measure == JOINT or largest == 1 else 2, largest + 1)

    def search(self, scorer: Scorer, sizes: range, search: Search) -> Iterator[list[Found]]:
        """For each size in turn, the best set of each mode."""
        if self.measure != JOINT and 1 in sizes:
            # One source has a gradient of 0, so the most informative one stands for each mode.
            (best,) = exhaustive_search(scorer, 1, JOINT, (1,), n_best=1)
            return iter([[Found(best.sets, np.zeros(1))] * len(self.modes)])
        return search.by_size(scorer, sizes, self.measure, self.signs)


GOALS = {
    "redundancy": Goal(("redundancy",), GRADIENT, (1,)),
    "synergy": Goal(("synergy",), GRADIENT, (-1,)),
    "both": Goal(("redundancy", "synergy"), GRADIENT, (1, -1)),
    "informative": Goal(("informative",), JOINT, (1,)),
}
