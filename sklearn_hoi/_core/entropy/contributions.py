"""What each variable, or each pair, contributes to the O-information (Scagliarini et al. 2023)."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from sklearn_hoi._core.arrays import Floats
from sklearn_hoi._core.entropy.gaussian import GaussianSamples, GaussianScorer
from sklearn_hoi._core.entropy.gaussian_terms import HALF_BITS
from sklearn_hoi._core.entropy.knn import Neighborhoods, NeighborScorer
from sklearn_hoi._core.entropy.scorer import O_INFORMATION, Encoded, value_of
from sklearn_hoi._core.entropy.surprise import regular_inverse


def contributions(encoded: Encoded, order: int) -> Floats:
    """The first differences of the O-information as (p,), or the second ones as (p, p)."""
    everyone = list(range(encoded.scorer().n_variables))
    if isinstance(encoded, GaussianSamples) and encoded.width == 1 and len(everyone) > 2:
        precision = regular_inverse(encoded.scores @ encoded.scores.T)
        if precision is not None:
            return _gaussian_contributions(precision, encoded, order)

    o_information = _of_subsets(encoded, everyone)

    def without(*left_out: int) -> float:
        members = [j for j in everyone if j not in left_out]
        return o_information(members) if len(members) > 2 else 0.0

    whole = without()
    first = whole - np.array([without(j) for j in everyone])
    if order == 1:
        return first
    second = np.zeros((len(everyone), len(everyone)))
    for i, j in combinations(everyone, 2):
        second[i, j] = second[j, i] = first[i] + first[j] - whole + without(i, j)
    return second


def _of_subsets(encoded: Encoded, everyone: list[int]) -> Callable[[list[int]], float]:
    if isinstance(encoded, NeighborScorer):  # at the same radii, so that the biases cancel
        space = Neighborhoods(encoded, everyone)
        return lambda members: float(space.local(O_INFORMATION, members).mean())
    return lambda members: value_of(encoded.scorer(), members, O_INFORMATION)


def _gaussian_contributions(precision: Floats, samples: GaussianSamples, order: int) -> Floats:
    # The bias correction depends on sizes only, so it is the value of uncorrelated columns.
    size = len(precision)
    uncorrelated = GaussianScorer(np.eye(size), np.empty((0, size)), 1, samples.dimensions)
    offsets = [
        value_of(uncorrelated, range(k), O_INFORMATION) if k > 2 else 0.0
        for k in range(size - order, size + 1)
    ]
    first = _first_differences(precision)
    if order == 1:
        return first + np.diff(offsets)
    second = np.zeros((size, size))
    for i in range(size):
        others = np.arange(size) != i
        column = precision[others, i]
        reduced = precision[others][:, others] - np.outer(column, column / precision[i, i])
        second[i, others] = first[others] - _first_differences(reduced) + np.diff(offsets, 2)
    return (second + second.T) / 2


def _first_differences(precision: Floats) -> Floats:
    """Leaving out i multiplies det C by P_ii, and P_jj by 1 - their partial correlation squared."""
    diagonal = precision.diagonal()
    factors = 1 - precision**2 / np.outer(diagonal, diagonal)
    np.fill_diagonal(factors, diagonal)
    return HALF_BITS * np.log(factors).sum(axis=1)
