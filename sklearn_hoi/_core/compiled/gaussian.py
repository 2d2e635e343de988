"""Gaussian measures of many sets, by sweeping one member at a time out of a covariance.

With C the covariance of a set and P its inverse, a measure is the log of a *ratio*::

    det(C) ** joint  *  prod_j det(P_jj) ** rest

in the first context, over the same in the second. A set is a *head* and a *tail* of later
variables. Each lane holds another head, and all lanes walk through the same tails, depth first.
The members of the head, and then the candidates, are numbered as *slots*.

A set whose rank is in doubt gets NaN, and is left to the caller. The width of a variable
comes as the length of the tuple ``lags``, so that its loops are unrolled.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.compiled.lanes import (
    LANES,
    any_negative,
    empty_lanes,
    in_all_lanes,
    inlined,
    kernel,
    lanes_at,
    local_block,
    look_up,
    nan_unless,
    subroutine,
)
from sklearn_hoi._core.entropy.gaussian_terms import LEAST_VARIANCE

SMALLEST_POWER = 1e-280  # of det(C) ** joint, which then keeps all its digits
SMALLEST_FACTOR = 1e-100  # of a ratio, so that a product of two cannot underflow
SAFE_MEMBERS = 12  # two factors above LEAST_VARIANCE for each of so many cannot underflow
FIRST_QUOTA, LAST_QUOTA = 64, 2**15  # of sets that a screen returns at once, so the bars can rise
STEPS_PER_CALL = 2**22  # some tens of milliseconds at width 1, after which Ctrl-C is heard

Widths = tuple[int, ...]
Bars = tuple[float, float]
Form = tuple[int, int, int, int]  # the size less two, the number of contexts, and the powers
Powers = tuple[int, int]  # joint and rest: (1, 0), (0, 1), (1, 1) or (2, 1)


class Workspace(NamedTuple):
    """A *level* holds the state after the head, or after one more member of the tail.

    The axis before the lanes runs over flattened (width, width) blocks. Of a symmetric block only
    the lower triangle is kept.
    """

    covariance: Floats  # (n_contexts, n_columns, n_columns)
    least_determinant: float  # at or below it, a set is left to the caller
    members: Integers  # (size,) the slots of the set in hand
    state: Floats  # by level, context and slot: the residual, then the slopes on each member
    with_head: Floats  # by context and slot: the covariance with each member of the head
    with_newest: Floats  # by context: the newest member's covariance with each earlier one
    precision: Floats  # by level and context: P_jj of each member
    factors: Floats  # by level and context: ``_factorize`` of the newest member's residual
    determinants: Floats  # by level and context
    spare: Floats  # the slot that each head's last variable has as a candidate; the ratios


class Subsets(NamedTuple):
    """det(C) in the first context over that in the second, of every set with one member fewer."""

    ratios: Floats  # in lexical order; empty if they were not computed
    rank_terms: Integers  # by position and variable; a set's rank is the sum over its members
    ranks: Integers  # by member left out: room for the ranks, less the term of the last member


class Target(NamedTuple):
    """What the two contexts differ by, if that is the outer product of one vector.

    It is apart from ``Workspace``, which every sweep is handed, because only wide screens read it.
    """

    loadings: Floats  # (n_columns,) that vector; empty if there is none
    held: Floats  # (size * width,) its entries for all members but the last two


def compile_extend(width: int) -> Callable[..., Floats]:
    extension_ratios(np.eye(width)[None], width, (1, 0), np.empty((1, 0), int), slice(0, 1))
    return extension_ratios


def compile_screen(width: int) -> Callable[..., Iterator[tuple[Integers, Floats]]]:
    one_pair = np.eye(2 * width)[None], np.empty(0), width, (1, 0), np.zeros((1, 1), int), 2
    list(screen(*one_pair, np.empty(0), np.zeros((1, 2), np.intp), lambda: (0.0, np.inf)))
    return screen


def extension_ratios(
    covariance: Floats, width: int, powers: Powers, prefixes: Integers, candidates: slice
) -> Floats:
    """(n_prefixes, n_candidates) ratios of each prefix with each candidate."""
    ratios = np.empty((len(prefixes), candidates.stop - candidates.start))
    work, lags = _workspace(covariance, width, powers, prefixes.shape[1], 1, ratios.shape[1])
    _extend(work, lags, powers, np.array(prefixes, np.intp, order="C"), candidates.start, ratios)
    return ratios


def screen(
    covariance: Floats,
    loadings: Floats,
    width: int,
    powers: Powers,
    heads: Integers,
    size: int,
    subset_ratios: Floats,
    rank_terms: Integers,
    bars: Callable[[], tuple[float, float]],
) -> Iterator[tuple[Integers, Floats]]:
    """Batches of the sets with these heads whose ratio is not between the bars, and their ratios.

    Heads are in colexicographic order. The bars are asked for anew before each batch.
    """
    heads, n_variables = np.array(heads, np.intp, order="C"), covariance.shape[1] // width
    work, lags = _workspace(
        covariance, width, powers, heads.shape[1], size - heads.shape[1], n_variables
    )
    subsets = Subsets(
        np.require(subset_ratios, float, ["C", "W"]), rank_terms, empty_lanes(size, dtype=np.int64)
    )
    target = Target(np.require(loadings, float, ["C", "W"]), empty_lanes(size * width))
    start, quota = 0, FIRST_QUOTA
    while start < len(heads):
        room = quota + LANES * n_variables
        sets, ratios = np.empty((room, size), dtype=np.intp), np.empty(room)
        start, n_found = _screen(
            work, lags, powers, subsets, target, heads, start, *bars(), quota, sets, ratios
        )
        if n_found:
            yield sets[:n_found], ratios[:n_found]
        quota = min(2 * quota, LAST_QUOTA)


def _workspace(
    covariance: Floats, width: int, powers: Powers, n_head: int, n_tail: int, n_candidates: int
) -> tuple[Workspace, Widths]:
    n_contexts = len(covariance)
    size, n_slots, area = n_head + n_tail, n_head + n_candidates, width**2
    work = Workspace(
        np.require(covariance, float, ["C", "W"]),
        SMALLEST_POWER ** (1 / max(powers[0], 1)),
        np.arange(size),
        empty_lanes(n_tail, n_contexts, n_slots, size * area),
        empty_lanes(n_contexts, n_slots, n_head * area),
        empty_lanes(n_contexts, size * area),
        empty_lanes(n_tail + 1, n_contexts, size * area),
        empty_lanes(n_tail + 1, n_contexts, area),
        empty_lanes(n_tail + 1, n_contexts),
        empty_lanes(2),
    )
    return work, (0,) * width


@kernel
def _extend(
    work: Workspace, lags: Widths, powers: Powers, prefixes: Integers, first: int, ratios: Floats
) -> None:
    n_head, n_candidates = prefixes.shape[1], ratios.shape[1]
    for start in range(0, len(prefixes), LANES):
        _hold(work, lags, prefixes, start, first, n_head + n_candidates)
        n_used = min(LANES, len(prefixes) - start)
        for j in range(n_candidates):
            _finish(work, lags, powers, n_head, n_head + j)
            for lane in range(n_used):
                ratios[start + lane, j] = work.spare[1, lane]
        for row in range(start, start + n_used):
            for i in range(n_head):
                if 0 <= prefixes[row, i] - first < n_candidates:
                    ratios[row, prefixes[row, i] - first] = 1  # means nothing, so not worth redoing


@kernel
def _screen(
    work: Workspace,
    lags: Widths,
    powers: Powers,
    subsets: Subsets,
    target: Target,
    heads: Integers,
    start: int,
    low: float,
    high: float,
    quota: int,
    sets: Integers,
    ratios: Floats,
) -> tuple[int, int]:
    """Go on from head ``start`` and the tail in ``work.members``, and return where it stopped."""
    members, n_head, size = work.members, heads.shape[1], len(work.members)
    newest = size - 2
    skips = newest >= n_head and (len(lags) == 1 or len(subsets.ratios) > 0 or not powers[1])
    n_found = n_steps = changed = np.intp(0)
    while start < len(heads) and n_found < quota and n_steps < STEPS_PER_CALL:
        first = heads[start, n_head - 1] + 1
        shift, n_slots = first - n_head, n_head + work.covariance.shape[1] // len(lags) - first
        if changed < n_head:
            _hold(work, lags, heads, start, first, n_slots)
            changed = n_head
            for lane in range(LANES):
                in_use = start + lane < len(heads)
                work.spare[0, lane] = heads[start + lane, n_head - 1] - shift if in_use else np.inf
        for t in range(changed, size - 1):
            level, slot = t - n_head, members[t]
            _admit(work, lags, level, level + 1, t, slot)
            _relate(work, lags, n_head, t, shift)
            if t < newest or not skips:
                _sweep(work, lags, n_head, t, shift, slot + 1, n_slots)

        j = members[newest] + 1
        n_steps += (n_slots - j + size) * len(lags) * len(lags)
        if len(lags) > 1 and len(subsets.ratios):
            _rank_subsets(subsets, heads, start, members, shift)
        if len(lags) > 1 and len(target.loadings):
            _gather_target(work, target, lags, heads, start, shift)
        while j < n_slots:
            if skips:
                place = n_head, shift, j, n_slots
                if len(lags) == 1:
                    j = _skip(work, powers, place, (low, high))
                else:
                    j = _skip_wide(work, lags, powers, subsets, target, place, (low, high))
                if j == n_slots:
                    break
                _sweep(work, lags, n_head, newest, shift, j, j + 1)
            members[size - 1] = j
            _finish(work, lags, powers, n_head, j)
            for lane in range(LANES):
                is_a_set = work.spare[0, lane] < members[n_head]
                if is_a_set and not low < work.spare[1, lane] < high:
                    for t in range(size):
                        member = heads[start + lane, t] if t < n_head else members[t] + shift
                        sets[n_found, t] = member
                    ratios[n_found] = work.spare[1, lane]
                    n_found += 1
            j += 1

        changed = _next_tail(members, n_head, n_slots)
        if changed < n_head:
            start += LANES
    return start, int(n_found)


@inlined
def _next_tail(members: Integers, n_head: int, n_slots: int) -> int:
    """Step all but the last member in lexical order, and tell the first that changed.

    Past the last tail comes the first again, as if the head had changed.
    """
    size = len(members)
    changed = size - 2
    while changed >= n_head and members[changed] == n_slots - size + changed:
        changed -= 1
    if changed >= n_head:
        members[changed] += 1
    for t in range(changed + 1, size):
        members[t] = members[t - 1] + 1
    return changed


@subroutine
def _hold(
    work: Workspace, lags: Widths, heads: Integers, start: int, first: int, stop: int
) -> None:
    """Fill level 0 for the heads from ``start``, and the candidates from variable ``first``."""
    width, n_head, covariance = len(lags), heads.shape[1], work.covariance
    shift = first - n_head
    for c in range(len(covariance)):
        for a in range(width):
            for b in range(width):
                entry = a * width + b
                for slot in range(n_head, stop):
                    column = (slot + shift) * width
                    own = in_all_lanes(covariance[c, column + a, column + b])
                    lanes_at(work.state, (0, c, slot))[entry] = own
                for lane in range(LANES):
                    head = min(start + lane, len(heads) - 1)
                    for i in range(n_head):
                        column, place = heads[head, i] * width, i * width * width + entry
                        row = covariance[c, column + a]
                        work.state[0, c, i, entry, lane] = row[column + b]
                        for slot in range(i + 1, n_head):
                            work.with_head[c, slot, place, lane] = row[
                                heads[head, slot] * width + b
                            ]
                        for slot in range(n_head, stop):
                            work.with_head[c, slot, place, lane] = row[(slot + shift) * width + b]

        lanes_at(work.determinants, (0,))[c] = in_all_lanes(1.0)

    for t in range(n_head):
        _admit(work, lags, np.intp(0), np.intp(0), t, t)
        _relate(work, lags, n_head, t, shift)
        _sweep(work, lags, n_head, t, shift, t + 1, stop)


@inlined
def _admit(work: Workspace, lags: Widths, source: int, target: int, t: int, slot: int) -> None:
    """Make ``slot`` member ``t``: update the determinant and the precision, from level to level."""
    width, area = len(lags), len(lags) * len(lags)
    slopes = local_block(lags)
    for c in range(len(work.covariance)):
        state, factor = lanes_at(work.state, (source, c, slot)), lanes_at(work.factors, (target, c))
        before, after = lanes_at(work.precision, (source, c)), lanes_at(work.precision, (target, c))
        determinant = lanes_at(work.determinants, (source,))[c]
        determinant *= _factorize(state, factor, lags, in_all_lanes(LEAST_VARIANCE))
        regular = determinant > work.least_determinant
        for i in range(t + 1):
            for a in range(width):
                for b in range(width):
                    own = in_all_lanes(1.0 if a == b else 0.0)
                    slopes[b * width + a] = state[(i + 1) * area + a * width + b] if i < t else own
            _decorrelate(factor, slopes, lags, width)
            for a in range(width):
                for b in range(a + 1):
                    total = before[i * area + a * width + b] if i < t else in_all_lanes(0.0)
                    for e in range(width):
                        weighted = slopes[e * width + a] * factor[e * width + e]
                        total += weighted * slopes[e * width + b]
                    after[i * area + a * width + b] = total
                regular &= total < 1 / LEAST_VARIANCE
        lanes_at(work.determinants, (target,))[c] = nan_unless(regular, determinant)


@inlined
def _relate(work: Workspace, lags: Widths, n_head: int, t: int, shift: int) -> None:
    """Fill ``with_newest`` for member ``t``."""
    width, area, slot = len(lags), len(lags) * len(lags), work.members[t]
    for c in range(len(work.covariance)):
        with_newest, with_head = (
            lanes_at(work.with_newest, (c,)),
            lanes_at(work.with_head, (c, slot)),
        )
        for place in range(min(t, n_head) * area):
            with_newest[place] = with_head[place]
        for i in range(n_head, t):
            row, column = (work.members[i] + shift) * width, (slot + shift) * width
            for a in range(width):
                for b in range(width):
                    entry = work.covariance[c, row + a, column + b]
                    with_newest[i * area + a * width + b] = in_all_lanes(entry)


@subroutine
def _sweep(
    work: Workspace, lags: Widths, n_head: int, t: int, shift: int, start: int, stop: int
) -> None:
    """Regress the slots from ``start`` to ``stop`` on member ``t`` as well."""
    width, area, slot = len(lags), len(lags) * len(lags), work.members[t]
    source, target = max(t - n_head, 0), max(t + 1 - n_head, 0)
    slopes = local_block(lags)
    for c in range(len(work.covariance)):
        newest = lanes_at(work.state, (source, c, slot))
        factor = lanes_at(work.factors, (target, c))
        for j in range(start, stop):
            before = lanes_at(work.state, (source, c, j))
            after = lanes_at(work.state, (target, c, j))
            _regress(work, lags, (n_head, t, shift, c, j), slopes, after)
            for a in range(width - 1, -1, -1):
                for b in range(width):
                    total = slopes[a * width + b]
                    for e in range(a + 1, width):
                        total -= factor[e * width + a] * slopes[e * width + b]
                    slopes[a * width + b] = after[(t + 1) * area + a * width + b] = total
            for row in range(width, (t + 1) * width):
                for b in range(width):
                    total = before[row * width + b]
                    for e in range(width):
                        total -= newest[row * width + e] * slopes[e * width + b]
                    after[row * width + b] = total


@inlined
def _regress(
    work: Workspace, lags: Widths, place: tuple[int, ...], slopes: Any, residual: Any
) -> None:
    """The slopes of slot j on the decorrelated columns of member t, and its residual after them."""
    n_head, t, shift, c, j = place
    width, area, cross = len(lags), len(lags) * len(lags), local_block(lags)
    before = lanes_at(work.state, (max(t - n_head, 0), c, j))
    factor = lanes_at(work.factors, (max(t + 1 - n_head, 0), c))
    with_newest = lanes_at(work.with_newest, (c,))
    for a in range(width):
        for b in range(width):
            if t < n_head:
                slopes[b] = lanes_at(work.with_head, (c, j, t * area))[a * width + b]
            else:
                row, column = (work.members[t] + shift) * width + a, (j + shift) * width + b
                slopes[b] = in_all_lanes(work.covariance[c, np.uintp(row), np.uintp(column)])
        for row in range(t * width):  # one row of the block at a time fits the registers
            for b in range(width):
                slopes[b] -= with_newest[row * width + a] * before[area + row * width + b]
        for b in range(width):
            cross[a * width + b] = slopes[b]
    _decorrelate(factor, cross, lags, width)
    for a in range(width):
        for e in range(width):
            slopes[e * width + a] = cross[e * width + a] * factor[e * width + e]
        for b in range(a + 1):
            total = before[a * width + b]
            for e in range(width):
                total -= slopes[e * width + a] * cross[e * width + b]
            residual[a * width + b] = total


@inlined
def _finish(work: Workspace, lags: Widths, powers: Powers, n_head: int, slot: int) -> None:
    """Make ``slot`` the last member, and put the ratio into ``spare[1]``."""
    size, ratio, unused = len(work.members), in_all_lanes(1.0), local_block(lags)
    level = size - n_head
    _admit(work, lags, level - 1, level, size - 1, slot)
    for c in range(len(work.covariance)):
        factor = _power(lanes_at(work.determinants, (level,))[c], powers[0])
        for i in range(size * powers[1]):
            precision = lanes_at(work.precision, (level, c, i * len(lags) * len(lags)))
            factor *= _factorize(precision, unused, lags, in_all_lanes(0.0))
        ratio = ratio / factor if c else factor
    lanes_at(work.spare, (1,))[0] = nan_unless((ratio > 0.0) & (ratio < np.inf), ratio)


@inlined
def _skip(work: Workspace, powers: Powers, place: tuple[int, ...], bars: Bars) -> int:
    """The first slot from ``j`` that may complete a set outside the bars, for width 1.

    Nearly all the time goes here. It is ``_sweep`` and ``_finish`` in one, and stores nothing.
    The commonest forms get a copy each, so that the compiler knows them.
    """
    t, (joint, rest) = len(work.members) - 2, powers
    one, two = np.intp(1), np.intp(2)
    if len(work.covariance) == 2:
        if t == 2 and powers == (1, 1):
            return _skip_in_form(work, (two, two, one, one), (one, two), place, bars)
        return _skip_in_form(work, (t, two, joint, rest), (), place, bars)
    if t == 2 and joint == 2:
        return _skip_in_form(work, (two, one, two, one), (one, two), place, bars)
    if t == 1 and joint == 2:
        return _skip_in_form(work, (one, one, two, one), (), place, bars)
    return _skip_in_form(work, (t, one, joint, rest), (), place, bars)


@inlined
def _skip_in_form(
    work: Workspace, form: Form, unrolled: tuple[int, ...], place: tuple[int, ...], bars: Bars
) -> int:
    """Loops over the members are unrolled if ``unrolled`` has an entry for each."""
    (t, n_contexts, joint, rest), (n_head, shift, j, stop) = form, place
    level, slot, scale = t - n_head, work.members[t], in_all_lanes(1.0)
    for c in range(n_contexts):
        factor = _power(lanes_at(work.determinants, (level + 1,))[c], joint)
        if rest:
            factor *= lanes_at(work.precision, (level + 1, c))[t]
        scale = scale * factor if c else 1.0 / factor
    low, high = bars[0] * scale, bars[1] * scale
    is_a_set = lanes_at(work.spare, (0,))[0] < work.members[n_head]
    if is_a_set & ~((scale > 0.0) & (scale < np.inf)):
        return j
    least = _least_residual(work, (0,), level + 1, len(unrolled) or t)
    while j < stop:
        above, below, residual = _last_factor(
            work, form, unrolled, (np.intp(0), level, slot, j, shift)
        )
        if n_contexts == 2:  # its residual is the smaller
            under, over, residual = _last_factor(
                work, form, unrolled, (np.intp(1), level, slot, j, shift)
            )
            above, below = above * over, below * under
        notable = any_negative((above - low * below, high * below - above, residual - least))
        if t > SAFE_MEMBERS:
            notable |= below < SMALLEST_FACTOR
        if notable & is_a_set:
            break
        j += 1
    return j


@inlined
def _last_factor(
    work: Workspace, form: Form, unrolled: tuple[int, ...], place: tuple[int, ...]
) -> tuple[Any, Any, Any]:
    """What slot j adds to the ratio, as a fraction to spare a division; and its residual."""
    (t, _, joint, rest), (c, level, slot, j, shift) = form, place
    t = len(unrolled) or t
    newest, last = lanes_at(work.state, (level, c, slot)), lanes_at(work.state, (level, c, j))
    with_newest, precision = (
        lanes_at(work.with_newest, (c,)),
        lanes_at(work.precision, (level + 1, c)),
    )
    cross = in_all_lanes(work.covariance[c, np.uintp(slot + shift), np.uintp(j + shift)])
    for i in range(t):
        cross -= with_newest[i] * last[i + 1]
    slope = cross * precision[t]
    residual = last[0] - cross * slope
    above, below = residual, in_all_lanes(1.0)
    if rest:
        above = last[0]
        if joint < 2:
            below = residual if joint else residual * residual
        for i in range(t):
            moved = last[i + 1] - newest[i + 1] * slope
            above *= precision[i] * residual + moved * moved
            below *= residual
    return above, below, residual


@inlined
def _skip_wide(
    work: Workspace,
    lags: Widths,
    powers: Powers,
    subsets: Subsets,
    target: Target,
    place: tuple[int, ...],
    bars: Bars,
) -> int:
    """``_skip`` for any width. It needs only det(C), as det(P_jj) = det(C without j) / det(C)."""
    (n_head, shift, j, stop), (joint, rest), t = place, powers, len(work.members) - 2
    level, of_newest = t + 1 - n_head, local_block(lags)
    least, determinants = (
        _least_residual(work, lags, level, t),
        lanes_at(work.determinants, (level,)),
    )
    is_a_set = lanes_at(work.spare, (0,))[0] < work.members[n_head]
    of_prefix = determinants[0] / determinants[1] if len(work.covariance) == 2 else determinants[0]
    prefix_inverse = 1.0 / of_prefix
    if len(target.loadings):
        _target_given_held(work, target, lags, (t - n_head, work.members[t], shift), of_newest)
        _decorrelate(lanes_at(work.factors, (level, 0)), of_newest, lags, np.intp(1))
    while j < stop:
        if len(target.loadings):
            last = n_head, t, shift, j
            left = _share_left(work, target, lags, last, of_newest, of_prefix, least)
        else:
            left, slopes, residual = in_all_lanes(1.0), local_block(lags), local_block(lags)
            for c in range(len(work.covariance)):
                _regress(work, lags, (n_head, t, shift, c, j), slopes, residual)
                determinant = _factorize(residual, slopes, lags, least)
                left = left * determinant if c else 1.0 / determinant
        # The ratio is a fraction, to spare divisions. ``left`` is what slot j divides det(C) by.
        inverse, above = prefix_inverse * left, left if rest else in_all_lanes(1.0)
        for i in range((t + 1) * rest):
            ranks = lanes_at(subsets.ranks, (0,))[i] + (j + shift)
            above *= look_up(subsets.ratios, ranks) * inverse
        below = _power(inverse, joint)
        if is_a_set & ~((above > bars[0] * below) & (above < bars[1] * below)):
            break
        j += 1
    return j


@inlined
def _share_left(
    work: Workspace,
    target: Target,
    lags: Widths,
    place: tuple[int, ...],
    of_newest: Any,
    precision: Any,
    least: Any,
) -> Any:
    """The share of the target's variance that slot j leaves, given the other members.

    That costs a vector, where the second context would cost a matrix. ``precision`` is the inverse
    of that variance, and ``of_newest`` the target's covariance with the decorrelated newest member.
    """
    (n_head, t, shift, j), width = place, len(lags)
    slopes, residual, cross = local_block(lags), local_block(lags), local_block(lags)
    _regress(work, lags, (n_head, t, shift, np.intp(0), j), slopes, residual)
    _target_given_held(work, target, lags, (t - n_head, j, shift), cross)
    for a in range(width):
        for e in range(width):
            cross[a * width] -= slopes[e * width + a] * of_newest[e * width]
    is_regular, factor = _factorize(residual, slopes, lags, least) > 0.0, slopes
    _decorrelate(factor, cross, lags, np.intp(1))
    left = in_all_lanes(1.0)
    for a in range(width):
        left -= cross[a * width] * cross[a * width] * precision * factor[a * width + a]
    for a in range(width):  # in the second context, no pivot keeps less than that share
        is_regular &= left > least * factor[a * width + a]
    return nan_unless(is_regular, left)


@inlined
def _target_given_held(
    work: Workspace, target: Target, lags: Widths, place: tuple[int, ...], block: Any
) -> None:
    """Put a slot's covariance with the target, given all but the last two members, in column 0."""
    (level, slot, shift), width = place, len(lags)
    state, held = lanes_at(work.state, (level, 0, slot)), lanes_at(target.held, (0,))
    for b in range(width):
        block[b * width] = in_all_lanes(target.loadings[np.uintp((slot + shift) * width + b)])
    for row in range((len(work.members) - 2) * width):
        for b in range(width):
            block[b * width] -= held[row] * state[(width + row) * width + b]


