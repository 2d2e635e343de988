"""Find each source's own delays, for ``lag="auto"``.

The search ends on a chi-squared bound, which only has to be frugal. What is significant is for
the surrogate test to say.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from sklearn_hoi._core.arrays import Booleans, Floats, Integers
from sklearn_hoi._core.embedding import Columns, Lags, Samples
from sklearn_hoi._core.entropy.methods import Method
from sklearn_hoi._core.entropy.scorer import JOINT, value_of
from sklearn_hoi._core.marginals import standardize
from sklearn_hoi._core.search import exhaustive_search
from sklearn_hoi.multiplets._series.window import Window

Delays = dict[int, tuple[int, ...]]  # for each column

EVIDENT = 0.01  # after correction; about the threshold of the extended BIC (Chen and Chen 2008)
FAINT = 0.2  # laxer than any surrogate test, so that none loses a link to it
MAX_SOURCE_DELAYS = 6  # every source is padded to the longest past, and pays for its square
SMOOTH = 0.3  # an autocorrelation; below it a change is nearly the value itself
ROWS_PER_TERM = 10  # the usual rule for a regression
ROWS_PER_STATE = 2  # with fewer, a table's information exceeds its chi-squared distribution


@dataclass(frozen=True)
class DelayChoice:
    sources: Delays
    own: tuple[int, ...]
    tried: Window
    chosen: list[list[int]]  # for each column in turn, its values as ``source * width + step``

    @cached_property
    def window(self) -> Samples:
        """All the delays, given the chosen part of the target's past."""
        return _given_only(self.tried.samples, [self.tried.lags.own.index(d) for d in self.own])

    @cached_property
    def candidates(self) -> Samples:
        """For the test: a source for each column and delay, then the changes of the smooth ones.

        The test takes one variable from each source. A smooth source may bring its news only in the
        difference of two neighbouring delays, so those differences are variables too.
        """
        values, categorical = _as_columns(self.window)
        newer, slopes = self._changes
        changes = values[newer] - slopes[:, None] * values[newer + 1]
        both = _joined(Columns(values, categorical), Columns(changes, categorical[newer]))
        return _with_sources(self.window, *both)

    @cached_property
    def variables(self) -> list[list[int]]:
        """For each column in turn, which of the candidates stand for its chosen delays."""
        newer, n_values = self._changes[0], len(self.chosen) * self.window.width
        return [
            [*chosen, *(n_values + np.flatnonzero(np.isin(newer, chosen))).tolist()]
            for chosen in self.chosen
        ]

    @cached_property
    def _changes(self) -> tuple[Integers, Floats]:
        """The values that have a change, and their autocorrelation with the next older one."""
        window, slopes = self.window, np.zeros((len(self.chosen), self.window.width))
        if window.width > 1:
            latest = standardize(replace(window, source_rows=window.source_rows[:2]).sources())
            slopes[:, :-1] = np.mean(latest[:, 0] * latest[:, 1], axis=1, keepdims=True)
        slopes[window.categorical[window.columns]] = 0
        newer = np.flatnonzero(slopes > SMOOTH)
        return newer, slopes.ravel()[newer]


