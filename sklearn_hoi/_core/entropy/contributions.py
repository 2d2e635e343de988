"""What each variable, or each pair, contributes to the O-information (Scagliarini et al. 2023)."""

from collections.abc import Callable
from itertools import combinations

import numpy as np

from sklearn_hoi._core.arrays import Floats, block_length, blocks
from sklearn_hoi._core.entropy.gaussian import CACHE_BYTES, GaussianSamples
from sklearn_hoi._core.entropy.gaussian_terms import HALF_BITS, full_rank_offset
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
    size = len(precision)
    offsets = [
        full_rank_offset(O_INFORMATION, k, 1, samples.dimensions)
        for k in range(size - order, size + 1)
    ]
    first, bias_correction = _first_differences(precision[None].copy())[0], np.diff(offsets, order)
    if order == 1:
        return first + bias_correction
    second = np.empty((size, size))
    for block in blocks(size, block_length(16 * size**2, CACHE_BYTES / 4)):
        left_out, rows = np.arange(size)[block], precision[block]
        reduced = rows[:, :, None] * (rows / -precision.diagonal()[block, None])[:, None]
        reduced += precision
        # What is left out stays as a column that is independent of the others, and adds nothing.
        reduced[np.arange(len(rows)), left_out, left_out] = 1
        second[block] = first - _first_differences(reduced) + bias_correction
    np.fill_diagonal(second, 0)
    return (second + second.T) / 2


def _first_differences(precisions: Floats) -> Floats:
    """Leaving out i multiplies det C by P_ii, and P_jj by 1 - their partial correlation squared.

    ``precisions`` is (n_matrices, p, p), and is overwritten.
    """
    diagonal = np.einsum("mii->mi", precisions)
    own = diagonal.copy()
    factors = np.square(precisions, out=precisions)
    factors *= np.einsum("mi,mj->mij", -1 / own, 1 / own)
    factors += 1
    diagonal[:] = own
    return HALF_BITS * np.log(factors, out=factors).sum(axis=2)
