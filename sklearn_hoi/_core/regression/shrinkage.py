"""A ridge regression that takes one effect at a time, and knows what each other one would add.

An effect is all the functions of a column, or of a product. The fit is kept as inner products, so
a step costs one pass over the data.
"""

import copy
import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from sklearn_hoi._core.arrays import MEGABYTE, Floats, block_length, blocks
from sklearn_hoi._core.marginals import indicators
from sklearn_hoi._core.regression.basis import FINE, Levels, Term, TermBasis, by_width
from sklearn_hoi._core.regression.model import LOST_VARIANCE, Outcome, TermModel, unit_length
from sklearn_hoi._core.stacks import whitener

# The penalty is that of so many rows in which the effect is absent. On the tables of
# benchmarks/bench_selection.py, 15 to 60 do about equally well.
PRIOR_ROWS = 30
CLOSE_FIT = 0.3  # the penalty shrinks with the noise, once less than this share is unexplained
MIN_PENALTY = 1e-5  # above the rounding of inner products in single precision
MIN_PRIOR_VARIANCE = 1e-4  # a round figure, which keeps every penalty finite
MAX_FUNCTIONS_AT_ONCE = 800  # timed: up to here, one pass for all effects beats one for each taken
RANK_SHARE = 1 / 3  # it tames skewed targets on those tables, and still shows a rare large effect


class Effects:
    """The main effects, numbered like the columns, then some products."""

    def __init__(
        self, basis: TermBasis, empty: TermModel, products: Sequence[Term], keep: Sequence[int]
    ) -> None:
        self.n_samples, self.shares = empty.n_samples, np.square(empty.root)
        extra = [_pure_product(basis, empty, term) for term in products]
        self._parts = [basis.functions, np.vstack([basis.functions[:0], *extra], dtype=np.float32)]
        self._functions = [*map(basis.of, range(len(basis.bases))), *extra]
        priors = [column.prior for column in basis.bases]
        priors += [np.eye(len(rows)) / math.sqrt(len(rows) or 1) for rows in extra]
        for column in keep:  # what is adjusted for is hardly shrunk
            priors[column] = priors[column] * PRIOR_ROWS

        self.widths = np.array([len(prior) for prior in priors], dtype=int)
        self.starts = self.widths.cumsum() - self.widths
        self.groups = list(by_width(self.starts, self.widths))
        self.priors = [
            np.array([priors[i] for i in which]) + MIN_PRIOR_VARIANCE * np.eye(rows.shape[1])
            for which, rows in self.groups
        ]
        self.precisions = [np.linalg.inv(prior) for prior in self.priors]
        self.place = {
            int(effect): (group, i)
            for group, (which, _) in enumerate(self.groups)
            for i, effect in enumerate(which)
        }

        series = [_as_predicted(outcome, empty) for outcome in empty.outcomes]
        self.target_of = np.repeat(np.arange(len(series)), [len(rows) for rows in series])
        self.with_targets = self._inner(np.vstack(series) / empty.root)
        self._with_effect: dict[int, Floats] = {}

    def rows(self, effect: int) -> slice:
        return slice(self.starts[effect], self.starts[effect] + self.widths[effect])

    def with_effect(self, effect: int) -> Floats:
        """The inner products of every function with those of one effect."""
        if self.widths.sum() <= MAX_FUNCTIONS_AT_ONCE:
            return self._gram[:, self.rows(effect)]
        if effect not in self._with_effect:
            self._with_effect[effect] = self._inner(self._functions[effect]).astype(np.float32)
        return self._with_effect[effect]

    @cached_property
    def _gram(self) -> Floats:
        total, root = np.zeros((self.widths.sum(),) * 2), np.sqrt(self.shares, dtype=np.float32)
        for rows in blocks(len(root), block_length(4 * len(total), 4 * MEGABYTE)):
            weighted = np.vstack([part[:, rows] for part in self._parts])
            weighted *= root[rows]
            total += weighted @ weighted.T
        return total

    def _inner(self, series: Floats) -> Floats:
        total = np.zeros((self.widths.sum(), len(series)))
        for rows in blocks(len(self.shares), block_length(8 * len(series), MEGABYTE / 2)):
            weighted = (series[:, rows] * self.shares[rows]).astype(np.float32).T
            total += np.vstack([part[:, rows] @ weighted for part in self._parts])
        return total


