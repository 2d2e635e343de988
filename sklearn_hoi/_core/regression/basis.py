"""A few orthonormal functions of each column, and the terms that multiply them."""

import copy
import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.embedding import Samples

COARSE, MEDIUM, FINE = range(3)
"""Resolutions. For a quantity: its normal score; that and its square; and four waves more."""

N_WAVES = 4
MAX_CONTRASTS_IN_PRODUCTS = 8
MAX_VALUES_WITH_WAVES = 2 * 10**7  # past this, the waves would take three times the input's memory
MAX_KNOTS = 4096


class Term(NamedTuple):
    """The products of some columns' functions, or if ``additive`` the functions themselves."""

    columns: tuple[int, ...]
    resolution: int
    additive: bool = False


class ColumnBasis:
    """The functions of one column, as a table over its values. They are 0 where it is missing."""

    def __init__(self, values: Floats, categorical: bool, n_bins: int, n_waves: int) -> None:
        self.categorical = categorical
        self.knots, counts = np.unique(values[~np.isnan(values)], return_counts=True)
        shares = (counts.cumsum() - counts / 2 + 0.5) / (counts.sum() + 1)
        if len(counts) > MAX_KNOTS:  # neighbouring ranks share a knot, which is the last of them
            last = np.flatnonzero(np.diff(np.floor(shares * MAX_KNOTS), append=np.inf))
            sums = np.add.reduceat([counts, counts * shares], np.append(0, last[:-1] + 1), axis=1)
            self.knots, counts, shares = self.knots[last], sums[0], sums[1] / sums[0]

        n_contrasts, scores = max(len(counts) - 1, 0), ndtri(shares)
        if categorical:
            commonest = np.argsort(-counts, kind="stable")[:n_contrasts]
            functions = list(commonest[:, None] == np.arange(len(counts)))
            in_products = min(n_contrasts, MAX_CONTRASTS_IN_PRODUCTS)
            self.widths = (in_products, in_products, n_contrasts)
        else:
            waves = [
                np.cos(math.pi * cycles * shares) for cycles in range(3, 3 + max(n_waves, n_bins))
            ]
            few = len(counts) <= n_bins
            functions = [scores, scores**2, *waves][
                : n_contrasts if few else min(n_contrasts, 2 + n_waves)
            ]
            medium = min(n_contrasts, MAX_CONTRASTS_IN_PRODUCTS if few else 2)
            self.widths = (min(n_contrasts, 1), medium, len(functions))
        self.is_smooth = not categorical and len(counts) > n_bins

        root = np.sqrt(counts / len(values))[:, None]
        orthonormal, triangle = np.linalg.qr(
            root * np.column_stack([np.ones(len(counts)), *functions])
        )
        table = (orthonormal * np.copysign(1, triangle.diagonal()) / root)[:, 1:].T
        self.table = np.hstack([table, np.zeros((len(table), 1))]).astype(np.float32)

    def __call__(self, values: Floats) -> Floats:
        """(n_functions, n_samples). A category that the training data lacked counts as missing."""
        nearest = np.minimum(self.knots.searchsorted(values), len(self.knots) - 1)
        known = self.knots[nearest] == values if self.categorical else ~np.isnan(values)
        return np.take(self.table, np.where(known, nearest, -1), axis=1)


class Stack(NamedTuple):
    """Columns with equally many functions, which one matrix product can score together."""

    columns: Integers
    functions: Floats  # (n_columns, n_functions, n_samples)
    widths: tuple[int, int, int]
    is_smooth: bool

    def at(self, resolution: int) -> "Stack":
        """For a scan. Few-valued columns keep their contrasts: epistasis has no linear part."""
        width = self.widths[resolution if self.is_smooth else max(resolution, MEDIUM)]
        return self._replace(functions=self.functions[:, :width])

    def part(self, which: slice) -> "Stack":
        return self._replace(columns=self.columns[which], functions=self.functions[which])


class Basis:
    """The functions of every source on some samples. A constant source has none."""

    def __init__(self, samples: Samples, bases: list[ColumnBasis]) -> None:
        self.n_samples, self.bases = samples.n_samples, bases
        self._functions: dict[int, Floats] = {}
        self.stacks = self._empty_stacks(j for j, basis in enumerate(bases) if len(basis.table))
        for stack in self.stacks:
            for column, functions in zip(stack.columns.tolist(), stack.functions, strict=True):
                functions[:] = bases[column](_source(samples, column))
                self._functions[column] = functions

    @classmethod
    def fit(cls, samples: Samples, n_bins: int) -> "Basis":
        n_values = len(samples.columns) * samples.n_samples
        n_waves = N_WAVES if n_values <= MAX_VALUES_WITH_WAVES else 0
        bases = [
            ColumnBasis(_source(samples, source), categorical, n_bins, n_waves)
            for source, categorical in enumerate(samples.categorical[samples.columns])
        ]
        return cls(samples, bases)

    def stacks_of(self, columns: Iterable[int]) -> list[Stack]:
        stacks = self._empty_stacks(columns)
        for stack in stacks:
            stack.functions[:] = [self._functions[column] for column in stack.columns.tolist()]
        return stacks

    def moved(self, columns: Iterable[int], rows: Integers) -> "Basis":
        """With the rows of these columns reordered, except in ``stacks``, which is not copied."""
        other = copy.copy(self)
        other._functions = self._functions | {j: self._functions[j][:, rows] for j in columns}
        return other

    def widths(self, term: Term) -> list[int]:
        return [self.bases[column].widths[term.resolution] for column in term.columns]

    def width(self, term: Term) -> int:
        return sum(self.widths(term)) if term.additive else math.prod(self.widths(term))

    def features(self, term: Term, rows: slice = slice(None)) -> Floats:
        """(width, n_rows), in double precision."""
        factors = zip(term.columns, self.widths(term), strict=True)
        first, *others = (self._functions[column][:width, rows] for column, width in factors)
        if term.additive:
            return np.vstack([first, *others], dtype=float)
        product = first.astype(float)
        for factor in others:
            product = (product[:, None] * factor).reshape(-1, product.shape[1])
        return product

    def _empty_stacks(self, columns: Iterable[int]) -> list[Stack]:
        alike = defaultdict(list)
        for column in columns:
            alike[self.bases[column].widths, self.bases[column].is_smooth].append(column)
        return [
            Stack(
                np.array(members),
                np.empty((len(members), widths[FINE], self.n_samples), np.float32),
                widths,
                is_smooth,
            )
            for (widths, is_smooth), members in alike.items()
        ]

    def __getstate__(self) -> dict[str, object]:
        return {**self.__dict__, "_functions": {}}  # views would be sent as copies

    def __setstate__(self, state: dict[str, object]) -> None:
        self.__dict__.update(state)
        for stack in self.stacks:
            self._functions.update(zip(stack.columns.tolist(), stack.functions, strict=True))


def _source(samples: Samples, source: int) -> Floats:
    return samples.values[samples.source_rows[0], samples.columns[source]]
