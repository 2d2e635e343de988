"""Surrogate tests that account for the search, for any method.

A set passes only if it beats two kinds of null, and its p-value is the largest of theirs:

* *the whole set*: the target moves against all sources, and the search runs again;
* *each member*: the other members stay with the target, and all the candidates move.

The first alone accepts one real driver with any partner. The second alone accepts sources that
are linked to each other but not to the target.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from copy import copy
from itertools import islice
from typing import NamedTuple

import numpy as np

from sklearn_hoi._core.arrays import Floats, Integers, block_length
from sklearn_hoi._core.entropy.scorer import (
    JOINT,
    Encoded,
    Measure,
    MovedCandidates,
    Scorer,
    value_of,
)
from sklearn_hoi._core.parallel import run_tasks
from sklearn_hoi._core.search import extreme_values
from sklearn_hoi._core.search.enumeration import TASK_NANOSECONDS
from sklearn_hoi._core.significance.surrogates import Surrogates, family_pvalues, pvalues

CALL_NANOSECONDS = 2e5  # what scoring costs however few the sets


class Verdict(NamedTuple):
    pvalue: float
    null: Floats  # the surrogate values of the test that the set came closest to failing


class Claim(NamedTuple):
    """That a set has a value further from zero, on the side of ``sign``, than chance gives."""

    members: tuple[int, ...]
    value: float
    sign: int


class SurrogateTest:
    """With ``correction="max"`` a null holds the best candidate of each surrogate. With
    ``"bonferroni"`` it holds the winner alone, and the p-value pays for the other candidates.
    """

    def __init__(
        self,
        encoded: Encoded,
        surrogates: Surrogates,
        measure: Measure,
        *,
        correction: str = "max",
        has_target: bool = True,
        n_jobs: int | None = None,
        verbose: int = 0,
    ) -> None:
        self.encoded, self.surrogates, self.measure = encoded, surrogates, measure
        self.by_maximum, self.has_target = correction == "max", has_target
        self.n_jobs, self.verbose = n_jobs, verbose
        self.scorer = encoded.scorer()
        self._everything = slice(0, self.scorer.n_variables)
        self._member_nulls: dict[tuple[frozenset[int], int], Floats] = {}
        per_surrogate = self.scorer.cost(3) * self.scorer.n_variables + 20 * surrogates.n_rows
        length = min(
            math.ceil(TASK_NANOSECONDS / per_surrogate), block_length(8 * surrogates.n_rows)
        )
        self._moved = [encoded.candidates_moved(batch) for batch in surrogates.batches(length)]

    def single_pvalues(self, values: Floats) -> Floats:
        """For each variable's own information, corrected for the number of variables."""
        tasks = ((moved, (), self._everything, JOINT) for moved in self._moved)
        null = np.vstack(list(run_tasks(_extend, tasks, len(self._moved), n_jobs=self.n_jobs)))
        if self.by_maximum:
            return pvalues(values, null.max(axis=1))
        return np.minimum(pvalues(values, null) * len(values), 1)

    def whole_sets(self, claims: Sequence[Claim], *, as_family: bool = False) -> list[Verdict]:
        """Test each claim against the search on a moved target.

        ``as_family`` also corrects for there being several searches: by sign, and by size.
        """
        null = self._whole_null(claims)
        signs = np.array([claim.sign for claim in claims])
        observed = signs * [claim.value for claim in claims]
        if not self.by_maximum:
            n_sets = [math.comb(self.scorer.n_variables, len(claim.members)) for claim in claims]
            found = np.minimum(pvalues(observed, signs * null) * np.array(n_sets, float), 1)
        else:
            found = (family_pvalues if as_family else pvalues)(observed, signs * null)
        return list(map(Verdict, found, null.T))

    def members(
        self, claim: Claim, tested: Iterable[int], *, both_signs: bool = False
    ) -> Iterator[Verdict]:
        """Test whether each of these members adds more than chance to the others."""
        side = int(claim.sign < 0)
        for member in tested:
            held = tuple(other for other in claim.members if other != member)
            extremes = self._member_null(held, member)
            null, observed = extremes[:, side], claim.sign * claim.value
            pvalue = float(pvalues(observed, claim.sign * null))
            if not self.by_maximum:
                pvalue = min(pvalue * (self.scorer.n_variables - len(held)), 1)
            elif both_signs:
                real = self.scorer.extend(np.array([held]), self._everything, self.measure)
                both = _extremes(real, held)[0] * [1, -1]
                both[side] = observed
                pvalue = family_pvalues(both, extremes * [1, -1])[side]
            yield Verdict(pvalue, null)

    def _member_null(self, held: tuple[int, ...], member: int) -> Floats:
        """(n_surrogates, 2): the largest and the smallest value with the candidates moved."""
        key = (frozenset(held), -1 if self.by_maximum else member)
        if key not in self._member_nulls:
            candidates = self._everything if self.by_maximum else slice(member, member + 1)
            skipped = held if self.by_maximum else ()
            tasks = ((moved, held, candidates, self.measure) for moved in self._moved)
            results = run_tasks(_extend, tasks, len(self._moved), n_jobs=self.n_jobs)
            self._member_nulls[key] = np.vstack([_extremes(values, skipped) for values in results])
        return self._member_nulls[key]

    def _whole_null(self, claims: Sequence[Claim]) -> Floats:
        sizes = {len(claim.members) for claim in claims}
        cost = CALL_NANOSECONDS * len(sizes if self.by_maximum else claims)
        if self.by_maximum:
            cost += sum(math.comb(self.scorer.n_variables, k) * self.scorer.cost(k) for k in sizes)
        length = math.ceil(TASK_NANOSECONDS / cost)
        if self.has_target:
            scorers = self.encoded.target_moved(self.surrogates)
        else:
            scorers = map(self.encoded.sources_moved, self._independent_rows())
            length = min(length, block_length(8 * self.scorer.n_variables**2))
        n_tasks = math.ceil(len(self.surrogates) / length)
        tasks = ((list(islice(scorers, length)), claims, self.measure) for _ in range(n_tasks))
        results = run_tasks(
            _search_again if self.by_maximum else _score_again,
            tasks,
            n_tasks,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
            description="Surrogates",
        )
        return np.vstack(list(results))

    def _independent_rows(self) -> Iterator[Integers]:
        """With no target to move, every variable moves on its own."""
        for seed in self.surrogates.seeds:
            yield self.surrogates.redrawn(seed, self.scorer.n_variables).rows()


