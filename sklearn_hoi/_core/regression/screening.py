"""Shortlist columns, pairs and triples by their correlation with the residual.

With F the functions of the columns and r a residual, F·diag(r)·Fᵀ scores every pair in one
product, and r times a function of one column scores every triple that holds that column.
"""

import math
from itertools import combinations_with_replacement, pairwise, product

import numpy as np

from sklearn_hoi._core.arrays import MEGABYTE, Floats, Integers, block_length, blocks
from sklearn_hoi._core.regression.basis import Factors, TermBasis
from sklearn_hoi._core.regression.model import TermModel, evidence

Shortlist = dict[tuple[int, ...], float]
"""Sets of columns, with a rough score: the root of a chi-squared less the root of its freedom."""


def screen_columns(basis: TermBasis, model: TermModel, columns: Integers, n_best: int) -> Integers:
    """It allows for the part of a column that the model holds, or it would miss suppressors."""
    if len(columns) <= n_best:
        return columns
    known, n_responses = (model.responses, *model.span), len(model.responses)
    overlaps = np.zeros((len(basis.functions), n_responses + model.n_dimensions), np.float32)
    for rows in blocks(basis.n_rows, block_length(8 * overlaps.shape[1], 2 * MEGABYTE)):
        weighted = np.vstack([part[:, rows] for part in known]) * model.root[rows]
        overlaps += basis.functions[:, rows] @ weighted.astype(np.float32).T
    overlaps **= 2
    left = np.maximum(1 - overlaps[:, n_responses:].sum(axis=1), 1e-4)
    starts, widths = basis.bounds[columns, None], basis.column_widths[columns]
    found = np.full(len(columns), -np.inf)
    for n_used in {len(model.mean_responses), n_responses}:
        gains = overlaps[:, :n_used].sum(axis=1, dtype=float) / left * model.n_samples / 2
        cumulative = np.append(0, gains.cumsum())
        rough = evidence(cumulative[starts + widths] - cumulative[starts], widths * n_used)
        found = np.maximum(found, rough.max(axis=1))
    return columns[np.argsort(-found, kind="stable")[:n_best]]