class ShrunkenFit:
    """The fit of the effects in ``taken``, as a Cholesky factor that grows."""

    _factor: Floats  # (n_functions, n_dimensions): every function's part in the fit
    _overlaps: Floats  # (n_functions, n_responses): its inner products with the residual
    _grams: list[Floats]  # for each width, the effects' own inner products outside the fit
    _left: Floats  # (n_responses,)

    def __init__(self, effects: Effects) -> None:
        self.effects = effects
        self._restart(PRIOR_ROWS / effects.n_samples)

    def gains(self) -> Floats:
        """The nats that each effect is expected to add on new rows, by Akaike's criterion."""
        gains, noise = np.zeros(len(self.effects.widths)), self.noise[self.effects.target_of]
        for (which, rows), gram, precision in zip(
            self.effects.groups, self._grams, self.effects.precisions, strict=True
        ):
            inverse, overlap = np.linalg.inv(gram + self.penalty * precision), self._overlaps[rows]
            explained = (overlap * (inverse @ overlap)).sum(axis=1) @ (1 / noise)
            freedom = (inverse * gram).sum(axis=(1, 2)) * len(noise)
            gains[which] = self.effects.n_samples * explained / 2 - freedom
        return gains

    def novelty(self) -> Floats:
        """The share of each effect's expected variance that the fit cannot stand in for."""
        shares = np.zeros(len(self.effects.widths))
        for (which, _), gram, prior in zip(
            self.effects.groups, self._grams, self.effects.priors, strict=True
        ):
            shares[which] = (gram * prior).sum(axis=(1, 2)) / np.trace(prior, axis1=1, axis2=2)
        return shares.clip(0, 1)

    @property
    def noise(self) -> Floats:
        """For each target, the share of its variance that is left, the penalty included."""
        return np.maximum(self._per_target(self._left), LOST_VARIANCE)

    @property
    def n_dimensions(self) -> int:
        return self._factor.shape[1]

    def copy(self) -> "ShrunkenFit":
        other = copy.copy(self)
        other.taken, other._grams = list(self.taken), [gram.copy() for gram in self._grams]
        return other

    def take(self, effect: int) -> None:
        if not self.effects.widths[effect]:
            return
        (group, i), rows = self.effects.place[effect], self.effects.rows(effect)
        gram = self._grams[group][i] + self.penalty * self.effects.precisions[group][i]
        variances, directions = np.linalg.eigh(gram)
        whitening = directions / np.sqrt(np.maximum(variances, MIN_PENALTY / 10))
        added = (self.effects.with_effect(effect) - self._factor @ self._factor[rows].T) @ whitening
        fitted = whitening.T @ self._overlaps[rows]
        self._factor = np.hstack([self._factor, added])
        self._overlaps = self._overlaps - added @ fitted
        self._left = self._left - np.square(fitted).sum(axis=0)
        for (_, positions), grams in zip(self.effects.groups, self._grams, strict=True):
            own = added[positions]
            grams -= own @ own.swapaxes(1, 2)
        self.taken.append(effect)

    def follow_the_noise(self, search_cost: float) -> None:
        """Lighten the penalty where the fit is close, or it would drown the weaker effects.

        ``search_cost`` is the nats that each effect may have gained by being the best of many.
        """
        optimism = math.exp(min(2 * search_cost * len(self.taken) / self.effects.n_samples, 50))
        while True:
            share = self._per_target(self._left - self._penalty_paid()).min() * optimism / CLOSE_FIT
            penalty = max(PRIOR_ROWS * share / self.effects.n_samples, MIN_PENALTY)
            if penalty > self.penalty / 2:
                return
            taken = self.taken
            self._restart(penalty)
            for effect in taken:
                self.take(effect)

    def nats_lost_without(self, sets: Sequence[Sequence[int]]) -> Floats:
        """How much worse the fit would be without each set of the effects taken."""
        effects, widths = self.effects, self.effects.widths[self.taken]
        rows = np.r_[tuple(map(effects.rows, self.taken))]
        gram = np.hstack([effects.with_effect(effect)[rows] for effect in self.taken], dtype=float)
        owners = np.repeat(self.taken, widths)
        for effect in self.taken:
            group, i = effects.place[effect]
            block = np.ix_(owners == effect, owners == effect)
            gram[block] += self.penalty * effects.precisions[group][i]
        inverse = np.linalg.inv(gram)
        slopes, lost = inverse @ effects.with_targets[rows], []
        for members in sets:
            own = np.isin(owners, members)
            rise = (slopes[own] * np.linalg.solve(inverse[np.ix_(own, own)], slopes[own])).sum(0)
            lost.append(np.log1p(rise / self.noise[effects.target_of]).sum())
        return effects.n_samples / 2 * np.array(lost)

    def _restart(self, penalty: float) -> None:
        effects = self.effects
        self.penalty, self.taken = max(penalty, MIN_PENALTY), list[int]()
        self._factor = np.empty((effects.widths.sum(), 0))
        self._overlaps, self._left = effects.with_targets, np.ones(len(effects.target_of))
        self._grams = [
            np.tile(np.eye(rows.shape[1]), (len(rows), 1, 1)) for _, rows in effects.groups
        ]

    def _penalty_paid(self) -> Floats:
        # At the optimum, an effect's overlap with the residual is the penalty's gradient.
        paid = np.zeros(len(self._left))
        for effect in self.taken:
            (group, i), overlap = (
                self.effects.place[effect],
                self._overlaps[self.effects.rows(effect)],
            )
            paid += (overlap * (self.effects.priors[group][i] @ overlap)).sum(axis=0)
        return paid / self.penalty

    def _per_target(self, by_response: Floats) -> Floats:
        return np.bincount(self.effects.target_of, by_response) / np.bincount(
            self.effects.target_of
        )


