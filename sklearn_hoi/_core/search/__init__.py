"""Exhaustive, beam and greedy search, for any scorer.

A search serves several *signs* at once: +1 looks for the largest values and -1 for the smallest.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from sklearn_hoi._core.arrays import Floats, Integers, blocks
from sklearn_hoi._core.entropy.scorer import Measure, Scorer
from sklearn_hoi._core.parallel import run_tasks
from sklearn_hoi._core.search.enumeration import Tile, even_tasks, scan

TIE_DECIMALS = 11  # BLAS gives copies of a column values that differ in the last digits
TIE = 10.0**-TIE_DECIMALS


class Found(NamedTuple):
    """Sets of one size, the best first."""

    sets: Integers  # (n_sets, size), members in the order picked
    values: Floats


def exhaustive_search(
    scorer: Scorer,
    size: int,
    measure: Measure,
    signs: Sequence[int],
    n_best: int,
    *,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> list[Found]:
    """For each sign, the best ``n_best`` of all the sets of this size."""
    ranges = even_tasks(scorer, size)
    tasks = ((scorer, size, measure, signs, n_best, ranks) for ranks in ranges)
    leaders = [Leaders(size, sign, n_best) for sign in signs]
    for results in run_tasks(
        _best_in, tasks, len(ranges), n_jobs=n_jobs, verbose=verbose, description=f"Sets of {size}"
    ):
        for leader, found in zip(leaders, results, strict=True):
            leader.add(found)
    return [leader.best() for leader in leaders]


def search_by_size(
    scorer: Scorer,
    sizes: range,
    measure: Measure,
    signs: Sequence[int],
    *,
    search: str = "greedy",
    beam_width: int = 1,
    n_best: int = 1,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Iterator[list[Found]]:
    """For each size in turn, the best sets for each sign.

    Beam search scans all pairs, then extends its ``beam_width`` best sets by one variable at a
    time. Greedy search is a beam of one.
    """
    width = beam_width if search == "beam" else 1
    beams: list[Found] = []
    for size in range(sizes.start if search == "exhaustive" else min(sizes.start, 2), sizes.stop):
        n_kept = max(width, n_best)
        if search == "exhaustive" or size <= 2:
            beams = exhaustive_search(
                scorer, size, measure, signs, n_kept, n_jobs=n_jobs, verbose=verbose
            )
        else:
            prefixes = [beam.sets[:width] for beam in beams]
            beams = _extend_beams(scorer, prefixes, measure, signs, n_kept)
        if size in sizes:
            yield [Found(beam.sets[:n_best], beam.values[:n_best]) for beam in beams]


def extreme_values(scorer: Scorer, size: int, measure: Measure) -> tuple[float, float]:
    """The largest and the smallest value among all the sets of this size."""
    largest, smallest = -np.inf, np.inf
    for tile in scan(scorer, size, measure):
        largest = np.fmax.reduce(tile.values, axis=None, initial=largest)
        smallest = np.fmin.reduce(tile.values, axis=None, initial=smallest)
    return largest, smallest


class Leaders:
    """The best sets seen so far. Equal values go to the lowest indices."""

    def __init__(self, size: int, sign: int, n_best: int) -> None:
        self.sign, self.n_best = sign, n_best
        self._parts = [Found(np.empty((0, size), dtype=np.intp), np.empty(0))]
        self._n_waiting = 0
        self._bar = -np.inf

    def offer(self, tile: Tile) -> None:
        values = tile.values
        top = (np.fmax if self.sign > 0 else np.fmin).reduce(values, axis=None)
        if not self.sign * top >= self._bar - TIE:
            return
        merits = self.sign * values
        if self.n_best == 1:
            self._bar = max(self._bar, self.sign * top)
        elif self._bar == -np.inf and values.size > self.n_best:
            last = np.partition(-merits.ravel("K"), self.n_best - 1)[self.n_best - 1]
            self._bar = np.fmax(self._bar, -last)
        rows, columns = np.divmod(np.flatnonzero(merits >= self._bar - TIE), values.shape[1])
        self.add(Found(tile.sets(rows, columns), values[rows, columns]))

    def add(self, found: Found) -> None:
        self._parts.append(found)
        self._n_waiting += len(found.values)
        if self._n_waiting > 2 * self.n_best:
            self.best()

    def best(self) -> Found:
        sets, values = map(np.concatenate, zip(*self._parts, strict=True))
        if len(values) > 1:
            keys = (*sets.T[::-1], np.round(-self.sign * values, TIE_DECIMALS))
            order = np.lexsort(keys)[: self.n_best]
            sets, values = sets[order], values[order]
        if len(values) == self.n_best:
            self._bar = self.sign * values[-1]
        self._parts, self._n_waiting = [Found(sets, values)], 0
        return self._parts[0]


def _best_in(
    scorer: Scorer, size: int, measure: Measure, signs: Sequence[int], n_best: int, ranks: range
) -> list[Found]:
    leaders = [Leaders(size, sign, n_best) for sign in signs]
    for tile in scan(scorer, size, measure, ranks):
        for leader in leaders:
            leader.offer(tile)
    return [leader.best() for leader in leaders]


def _extend_beams(
    scorer: Scorer, beams: list[Integers], measure: Measure, signs: Sequence[int], n_kept: int
) -> list[Found]:
    prefixes, everything = np.concatenate(beams), slice(0, scorer.n_variables)
    n_together = max(len(signs), scorer.tile_size(prefixes.shape[1] + 1) // scorer.n_variables)
    batches = blocks(len(prefixes), n_together)
    values = np.concatenate([scorer.extend(prefixes[b], everything, measure) for b in batches])
    per_beam = values.reshape(len(signs), -1, scorer.n_variables)
    return [_best_distinct(*beam, n_kept) for beam in zip(beams, per_beam, signs, strict=True)]


def _best_distinct(prefixes: Integers, values: Floats, sign: int, n_kept: int) -> Found:
    """Two prefixes can grow into the same set, which then counts once."""
    merits = (sign * values).round(TIE_DECIMALS)
    merits[np.arange(len(prefixes))[:, None], prefixes] = -np.inf
    if n_kept == 1:
        row, candidate = divmod(int(merits.argmax()), values.shape[1])
        return Found(np.array([[*prefixes[row], candidate]]), values[row, candidate, None])
    best: dict[frozenset[int], tuple[list[int], float]] = {}
    members = prefixes.tolist()
    for position in np.argsort(-merits, axis=None, kind="stable")[: values.size - prefixes.size]:
        row, candidate = divmod(int(position), values.shape[1])
        grown = [*members[row], candidate]
        best.setdefault(frozenset(grown), (grown, values[row, candidate]))
        if len(best) == n_kept:
            break
    return Found(*map(np.array, zip(*best.values(), strict=True)))