@inlined
def _gather_target(
    work: Workspace, target: Target, lags: Widths, heads: Integers, start: int, shift: int
) -> None:
    """Fill ``target.held``."""
    for lane in range(LANES):
        head = heads[min(start + lane, len(heads) - 1)]
        for t in range(len(work.members) - 2):
            member = head[t] if t < len(head) else work.members[t] + shift
            for a in range(len(lags)):
                target.held[t * len(lags) + a, lane] = target.loadings[member * len(lags) + a]


@inlined
def _rank_subsets(
    subsets: Subsets, heads: Integers, start: int, members: Integers, shift: int
) -> None:
    """Fill ``subsets.ranks``. A lane that holds no set gets 0, so that its look-ups stay inside."""
    n_head, n_held = heads.shape[1], len(members) - 1
    for lane in range(LANES):
        head = heads[min(start + lane, len(heads) - 1)]
        for left_out in range(n_held):
            rank = subsets.rank_terms[n_held - 1, 0]  # the last term rises by one for each variable
            for t in range(n_held):
                member = head[t] if t < n_head else members[t] + shift
                if t != left_out:
                    rank += subsets.rank_terms[t - (t > left_out), member]
            subsets.ranks[left_out, lane] = rank if head[-1] < members[n_head] + shift else 0