def weakest(verdicts: Iterable[Verdict]) -> Verdict:
    return max(verdicts, key=lambda verdict: (verdict.pvalue, abs(verdict.null.mean())))


def _extend(
    moved: MovedCandidates, held: Sequence[int], candidates: slice, measure: Measure
) -> Floats:
    return moved.extend(held, candidates, measure)


def _extremes(values: Floats, skipped: Sequence[int]) -> Floats:
    values[:, list(skipped)] = np.nan
    return np.column_stack([np.fmax.reduce(values, axis=1), np.fmin.reduce(values, axis=1)])


def _search_again(scorers: list[Scorer], claims: Sequence[Claim], measure: Measure) -> Floats:
    sizes = np.array([len(claim.members) for claim in claims])
    sides = np.array([int(claim.sign < 0) for claim in claims])
    null = np.empty((len(scorers), len(claims)))
    for row, scorer in zip(null, map(copy, scorers), strict=True):  # a copy's caches die with it
        for size in set(sizes.tolist()):
            extremes = np.array(extreme_values(scorer, size, measure))
            row[sizes == size] = extremes[sides[sizes == size]]
    return null


def _score_again(scorers: list[Scorer], claims: Sequence[Claim], measure: Measure) -> Floats:
    return np.array(
        [[value_of(s, claim.members, measure) for claim in claims] for s in map(copy, scorers)]
    )
