"""Linear algebra on many small symmetric matrices at once.

The two matrix axes come first, so each NumPy call runs along the long stack axes. That is
several times faster than a LAPACK call per matrix.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy.linalg.lapack import dpstrf

from sklearn_hoi._core.arrays import Floats

RANK_TOLERANCE = 1e-10
"""A column with less than this share of its variance left is a linear function of the others."""

_FEW_MATRICES = 32
_SMALL_MATRIX = 24


def invert(matrices: Floats) -> tuple[Floats, Floats]:
    """The inverses and the log determinants. A singular matrix gives junk, not an error."""
    size = len(matrices)
    if size == 1:
        return 1 / matrices, np.log(matrices[0, 0])
    if matrices.size <= _FEW_MATRICES * size**2:
        with suppress(np.linalg.LinAlgError):
            return np.linalg.inv(matrices.T).T, np.linalg.slogdet(matrices.T)[1].T

    inverse = np.empty_like(matrices)
    log_determinant = np.zeros(matrices.shape[2:])
    for new in range(size):  # border the inverse of the leading block with one more column
        column = matrices[:new, new]
        slopes = np.einsum("ij...,j...->i...", inverse[:new, :new], column)
        residual = matrices[new, new] - np.einsum("i...,i...->...", slopes, column)
        border = np.divide(slopes, -residual, out=inverse[new, :new])
        inverse[:new, :new] -= border[:, None] * slopes
        inverse[:new, new] = border
        inverse[new, new] = 1 / residual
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
    """Log pseudo-determinants and ranks, by Cholesky's method with pivoting.

    ``matrices`` is (size, size, n_contexts, n_sets), and both results are (n_contexts, n_sets).
    The first context picks the independent columns, and the others keep to its choice.
    """
    work = matrices.transpose(2, 3, 0, 1).copy()
    sets = np.arange(work.shape[1])
    log_determinant, rank = np.zeros((2, *work.shape[:2]))
    if len(matrices) > _SMALL_MATRIX:
        for s in sets:
            log_determinant[:, s], rank[:, s] = zip(*_reveal_rank_of_one(work[:, s]), strict=True)
        return log_determinant, rank

    for _ in range(len(matrices)):
        best = np.einsum("sii->si", work[0]).argmax(axis=1)
        column, pivot = work[:, sets, best], work[:, sets, best, best]
        independent = (pivot > RANK_TOLERANCE) & (pivot[0] > RANK_TOLERANCE)
        if not independent.any():
            break
        pivot = np.where(independent, pivot, 1)
        work -= column[..., None] * (column * (independent / pivot)[..., None])[..., None, :]
        log_determinant += np.log(pivot)
        rank += independent
    return log_determinant, rank


def _reveal_rank_of_one(contexts: Floats) -> Iterator[tuple[float, int]]:
    kept = np.arange(contexts.shape[1])
    for matrix in contexts:
        if matrix[kept, kept].max(initial=0) <= RANK_TOLERANCE:
            yield 0.0, 0
            continue
        factor, order, rank, _ = dpstrf(matrix[np.ix_(kept, kept)], tol=RANK_TOLERANCE)
        kept = kept[order[:rank] - 1]
        yield 2 * np.log(factor.diagonal()[:rank]).sum(), rank


def whitener(covariance: Floats) -> Floats:
    """(rank, size) weights whose combinations are uncorrelated and have unit variance."""
    variances, directions = np.linalg.eigh(covariance)
    kept = variances > RANK_TOLERANCE
    return (directions[:, kept] / np.sqrt(variances[kept])).T