def default_max_lag(n_rows: int, series_length: int) -> int:
    """The rule of Schwert (1989), within a quarter of one series."""
    return max(1, min(int(12 * (n_rows / 100) ** 0.25), series_length // 4))


def choose_delays(tried: Window, method: Method, n_sources: int) -> DelayChoice:
    """The target's own past is chosen first.

    A model of up to ``n_sources`` then gives these their delays, each given the others. The other
    sources get those that inform alone, or failing that the newest.
    """
    lags, (window, method) = tried.lags, tried.for_search(method)
    own = [0, *sorted(1 + i for i in _own_search(window, method).stepwise(1, len(lags.own)))]
    window = _given_only(window, own)
    search = _Stepwise(_with_sources(window, *_as_columns(window)), window.width, method)
    model = search.stepwise(n_sources, MAX_SOURCE_DELAYS)
    variables = [
        sorted([i for i in model if i // window.width == source] or search.alone(source, model))
        for source in range(len(window.columns))
    ]
    delays = {
        column: tuple(lags.sources[i % window.width] for i in chosen)
        for column, chosen in zip(tried.newest.columns.tolist(), variables, strict=True)
    }
    return DelayChoice(delays, tuple(lags.own[i] for i in own), tried, variables)


def own_delays_needed(selected: Samples, own: tuple[int, ...], method: Method) -> tuple[int, ...]:
    """Without those that were only proxies for the selected sources."""
    if selected.target.categorical[0] and not method.counts_states:
        return own  # no one method reads both the labels' past and these sources
    search = _own_search(selected, method, _as_columns(selected))
    return (own[0], *(own[1 + i] for i in search.pruned(list(range(len(own) - 1)))))


def at_delays(samples: Samples, lags: Lags, delays: Delays) -> Samples:
    """Each source at its own delays, of those in ``lags``.

    A short past is padded with repeats of its oldest value, which add nothing under any method.
    """
    width, n_samples = max(map(len, delays.values()), default=1), samples.n_samples
    values = np.zeros((width * n_samples, samples.values.shape[1]), order="F")
    for column in samples.columns.tolist():
        steps = np.searchsorted(lags.sources, delays[column])
        rows = samples.source_rows[np.pad(steps, (0, width - len(steps)), mode="edge")]
        values[:, column] = samples.values[rows.ravel(), column]
    return replace(samples, values=values, source_rows=np.arange(len(values)).reshape(width, -1))


class _Stepwise:
    """Forward and backward selection among the values of pasts, ``width`` for each source."""

    def __init__(self, candidates: Samples, width: int, method: Method) -> None:
        name = (
            "binned" if method.name == "knn" else method.name
        )  # its bias has no known distribution
        self.method = replace(method, name=name, bias_correction=True)
        self.samples, self.width, self.n_candidates = candidates, width, len(candidates.columns)
        if self.n_candidates:
            self.sources = self.method.encode_sources(candidates)
            self.scorer = self.method.with_target(
                self.sources, candidates.target, candidates.given
            ).scorer()

    def stepwise(self, n_sources: int, n_delays: int) -> list[int]:
        """Where no value adds enough alone, two may together, as in XOR or a difference."""
        held: list[int] = []
        while (free := self._free(held, n_sources, n_delays)).any():
            new = self._best_one(held, free, EVIDENT) or self._best_pair(held, free)
            counts = Counter(i // self.width for i in held + new)
            if not new or len(counts) > n_sources or max(counts.values()) > n_delays:
                break
            held += new
        return self.pruned(held)

    def alone(self, source: int, model: list[int]) -> list[int]:
        """The delays of a source that the model left out."""
        free = np.arange(self.n_candidates) // self.width == source
        held: list[int] = []
        while len(held) < MAX_SOURCE_DELAYS and (new := self._best_one(held, free, EVIDENT)):
            held += new
            free[new] = False
        return (
            self.pruned(held)
            or self._best_one(model, free, FAINT)
            or self._best_one([], free, FAINT)
            or [source * self.width]
        )

    def pruned(self, held: list[int]) -> list[int]:
        while len(held) > 0:
            rests = [held[:i] + held[i + 1 :] for i in range(len(held))]
            losses = self._value(held) - np.array([self._value(rest) for rest in rests])
            weakest = int(losses.argmin())
            chance = self._chance(losses[weakest], rests[weakest], [held[weakest]])
            if not chance * self.width > EVIDENT:
                break
            held = rests[weakest]
        return held

    def _free(self, held: list[int], n_sources: int, n_delays: int) -> Booleans:
        source = np.arange(self.n_candidates) // self.width
        counts = np.bincount(source[held], minlength=self.n_candidates)
        free = (counts < n_delays) & ((counts > 0) | (np.count_nonzero(counts) < n_sources))
        free = free[source]
        free[held] = False
        return free

    def _best_one(self, held: list[int], free: Booleans, level: float) -> list[int]:
        if not (options := np.flatnonzero(free)).size:
            return []
        span = slice(int(options[0]), int(options[-1]) + 1)
        values = self.scorer.extend(np.array([held], dtype=np.intp), span, JOINT)[0][free[span]]
        best = [int(options[values.argmax()])]
        chance = self._chance(values.max() - self._value(held), held, best, strict=level < FAINT)
        return best if chance * len(options) < level else []

    def _best_pair(self, held: list[int], free: Booleans) -> list[int]:
        if (options := np.flatnonzero(free)).size < 2:
            return []
        given = _joined(self.samples.given, self._columns(held))
        scorer = self.method.with_target(self.sources, self.samples.target, given).scorer()
        (found,) = exhaustive_search(scorer.keep(options), 2, JOINT, (1,), n_best=1)
        best = options[found.sets[0]].tolist()
        chance = self._chance(found.values[0], held, best)
        return best if chance * math.comb(len(options), 2) < EVIDENT else []

    def _columns(self, candidates: list[int]) -> Columns:
        return _as_columns(self.samples.keep_sources(np.array(candidates, dtype=np.intp)))

    def _value(self, held: Sequence[int]) -> float:
        return value_of(self.scorer, held, JOINT) if held else 0.0

    def _chance(self, bits: float, held: list[int], new: list[int], strict: bool = True) -> float:
        """The p-value of this gain by Wilks's theorem; if ``strict``, NaN where rows are few."""
        samples, n_samples = self.samples, self.samples.n_samples - self.samples.n_removed
        if self.method.counts_states:
            parts = _joined(samples.given, self._columns(held)), self._columns(new), samples.target
            n_given, n_new, n_target = (len(np.unique(self.method.code(*p))) for p in parts)
            freedom = n_given * (n_new - 1) * (n_target - 1)
            n_needed = ROWS_PER_STATE * n_given * n_new * n_target
        else:
            is_label = samples.target.categorical[0]
            freedom = len(new) * (len(np.unique(samples.target.values)) - 1 if is_label else 1)
            n_needed = ROWS_PER_TERM * (len(samples.given.values) + len(held) + len(new))
        if strict and n_samples < n_needed:
            return np.nan
        # The bias correction took the mean of the null distribution out of the gain.
        return chdtrc(max(freedom, 1), max(2 * math.log(2) * n_samples * bits + freedom, 0))


def _own_search(samples: Samples, method: Method, beside: Columns | None = None) -> _Stepwise:
    """The older values of the target's past are the candidates, given its newest."""
    values, categorical = samples.given
    given = Columns(values[:1], categorical[:1])
    given = given if beside is None else _joined(given, beside)
    if categorical[0] and not method.counts_states:
        method = replace(method, name="discrete")
    older = _with_sources(replace(samples, given=given), values[1:], categorical[1:])
    return _Stepwise(older, max(len(values) - 1, 1), method)


def _given_only(samples: Samples, which: list[int]) -> Samples:
    values, categorical = samples.given
    return replace(samples, given=Columns(values[which], categorical[which]))


def _with_sources(samples: Samples, values: Floats, categorical: Booleans) -> Samples:
    rows: Integers = np.arange(samples.n_samples)[None]
    return replace(
        samples,
        values=values.T,
        categorical=categorical,
        columns=np.arange(len(values)),
        source_rows=rows,
    )


def _as_columns(samples: Samples) -> Columns:
    categorical = np.repeat(samples.categorical[samples.columns], samples.width)
    return Columns(samples.sources().reshape(-1, samples.n_samples), categorical)


def _joined(first: Columns, second: Columns) -> Columns:
    return Columns(
        np.vstack([first.values, second.values]), np.append(first.categorical, second.categorical)
    )
