"""Every linear model from one covariance matrix, with no refitting."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from sklearn_hoi._core.arrays import Floats, Integers, block_length
from sklearn_hoi._core.parallel import single_threaded_blas
from sklearn_hoi._core.stacks import RANK_TOLERANCE, explained_variance
from sklearn_hoi.granger._models.comparison import Comparison, Sets
from sklearn_hoi.granger._models.design_matrix import DesignMatrix

REDUNDANT_SHARE = 1e-8  # a direction with more of itself in the null space can be replaced
WELL_CONDITIONED = 1e-2  # a ratio of variances, at which a covariance loses only two digits
SMALLEST_SPREAD = 1e-11  # of a standardised series; rounding leaves up to about 1e-13


class Whitening(NamedTuple):
    """Least squares on terms of which some may be linear combinations of others."""

    weights: Floats  # (n_terms, rank): combinations that are uncorrelated, with unit variance
    null_space: Floats | None  # its projector, if the rank is not full

    @classmethod
    def of(cls, covariance: Floats) -> "Whitening":
        variances, directions = np.linalg.eigh(covariance)
        kept = variances > RANK_TOLERANCE
        weights, null = directions[:, kept] / np.sqrt(variances[kept]), directions[:, ~kept]
        return cls(weights, null @ null.T if null.size else None)

    def irreplaceable(self, terms: Integers) -> Floats:
        """For each column of ``terms``, the directions in that set which no other term can replace.

        They are the columns of (n_sets, size, size). Spare ones are zeros.
        """
        if self.null_space is None:
            return np.tile(np.eye(len(terms)), (terms.shape[1], 1, 1))
        shares, directions = np.linalg.eigh(_blocks(self.null_space, terms).T)
        return directions * (shares[:, None] < REDUNDANT_SHARE)


class _FullFit(NamedTuple):
    whitening: Whitening
    precision: Floats  # the pseudo-inverse of the sources' covariance
    slopes: Floats  # (n_terms, n_targets)
    error: Floats
    freedom: int


class LinearModel:
    """The covariances of the sources and targets, given the target's own past."""

    def __init__(self, matrix: DesignMatrix) -> None:
        _, self.lag, n_samples = matrix.sources.shape
        own, self.n_free = orthonormal(matrix.own), matrix.n_free
        sources = residuals_of(orthonormal(matrix.sources).reshape(-1, n_samples), own)
        targets = residuals_of(matrix.targets, own)
        self.freedom = self.n_free - 1 - int(own.any(axis=1).sum())
        self.covariance = sources @ sources.T / n_samples
        self.cross = sources @ targets.T / n_samples
        self.error = np.einsum("tn,tn->t", targets, targets) / n_samples

    def sets_per_task(self, size: int, conditioned: bool) -> int:
        n_terms = size * self.lag
        return block_length(32 * n_terms * (n_terms + len(self.error)))

    def compare(self, sets: Sets, conditioned: bool) -> Comparison:
        """Add each set to the target's own past and, if ``conditioned``, to all other sources."""
        gain, n_added = np.empty((len(sets), len(self.error))), np.empty((len(sets), 1))
        if isinstance(sets, np.ndarray):
            gain[:], n_added[:, 0] = self._gains(sets, conditioned)
        else:
            sizes = np.array([len(members) for members in sets])
            # On many small systems, the thread pools of NumPy and SciPy stall each other.
            with single_threaded_blas():
                for size in np.unique(sizes):
                    rows = np.flatnonzero(sizes == size)
                    alike = np.array([sets[row] for row in rows.tolist()])
                    gain[rows], n_added[rows, 0] = self._gains(alike, conditioned)
        error, freedom = self.error, np.array(self.freedom)
        if conditioned:
            error, freedom = self._full.error + gain, self._full.freedom + n_added
        return Comparison(*np.broadcast_arrays(error, freedom, gain, n_added))

    def _terms(self, sets: Integers) -> Integers:
        return (sets[..., None] * self.lag + np.arange(self.lag)).reshape(len(sets), -1).T

    def _gains(self, sets: Integers, conditioned: bool) -> tuple[Floats, Floats]:
        terms = self._terms(sets)
        if not conditioned:
            return explained_variance(
                _blocks(self.covariance, terms), self.cross[terms].swapaxes(1, 2)
            )

        # δ(B) = β_Bᵀ (P_BB)⁻¹ β_B, along the directions of B that no other term can replace.
        precision, slopes = _blocks(self._full.precision, terms), self._full.slopes[terms]
        if self._full.whitening.null_space is None:
            return explained_variance(precision, slopes.swapaxes(1, 2))
        directions = self._full.whitening.irreplaceable(terms)
        precision = (directions.swapaxes(1, 2) @ precision.T @ directions).T
        return explained_variance(precision, (slopes.transpose(1, 2, 0) @ directions).T)

    @cached_property
    def _full(self) -> _FullFit:
        whitening = Whitening.of(self.covariance)
        weights, loadings = whitening.weights, whitening.weights.T @ self.cross
        return _FullFit(
            whitening,
            weights @ weights.T,
            weights @ loadings,
            self.error - (loadings**2).sum(axis=0),
            self.freedom - len(loadings),
        )


def orthonormal(series: Floats) -> Floats:
    """Uncorrelated rows of unit variance that span each stack of centred (n_rows, n_samples).

    Spare rows are zeros. Where the rows are nearly collinear the samples are factorised, as a
    covariance squares the condition number, which for an oversampled signal leaves no digit.
    """
    n_rows, n_samples = series.shape[-2:]
    if n_rows <= 1:
        spreads = np.sqrt(np.einsum("...n,...n->...", series, series) / n_samples)[..., None]
        return series / np.where(spreads > SMALLEST_SPREAD, spreads, np.inf)
    variances, axes = np.linalg.eigh(series @ series.swapaxes(-1, -2) / n_samples)
    if (
        variances[..., 0] > np.maximum(WELL_CONDITIONED * variances[..., -1], SMALLEST_SPREAD)
    ).all():
        return (axes / np.sqrt(variances[..., None, :]))[..., ::-1].swapaxes(-1, -2) @ series
    rows, spreads, _ = np.linalg.svd(series.swapaxes(-1, -2), full_matrices=False)
    scales = (spreads > SMALLEST_SPREAD * np.sqrt(n_samples)) * np.sqrt(n_samples)
    return np.ascontiguousarray(rows.swapaxes(-1, -2) * scales[..., None])


def residuals_of(series: Floats, basis: Floats) -> Floats:
    """What the orthonormal rows of ``basis`` leave of each row."""
    if not basis.shape[-2]:
        return series
    slopes = series @ basis.swapaxes(-1, -2) / series.shape[-1]
    return series - (slopes * basis if basis.shape[-2] == 1 else slopes @ basis)


def _blocks(square: Floats, terms: Integers) -> Floats:
    return square[terms[:, None], terms]
