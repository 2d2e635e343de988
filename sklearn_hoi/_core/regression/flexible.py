"""The design matrix of the flexible additive model, on one sample of the rows."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.embedding import Samples
from sklearn_hoi._core.regression.basis import Term, TermBasis
from sklearn_hoi._core.regression.model import LOST_VARIANCE, TermModel

MAX_KNOTS = 40
ROWS_PER_FUNCTION = 5


class FlexibleDesign:
    """Successive models share most of their functions, so each is computed once and then kept.

    ``empty`` is the search's model before any term.
    """

    _buffer: Floats  # the functions, and room for more
    _gram: Floats  # of the first so many functions

    def __init__(
        self, samples: Samples, basis: TermBasis, empty: TermModel, rows: Integers
    ) -> None:
        self.samples, self.basis, self.rows = samples, basis, rows
        self.weights = np.ones(len(rows)) if empty.weights is None else empty.weights[rows]
        self._n_classes = max(len(each.series) + 1 for each in empty.outcomes)
        self._raw_values: dict[int, Floats] = {}
        self._clear(n_knots=0)

    def positions(self, columns: Sequence[int], products: Sequence[Term]) -> Integers:
        """Where ``functions`` holds the constant, the main effects and the products."""
        if (n_knots := self._n_knots_for(columns)) != self._n_knots:
            self._clear(n_knots)
        parts: list[Any] = [*columns, *products]
        for part in parts:
            if part not in self._places:
                self._append(part)
        positions = np.concatenate([[0], *(self._places[part] for part in parts)])
        return positions[: max(int(self.weights.sum() / 2), 1)]

    @property
    def functions(self) -> Floats:
        """(n_functions, n_rows): all that have been asked for."""
        return self._buffer[: len(self.names)]

    def gathered(self, positions: Integers, dtype: type) -> Floats:
        """A copy of these functions."""
        copy: Floats = np.empty((len(positions), len(self.rows)), dtype)
        for row, position in zip(copy, positions, strict=True):
            row[:] = self._buffer[position]
        return copy

    def gram(self, positions: Integers) -> Floats:
        """The weighted inner products of these functions."""
        if (n_known := len(self._gram)) < len(self.names):
            known, new = self.functions[:n_known], self.functions[n_known:]
            if (self.weights != 1).any():
                across, within = known @ (new * self.weights).T, new * np.sqrt(self.weights)
            else:
                across, within = known @ new.T, new
            self._gram = np.block([[self._gram, across], [across.T, within @ within.T]])
        return self._gram[np.ix_(positions, positions)]

    def _clear(self, n_knots: int) -> None:
        self._n_knots = n_knots
        self.names: list[Any] = ["constant"]  # of the functions, and the same on any sample of rows
        self._buffer = np.ones((1, len(self.rows)))
        self._gram = np.empty((0, 0))
        self._places: dict[int | Term, Integers] = {}

    def _append(self, part: int | Term) -> None:
        made = self._product(part) if isinstance(part, Term) else self._main_effect(part)
        kept, start = self.functions, len(self.names)
        stop = start + sum(map(len, made))
        if stop > len(self._buffer):  # the spare rows take no memory until they are written
            self._buffer = np.empty((4 * stop, len(self.rows)))
            self._buffer[:start] = kept
        np.concatenate(made, out=self._buffer[start:stop])
        self.names += [(part, stop - start, i) for i in range(stop - start)]
        self._places[part] = np.arange(start, stop)

    def _n_knots_for(self, columns: Sequence[int]) -> int:
        n_per_fit = self.weights.sum() * 2 / self._n_classes  # classes are fitted two at a time
        n_spare = n_per_fit / ROWS_PER_FUNCTION - sum(len(self.basis.of(j)) + 1 for j in columns)
        n_smooth = max(self.basis.is_smooth[list(columns)].sum(), 1)
        return max(int(min(2 * n_per_fit ** (1 / 3), MAX_KNOTS, n_spare / n_smooth)), 0)

    def _main_effect(self, column: int) -> list[Floats]:
        functions = self.basis.of(column).take(self.rows, axis=1)
        if not self.basis.is_smooth[column]:
            return [functions]
        # Closer together in the tails, where a skewed column's effect changes fastest.
        angles = np.pi * (np.arange(self._n_knots) + 0.5) / max(self._n_knots, 1)
        knots = ndtri((1 - np.cos(angles)) / 2)
        ramps = functions[0] - (knots[1:, None] + knots[:-1, None]) / 2
        ramps /= np.diff(knots)[:, None]
        return [functions, ramps.clip(-0.5, 0.5, out=ramps), self._raw(column)]

    def _product(self, term: Term) -> list[Floats]:
        blocks = [self.basis.features(term, self.rows)]
        if self.basis.is_smooth[list(term.columns)].any():
            blocks.append(np.prod([self._raw(column) for column in term.columns], axis=0))
        return blocks

    def _raw(self, column: int) -> Floats:
        """(1, n_rows): the column in standard deviations, and 0 where it is missing."""
        if self.basis.bases[column].categorical:
            return self.basis.of(column)[:1, self.rows]
        if column not in self._raw_values:
            samples = self.samples
            values = samples.values[samples.source_rows[0, self.rows], samples.columns[column]]
            self._raw_values[column] = standardized(values, self.weights)[None]
        return self._raw_values[column]


def standardized(values: Floats, weights: Floats) -> Floats:
    is_present = ~np.isnan(values)
    shares = weights * is_present / max(float(weights @ is_present), LOST_VARIANCE)
    values = np.nan_to_num(values)
    values = values / (np.abs(values).max() or 1)
    values = (values - shares @ values) * is_present
    return values / (math.sqrt(shares @ values**2) or 1)
