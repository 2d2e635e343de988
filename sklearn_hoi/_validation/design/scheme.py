"""Decide whether the rows are time, and how a surrogate may permute them."""

import math
from typing import Any, NamedTuple

import numpy as np

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.assumptions.series import (
    CLEAR_AUTOCORRELATION,
    autocorrelations,
    serial_correlation,
    standard_scores,
)
from sklearn_hoi._core.embedding import Samples
from sklearn_hoi._core.marginals import indicators, normal_scores, state_codes
from sklearn_hoi._core.removal import RowSets
from sklearn_hoi._core.significance.schemes import (
    MIN_TRIALS_TO_SWAP,
    Between,
    Block,
    Reverse,
    Scheme,
    Shift,
    Shuffle,
    Swap,
    SwapAndShift,
    scheme_of,
)
from sklearn_hoi._validation.design.findings import Finding, as_numbers
from sklearn_hoi._validation.design.removal import SHORT_TRIAL, Removal

ROWS_INSPECTED = 2048  # enough to show a correlation of 0.1, which barely changes a level
OUTLIER = 3.0  # standard deviations, so that two adjacent outliers show no autocorrelation
PERIODIC = 0.9  # a round figure: a shift that keeps this correlation keeps most of a link
MIN_LABEL_CHANGES = 3  # a trend can mimic one change, and a curved trend two
USUAL_ALPHA = 0.05  # not the user's, on which no p-value may depend


class SchemeChoice(NamedTuple):
    scheme: Scheme | None
    reason: str
    is_series: bool
    rows_reason: str
    findings: tuple[Finding, ...] = ()


def choose_scheme(
    asked: Any,
    samples: Samples,
    n_delays: int,
    removal: Removal,
    declared_series: str,
    is_label_of_group: bool,
    permutes_sources: bool = False,
    n_tests: int = 1,
) -> SchemeChoice:
    """``asked`` is the ``surrogate`` argument, or None where nothing is resampled.

    ``declared_series`` is the reason, if any, that the rows are known to be time.
    """
    is_series, why = bool(declared_series), declared_series
    if not is_series and asked == "auto":
        is_series, why = _rows_are_time(samples, is_label_of_group, permutes_sources)
    elif not is_series and asked is not None:
        is_series, why = scheme_of(asked).is_for_time, f"surrogate={asked!r} implies it"
    if asked is None:
        return SchemeChoice(None, "", is_series, why)
    if is_label_of_group:
        reason = f"y has one value per group, so {Between.description}"
        return SchemeChoice(Between(), reason, is_series, why)

    has_own_past, findings = bool(samples.given.values.size), []
    if asked != "auto":
        scheme = scheme_of(asked)
    elif not is_series:
        scheme = Shuffle()
    elif not has_own_past and _has_periodic_label(samples):
        scheme = Block()  # a shift by the period would change nothing
    else:
        scheme = Reverse() if _has_long_past(samples, n_delays, USUAL_ALPHA / n_tests) else Shift()
    if asked == "auto" or not scheme.keeps_evoked:
        scheme = _for_groups(scheme, samples.grouping.trial, removal)
    if len(removal.left) > 1:
        advice = (
            "The groups differ in level and share an evoked response. No surrogate keeps both, so "
            "the p-values may be too small. Remove one of them, or test each group by itself."
        )
        findings.append(Finding("surrogate", (), np.nan, advice))
    if is_series and not has_own_past and (n := _n_label_changes(samples)):
        advice = (
            f"y changes only {n} time(s), and X is autocorrelated, so any slow drift seems to "
            "predict y and no surrogate is valid. Record more changes of y, or pass groups."
        )
        findings.append(Finding("label_order", ("y",), n, advice))
    reason = scheme.description
    if asked not in ("auto", scheme.argument):
        reason += f", as the trials call for that in place of {asked!r}"
    return SchemeChoice(scheme, reason, is_series, why, tuple(findings))


def _has_long_past(samples: Samples, n_delays: int, level: float) -> bool:
    """A shift that is shorter than the past only moves a link to another of its delays.

    So no p-value falls much below the share of such shifts, which must stay under half the level.
    A series that is reversed in time keeps its spectrum, and no link.
    """
    return samples.grouping.n_trials == 1 and n_delays > max(1, samples.n_samples * level / 2)


def _for_groups(within: Scheme, trials: Integers | None, removal: Removal) -> Scheme:
    """Permuting within trials keeps their levels, and swapping trials keeps an evoked response.

    The surrogates must keep whichever is still there. They must also look as if the removal had
    been done to them, which for a response they do only if all trials are shifted alike.
    """
    if trials is None or not trials.any():
        return within
    lengths = np.bincount(trials)
    are_many = np.count_nonzero(lengths) >= MIN_TRIALS_TO_SWAP
    if "evoked" in removal.left:
        return Swap()
    if "groups" in removal.left:
        return within
    if "evoked" in removal.removed:
        return Swap() if are_many else SwapAndShift()
    if not (within.is_for_time and are_many):
        return within
    if "groups" in removal.removed:  # subjects also differ in their autocorrelation
        return within if np.median(lengths) >= SHORT_TRIAL else Swap()
    return within if removal.leans_to_levels and "evoked" not in removal.shown else Swap()


