"""The regression of the targets on the terms so far, and what a further term would add.

It sees a continuous variable by its ranks alone, and gives the information that is reported.
Every series in it is multiplied by the root of each row's share of the weight, so that a dot
product is a weighted mean.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from sklearn_hoi._core.arrays import MEGABYTE, Floats, Integers, block_length, blocks
from sklearn_hoi._core.embedding import Samples
from sklearn_hoi._core.marginals import indicators
from sklearn_hoi._core.regression.basis import Levels, Term, TermBasis, by_width
from sklearn_hoi._core.regression.prediction import LinearFit
from sklearn_hoi._core.stacks import whitener

LOST_VARIANCE = 1e-6  # a share below this is rounding, as the basis is held in single precision
DOUBLE_BYTES = 4 * MEGABYTE  # of the span; the rest is as precise as the basis, and twice as fast
SINGLE_ROUNDING = 1e-6  # an overlap that a second projection would hardly lower
MAX_BLOCK_LENGTH = 128  # of the span; longer blocks are no faster, and slow to copy
ROWS_IN_SINGLE_SUM = 8192  # so that rounding errors do not grow with the number of rows
MAX_LEVERAGE = 0.7  # a row that is fitted almost exactly would else be divided by zero


def evidence(gain: ArrayLike, freedom: ArrayLike) -> Floats:
    """A likelihood gain in nats, less its penalty for degrees of freedom.

    This is Chernoff's bound on -log p for the chi-squared test, so terms of any size compare.
    """
    expected = np.maximum(freedom, 1) / 2
    ratio = np.maximum(np.divide(gain, expected), 1e-3)
    return expected * (ratio - 1 - np.log(ratio)) * np.sign(ratio - 1)


def orthonormal(series: Floats) -> Floats:
    """Rows of unit length that span the given rows, without their negligible directions."""
    return whitener(series @ series.T, LOST_VARIANCE) @ series


def log_determinant(covariance: Floats) -> float:
    return float(np.log(np.maximum(np.linalg.eigvalsh(covariance), LOST_VARIANCE)).sum())


def unit_length(series: Floats, root: Floats) -> Floats:
    """Each plain series centred, weighted and scaled. A constant becomes zeros."""
    centered = series - series[:, :1]
    centered = (centered - centered @ np.square(root)[:, None]) * root
    lengths = np.linalg.norm(centered, axis=1, keepdims=True)
    return centered / np.where(lengths > 0, lengths, 1)


def _overlaps(series: Floats, block: Floats) -> Floats:
    parts = blocks(series.shape[1], ROWS_IN_SINGLE_SUM)
    return np.sum([series[:, rows] @ block[:, rows].T for rows in parts], axis=0, dtype=float)


class Outcome(NamedTuple):
    """One target."""

    values: Floats
    is_classes: bool
    series: Floats  # orthonormal rows: a normal score, or class contrasts


@dataclass(frozen=True)
class TermModel:
    outcomes: tuple[Outcome, ...]
    weights: Floats | None  # how many samples each row counts as
    span: tuple[Floats, ...]  # orthonormal rows: the constant, then a block for each addition
    residual: Floats  # of the outcomes' series, one above the other
    leverages: Floats  # of each row: the sum of its squares in the span
    terms: tuple[Term, ...] = ()
    n_removed: float = 0  # degrees of freedom that were taken out of the data beforehand
    clusters: Integers | None = None  # rows that share one observation of the targets
    uses_spread: bool = True

    @classmethod
    def empty(
        cls, samples: Samples, weights: Floats | None = None, clusters: Integers | None = None
    ) -> "TermModel":
        counts = np.ones(samples.n_samples) if weights is None else weights
        root, outcomes = np.sqrt(counts / counts.sum()), []
        for values, is_classes in zip(*samples.target, strict=True):
            if is_classes:
                series = indicators(values)
            else:
                levels = Levels.of(values, weights)
                series = ndtri(levels.shares)[None, levels.knots.searchsorted(values)]
            outcomes.append(Outcome(values, is_classes, orthonormal(unit_length(series, root))))
        residual = np.vstack([outcome.series for outcome in outcomes])
        fitted = (root[None],), residual, root**2, ()
        return cls(tuple(outcomes), weights, *fitted, samples.n_removed, clusters)

    @property
    def root(self) -> Floats:
        return self.span[0][0]

    @cached_property
    def n_samples(self) -> float:
        total = len(self.root) if self.weights is None else float(self.weights.sum())
        return total * (1 - self.n_removed / len(self.root))

    @cached_property
    def n_dimensions(self) -> int:
        return sum(map(len, self.span))

    @cached_property
    def mean_responses(self) -> Floats:
        """What is left of the targets, scaled to unit length. Empty once the fit is exact."""
        return orthonormal(self.residual)

    @property
    def is_exact(self) -> bool:
        return not len(self.mean_responses)

    @cached_property
    def responses(self) -> Floats:
        """For one continuous target, also the residual's size, as its variance may be informed."""
        if not self._has_spread:
            return self.mean_responses
        spread = self.project_out(self._spread)
        spread -= (spread @ self.mean_responses.T) @ self.mean_responses
        return np.vstack([self.mean_responses, orthonormal(spread)])

    @cached_property
    def log_variance(self) -> float:
        """The log of the generalised variance of the residual; 0 for one target and no terms."""
        return log_determinant(self.residual @ self.residual.T)

    def with_terms(self, basis: TermBasis, terms: Sequence[Term]) -> "TermModel":
        model = self
        for term in terms:
            model = model.with_directions(term, model.new_directions(basis, term))
        return model

    def new_directions(self, basis: TermBasis, term: Term) -> Floats:
        """Orthonormal rows for what the term adds to the span."""
        return self.directions_of(basis.features(term))

    def directions_of(self, features: Floats) -> Floats:
        return orthonormal(self.project_out(features * self.root))

    def with_directions(self, term: Term, added: Floats) -> "TermModel":
        *span, last = self.span
        # Projected again, or rounding errors would build up. In a long span, only if some show.
        if not span or np.abs(self.coordinates(added.sum(axis=0)[None])).max() > SINGLE_ROUNDING:
            added = self.project_out(added)
        if not span and last.nbytes + added.nbytes < DOUBLE_BYTES:
            span = [np.vstack([last, added])]
        else:
            span += [last, added.astype(np.float32)]
            # Few blocks make few products, and merging those of like size makes few copies.
            while len(span) > 2 and len(span[-2]) < 2 * len(span[-1]) <= MAX_BLOCK_LENGTH:
                span[-2:] = [np.vstack(span[-2:])]
        return replace(
            self,
            span=tuple(span),
            residual=self.residual - (self.residual @ added.T) @ added,
            leverages=self.leverages + np.einsum("dn,dn->n", added, added),
            terms=(*self.terms, term),
        )

    def permuted(self, rows: Integers) -> "TermModel":
        """Enough of it reordered to score terms. It is for rows without weights."""
        span = tuple(block[:, rows] for block in self.span)
        return replace(
            self, span=span, residual=self.residual[:, rows], leverages=self.leverages[rows]
        )

    def weighted_features(
        self, basis: TermBasis, terms: Sequence[Term]
    ) -> Iterator[tuple[slice, Floats]]:
        """The functions of all these terms, for a block of rows at a time."""
        n_bytes = 8 * (sum(map(basis.width, terms)) + self.n_dimensions + len(self.residual))
        for rows in blocks(basis.n_rows, block_length(n_bytes, 8 * MEGABYTE)):
            features = np.vstack([basis.features(term, rows) for term in terms])
            features *= self.root[rows]
            yield rows, features

    def gains(self, basis: TermBasis, terms: Sequence[Term]) -> Floats:
        """Rows of each term's exact likelihood gain in nats, its evidence and its freedom."""
        widths = np.array([basis.width(term) for term in terms])
        starts = widths.cumsum() - widths
        overlaps = np.zeros((widths.sum(), self.n_dimensions + len(self.responses)))
        grams = [np.zeros((width, width)) for width in widths]
        for rows, features in self.weighted_features(basis, terms):
            overlaps[:, : self.n_dimensions] += self.coordinates(features, rows)
            overlaps[:, self.n_dimensions :] += features @ self.responses[:, rows].T
            for gram, start in zip(grams, starts, strict=True):
                own = features[start : start + len(gram)]
                gram += own @ own.T

        weighed = np.empty((3, len(terms)))
        for which, positions in by_width(starts, widths):
            overlap = overlaps[positions]
            explained = overlap[:, :, : self.n_dimensions]
            remainder = np.array([grams[i] for i in which]) - explained @ explained.swapaxes(1, 2)
            variances, directions = np.linalg.eigh(remainder)
            is_new = variances > LOST_VARIANCE
            scales = is_new / np.sqrt(np.where(is_new, variances, 1))
            predicted = directions.swapaxes(1, 2) @ overlap[:, :, self.n_dimensions :]
            weighed[:, which] = self.weigh(scales[..., None] * predicted, is_new.sum(axis=1))
        return weighed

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
            log_ratio = -np.log(np.maximum(1 - shares, LOST_VARIANCE)).sum(axis=1)
            gain = (spare + (ranks - n_used - 1) / 2) * log_ratio / 2  # Bartlett's correction
            found = evidence(gain, ranks * n_used)
            better = (ranks > 0) & (spare >= n_used) & (found > weighed[1])
            weighed = np.where(better, [gain, found, ranks * n_used], weighed)
        return weighed

    def overstatement(self, directions: Floats) -> float:
        """By what factor, at least 1, the gain of new directions exceeds what the rows bear out.

        Least squares takes rows as independent and equally noisy, so a few rows of a rare class,
        or the many rows of one patient, can pass for much evidence. This is the sandwich variance
        (MacKinnon and White 1985; Liang and Zeger 1986) along the fit.
        """
        loadings = self.responses @ directions.T
        fitted, noise, variances = loadings @ directions, self.responses, 1.0
        # Continuous noise is what the term leaves, or a strong product would count against
        # itself. A term can fit a rare class's few rows, or few clusters, exactly by chance.
        if self.clusters is None and not any(outcome.is_classes for outcome in self.outcomes):
            noise = noise - fitted
            variances = np.square(noise).sum(axis=1)
            noise /= 1 - np.minimum(self._leverage(directions), MAX_LEVERAGE)  # as if left out
        by_row = (fitted * noise).sum(axis=0)
        if self.clusters is None:
            observed = np.square(by_row / self.root).sum()
        else:
            observed = np.square(np.bincount(self.clusters, by_row)).sum() * self.n_samples
        expected = (np.square(loadings).sum(axis=1) * variances).sum()
        return max(float(observed / max(expected, LOST_VARIANCE)), 1.0)

    def coordinates(self, series: Floats, rows: slice = slice(None)) -> Floats:
        """(n_series, n_dimensions): where each series lies in the span, the constant first."""
        first, *others = (block[:, rows] for block in self.span)
        single = series.astype(np.float32) if others else series
        return np.hstack([series @ first.T, *(_overlaps(single, block) for block in others)])

    def project_out(self, series: Floats) -> Floats:
        first, *others = self.span
        left = (series @ first.T) @ first
        np.subtract(series, left, out=left)
        if others:
            single = left.astype(np.float32)
            for block in others:
                single -= _overlaps(single, block).astype(np.float32) @ block
            left[:] = single
        return left

    def information(self, bias_correction: bool) -> float:
        """In bits, summed over the targets.

        For class labels it is the cross-entropy saved, so it never exceeds H(y).
        """
        share_fitted = bool(bias_correction) * (self.n_dimensions - 1) / self.n_samples
        bias = -math.log2(1 - share_fitted) / 2  # for each response
        bits, start = -bias * len(self.residual), 0
        for values, is_classes, series in self.outcomes:
            residual, start = self.residual[start : start + len(series)], start + len(series)
            if is_classes:
                arguments = ((series - residual) / self.root).T, indicators(values).T, self.weights
                bits += LinearFit(*arguments).information(*arguments)
            else:
                bits -= log_determinant(residual @ residual.T) / (2 * math.log(2))
        if self._has_spread and (spread := self._spread).any():
            unexplained = 1 - np.square(self.coordinates(spread)).sum()
            bits += -math.log2(max(unexplained, LOST_VARIANCE)) / 2 - bias
        return bits

    def _leverage(self, directions: Floats) -> Floats:
        """How much each row, counted once, sways its own fit once the directions are added."""
        total = self.leverages + np.einsum("dn,dn->n", directions, directions)
        return np.asarray(total / (1 if self.weights is None else np.maximum(self.weights, 1)))

    @property
    def _has_spread(self) -> bool:
        is_continuous = len(self.outcomes) == 1 and not self.outcomes[0].is_classes
        return self.uses_spread and is_continuous and not self.is_exact

    @property
    def _spread(self) -> Floats:
        # The root of an absolute error is close to normal, so outliers do not pick features.
        return unit_length(np.sqrt(np.abs(self.mean_responses / self.root)).round(9), self.root)
