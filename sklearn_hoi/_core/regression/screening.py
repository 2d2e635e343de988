"""Shortlist columns, pairs and triples by their correlation with the residual.

With F the functions of the columns and r a residual, F·diag(r)·Fᵀ scores every pair in one
product, and r times a function of one column scores every triple that holds that column.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement, product

import numpy as np

from sklearn_hoi._core.arrays import MEGABYTE, Booleans, Floats, block_length, blocks
from sklearn_hoi._core.regression.basis import COARSE, MEDIUM, Stack
from sklearn_hoi._core.regression.model import Model, evidence

MAX_SCREENED_ROWS = 2**17  # enough to shortlist a product that explains 0.03 % of the variance

Shortlist = dict[tuple[int, ...], float]
"""Sets of columns, with a rough measure of their evidence."""


def best(shortlist: Shortlist, n_best: int) -> Shortlist:
    return dict(sorted(shortlist.items(), key=lambda item: (-item[1], item[0]))[:n_best])


def screen_columns(
    stacks: Sequence[Stack], model: Model, allowed: Booleans, n_best: int
) -> Shortlist:
    """It allows for the part of a column that the model holds, or it would miss suppressors."""
    known, n_responses = (model.responses, *model.span), len(model.responses)
    found = np.full(len(allowed), -np.inf)
    for stack in stacks:
        flat = stack.functions.reshape(-1, model.n_samples)
        overlaps = np.zeros((len(flat), n_responses + model.n_dimensions), np.float32)
        for rows in blocks(model.n_samples, block_length(4 * overlaps.shape[1], 2 * MEGABYTE)):
            overlaps += (
                flat[:, rows] @ np.vstack([part[:, rows] for part in known], dtype=np.float32).T
            )
        overlaps **= 2
        left = np.maximum(1 - overlaps[:, n_responses:].sum(axis=1) / model.n_samples, 1e-4)
        for n_used in {len(model.mean_responses), n_responses}:
            gains = (overlaps[:, :n_used].sum(axis=1) / left / 2).reshape(len(stack.columns), -1)
            for width in set(stack.widths):
                rough = evidence(gains[:, :width].sum(axis=1), width * n_used)
                found[stack.columns] = np.maximum(found[stack.columns], rough)
    found[~allowed] = -np.inf
    top = np.argsort(-found, kind="stable")[:n_best]
    return {(int(j),): found[j] for j in top if found[j] > -np.inf}


class Screen:
    """Collects the best products among the ``allowed`` columns and any that are held."""

    def __init__(self, allowed: Booleans, n_best: int) -> None:
        self.allowed, self.n_best = allowed, n_best
        self._found: Shortlist = {}
        self._bar = -np.inf

    def shortlist(self) -> Shortlist:
        return best(self._found, self.n_best)

    def pairs_within(
        self,
        stacks: Sequence[Stack],
        responses: Floats,
        resolution: int,
        held: tuple[int, ...] = (),
    ) -> None:
        for left, right in _tiles_within([s.at(resolution) for s in stacks], len(responses)):
            self._score(left, right, responses, resolution, held, mask_left=True)

    def pairs_between(
        self,
        lefts: Sequence[Stack],
        rights: Sequence[Stack],
        responses: Floats,
        resolution: int,
        held: tuple[int, ...] = (),
        mask_left: bool = False,
    ) -> None:
        for left, right in product(lefts, rights):
            for tile in _tiles(left.at(resolution), right.at(resolution), len(responses)):
                self._score(*tile, responses, resolution, held, mask_left)

    def all_triples(self, stacks: Sequence[Stack], responses: Floats) -> None:
        """Each triple once, by holding its middle column."""
        for position, stack in enumerate(stacks):
            for i in np.flatnonzero(self.allowed[stack.columns]).tolist():
                before = [*stacks[:position], stack.part(slice(i))]
                after = [stack.part(slice(i + 1, None)), *stacks[position + 1 :]]
                weighted = times_column(responses, stack, i)
                self.pairs_between(before, after, weighted, COARSE, (int(stack.columns[i]),), True)

    def cancelling_pairs(self, stacks: Sequence[Stack], responses: Floats) -> None:
        """Correlated columns that say far more side by side than the sum of what each says."""
        linear = [s._replace(functions=s.functions[:, :1]) for s in stacks if s.widths[COARSE] == 1]
        single = responses.astype(np.float32).T
        for left, right in _tiles_within(linear, 4):
            first, second = left.functions[:, 0], right.functions[:, 0]
            u, v, correlation = first @ single, second @ single, first @ second.T / len(single)
            apart = np.square(u).sum(axis=1)[:, None] + np.square(v).sum(axis=1)
            excess = correlation * (correlation * apart - 2 * u @ v.T)
            excess /= np.maximum(1 - np.square(correlation), 1e-4)
            self._keep(excess, left, right, 1, (), mask_left=True)

    def _score(
        self,
        left: Stack,
        right: Stack,
        responses: Floats,
        resolution: int,
        held: tuple[int, ...],
        mask_left: bool,
    ) -> None:
        shape = (len(responses), *left.functions.shape[:2], *right.functions.shape[:2])
        n_samples, n_left, n_right = responses.shape[1], math.prod(shape[1:3]), math.prod(shape[3:])
        sums = np.zeros((len(responses) * n_left, n_right), np.float32)
        sizes = np.zeros((n_left, n_right), np.float32)
        length = block_length(4 * (len(responses) * n_left + n_right), 2 * MEGABYTE)
        screened = list(blocks(n_samples, length))[:: math.ceil(n_samples / MAX_SCREENED_ROWS)]
        n_screened = sum(rows.stop - rows.start for rows in screened)
        for rows in screened:
            first = left.functions[:, :, rows].reshape(n_left, -1)
            second = right.functions[:, :, rows].reshape(n_right, -1)
            weighted = responses[:, None, rows].astype(np.float32) * first
            sums += weighted.reshape(-1, first.shape[1]) @ second.T
            if resolution == MEDIUM:  # products of correlated or skewed columns vary more than 1
                sizes += np.square(first) @ np.square(second).T
        statistics = np.square(sums).reshape(-1, n_left, n_right).sum(axis=0)
        statistics *= n_samples / n_screened
        if resolution == MEDIUM:
            statistics /= np.maximum(sizes / n_screened, 0.1)
        by_right = (
            statistics.reshape(*shape[1:3], n_right).sum(axis=1).reshape(shape[1], *shape[3:])
        )
        total = by_right @ np.ones(shape[4], np.float32)  # faster than a sum over a short last axis
        self._keep(total, left, right, shape[0] * shape[2] * shape[4], held, mask_left)
        if resolution == MEDIUM and left.is_smooth and right.is_smooth:  # a plain product
            self._keep(
                statistics.reshape(shape[1:])[:, 0, :, 0], left, right, shape[0], held, mask_left
            )

    def _keep(
        self,
        statistics: Floats,
        left: Stack,
        right: Stack,
        freedom: int,
        held: tuple[int, ...],
        mask_left: bool,
    ) -> None:
        if evidence(statistics.max() / 2, freedom) <= self._bar:
            return
        usable = self.allowed[right.columns] & (self.allowed[left.columns, None] | (not mask_left))
        if np.may_share_memory(left.columns, right.columns):
            usable &= left.columns[:, None] < right.columns
        flat = np.where(usable, statistics, -np.inf).ravel()
        top = np.argpartition(flat, max(len(flat) - self.n_best, 0))[-self.n_best :]
        top = top[flat[top] > -np.inf]
        rows, columns = np.divmod(top, len(right.columns))
        pairs = zip(left.columns[rows].tolist(), right.columns[columns].tolist(), strict=True)
        for pair, rough in zip(pairs, evidence(flat[top] / 2, freedom).tolist(), strict=True):
            members = tuple(sorted({*held, *pair}))
            if rough > self._found.get(members, self._bar) and len(members) == len(held) + 2:
                self._found[members] = rough
        if len(self._found) > self.n_best:
            self._found = self.shortlist()
            self._bar = min(self._found.values())


def times_column(responses: Floats, stack: Stack, position: int) -> Floats:
    functions = stack.at(COARSE).functions[position]
    return (responses[:, None] * functions).reshape(-1, responses.shape[1])


def n_functions(stacks: Sequence[Stack], resolution: int) -> int:
    return sum(math.prod(stack.at(resolution).functions.shape[:2]) for stack in stacks)


def _tile_side(stack: Stack, n_responses: int) -> int:
    side = math.isqrt(block_length(16 * (n_responses + 1), 16 * MEGABYTE))
    return max(1, side // stack.functions.shape[1])


def _tiles(left: Stack, right: Stack, n_responses: int) -> Iterator[tuple[Stack, Stack]]:
    for rows in blocks(len(left.columns), _tile_side(left, n_responses)):
        for columns in blocks(len(right.columns), _tile_side(right, n_responses)):
            yield left.part(rows), right.part(columns)


def _tiles_within(stacks: Sequence[Stack], n_responses: int) -> Iterator[tuple[Stack, Stack]]:
    parts = [
        stack.part(block)
        for stack in stacks
        for block in blocks(len(stack.columns), _tile_side(stack, n_responses))
    ]
    return combinations_with_replacement(parts, 2)