def _rows_are_time(
    samples: Samples, is_label_of_group: bool, permutes_sources: bool
) -> tuple[bool, str]:
    """A shuffle is valid unless the target and some source both depend on their neighbours.

    The order of the labels alone says nothing, as a table may be sorted by them or list them in
    turn. So the sources are asked given the target. If they are also permuted separately, their
    own autocorrelation is enough.
    """
    head = np.arange(min(samples.n_samples, ROWS_INSPECTED))
    if samples.grouping.trial is not None:
        head = np.argsort(samples.grouping.trial, kind="stable")[head]
    groups = None if samples.grouping.trial is None else samples.grouping.trial[head]
    signs, classes = np.array([-1, 1]), None
    if len(samples.target.values) and not is_label_of_group:
        values, is_label = samples.target.values[0], samples.target.categorical[0]
        scores = indicators(values[head]) if is_label else normal_scores(values[None, head])
        of_target = _serial_scores(scores.T, groups, None)
        # A label that has not changed yet is in runs as long as any.
        of_target = np.array([np.inf]) if np.ptp(values[head]) == 0 else of_target
        if not permutes_sources:
            signs = np.unique(np.sign(of_target[np.abs(of_target) > CLEAR_AUTOCORRELATION]))
        if not len(signs):
            return False, "neighbouring rows of y are unrelated"
        classes = state_codes(values[head], None if is_label else math.isqrt(len(head)))

    sources = samples.values[np.ix_(samples.source_rows[0, head], samples.columns)]
    of_sources = _serial_scores(
        as_numbers(sources, samples.categorical[samples.columns]), groups, classes
    )
    clear = math.sqrt(CLEAR_AUTOCORRELATION**2 + 2 * math.log(max(len(of_sources), 1)))
    # Autocorrelations of opposite sign only make a shuffle cautious.
    if (signs[:, None] * of_sources > clear).any():
        return True, "neighbouring rows are alike"
    return False, "neighbouring rows of X are unrelated" + (
        ", given y" if classes is not None else ""
    )


def _serial_scores(values: Floats, groups: Integers | None, classes: Integers | None) -> Floats:
    """Each column's correlation with its next row, in standard errors, in groups and classes."""
    scores, bias = standard_scores(values).clip(-OUTLIER, OUTLIER), 0.0
    for labels in (classes, groups):
        if labels is not None:
            labels = np.unique(labels, return_inverse=True)[1]
            scores -= RowSets(labels).each_row(scores)
            # Centring makes neighbours of one set correlate by -1 / (its size - 1).
            alike = labels[1:] == labels[:-1]
            pairs = np.ones_like(alike) if groups is None else groups[1:] == groups[:-1]
            shares = (alike & pairs) / np.maximum(np.bincount(labels)[labels[1:]] - 1, 1)
            bias = min(bias, -shares.sum() / max(pairs.sum(), 1))
    scores -= scores.mean(axis=0)
    correlations, n_pairs = serial_correlation(scores, groups)
    return np.where(scores.any(axis=0), correlations - bias, 0) * math.sqrt(n_pairs)


def _label(samples: Samples) -> Floats | None:
    """The target, if it is one column of classes or of two values."""
    if len(samples.target.values) != 1:
        return None
    values = samples.target.values[0]
    is_binary = np.isin(values, [values.min(), values.max()]).all()
    return values if samples.target.categorical[0] or is_binary else None


def _has_periodic_label(samples: Samples) -> bool:
    if (label := _label(samples)) is None:
        return False
    likeness = autocorrelations(standard_scores(indicators(label).T)).mean(axis=1)
    likeness = likeness[np.argmax(likeness < 0) : len(label) // 2 + 1]
    return bool(np.abs(likeness).max(initial=0) > PERIODIC and _n_label_changes(samples) == 0)


def _n_label_changes(samples: Samples) -> int:
    """How often a label changes, if that is too seldom for a test; else 0."""
    if (label := _label(samples)) is None:
        return 0
    groups = np.zeros(len(label), int) if samples.grouping.trial is None else samples.grouping.trial
    order = np.argsort(groups, kind="stable")
    n_changes = int(((np.diff(label[order]) != 0) & (np.diff(groups[order]) == 0)).sum())
    return n_changes if n_changes < max(MIN_LABEL_CHANGES, len(np.unique(label))) else 0
