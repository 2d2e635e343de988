"""Entropies of discrete series, from bits.

Rows are sorted by *stratum*, the joint state of the context and of all members but the first and
the last, and each stratum starts a new word. Each state of a series is then a run of bits, and a
cell of a table is an AND and a count of bits. The cells of the last state follow from the margins.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.compiled.lanes import (
    LANES,
    bits_of_state,
    count_bits,
    empty_lanes,
    in_all_lanes,
    inlined,
    kernel,
    lanes_at,
    look_up,
    subroutine,
)

WORD = 64
NO_STATE = -1  # in every byte; it fills each stratum up to a whole word


class Strata(NamedTuple):
    of_rows: Integers  # (n_samples,)
    numbers: Integers  # room to number joint states anew
    sizes: Integers  # in rows
    bounds: Integers  # the word at which each starts, and where the last ends
    places: Integers  # (n_samples,) the bit of each row


class Packed(NamedTuple):
    """Bundles of series as bits, a series in each lane. Bundle 0 holds the candidates in hand."""

    bits: Integers  # by bundle, state and word
    counts: Integers  # by bundle, stratum and state
    entropies: Floats  # by bundle: of each series with the strata, or the joint ones in hand
    last_row: Integers  # by state: the cells that the margins leave
    sorted_rows: Integers  # for each bit, a byte per series


class PackedCounter:
    """Counts sets of these (n_series, n_samples) codes, which must be below 255."""

    def __init__(self, codes: Integers, shares: Floats) -> None:
        self.shares = shares  # what a state adds to the entropy, by its count
        self.n_states = codes.max(axis=1).astype(int) + 1
        padded = np.zeros((-(-len(codes) // LANES) * LANES, codes.shape[1]), dtype=np.uint8)
        padded[: len(codes)] = codes
        self.bundles = np.stack([padded[lane::LANES] for lane in range(LANES)], axis=-1)

    def entropies(
        self, context: Integers, sets: Integers, candidates: slice
    ) -> tuple[Floats, Floats]:
        """H(context, set) of each of (n_sets, k) sets, and H(context, set, candidate).

        Sets that differ only in their first member should be neighbours, in rising order.
        """
        n_samples, n_contexts = len(context), int(context.max()) + 1
        n_first, n_held, n_last = (
            int(self.n_states[members].max(initial=1))
            for members in (sets[:, 0], sets[:, 1:], candidates)
        )
        n_strata = min(n_contexts * n_held ** (sets.shape[1] - 1), n_samples)
        n_words, n_states = n_samples // WORD + n_strata, max(n_first, n_last)
        n_bundles = 1 + min(len(sets), len(self.bundles))
        lengths = n_samples, max(n_strata, n_contexts) * n_held, n_strata, n_strata + 1, n_samples
        strata = Strata(*(np.empty(length, dtype=np.uint32) for length in lengths))
        packed = Packed(
            empty_lanes(n_bundles, n_states - 1, n_words, dtype=np.int64),
            empty_lanes(n_bundles, n_strata, n_states, dtype=np.int64),
            empty_lanes(n_bundles),
            empty_lanes(n_states, dtype=np.int64),
            np.empty(WORD * n_words, dtype=np.int64),
        )
        alone, joint = (
            np.empty(len(sets)),
            np.empty((len(sets), candidates.stop - candidates.start)),
        )
        _pairs(
            self.bundles,
            self.bundles.view(np.int64).reshape(self.bundles.shape[:2]),
            np.array(context, dtype=np.intp),
            np.array(sets, dtype=np.intp, order="C"),
            int(candidates.start),
            (n_first, n_held, n_last),
            strata,
            packed,
            self.shares,
            alone,
            joint,
        )
        return alone, joint


def compile_pairs() -> type[PackedCounter]:
    zeros = np.zeros((2, 2), dtype=np.intp)
    PackedCounter(zeros, np.zeros(3)).entropies(zeros[0], zeros, slice(0, 1))
    return PackedCounter


def compile_tables() -> Callable[..., Integers]:
    count_tables(np.zeros((1, 1), dtype=int), np.zeros((1, 3), dtype=int), (1, 1, 1))
    return count_tables


def count_tables(codes: Integers, triples: Integers, shape: tuple[int, ...]) -> Integers:
    """(n_triples, *shape) counts of these rows of ``codes``."""
    used, positions = np.unique(triples.ravel(), return_inverse=True)
    tables = np.zeros((len(triples), *shape), dtype=np.intp)
    series, positions = np.array(codes[used], np.uint16, order="C"), positions.reshape(-1, 3)
    if (series.max(axis=1)[positions] >= shape).any():  # the kernel checks no index
        raise AssertionError(f"Some codes do not fit tables of shape {shape}.")
    _tables(series, positions, tables)
    return tables


@kernel
def _tables(codes: Integers, triples: Integers, tables: Integers) -> None:
    for i in range(len(triples)):
        target, first, second = codes[triples[i, 0]], codes[triples[i, 1]], codes[triples[i, 2]]
        for row in range(len(target)):
            tables[i, target[row], first[row], second[row]] += 1


@kernel
def _pairs(
    codes: Integers,
    bundles: Integers,
    context: Integers,
    sets: Integers,
    first: int,
    n_states: tuple[int, int, int],
    strata: Strata,
    packed: Packed,
    shares: Floats,
    alone: Floats,
    joint: Floats,
) -> None:
    """``bundles`` is ``codes`` with the bytes of a row read as one number."""
    (n_first, n_held, n_last), start, stop = n_states, np.intp(0), first + joint.shape[1]
    while start < len(sets):
        end = _end_of_run(sets, start)
        n_strata = _stratify(codes, context, sets[start], n_held, strata, packed.sorted_rows)
        place = np.intp(0)
        for row in range(start, end):
            if row == start or sets[row, 0] // LANES != sets[row - 1, 0] // LANES:
                place += 1
                _pack(
                    bundles, sets[row, 0] // LANES, n_first, strata, n_strata, packed, place, shares
                )
            alone[row] = packed.entropies[place, sets[row, 0] % LANES]

        for bundle in range(first // LANES, -(-stop // LANES) if stop > first else 0):
            _pack(bundles, bundle, n_last, strata, n_strata, packed, np.intp(0), shares)
            place, offset = np.intp(0), bundle * LANES - first
            for row in range(start, end):
                place += row == start or sets[row, 0] // LANES != sets[row - 1, 0] // LANES
                lanes_at(packed.entropies, (0,))[0] = _joint_entropies(
                    packed, place, sets[row, 0] % LANES, n_first, n_last, strata, n_strata, shares
                )
                for lane in range(max(-offset, 0), min(LANES, joint.shape[1] - offset)):
                    joint[row, offset + lane] = packed.entropies[0, lane]
        start = end


@inlined
def _end_of_run(sets: Integers, start: int) -> int:
    """Where the first members stop rising, or the others change."""
    for row in range(start + 1, len(sets)):
        if sets[row, 0] < sets[row - 1, 0]:
            return row
        for i in range(1, sets.shape[1]):
            if sets[row, i] != sets[start, i]:
                return row
    return len(sets)


@subroutine
def _stratify(
    codes: Integers,
    context: Integers,
    members: Integers,
    n_held: int,
    strata: Strata,
    sorted_rows: Integers,
) -> int:
    """Give each row its place, and return the number of strata."""
    of_rows, numbers, sizes, bounds, places = strata
    n_strata = 0
    for i in range(len(members)):  # the context takes the turn of the first member
        bundle, lane, n_strata = members[i] // LANES, members[i] % LANES, 0
        for state in range(len(numbers)):
            numbers[state] = 0
        for row in range(len(context)):
            state = of_rows[row] * n_held + codes[bundle, row, lane] if i else context[row]
            if not numbers[state]:
                n_strata += 1
                numbers[state] = n_strata
            of_rows[row] = numbers[state] - 1

    for stratum in range(n_strata):
        sizes[stratum] = 0
    for row in range(len(context)):
        places[row] = sizes[of_rows[row]]
        sizes[of_rows[row]] += 1
    bounds[0] = 0
    for stratum in range(n_strata):
        bounds[stratum + 1] = bounds[stratum] + (sizes[stratum] + WORD - 1) // WORD
    for row in range(len(context)):
        places[row] += WORD * bounds[of_rows[row]]
    for place in range(WORD * bounds[n_strata]):
        sorted_rows[place] = NO_STATE
    return n_strata


@subroutine
def _pack(
    bundles: Integers,
    bundle: int,
    n_states: int,
    strata: Strata,
    n_strata: int,
    packed: Packed,
    place: int,
    shares: Floats,
) -> None:
    rows = bundles[bundle]
    for row in range(len(rows)):
        packed.sorted_rows[strata.places[row]] = rows[row]
    entropies = in_all_lanes(0.0)
    for stratum in range(n_strata):
        remainder = in_all_lanes(strata.sizes[stratum])
        counts = lanes_at(packed.counts, (place, stratum))
        for state in range(n_states - 1):
            count, bits = in_all_lanes(0), lanes_at(packed.bits, (place, state))
            for word in range(strata.bounds[stratum], strata.bounds[stratum + 1]):
                bits[word] = bits_of_state(packed.sorted_rows, WORD * word, state)
                count += count_bits(bits[word])
            counts[state] = count
            entropies += look_up(shares, count)
            remainder -= count
        counts[n_states - 1] = remainder
        entropies += look_up(shares, remainder)
    lanes_at(packed.entropies, (place,))[0] = entropies


@inlined
def _joint_entropies(
    packed: Packed,
    place: int,
    lane: int,
    n_first: int,
    n_last: int,
    strata: Strata,
    n_strata: int,
    shares: Floats,
) -> Any:
    """Of one packed series with each of the candidates in hand."""
    total, last_row = in_all_lanes(0.0), lanes_at(packed.last_row, (0,))
    for stratum in range(n_strata):
        start, stop = np.uintp(strata.bounds[stratum]), np.uintp(strata.bounds[stratum + 1])
        for b in range(n_last):
            last_row[b] = lanes_at(packed.counts, (0, stratum))[b]
        for a in range(n_first - 1):
            remainder = in_all_lanes(packed.counts[place, stratum, a, np.uintp(lane)])
            for b in range(n_last - 1):
                count, bits = in_all_lanes(0), lanes_at(packed.bits, (0, b))
                for word in range(start, stop):
                    mask = packed.bits[np.uintp(place), a, word, np.uintp(lane)]
                    count += count_bits(bits[word] & mask)
                total += look_up(shares, count)
                remainder -= count
                last_row[b] -= count
            total += look_up(shares, remainder)
            last_row[n_last - 1] -= remainder
        for b in range(n_last):
            total += look_up(shares, last_row[b])
    return total