def _as_predicted(outcome: Outcome, empty: TermModel) -> Floats:
    """A target as a model will be asked to predict it: each class, or mostly the raw value."""
    if outcome.is_classes:
        classes = indicators(outcome.values)
        return unit_length(classes[1:] if len(classes) == 2 else classes, empty.root)
    levels = Levels.of(outcome.values, empty.weights)
    raw = unit_length(
        levels.raw_scores()[None, levels.knots.searchsorted(outcome.values)], empty.root
    )
    ranks = outcome.series * np.sign(raw @ outcome.series.T)
    blend = (1 - RANK_SHARE) * raw + RANK_SHARE * ranks
    return blend / np.linalg.norm(blend)


def _pure_product(basis: TermBasis, empty: TermModel, term: Term) -> Floats:
    """Orthonormal functions for what a product adds to the main effects of its columns."""
    mains = [] if term.additive else [Term((j,), FINE) for j in term.columns]
    terms, width = [term, *mains], basis.width(term)
    means = np.zeros(sum(map(basis.width, terms)))
    gram = np.zeros((len(means), len(means)))
    for rows, features in empty.weighted_features(basis, terms):
        gram += features @ features.T
        means += features @ empty.root[rows]
    slopes = np.linalg.lstsq(gram[width:, width:], gram[width:, :width], LOST_VARIANCE)[0]
    weights = np.hstack([np.eye(width), -slopes.T])
    covariance = weights @ (gram - np.outer(means, means)) @ weights.T
    weights = whitener(covariance, LOST_VARIANCE) @ weights
    functions = np.empty((len(weights), basis.n_rows), np.float32)
    for rows, features in empty.weighted_features(basis, terms):
        functions[:, rows] = weights @ features / empty.root[rows] - (weights @ means)[:, None]
    return functions
