"""The terms that a target's model may hold: lagged values, their squares and their products."""

from functools import cached_property

import numpy as np

from sklearn_hoi._core.arrays import Booleans, Floats, Integers
from sklearn_hoi._core.marginals import standardize
from sklearn_hoi._core.regression.basis import Factors
from sklearn_hoi._core.regression.screening import Screen
from sklearn_hoi.granger._directed.prewhitening import Filter
from sklearn_hoi.granger._models.design_matrix import DesignMatrix
from sklearn_hoi.granger._models.drivers import GivenAllPasts
from sklearn_hoi.granger._models.linear import orthonormal

Terms = Integers
"""(n_terms, 2): each term's factors, as ``series * max_lag + delay - 1``, or ``ONE``."""

ONE = -1  # the second factor of a linear term
N_SHORTLISTED = 256  # products that are scored exactly, given the model


class TermPool:
    """The terms of all the series. With a filter, every term passes through it."""

    def __init__(self, matrix: DesignMatrix, degree: int, whiten: Filter | None = None) -> None:
        self.matrix, self.degree, self.whiten = matrix, degree, whiten
        self.n_series, self.lag, n_samples = matrix.sources.shape
        self.lagged = matrix.sources.reshape(-1, n_samples)
        self.n_free = matrix.n_free if whiten is None else whiten.n_free(matrix)

    @cached_property
    def singles(self) -> Terms:
        """The terms of one lagged value: the values in their order, and then any squares."""
        values = np.tile(np.arange(len(self.lagged)), self.degree)
        return np.column_stack([values, np.where(np.arange(len(values)) == values, ONE, values)])

    @cached_property
    def single_rows(self) -> Floats:
        return self.rows(self.singles)

    @cached_property
    def pasts(self) -> Floats:
        """(n_series, max_lag, n_samples): an orthonormal basis of each series' past."""
        linear = self.single_rows[: len(self.lagged)]
        return orthonormal(linear.reshape(self.n_series, self.lag, -1))

    def rows(self, terms: Terms) -> Floats:
        """(n_terms, n_samples), standardised."""
        if "single_rows" in vars(self) and (terms[:, 1] == ONE).all():  # filtered already
            return self.single_rows[terms[:, 0]]
        rows, is_product = self.lagged[terms[:, 0]], terms[:, 1] != ONE
        if is_product.any():
            rows[is_product] = standardize(rows[is_product] * self.lagged[terms[is_product, 1]])
        return self.filtered(rows)

    def splines(self, values: Integers, n_knots: int) -> Floats:
        """Piecewise-linear functions of each of these lagged values, and powers for the tails."""
        rows = self.lagged[values]
        knots = np.quantile(rows, np.arange(n_knots + 1) / (n_knots + 1), axis=1)
        hinges = np.maximum(rows - knots[..., None], 0).reshape(-1, rows.shape[1])
        return self.filtered(standardize(np.vstack([hinges, rows**2, rows**3])))

    def filtered(self, rows: Floats) -> Floats:
        return rows if self.whiten is None else self.whiten(rows)


class Candidates:
    """What one target may be predicted from: its own past, and that of each ``allowed`` driver."""

    def __init__(self, pool: TermPool, target: int, allowed: Booleans) -> None:
        self.pool, self.allowed = pool, allowed
        self.is_factor = np.repeat(allowed | (np.arange(pool.n_series) == target), pool.lag)
        self.own = pool.filtered(pool.matrix.sources[target])
        self.present = pool.filtered(pool.matrix.targets[[target]])

    def shortlist(self, residual: Floats) -> Terms:
        """The products that correlate most with the residual, by a robust score."""
        weights = residual if self.pool.whiten is None else self.pool.whiten.transposed(residual)
        weights = (weights / np.linalg.norm(weights)).astype(np.float32)
        screen = Screen(N_SHORTLISTED, weights**2)
        screen.pairs_within(self._factors, weights[None])
        return np.array(list(screen.shortlist), dtype=int).reshape(-1, 2)

    def multiplicities(self, terms: Terms) -> Floats:
        """Bonferroni's factor for the terms that one lagged value could enter by.

        Half of its level goes to the value itself, and a quarter each to its square and products.
        """
        if self.pool.degree == 1:
            return np.ones(len(terms))
        kinds = [terms[:, 1] == ONE, terms[:, 0] == terms[:, 1]]
        return np.select(kinds, [2.0, 4.0], 4.0 * (self.is_factor.sum() - 1))

    def model(self, terms: Terms, blocks: Integers | None = None) -> GivenAllPasts:
        """The target on its own past and these terms. Those of one block are tested together."""
        rows = self.pool.rows(terms)
        sources = rows[:, None]
        if blocks is not None:
            slots = np.tril(blocks[:, None] == blocks, -1).sum(axis=1)
            sources = np.zeros((blocks.max() + 1, slots.max() + 1, rows.shape[1]))
            sources[blocks, slots] = rows
        return GivenAllPasts(sources, self.own, self.present, self.pool.n_free)

    @cached_property
    def _factors(self) -> Factors:
        functions = self.pool.lagged[self.is_factor].astype(np.float32)
        return Factors(np.flatnonzero(self.is_factor), functions, np.arange(len(functions) + 1))
