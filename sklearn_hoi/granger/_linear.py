"""Every linear model from one covariance matrix, with no refitting."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpstrf, dtrtrs

from sklearn_hoi._core.arrays import Floats, Integers, block_length
from sklearn_hoi._core.parallel import single_threaded_blas
from sklearn_hoi._core.stacks import RANK_TOLERANCE, whitener
from sklearn_hoi.granger._comparison import Comparison, Sets
from sklearn_hoi.granger._recording import Recording

REDUNDANT_SHARE = 1e-8  # a direction with more of itself in the null space can be replaced


class _FullFit(NamedTuple):
    precision: Floats  # the pseudo-inverse of the sources' covariance
    slopes: Floats  # (n_terms, n_targets)
    null_space: Floats | None  # its projector, if some terms are sums of others
    error: Floats
    freedom: int


class LinearModel:
    """The covariances of the sources and targets, given the target's own past."""

    def __init__(self, recording: Recording) -> None:
        _, self.lag, self.n_samples = recording.sources.shape
        sources, targets = recording.sources.reshape(-1, self.n_samples), recording.targets
        self.freedom = self.n_samples - 1
        if len(own := recording.own):
            own = whitener(own @ own.T / self.n_samples) @ own
            sources = sources - (sources @ own.T / self.n_samples) @ own
            targets = targets - (targets @ own.T / self.n_samples) @ own
            self.freedom -= len(own)
        self.covariance = sources @ sources.T / self.n_samples
        self.cross = sources @ targets.T / self.n_samples
        self.error = np.einsum("tn,tn->t", targets, targets) / self.n_samples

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

    def compare_directions(self, pairs: Integers) -> Comparison:
        """Where each source is also a target: what (driver, target) adds to the target's past."""
        terms, targets = self._terms(pairs[:, ::-1]), pairs[:, 1]
        covariance, cross = _blocks(self.covariance, terms), self.cross[terms, targets][:, None]
        own, n_own = _explained(covariance[: self.lag, : self.lag], cross[: self.lag])
        both, n_both = _explained(covariance, cross)
        error, n_own = self.error[targets, None] - own, n_own[:, None]
        return Comparison(error, self.freedom - n_own, both - own, n_both[:, None] - n_own)

    def _terms(self, sets: Integers) -> Integers:
        return (sets[..., None] * self.lag + np.arange(self.lag)).reshape(len(sets), -1).T

    def _gains(self, sets: Integers, conditioned: bool) -> tuple[Floats, Floats]:
        terms = self._terms(sets)
        if not conditioned:
            return _explained(_blocks(self.covariance, terms), self.cross[terms].swapaxes(1, 2))

        # δ(B) = β_Bᵀ (P_BB)⁻¹ β_B, along the directions of B that no other term can replace.
        precision, slopes = _blocks(self._full.precision, terms), self._full.slopes[terms]
        if self._full.null_space is None:
            return _explained(precision, slopes.swapaxes(1, 2))
        shares, directions = np.linalg.eigh(_blocks(self._full.null_space, terms).T)
        directions *= shares[:, None] < REDUNDANT_SHARE
        precision = (directions.swapaxes(1, 2) @ precision.T @ directions).T
        return _explained(precision, (slopes.transpose(1, 2, 0) @ directions).T)

    @cached_property
    def _full(self) -> _FullFit:
        variances, directions = np.linalg.eigh(self.covariance)
        kept = variances > RANK_TOLERANCE
        weights, null = directions[:, kept] / np.sqrt(variances[kept]), directions[:, ~kept]
        loadings = weights.T @ self.cross
        return _FullFit(
            weights @ weights.T,
            weights @ loadings,
            null @ null.T if null.size else None,
            self.error - (loadings**2).sum(axis=0),
            self.freedom - int(kept.sum()),
        )


def independent_terms(covariance: Floats) -> tuple[Integers, Floats]:
    """Terms that span all the others, and the lower Cholesky factor of their covariance."""
    if covariance.diagonal().max(initial=0) <= RANK_TOLERANCE:
        return np.arange(0), np.empty((0, 0))
    factor, order, rank, _ = dpstrf(covariance, tol=RANK_TOLERANCE, lower=True)
    return order[:rank] - 1, factor[:rank, :rank]


def solve_lower(factor: Floats, values: Floats, transposed: bool = False) -> Floats:
    return dtrtrs(factor, values, lower=True, trans=transposed)[0] if len(factor) else values


def _blocks(matrix: Floats, terms: Integers) -> Floats:
    return matrix[terms[:, None], terms]


def _explained(covariance: Floats, cross: Floats) -> tuple[Floats, Floats]:
    """cᵀ C⁺ c as (n_sets, n_targets), and the rank of each C.

    ``covariance`` is (size, size, n_sets) and ``cross`` is (size, n_targets, n_sets).
    """
    size, n_targets, n_sets = cross.shape
    explained, rank = np.zeros((n_targets, n_sets)), np.zeros(n_sets)
    if n_sets <= size:
        for s in range(n_sets):
            kept, factor = independent_terms(covariance[..., s])
            explained[:, s] = (solve_lower(factor, cross[kept, :, s]) ** 2).sum(axis=0)
            rank[s] = len(kept)
        return explained.T, rank

    for _ in range(size):  # eliminate the first term of every set at once
        independent = covariance[0, 0] > RANK_TOLERANCE
        inverse = independent / np.where(independent, covariance[0, 0], 1)
        explained += cross[0] ** 2 * inverse
        rank += independent
        slopes = (covariance[1:, 0] * inverse)[:, None]
        cross = cross[1:] - slopes * cross[0]
        covariance = covariance[1:, 1:] - slopes * covariance[0, 1:]
    return explained.T, rank