class Screen:
    """Collects the best products over several scans.

    ``responses`` are weighted so that a dot product with a function of unit variance is a z-score,
    and ``shares`` are the rows' shares of the weight.
    """

    def __init__(self, n_best: int, shares: Floats) -> None:
        self.n_best, self.shares = n_best, shares
        self.shortlist: Shortlist = {}
        self._bar = -np.inf

    def pairs_within(self, factors: Factors, responses: Floats, held: tuple[int, ...] = ()) -> None:
        for left, right in combinations_with_replacement(_tiles(factors, len(responses), 3), 2):
            self._score(left, right, responses, held)

    def pairs_between(
        self, lefts: Factors, rights: Factors, responses: Floats, held: tuple[int, ...] = ()
    ) -> None:
        if len(lefts.functions) > len(rights.functions):  # the left side is copied
            lefts, rights = rights, lefts
        for left, right in product(_tiles(lefts, len(responses)), _tiles(rights, len(responses))):
            self._score(left, right, responses, held)

    def triples_within(self, factors: Factors, responses: Floats) -> None:
        """Each triple once, by holding its middle column."""
        n_columns = len(factors.columns)
        for i in range(1, n_columns - 1):
            before, after = factors.part(0, i), factors.part(i + 1, n_columns)
            self.pairs_between(before, after, *times_column(responses, factors, i))

    def cancelling_pairs(self, factors: Factors, responses: Floats) -> None:
        """Correlated columns that say far more side by side than the sum of what each says.

        Each column has one function.
        """
        for left, right in combinations_with_replacement(_tiles(factors, 4), 2):
            u, v = left.functions @ responses.T, right.functions @ responses.T
            correlation = (left.functions * self.shares) @ right.functions.T
            apart = np.square(u).sum(axis=1)[:, None] + np.square(v).sum(axis=1)
            excess = correlation * (correlation * apart - 2 * u @ v.T)
            excess /= np.maximum(1 - np.square(correlation), 1e-4)
            self._keep(np.sqrt(np.maximum(excess, 0)) - 1, left, right, ())

    def _score(
        self, left: Factors, right: Factors, responses: Floats, held: tuple[int, ...]
    ) -> None:
        n_left, n_right = len(left.functions), len(right.functions)
        sums = np.zeros((len(responses) * n_left, n_right), np.float32)
        sizes = np.zeros((n_left, n_right), np.float32)
        for rows in blocks(len(self.shares), block_length(4 * len(sums), 2 * MEGABYTE)):
            first, second = left.functions[:, rows], right.functions[:, rows]
            sums += (responses[:, None, rows] * first).reshape(len(sums), -1) @ second.T
            if not held:  # products of correlated or skewed columns vary more than 1
                sizes += (np.square(first) * self.shares[rows]) @ np.square(second).T
        statistics = np.square(sums, out=sums).reshape(-1, n_left, n_right).sum(axis=0)
        if not held:
            statistics /= np.maximum(sizes, 0.1, out=sizes)

        root_freedom = np.float32(math.sqrt(len(responses)))
        if statistics.shape == (len(left.columns), len(right.columns)):
            scores = np.sqrt(statistics) - root_freedom
        else:  # by all the products of two columns' functions, or by their plain product alone
            starts, others = left.bounds[:-1], right.bounds[:-1]
            total = np.add.reduceat(np.add.reduceat(statistics, starts), others, axis=1)
            roots = (np.sqrt(np.diff(side.bounds), dtype=np.float32) for side in (left, right))
            scores = np.maximum(
                np.sqrt(total) - root_freedom * np.outer(*roots),
                np.sqrt(statistics[starts][:, others]) - root_freedom,
            )
        self._keep(scores, left, right, held)

    def _keep(self, scores: Floats, left: Factors, right: Factors, held: tuple[int, ...]) -> None:
        if left is right:
            scores[np.tri(len(scores), dtype=bool)] = -np.inf
        flat = scores.ravel()
        top = np.flatnonzero(flat > self._bar)
        if len(top) > self.n_best:
            top = top[np.argpartition(flat[top], -self.n_best)[-self.n_best :]]
        rows, columns = np.divmod(top, len(right.columns))
        pairs = zip(left.columns[rows].tolist(), right.columns[columns].tolist(), strict=True)
        for pair, score in zip(pairs, flat[top].tolist(), strict=True):
            self.shortlist[tuple(sorted((*held, *pair)))] = score
        if len(self.shortlist) > self.n_best:
            ordered = sorted(self.shortlist.items(), key=lambda item: (-item[1], item[0]))
            self.shortlist = dict(ordered[: self.n_best])
            self._bar = ordered[self.n_best - 1][1]


def times_column(responses: Floats, factors: Factors, i: int) -> tuple[Floats, tuple[int]]:
    """The responses times each function of the i-th column, and that column as the one held."""
    functions = factors.part(i, i + 1).functions
    weighted = (responses[:, None] * functions).reshape(-1, responses.shape[1])
    return weighted, (int(factors.columns[i]),)


def _tiles(factors: Factors, n_responses: int, min_tiles: int = 1) -> list[Factors]:
    """Parts whose products fit the cache. With several, most of a triangle's mirror is skipped."""
    n_functions = len(factors.functions)
    side = math.isqrt(block_length(16 * (n_responses + 1), 16 * MEGABYTE))
    side = min(side, max(math.ceil(n_functions / min_tiles), 64))
    if n_functions <= side:
        return [factors] if n_functions else []
    cuts = np.unique(factors.bounds.searchsorted([*range(0, n_functions, side), n_functions]))
    return [factors.part(start, stop) for start, stop in pairwise(cuts)]
