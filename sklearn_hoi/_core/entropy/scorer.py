"""What a search needs from a method, and the measures that it can ask for.

Every measure of a set A of k variables is a weighted sum of one kind of term T::

    singles * sum_j T(j)  +  (joint - rest * k) * T(A)  +  rest * sum_j T(A without j)

T is the entropy where there is no target, and else the information about the target given the
conditions. Both are in bits.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple, Protocol

import numpy as np

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.significance.surrogates import Surrogates

INFINITE = 2.0**20
"""Bits for each exact linear dependence. Unlike infinity, it cancels where it should."""


class Measure(NamedTuple):
    singles: int
    joint: int
    rest: int

    def joint_weight(self, size: int) -> int:
        return self.joint - self.rest * size


JOINT = Measure(0, 1, 0)
TOTAL_CORRELATION = Measure(1, -1, 0)
DUAL_TOTAL_CORRELATION = Measure(0, 1, 1)
O_INFORMATION = Measure(1, -2, -1)
S_INFORMATION = Measure(1, 0, 1)
GRADIENT = DUAL_TOTAL_CORRELATION  # the same weights, on information terms


class Scorer(Protocol):
    """The sufficient statistics of some variables. Cheap to send to a worker."""

    @property
    def n_variables(self) -> int: ...

    def cost(self, size: int) -> float:
        """Rough nanoseconds for one set of this size; tasks are cut by it."""

    def tile_size(self, size: int) -> int:
        """How many sets of this size one call of ``extend`` should score."""

    def extend(self, prefixes: Integers, candidates: slice, measure: Measure) -> Floats:
        """The measure of each prefix plus each candidate.

        ``prefixes`` is (n_prefixes, k), where k may be 0, and the result is (n_prefixes,
        n_candidates). The entry of a candidate that is in its prefix means nothing.
        """

    def keep(self, variables: Integers) -> "Scorer":
        """A scorer of only these variables, numbered anew."""

    def is_undersampled(self, members: Sequence[int]) -> bool:
        """Whether the samples are too few for an estimate on this set to mean anything."""

    def dependent(self, members: Sequence[int]) -> list[int]:
        """The members in an exact linear dependence, which makes a value infinite."""


class PermutedCandidates(Protocol):
    def extend(self, held: Sequence[int], candidates: slice, measure: Measure) -> Floats:
        """(n_surrogates, n_candidates), with each candidate permuted against the set and target."""


class Encoded(Protocol):
    """Samples in the form that a method reads. It makes scorers, real and surrogate."""

    @property
    def releases_gil(self) -> bool:
        """Whether permuted candidates are scored outside the GIL, so threads can share them."""

    def scorer(self) -> Scorer: ...

    def as_vectors(self, lengths: Sequence[int]) -> "Encoded":
        """Join consecutive sources, so many of them each, into vector variables."""

    def target_permuted(self, surrogates: Surrogates) -> Iterator[Scorer]:
        """A scorer per surrogate, with the target and its conditions permuted together."""

    def sources_permuted(self, rows: Integers) -> Scorer:
        """A scorer with each source in a row order of its own, (n_variables, n_samples)."""

    def candidates_permuted(self, surrogates: Surrogates) -> PermutedCandidates: ...


def value_of(scorer: Scorer, members: Sequence[int], measure: Measure) -> float:
    *prefix, last = members
    prefixes = np.array([prefix], dtype=np.intp)
    return float(scorer.extend(prefixes, slice(last, last + 1), measure)[0, 0])


def single_values(scorer: Scorer) -> Floats:
    """The entropy of each variable, or its own information about the target."""
    return scorer.extend(np.empty((1, 0), dtype=np.intp), slice(0, scorer.n_variables), JOINT)[0]


def with_infinities(values: Floats) -> Floats:
    """Turn the stand-in for infinity into the real thing, once no arithmetic is left to do."""
    if not np.size(values) or -INFINITE / 2 <= np.min(values) <= np.max(values) <= INFINITE / 2:
        return np.array(values, dtype=float)
    return np.where(np.abs(values) > INFINITE / 2, np.copysign(np.inf, values), values)