@inlined
def _least_residual(work: Workspace, lags: Widths, level: int, t: int) -> Any:
    """The residual variance above which one more member cannot put the set's rank in doubt.

    A member multiplies the precision of the others by no more than the inverse of its residual.
    """
    width, trace = len(lags), in_all_lanes(0.0)
    precision = lanes_at(work.precision, (level, len(work.covariance) - 1))
    for i in range(t + 1):
        for a in range(width):
            trace += precision[(i * width + a) * width + a]
    return LEAST_VARIANCE * trace


@inlined
def _power(values: Any, exponent: int) -> Any:
    """For an exponent of 0, 1 or 2. NaN stays NaN."""
    if exponent == 0:
        return 1.0 + 0.0 * values
    return values if exponent == 1 else values * values


@inlined
def _factorize(matrix: Any, factor: Any, lags: Widths, least: Any) -> Any:
    """Write L D Lᵀ as L below the diagonal, 1 / D on it and D Lᵀ above.

    Returns the determinant, or NaN unless each pivot is above ``least``.
    """
    width, determinant = len(lags), in_all_lanes(1.0)
    for a in range(width):
        pivot = matrix[a * width + a]
        for b in range(a):
            total = matrix[a * width + b]
            for e in range(b):
                total -= factor[b * width + e] * factor[e * width + a]
            factor[b * width + a] = total
            factor[a * width + b] = total * factor[b * width + b]
            pivot -= total * factor[a * width + b]
        factor[a * width + a] = 1.0 / pivot
        determinant *= nan_unless(pivot > least, pivot)
    return determinant


@inlined
def _decorrelate(factor: Any, block: Any, lags: Widths, n_columns: int) -> None:
    """Multiply by the inverse of L, in place. An explicit inverse would lose twice the digits."""
    width = len(lags)
    for b in range(n_columns):
        for a in range(1, width):
            for e in range(a):
                block[a * width + b] -= factor[a * width + e] * block[e * width + b]
