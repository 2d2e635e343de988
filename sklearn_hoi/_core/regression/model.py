"""The regression of the target on the terms so far, and what a further term would add."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from sklearn_hoi._core.arrays import MEGABYTE, Floats, Integers, block_length, blocks
from sklearn_hoi._core.embedding import Columns
from sklearn_hoi._core.marginals import indicators, normal_scores, standardize
from sklearn_hoi._core.regression.basis import Basis, Term
from sklearn_hoi._core.regression.prediction import Regression

NEGLIGIBLE = 1e-6  # a share of variance; the basis is held in single precision


def evidence(gain: ArrayLike, freedom: ArrayLike) -> Floats:
    """A likelihood gain in nats, less its penalty for degrees of freedom.

    This is Chernoff's bound on -log p for the chi-squared test, so terms of any size compare.
    """
    expected = np.maximum(freedom, 1) / 2
    ratio = np.maximum(np.divide(gain, expected), 1e-3)
    return expected * (ratio - 1 - np.log(ratio)) * np.sign(ratio - 1)


def orthonormal(series: Floats) -> Floats:
    """Rows of unit length that span the given rows, without their negligible directions."""
    variances, directions = np.linalg.eigh(series @ series.T)
    kept = variances > NEGLIGIBLE
    return (directions[:, kept] / np.sqrt(variances[kept])).T @ series


def log_determinant(covariance: Floats) -> float:
    return float(np.log(np.maximum(np.linalg.eigvalsh(covariance), NEGLIGIBLE)).sum())


@dataclass(frozen=True)
class Model:
    target: Floats  # (n_responses, n_samples), orthonormal: a normal score, or class contrasts
    classes: Floats | None  # (n_samples, n_classes) indicators
    span: tuple[Floats, ...]  # orthonormal rows: the constant, then a block for each addition
    residual: Floats
    terms: tuple[Term, ...] = ()

    @classmethod
    def empty(cls, target: Columns) -> "Model":
        values, length = target.values[0], math.sqrt(target.values.shape[1])
        classes = indicators(values) if target.categorical[0] else None
        series = standardize(normal_scores(target.values) if classes is None else classes)
        responses = orthonormal(series / length)
        constant = np.full((1, len(values)), 1 / length)
        return cls(responses, None if classes is None else classes.T, (constant,), responses)

    @property
    def n_samples(self) -> int:
        return self.target.shape[1]

    @cached_property
    def n_dimensions(self) -> int:
        return sum(map(len, self.span))

    @cached_property
    def mean_responses(self) -> Floats:
        """What is left of the target, scaled to unit length. Empty once the fit is exact."""
        return orthonormal(self.residual)

    @cached_property
    def responses(self) -> Floats:
        """For a quantity, also the size of the residual: information need not be in the mean."""
        if self.classes is not None or not len(self.mean_responses):
            return self.mean_responses
        spread = self._project_out(self._spread)
        spread -= (spread @ self.mean_responses.T) @ self.mean_responses
        return np.vstack([self.mean_responses, orthonormal(spread)])

    @cached_property
    def log_variance(self) -> float:
        """The log of the generalised variance of the residual; 0 with no terms."""
        return log_determinant(self.residual @ self.residual.T)

    def with_terms(self, basis: Basis, terms: Sequence[Term]) -> "Model":
        model = self
        for term in terms:
            features = basis.features(term) / math.sqrt(self.n_samples)
            added = model._project_out(orthonormal(model._project_out(features)))  # twice is exact
            residual = model.residual - (model.residual @ added.T) @ added
            span = (*model.span, added)
            if sum(block.nbytes for block in span[-2:]) < 8 * MEGABYTE:  # few blocks, few products
                span = (*span[:-2], np.vstack(span[-2:]))
            elif added.nbytes > 4 * MEGABYTE:  # as precise as the basis, in half the memory
                span = (*model.span, added.astype(np.float32))
            model = replace(model, span=span, residual=residual, terms=(*model.terms, term))
        return model

    def moved(self, rows: Integers) -> "Model":
        span = tuple(block[:, rows] for block in self.span)
        return Model(self.target[:, rows], self.classes, span, self.residual[:, rows], self.terms)

    def gains(self, basis: Basis, terms: Sequence[Term]) -> tuple[Floats, Floats]:
        """Each term's exact likelihood gain in nats, and its evidence."""
        ends = np.cumsum([basis.width(term) for term in terms])
        known = (*self.span, self.responses)
        overlaps = np.zeros((ends[-1], self.n_dimensions + len(self.responses)))
        grams = [np.zeros((width, width)) for width in np.diff(ends, prepend=0)]
        for rows in blocks(self.n_samples, block_length(8 * sum(overlaps.shape), 4 * MEGABYTE)):
            features = [basis.features(term, rows) for term in terms]
            overlaps += np.vstack(features) @ np.vstack([block[:, rows] for block in known]).T
            for gram, block in zip(grams, features, strict=True):
                gram += block @ block.T

        gains, evidences = np.zeros(len(terms)), np.full(len(terms), -np.inf)
        widths = np.diff(ends, prepend=0)
        for width in np.unique(widths):
            which = np.flatnonzero(widths == width)
            overlap = overlaps[(ends[which] - width)[:, None] + np.arange(width)]
            explained, predicted = np.split(overlap, [self.n_dimensions], axis=2)
            remainder = np.array([grams[i] for i in which]) - explained @ explained.swapaxes(1, 2)
            variances, directions = np.linalg.eigh(remainder)
            is_new = variances > NEGLIGIBLE * self.n_samples
            scales = is_new / np.sqrt(np.where(is_new, variances, 1))
            loadings = scales[..., None] * (directions.swapaxes(1, 2) @ predicted)
            gains[which], evidences[which], _ = self.weigh(loadings, is_new.sum(axis=1))
        return gains, evidences

    def weigh(self, loadings: Floats, ranks: Integers) -> Floats:
        """Rows of gains, evidence and degrees of freedom, one entry for each term.

        ``loadings`` is (n_terms, width, n_responses): the correlations with the responses.
        """
        spare = self.n_samples - self.n_dimensions - ranks
        weighed = np.tile([[0], [-np.inf], [0]], len(ranks))
        # The spread counts only where it pays for its own degrees of freedom.
        for n_used in sorted({len(self.mean_responses), loadings.shape[2]}):
            used = loadings[:, :, :n_used]
            shares = np.linalg.eigvalsh(used.swapaxes(1, 2) @ used)
            log_ratio = -np.log(np.maximum(1 - shares, NEGLIGIBLE)).sum(axis=1)
            gain = (spare + (ranks - n_used - 1) / 2) * log_ratio / 2  # Bartlett's correction
            found = evidence(gain, ranks * n_used)
            better = (ranks > 0) & (spare >= n_used) & (found > weighed[1])
            weighed = np.where(better, [gain, found, ranks * n_used], weighed)
        return weighed

    def coordinates(self, series: Floats) -> Floats:
        """(n_series, n_dimensions): where each series lies in the span, the constant first."""
        return np.hstack([series @ block.T for block in self.span])

    def total_evidence(self, directions: Floats | None = None) -> float:
        """For all the terms, or for some orthonormal directions in the span past the constant."""
        total = 0.0
        for series in (self.target, self._spread) if self.classes is None else (self.target,):
            fitted = self.coordinates(series)[:, 1:]
            fitted = fitted if directions is None else fitted @ directions.T
            gain = -log_determinant(np.eye(len(series)) - fitted @ fitted.T) * self.n_samples / 2
            total += max(float(evidence(gain, fitted.size)), 0)
        return total

    def information(self, bias_correction: bool) -> float:
        """In bits. For class labels it is the cross-entropy saved, so it never exceeds H(y)."""
        share_fitted = bias_correction * (self.n_dimensions - 1) / self.n_samples
        bias = -math.log2(1 - share_fitted) / 2  # for each response
        if self.classes is not None:
            fitted = (self.target - self.residual).T * math.sqrt(self.n_samples)
            saved = Regression(fitted, self.classes).information(fitted, self.classes)
            return saved - bias * len(self.target)
        bits = -self.log_variance / (2 * math.log(2)) - bias
        if (spread := self._spread).any():
            unexplained = 1 - np.square(self.coordinates(spread)).sum()
            bits += -math.log2(max(unexplained, NEGLIGIBLE)) / 2 - bias
        return bits

    @property
    def _spread(self) -> Floats:
        # The root of an absolute error is close to normal, so outliers do not pick features.
        sizes = np.sqrt(np.abs(self.mean_responses) * math.sqrt(self.n_samples)).round(9)
        return standardize(sizes) / math.sqrt(self.n_samples)

    def _project_out(self, series: Floats) -> Floats:
        for block in self.span:
            explained = (series @ block.T) @ block
            series = np.subtract(series, explained, out=explained)
        return series
