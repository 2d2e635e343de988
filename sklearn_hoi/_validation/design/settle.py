"""Settle every ``"auto"`` once, into a frozen design."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sklearn_hoi._core.arrays import Integers
from sklearn_hoi._core.embedding import NO_LAGS, Lags, Samples
from sklearn_hoi._core.entropy.methods import Method
from sklearn_hoi._core.removal import freedom_removed
from sklearn_hoi._validation.design.findings import (
    Finding,
    epoch_findings,
    index_findings,
    label_findings,
    outlier_findings,
    series_findings,
    warn_of,
)
from sklearn_hoi._validation.design.method import check_readable, choose_method
from sklearn_hoi._validation.design.record import Design
from sklearn_hoi._validation.design.removal import (
    check_remove,
    choose_removal,
    removable_again,
    with_removed,
)
from sklearn_hoi._validation.design.scheme import choose_scheme
from sklearn_hoi._validation.messages import listing
from sklearn_hoi._validation.reading.data import Data, is_constant_in
from sklearn_hoi._validation.reading.samples import check_samples
from sklearn_hoi._validation.reading.table import Table


@dataclass(frozen=True)
class Analysis:
    """What an entry point is about to do with the data."""

    method: Method
    lags: Lags = NO_LAGS
    columns: Integers | None = None  # of the table that are in use; by default all but y
    set_size: float = math.inf  # how many of them enter one estimate
    remove: Any = "auto"
    surrogate: Any = None  # the user's choice, or None where nothing is resampled
    tested: bool = False
    n_tests: int = 1  # that a p-value is multiplied by, if the surrogates have to reach that far
    is_series: bool = False  # the rows are time, although there are no lags
    decodes: bool = False  # the target's own past is not conditioned on
    has_links: bool = True  # or a series is set against its own past alone, so a cycle is no fault
    averages: bool = False  # each group is estimated by itself, so its level is harmless
    permutes_sources: bool = False  # the test also permutes one source against another
    always_counts: bool = False  # "auto" bins what it cannot count, and never takes the copula
    keeps_evoked: bool = False  # remove="auto" leaves in what all groups share at each position
    keep_missing_sources: bool = False
    newest_only: bool = False  # the samples hold one value of each past, as the rest would be many


class PreparedData(NamedTuple):
    """A design, the data with what it removes taken out, and their samples."""

    design: Design
    data: Data
    samples: Samples

    @property
    def table(self) -> Table:
        return self.data.table


def settle(data: Data, analysis: Analysis) -> PreparedData:
    """Decide what the data are and build the samples. Refuse or warn of what does not fit."""
    prepared, findings, _ = decide(data, analysis)
    design, _, samples = prepared
    check_readable(design.method, data.table, samples.columns)
    _check_target_varies(samples, design.remove)
    if (
        design.lags.own
        and not analysis.decodes
        and is_constant_in(data.target, data.grouping.trial)
    ):
        raise ValueError(
            "The target y is constant within each of the groups, so its own past predicts it "
            "exactly. For one label per trial, use SynergyRedundancySelector or MultipletFeatures."
        )
    warn_of(findings)
    return prepared


def decide(data: Data, analysis: Analysis) -> tuple[PreparedData, list[Finding], list[Finding]]:
    """The decisions, the faults that remain after them, and the faults that they correct."""
    lags, grouping = analysis.lags, data.grouping
    columns = data.sources if analysis.columns is None else analysis.columns
    is_label_of_group = is_constant_in(data.target, grouping.trial)
    method, method_reason = choose_method(
        analysis.method,
        data,
        columns,
        Lags(lags.sources) if analysis.decodes else lags,
        analysis.set_size,
        analysis.always_counts,
    )
    removal = choose_removal(
        check_remove(analysis.remove),
        data,
        columns,
        method,
        lags,
        is_label_of_group,
        averages=analysis.averages and grouping.n_trials == grouping.n_subjects,
        keeps_evoked=analysis.keeps_evoked,
    )
    findings = index_findings(data) if lags.sources or analysis.is_series else []
    findings += [*epoch_findings(data), *label_findings(data.target, method)]
    data = with_removed(data, columns, removal.removed, method)
    samples = _samples(
        data,
        lags,
        columns,
        removal.removed,
        keep_missing_sources=analysis.keep_missing_sources,
        newest_only=analysis.newest_only,
    )

    declared = {
        "there are lags": bool(lags.sources),
        "the container says so": data.table.is_series,
        "this analysis assumes it": analysis.is_series,
    }
    choice = choose_scheme(
        analysis.surrogate,
        samples,
        len(lags.sources),
        removal,
        next((reason for reason, holds in declared.items() if holds), ""),
        is_label_of_group,
        analysis.permutes_sources,
        analysis.n_tests,
    )
    findings += [*removal.findings, *(choice.findings if analysis.tested else [])]
    depends_on_order = bool(lags.sources) or (analysis.tested and choice.is_series)
    if analysis.has_links and depends_on_order and not is_label_of_group:
        findings += series_findings(data, columns, lags)
        if method.name == "gaussian":
            findings += outlier_findings(data, columns)

    design = Design(
        rows="time" if choice.is_series else "independent",
        n_groups=grouping.n_subjects,
        lags=lags,
        target_type=target_type_of(data.target),
        method=method,
        remove=removal.removed,
        surrogate=choice.scheme and choice.scheme.argument,
        reasons={
            "rows": choice.rows_reason,
            "method": method_reason,
            "remove": removal.reason,
            "surrogate": choice.reason,
        },
        sampling_rate=data.table.sampling_rate,
    )
    return PreparedData(design, data, samples), findings, list(removal.corrected)


def held_out_samples(
    design: Design, data: Data, columns: Integers, *, keep_missing_sources: bool = False
) -> Samples:
    """Samples of other data, built as the design built those of the fit."""
    if design.lags.sources:
        warn_of(index_findings(data))
    removed = removable_again(design.remove, data)
    data = with_removed(data, columns, removed, design.method)
    samples = _samples(
        data, design.lags, columns, removed, keep_missing_sources=keep_missing_sources, min_rows=2
    )
    if design.target_type != "categorical":  # a fold may well hold one class
        _check_target_varies(samples, removed)
    return samples


def target_type_of(target: Table | None) -> str | None:
    if target is None:
        return None
    return "categorical" if target.categorical.all() else "continuous"


def _samples(
    data: Data,
    lags: Lags,
    columns: Integers,
    removed: tuple[str, ...],
    **options: Any,
) -> Samples:
    samples = check_samples(
        data.table,
        data.target,
        lags=lags,
        grouping=data.grouping,
        given=data.given,
        columns=columns,
        **options,
    )
    return replace(samples, n_removed=freedom_removed(removed, samples))


def _check_target_varies(samples: Samples, removed: tuple[str, ...]) -> None:
    if not np.ptp(samples.target.values, axis=1).all():
        after = f", once {listing(removed)} is removed," if removed else ""
        raise ValueError(
            f"The target y is constant{after} over the {samples.n_samples} rows that have a full "
            "past and no missing value, so nothing can inform it. Pass a target that varies in "
            f"those rows{', or remove=None' if removed else ''}."
        )
