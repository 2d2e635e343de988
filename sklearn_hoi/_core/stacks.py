"""Linear algebra on many small symmetric matrices at once.

The two matrix axes come first, so each NumPy call runs along the long stack axes. That is
several times faster than a LAPACK call per matrix.
"""

from contextlib import suppress

import numpy as np
from scipy.linalg.lapack import dpstrf, dtrtrs

from sklearn_hoi._core.arrays import Floats, Integers

RANK_TOLERANCE = 1e-10
"""A column with less than this share of its variance left is a linear function of the others."""

# Where, by timing, a LAPACK call per matrix overtakes NumPy along the stack.
_FEW_MATRICES = 32
_SMALL_MATRIX = 24
_SOUND_PIVOT = 0.01  # of the largest variance left; the usual threshold of sparse solvers


def inverse_factors(matrices: Floats) -> tuple[Floats, Floats]:
    """The inverses W of the lower Cholesky factors, and the log determinants of the matrices.

    A product with W loses half as many digits as one with the inverse, WᵀW. A singular matrix
    gives NaN or arbitrary numbers, not an error.
    """
    size = len(matrices)
    if size > 1 and matrices.size <= _FEW_MATRICES * size**2:
        with suppress(np.linalg.LinAlgError):
            inverse = np.linalg.inv(np.linalg.cholesky(matrices.T)).T.swapaxes(0, 1)
            return inverse, -2 * np.log(np.einsum("ii...->i...", inverse)).sum(axis=0)

    inverse, log_determinant = np.zeros(matrices.shape), np.zeros(matrices.shape[2:])
    for new in range(size):  # border the leading block with one more row
        loadings = np.einsum("ij...,j...->i...", inverse[:new, :new], matrices[:new, new])
        residual = matrices[new, new] - np.einsum("i...,i...->...", loadings, loadings)
        inverse[new, new] = 1 / np.sqrt(residual)
        loadings *= -inverse[new, new]
        np.einsum("i...,ij...->j...", loadings, inverse[:new, :new], out=inverse[new, :new])
        log_determinant += np.log(residual)
    return inverse, log_determinant


def pivots(matrices: Floats) -> list[Floats]:
    """The variance of each column given the earlier ones. Only the upper triangle is read."""
    if len(matrices) == 1:
        return [matrices[0, 0]]
    upper = [[matrices[i, j] for j in range(i, len(matrices))] for i in range(len(matrices))]
    for done, first in enumerate(upper):
        for offset, row in enumerate(upper[done + 1 :], start=1):
            slope = first[offset] / first[0]
            row[:] = [entry - slope * top for entry, top in zip(row, first[offset:], strict=True)]
    return [row[0] for row in upper]


def reveal_rank(matrices: Floats) -> tuple[Floats, Floats]:
    """Log pseudo-determinants and ranks.

    ``matrices`` is (size, size, n_contexts, n_sets), and both results are (n_contexts, n_sets).
    The first context picks the independent columns, and the others keep to its choice.
    """
    log_determinant, rank, _ = _eliminate(matrices, matrices[:, :0])
    return log_determinant, rank


def explained_variance(covariance: Floats, cross: Floats) -> tuple[Floats, Floats]:
    """cᵀ C⁺ c as (n_sets, n_targets), and the rank of each C.

    ``covariance`` is (size, size, n_sets) and ``cross`` is (size, n_targets, n_sets).
    """
    _, rank, explained = _eliminate(covariance[:, :, None], cross[:, :, None])
    return explained[:, 0].T, rank[0]


def independent_columns(covariance: Floats) -> tuple[Integers, Floats]:
    """Columns of one matrix that span the others, and the lower Cholesky factor of these."""
    if covariance.diagonal().max(initial=0) <= RANK_TOLERANCE:
        return np.arange(0), np.empty((0, 0))
    factor, order, rank, _ = dpstrf(covariance, tol=RANK_TOLERANCE, lower=True)
    return order[:rank] - 1, factor[:rank, :rank]


def solve_lower(factor: Floats, values: Floats, transposed: bool = False) -> Floats:
    return dtrtrs(factor, values, lower=True, trans=transposed)[0] if len(factor) else values


def _eliminate(matrices: Floats, cross: Floats) -> tuple[Floats, Floats, Floats]:
    """Cholesky's method with pivoting: log pseudo-determinants, ranks and cᵀ C⁺ c.

    ``matrices`` is (size, size, n_contexts, n_sets), and ``cross`` is (size, n_targets, ...).
    """
    size, _, n_contexts, n_sets = matrices.shape
    log_determinant, rank = np.zeros((2, n_contexts, n_sets))
    explained = np.zeros(cross.shape[1:])
    if size > _SMALL_MATRIX or n_sets <= size:
        for s in range(n_sets):
            kept: Integers = np.arange(size)
            for c in range(n_contexts):
                chosen, factor = independent_columns(matrices[kept[:, None], kept, c, s])
                kept = kept[chosen]
                log_determinant[c, s], rank[c, s] = 2 * np.log(factor.diagonal()).sum(), len(kept)
                if explained.size:
                    explained[:, c, s] = (solve_lower(factor, cross[kept, :, c, s]) ** 2).sum(0)
        return log_determinant, rank, explained

    for _ in range(size):  # eliminate the first column of every set at once
        matrices, cross = _with_a_sound_pivot(matrices, cross)
        independent = (matrices[0, 0] > RANK_TOLERANCE) & (matrices[0, 0, 0] > RANK_TOLERANCE)
        pivot = np.where(independent, matrices[0, 0], 1)
        inverse = independent / pivot
        log_determinant += np.log(pivot)
        rank += independent
        explained += cross[0] ** 2 * inverse
        slopes = (matrices[1:, 0] * inverse)[:, None]
        cross = cross[1:] - slopes * cross[0]
        matrices = matrices[1:, 1:] - slopes * matrices[0, 1:]
    return log_determinant, rank, explained


def _with_a_sound_pivot(matrices: Floats, cross: Floats) -> tuple[Floats, Floats]:
    """Swap the largest variance to the front, in the few sets where the first is far smaller."""
    variances = np.einsum("iis->is", matrices[:, :, 0])
    sets = np.flatnonzero(variances[0] < _SOUND_PIVOT * variances.max(axis=0))
    if len(matrices) == 1 or not len(sets):
        return matrices, cross
    best = variances[:, sets].argmax(axis=0)
    matrices, cross = matrices.copy(), cross.copy()
    for rows in (matrices, matrices.swapaxes(0, 1), cross):
        rows[0, :, :, sets], rows[best, :, :, sets] = rows[best, :, :, sets], rows[0, :, :, sets]
    return matrices, cross


def whitener(covariance: Floats, least_variance: float = RANK_TOLERANCE) -> Floats:
    """(rank, size) weights whose combinations are uncorrelated and have unit variance."""
    variances, directions = np.linalg.eigh(covariance)
    kept = variances > least_variance
    return (directions[:, kept] / np.sqrt(variances[kept])).T
