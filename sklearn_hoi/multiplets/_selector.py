"""What the two selectors share: the search by entropies, the labelled results and the score."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sklearn_hoi._core.arrays import Booleans, Floats, Integers
from sklearn_hoi._core.embedding import Samples
from sklearn_hoi._core.entropy.methods import Method
from sklearn_hoi._core.entropy.scorer import Scorer, single_values, with_infinities
from sklearn_hoi._core.regression.prediction import Predictor, fit_predictor
from sklearn_hoi._core.search.modes import GOALS
from sklearn_hoi._core.significance.intervals import (
    bootstrap_intervals,
    default_block_length,
    values_of_sets,
)
from sklearn_hoi._core.significance.sets import SurrogateTest
from sklearn_hoi._core.significance.surrogates import Surrogates, kind_for
from sklearn_hoi._validation import (
    Table,
    check_bootstrap_arguments,
    check_estimates,
    check_groups,
    check_integer,
    check_method,
    check_samples,
    check_search_size,
    check_shared_arguments,
    check_table,
    check_target,
    warn,
    warn_if_level_unreachable,
)
from sklearn_hoi.multiplets._path import Path, follow_search

PATH_TYPES = {
    "order": int,
    "value": float,
    "increment": float,
    "information": float,
    "pvalue": float,
}


class MultipletSelector(SelectorMixin, BaseEstimator):
    order: int
    mode: str
    search: str
    beam_width: int
    max_multiplets: int
    method: str
    target_type: str
    ties: str
    n_bins: int
    bias_correction: bool
    alpha: float | None
    n_permutations: int
    correction: str
    n_jobs: int | None
    random_state: Any
    verbose: int

    def _read(self, X: Any, y: Any, *, as_quantities: bool) -> tuple[Table, Table]:
        check_shared_arguments(self.get_params())
        check_integer("order", self.order, 1)
        table = check_table(X, estimator=self)
        target = check_target(
            y, len(table.values), target_type=self.target_type, as_quantities=as_quantities
        )
        self._labels, self._categories = table.labels, table.categories
        self._target_categories, self._has_classes = target.categories, target.categorical
        return table, target

    def _search(self, table: Table, target: Table, samples: Samples, surrogate: str) -> None:
        """Select among the sources of ``samples`` with one of the four entropy methods."""
        goal, samples = GOALS[self.mode], samples.keep_sources(samples.varying())
        sizes = goal.sizes(self.order, len(samples.columns))
        check_search_size(len(samples.columns), sizes, self.search, self.max_multiplets)
        self.method_ = check_method(self.method, self.n_bins, table, target)
        method = Method(self.method_, self.ties, self.n_bins, self.bias_correction)
        paths, own_pvalues = [Path([], ())] * len(goal.modes), None
        own_information: Floats = np.empty(0)

        if sizes:
            encoded = method.encode(samples)
            scorer, test = encoded.scorer(), None
            own_information = single_values(scorer)
            if not method.counts_states:
                sizes = _within_the_rows(sizes, scorer, samples.n_samples)
            if self.alpha is not None:
                n_candidates = math.comb(scorer.n_variables, min(sizes[-1], 2))
                surrogates = self._draw_surrogates(samples, surrogate, n_candidates)
                test = SurrogateTest(
                    encoded,
                    surrogates,
                    goal.measure,
                    correction=self.correction,
                    n_jobs=self.n_jobs,
                    verbose=self.verbose,
                )
                own_pvalues = test.single_pvalues(own_information)
            by_size = goal.search(
                scorer, sizes, self.search, self.beam_width, self.n_jobs, self.verbose
            )
            paths = follow_search(by_size, goal, scorer, own_information, test, self.alpha)
            steps = [
                step
                for path in paths
                for step in path.steps
                if len(step.members) <= max(len(path.selected), 1)
            ]
            values, sets = [step.information for step in steps], [step.members for step in steps]
            check_estimates(values, sets, scorer, table, samples.columns)

        self._store(table, samples.columns, paths, own_information, own_pvalues)
        selected = samples.keep_sources(self._support[samples.columns])
        self._predictor: Predictor = fit_predictor(selected, method)

    def _draw_surrogates(self, samples: Samples, surrogate: str, n_candidates: int) -> Surrogates:
        assert self.alpha is not None
        kind = kind_for(samples, surrogate)
        surrogates = Surrogates.for_samples(samples, kind, self.n_permutations, self.random_state)
        n_tests = n_candidates if self.correction == "bonferroni" else 1
        warn_if_level_unreachable(self.alpha, self.n_permutations, n_tests, surrogates.n_distinct)
        return surrogates

    def _store(
        self,
        table: Table,
        columns: Integers,
        paths: list[Path],
        own_information: Floats,
        own_pvalues: Floats | None,
    ) -> None:
        """Label results that number the candidate ``columns`` from 0."""
        n_features, rows = len(table.labels), []
        self._support = np.zeros(n_features, dtype=bool)
        self.multiplets_, self.null_distributions_ = {}, {}
        for mode, path in zip(GOALS[self.mode].modes, paths, strict=True):
            self._support[columns[list(path.selected)]] = True
            self.multiplets_[mode] = table.names(columns[list(path.selected)])
            previous = 0.0
            for members, value, information, verdict in path.steps:
                pvalue = np.nan if verdict is None else verdict.pvalue
                names = table.names(columns[list(members)])
                rows.append((mode, len(names), names, value, value - previous, information, pvalue))
                previous = value
                if verdict is not None:
                    self.null_distributions_[mode, len(names)] = with_infinities(verdict.null)
        path_ = pd.DataFrame(rows, columns=["mode", "order", "features", *list(PATH_TYPES)[1:]])
        self.path_ = path_.astype(PATH_TYPES)
        for name in ("value", "increment", "information"):
            self.path_[name] = with_infinities(self.path_[name].to_numpy())

        self.scores_ = np.zeros(n_features)
        self.scores_[columns] = with_infinities(own_information)
        self.pvalues_ = None if self.alpha is None else np.ones(n_features)
        if self.pvalues_ is not None and own_pvalues is not None:
            self.pvalues_[columns] = own_pvalues

    def _new_samples(
        self, X: Any, y: Any, groups: Any, lag: int, delay: int, keep_missing: bool = False
    ) -> Samples:
        """Samples of the selected features from other data, in the codes of the training data."""
        check_is_fitted(self)
        table = check_table(X, estimator=self, reset=False).recoded(self._categories)
        target = check_target(y, len(table.values), as_quantities=True).recoded(
            self._target_categories
        )
        categorical = np.isin(np.arange(len(table.labels)), list(self._categories))
        return check_samples(
            replace(table, categorical=categorical),
            replace(target, categorical=self._has_classes),
            lag=lag,
            delay=delay,
            groups=check_groups(groups, len(table.values)),
            columns=np.flatnonzero(self._support),
            keep_missing_sources=keep_missing,
            min_rows=2,
        )

    def _intervals(
        self,
        samples: Samples,
        is_series: bool,
        confidence_level: float,
        n_resamples: int,
        block_length: int | None,
    ) -> pd.DataFrame:
        check_bootstrap_arguments(confidence_level, n_resamples, block_length)
        position = {self._labels[column]: i for i, column in enumerate(samples.columns)}
        found = {mode: features for mode, features in self.multiplets_.items() if features}
        result = pd.DataFrame(
            [(mode, len(features), features) for mode, features in found.items()],
            columns=["mode", "order", "features"],
        )
        intervals: Floats = np.empty((0, 3))
        if found:
            sets = [[position[feature] for feature in features] for features in found.values()]
            intervals = bootstrap_intervals(
                samples,
                self._statistic(sets),
                confidence_level=confidence_level,
                n_resamples=n_resamples,
                block_length=block_length or default_block_length(samples.n_samples, is_series),
                random_state=self.random_state,
                n_jobs=self.n_jobs,
                verbose=self.verbose,
            )
        return result.assign(**dict(zip(["value", "low", "high"], intervals.T, strict=True)))

    def _statistic(self, sets: list[list[int]]) -> Callable[[Samples], list[float]]:
        method = Method(self.method_, self.ties, self.n_bins, self.bias_correction)
        return partial(values_of_sets, method, GOALS[self.mode].measure, sets)

    def _get_support_mask(self) -> Booleans:
        check_is_fitted(self)
        return self._support

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_predictor")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.target_tags.required = True
        tags.input_tags.allow_nan = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _within_the_rows(sizes: range, scorer: Scorer, n_samples: int) -> range:
    """A set with as many dimensions as there are rows would fit any target exactly."""
    n_too_large = sum(scorer.is_undersampled(range(size)) for size in sizes[1:])
    if n_too_large:
        sizes = sizes[:-n_too_large]
        warn(
            f"{n_samples} samples support sets of at most {sizes[-1]} features, so the search "
            "stops there. Lower order or lag, or use more rows."
        )
    return sizes
