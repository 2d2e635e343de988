"""Confirm a term against a flexible additive model of the target, in the target's own units.

The search can be misled in two ways. A product of correlated columns, or one more such column,
absorbs what the small bases of the main effects fail to fit. And effects that add up in the
target's units, or in its log odds, do not quite add up in its ranks (Tukey 1949). So the target and
the term are both regressed on many piecewise-linear functions of each column, and only what
remains of the two is compared. The bias is then the product of two approximation errors.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial.distance import cdist

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.embedding import Samples
from sklearn_hoi._core.marginals import indicators
from sklearn_hoi._core.regression.basis import FINE, Term, TermBasis
from sklearn_hoi._core.regression.flexible import MAX_KNOTS, FlexibleDesign, standardized
from sklearn_hoi._core.regression.forward import Selection, WeighedTerm
from sklearn_hoi._core.regression.model import TermModel, orthonormal
from sklearn_hoi._core.regression.residuals import Residual, logistic_fit, robust_fit

# These bound the time on long tables. A term is tested on ever larger samples of the rows, until
# its evidence is ample. The test of an interaction also stops before it would cost too much.
SAMPLE_SIZES = (2**13, 2**15, 2**17)
AMPLE_EVIDENCE = 10
MAX_MULTIPLICATIONS = 2**33
STRETCH = 1024  # rows


class AdditiveTest:
    """Weighs terms afresh. ``empty`` is the search's model before any term."""

    def __init__(self, samples: Samples, basis: TermBasis, empty: TermModel) -> None:
        self.samples, self.basis, self.empty = samples, basis, empty
        self._found: dict[tuple[Any, ...], float] = {}
        self._designs: dict[tuple[int, int], FlexibleDesign] = {}
        self._last_fits: dict[int, tuple[Any, list[Residual]]] = {}  # for each sample size
        # By target, pair of classes and sample size. A fit starts from the best of the last ones.
        self._slopes: dict[tuple[Any, ...], dict[int, dict[Any, float]]] = {}

    @property
    def samples_rows(self) -> bool:
        """Whether the table is so long that each test is slow, and starts on a part of it."""
        return self.basis.n_rows > SAMPLE_SIZES[0]

    def evidence(
        self,
        weighed: WeighedTerm,
        columns: Sequence[int],
        products: Sequence[Term],
        *,
        is_step: bool,
        is_series: bool,
    ) -> float:
        """The term's evidence given the main effects of ``columns``, and the ``products``.

        For a step, which asks whether new columns inform at all, an effect on the variance counts.
        """
        question = (weighed, tuple(columns), tuple(products), is_step, is_series)
        if question not in self._found:
            basis = self.basis
            width = sum(len(basis.of(j)) + MAX_KNOTS * basis.is_smooth[j] for j in columns)
            width += sum(map(basis.width, products))
            sizes = sorted({min(size, basis.n_rows) for size in SAMPLE_SIZES})
            affordable = [size for size in sizes if size * width**2 <= MAX_MULTIPLICATIONS]
            for size in sizes if is_step else affordable or sizes[:1]:
                self._found[question] = self._on_rows(self._design(size, is_series), *question)
                if self._found[question] > min(AMPLE_EVIDENCE, weighed.net):
                    break
        return self._found[question]

    def _on_rows(
        self,
        design: FlexibleDesign,
        weighed: WeighedTerm,
        columns: Sequence[int],
        products: Sequence[Term],
        is_step: bool,
        is_series: bool,
    ) -> float:
        """Each target and each pair of classes is a test, and the best pays for their number."""
        key, rows = (is_series, set(columns), list(products)), design.rows
        last_key, residuals = self._last_fits.pop(len(rows), (None, []))
        if key != last_key:
            del residuals  # they can be large
            # The term's own columns come first, as the last are left out where rows are few.
            columns = sorted(columns, key=lambda column: column not in weighed.term.columns)
            residuals = list(self._residuals(design, design.positions(columns, products)))
        if all(len(each.used) < design.weights.sum() / 4 for each in residuals):
            self._last_fits[len(rows)] = key, residuals
        cost = math.log(max(len(residuals), 1))
        if is_step and len(self.empty.outcomes) == 1:
            residuals = residuals + [each.of_spread() for each in residuals if not each.is_classes]
        features = self.basis.features(weighed.term, rows)
        found = [self._weigh(weighed, features, each, design, is_series) for each in residuals]
        return max(found, default=-weighed.search_cost) - cost

    def made_flexible(self, state: Selection) -> Selection:
        """With the flexible main effects in the search's own model, unless the table is long."""
        if self.basis.n_rows > SAMPLE_SIZES[1]:
            return state
        design = self._design(self.basis.n_rows, is_series=False)
        used = design.positions(state.selected, ())
        added = state.model.directions_of(design.functions[used])
        return replace(state, model=state.model.with_directions(Term((), FINE), added))

    def _design(self, n_rows: int, is_series: bool) -> FlexibleDesign:
        """A series is sampled in stretches, which keep its autocorrelation."""
        length = STRETCH if is_series and n_rows < self.basis.n_rows else 1
        if (key := (n_rows, length)) not in self._designs:
            order = np.random.default_rng(0).permutation(math.ceil(self.basis.n_rows / length))
            rows = np.argsort(order.repeat(length)[: self.basis.n_rows], kind="stable")[:n_rows]
            self._designs[key] = FlexibleDesign(self.samples, self.basis, self.empty, np.sort(rows))
        return self._designs[key]

    def _residuals(self, design: FlexibleDesign, used: Integers) -> Iterator[Residual]:
        rows, weights = design.rows, design.weights
        for target, (values, is_classes, _) in enumerate(self.empty.outcomes):
            if not is_classes:
                yield from robust_fit(design, used, standardized(values[rows], weights))
                continue
            # The ridge penalty of a logistic fit lets it do with single precision.
            functions = design.gathered(used, np.float32 if self.samples_rows else np.float64)
            classes = indicators(values[rows])
            names = [design.names[position] for position in used]
            for pair in _neighboring_classes(functions, classes * weights):
                within = np.flatnonzero(classes[list(pair)].any(axis=0))
                last = self._slopes.setdefault((target, pair), {})
                fit, slopes = logistic_fit(
                    functions if len(within) == len(rows) else functions.take(within, axis=1),
                    classes[pair[0], within],
                    weights[within],
                    [np.array([each.get(name, 0.0) for name in names]) for each in last.values()],
                )
                last[len(rows)] = dict(zip(names, slopes, strict=True))
                yield fit._replace(rows=within)

    def _weigh(
        self,
        weighed: WeighedTerm,
        features: Floats,
        fit: Residual,
        design: FlexibleDesign,
        is_series: bool,
    ) -> float:
        """By the search's own heteroscedasticity-robust statistic, on the residuals."""
        rows, features = design.rows[fit.rows], features[:, fit.rows]
        weights, size = design.weights[fit.rows], np.linalg.norm(fit.errors)
        errors = fit.errors[None] / (size or 1)
        n_fitted = 0 if fit.is_classes else len(fit.used) - 1
        model = replace(
            self.empty,
            outcomes=(self.empty.outcomes[0]._replace(is_classes=fit.is_classes),),
            weights=None if self.empty.weights is None else weights,
            span=(np.sqrt(weights / weights.sum())[None],),
            residual=errors,
            leverages=weights / weights.sum(),
            n_removed=len(rows)
            * (self.empty.n_removed / self.basis.n_rows + n_fitted / weights.sum()),
            clusters=None if self.empty.clusters is None else self.empty.clusters[rows],
            uses_spread=False,
        )
        directions = orthonormal(fit.left_of(features * fit.root) / np.linalg.norm(fit.root))
        weighed = weighed.given(model, directions)
        if fit.is_classes:  # their variance is known: small errors are no small noise
            weighed = weighed._replace(gain=weighed.gain * min(size**2 / weights.sum(), 1))
        if is_series and len(directions):
            fitted = errors[0] @ directions.T @ directions
            weighed = weighed._replace(gain=weighed.gain / _inflation(fitted, errors[0] - fitted))
        return weighed.net


def _neighboring_classes(design: Floats, classes: Floats) -> list[tuple[int, int]]:
    """Pairs that link all the classes, the most alike first.

    Under a multinomial logistic model, any two classes follow a binary one (Begg and Gray 1984).
    """
    means = classes.astype(design.dtype) @ design.T / classes.sum(axis=1, keepdims=True)
    first, second = minimum_spanning_tree(np.triu(1 + cdist(means, means), 1)).nonzero()
    return list(zip(first.tolist(), second.tolist(), strict=True))


def _inflation(first: Floats, second: Floats) -> float:
    """How much autocorrelation raises the variance of two series' product (Bartlett 1935)."""
    powers = np.abs(np.fft.rfft([first, second], 2 * len(first))) ** 2
    covariances = np.fft.irfft(powers)[:, : len(first) // 4 + 1].prod(axis=0)
    return max(2 * covariances.sum() / max(covariances[0], 1e-300) - 1, 1.0)
