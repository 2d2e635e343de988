"""The forecast for one step ahead: the own past's, shifted towards that of the selected series."""

import warnings
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any, NamedTuple, TypedDict

import numpy as np
import pandas as pd
from sklearn.base import clone

from sklearn_hoi._core.arrays import Booleans, Floats, Integers
from sklearn_hoi._core.embedding import past_rows
from sklearn_hoi._core.marginals import standardize
from sklearn_hoi._core.significance.jackknife import Jackknife
from sklearn_hoi._validation import Design
from sklearn_hoi.multiplets._series.selector import DynamicOInfoSelector

Term = tuple[int, int]  # a column, and how many rows back it is read

# Where the validation blocks begin and end, as shares of the rows. Each trains on all before it.
PENALTY_FOLDS = (0.25, 0.5, 0.75, 1)
WEIGHT_FOLDS = (0.5, 0.75, 1)  # a selection from fewer rows says little about the final one
PENALTIES = np.logspace(-4, 4, 17)
PRIOR_WEIGHT, PRIOR_VARIANCE = 1 / 3, 1 / 18  # Beta(1, 2), which leans towards the own past
N_BLOCKS = 6  # of the validation rows, for the weight's standard error
MIN_ROWS = 3


class Model(TypedDict):
    terms: list[Term]
    estimator: Any  # the user's, or None for ``mean + (features - centers) @ slopes``
    mean: float
    centers: Floats
    slopes: Floats


class Blend(TypedDict):
    own: Model
    selected: Model  # it has the terms of ``own`` too
    picked: list[Term]  # by the selection
    weight: float


class Validation(NamedTuple):
    """On later rows, the own past's error, and how far the selected series change its forecast."""

    rows: Integers = np.empty(0, dtype=np.intp)
    errors: Floats = np.empty(0)
    changes: Floats = np.empty(0)


@dataclass(frozen=True)
class TrainingRows:
    """Numbers only, in order of time, so that the first rows of it form a training fold."""

    values: Floats  # (n_rows, n_columns)
    target: Floats
    series: Integers
    own: int | None  # the column of the target's own series
    known: list[int]  # the columns that are known in advance

    def head(self, n_rows: int) -> "TrainingRows":
        values, target, series = self.values[:n_rows], self.target[:n_rows], self.series[:n_rows]
        return replace(self, values=values, target=target, series=series)

    def features(self, terms: list[Term]) -> tuple[Floats, Booleans]:
        """The terms for each row, and which rows have them all and a target."""
        delays = sorted({delay for _, delay in terms})
        rows_at = dict(zip(delays, past_rows(len(self.target), delays, self.series), strict=True))
        features = np.empty((len(self.target), len(terms)))
        for feature, (column, delay) in zip(features.T, terms, strict=True):
            feature[:] = np.where(rows_at[delay] < 0, np.nan, self.values[rows_at[delay], column])
        return features, ~np.isnan(features).any(axis=1) & ~np.isnan(self.target)


def fit_blend(
    rows: TrainingRows, own_delays: tuple[int, ...], selector: DynamicOInfoSelector, estimator: Any
) -> tuple[Blend, Design, Validation]:
    own_terms = [(j, 0) for j in rows.known]
    own_terms += [] if rows.own is None else [(rows.own, delay) for delay in own_delays]
    own = _fit_model(rows, own_terms, estimator)
    picked, design = _select(rows, selector)
    if set(picked) <= set(own_terms):
        return Blend(own=own, selected=own, picked=own_terms, weight=0.0), design, Validation()
    validation = _validate(rows, own_terms, selector, estimator)
    weight = _weight(validation.errors, validation.changes)
    selected = _fit_model(rows, picked, estimator, own)
    return Blend(own=own, selected=selected, picked=picked, weight=weight), design, validation


def terms_of(blend: Blend) -> list[Term]:
    return blend["selected"]["terms"]


def predict_blend(blend: Blend, features: Floats) -> Floats:
    """``features`` has a column for each of ``terms_of(blend)``."""
    own, selected = (
        _predict(model, features, terms_of(blend)) for model in (blend["own"], blend["selected"])
    )
    return own + blend["weight"] * (selected - own)


def _select(rows: TrainingRows, selector: DynamicOInfoSelector) -> tuple[list[Term], Design]:
    """Search for what the known columns leave unexplained, so that they hide no driver.

    The search would lose a row for a missing value in any series, so here alone those are filled.
    """
    filled = _filled(np.column_stack([rows.values, rows.target]), rows.series)
    values, target = filled[:, :-1], filled[:, -1]
    if rows.known:
        known, target = standardize(values.T[rows.known]).T, standardize(target)
        rest = target - known @ np.linalg.lstsq(known, target, rcond=None)[0]
        target = rest if rest.std() > 1e-6 else target
    selector = clone(selector).set_params(own_series=rows.own, group_by=values.shape[1])
    with warnings.catch_warnings():
        # They concern inference, as on shared cycles. A forecast is judged by validation.
        warnings.simplefilter("ignore", UserWarning)
        lags: Any = selector.fit(np.column_stack([values, rows.series]), target).lags_
    terms = {(j, delay) for j, delays in lags.items() for delay in delays}
    # With these, a model can take the known columns' effect out of the own past too.
    terms |= {(j, delay) for j in rows.known for delay in (0, *lags.get(rows.own, ()))}
    return sorted(terms), selector.design_


def _filled(values: Floats, series: Integers) -> Floats:
    if not np.isnan(values).any():
        return values
    by_series = pd.DataFrame(values).groupby(series).ffill()
    return by_series.fillna(by_series.mean()).fillna(0).to_numpy()


def _validate(
    rows: TrainingRows, own_terms: list[Term], selector: DynamicOInfoSelector, estimator: Any
) -> Validation:
    folds = [Validation()]
    for start, stop in _folds(len(rows.target), WEIGHT_FOLDS):
        training = rows.head(start)
        try:
            own = _fit_model(training, own_terms, estimator)
            selected = _fit_model(training, _select(training, selector)[0], estimator, own)
        except ValueError:  # too short or constant. Any other fault also stops the final fit
            continue
        terms = selected["terms"]
        features, complete = rows.head(stop).features(terms)
        if (test := start + np.flatnonzero(complete[start:])).size:
            of_own = _predict(own, features[test], terms)
            changes = _predict(selected, features[test], terms) - of_own
            folds.append(Validation(test, rows.target[test] - of_own, changes))
    return Validation._make(map(np.concatenate, zip(*folds, strict=True)))


def _weight(errors: Floats, changes: Floats) -> float:
    """The least-squares weight, shrunk towards the prior's, less one standard deviation.

    Whole blocks of time are left out for its variance, as a link may have held in only one of them.
    """
    estimate, variance = PRIOR_WEIGHT, np.inf
    if len(changes) >= N_BLOCKS and changes.any():
        errors, changes = np.array([errors, changes]) / np.abs(changes).max()
        by_row = np.array([errors * changes, changes**2])
        by_block = np.array([part.sum(axis=1) for part in np.array_split(by_row, N_BLOCKS, axis=1)])
        products, squares = (by_block.sum(axis=0) - np.vstack([[0, 0], by_block])).T
        if squares.all():
            estimate = products[0] / squares[0]
            as_independent = np.sum((by_row[0] - estimate * by_row[1]) ** 2) / squares[0] ** 2
            variance = max(float(Jackknife.of(products / squares).errors) ** 2, as_independent)
    trust = PRIOR_VARIANCE / (PRIOR_VARIANCE + variance)
    expected = PRIOR_WEIGHT + trust * (estimate - PRIOR_WEIGHT)
    return float(np.clip(expected - np.sqrt((1 - trust) * PRIOR_VARIANCE), 0, 1))


def _fit_model(
    rows: TrainingRows, terms: list[Term], estimator: Any, base: Model | None = None
) -> Model:
    """With the terms of ``base`` too. The default ridge then shrinks towards its forecast."""
    terms = sorted({*terms, *([] if base is None else base["terms"])})
    features, complete = rows.features(terms)
    features, target = features[complete], rows.target[complete]
    if len(target) < MIN_ROWS:
        reach = max((delay for _, delay in terms), default=0)
        raise ValueError(
            f"Only {len(target)} of {len(complete)} sample(s) have a past of {reach} rows with no "
            f"missing value, and at least {MIN_ROWS} are needed. Lower lag, max_lag or horizon, "
            "impute the missing values, or pass a longer series."
        )
    fitted = None
    slopes: Floats = np.zeros(len(terms))
    if terms and estimator is not None:
        fitted = clone(estimator)
        fitted.fit(features, target)
    elif terms:
        if base is not None:
            slopes[_places(base, terms)] = base["slopes"]
        slopes = _tuned_ridge(features, target, slopes)
    mean, centers = float(target.mean()), features.mean(axis=0)
    return Model(terms=terms, estimator=fitted, mean=mean, centers=centers, slopes=slopes)


def _predict(model: Model, features: Floats, terms: list[Term]) -> Floats:
    features = features[:, _places(model, terms)]
    if model["estimator"] is None:
        return model["mean"] + (features - model["centers"]) @ model["slopes"]
    return np.ravel(model["estimator"].predict(features))


def _places(model: Model, terms: list[Term]) -> list[int]:
    place = {term: i for i, term in enumerate(terms)}
    return [place[term] for term in model["terms"]]


def _tuned_ridge(features: Floats, target: Floats, prior: Floats) -> Floats:
    """The slopes, shrunk towards ``prior``. One decomposition per fold serves every penalty.

    ``RidgeCV`` is as fast only when it leaves out single rows, which on smooth series picks too
    weak a penalty. The folds do without the prior, since it was fitted on their test rows.
    """
    scaled, y = standardize(features.T).T, standardize(target)
    errors = np.zeros(len(PENALTIES))
    for start, stop in _folds(len(y), PENALTY_FOLDS):
        x, fold = scaled[:stop] - scaled[:start].mean(axis=0), y[:stop] - y[:start].mean()
        slopes = _ridge_slopes(x[:start], fold[:start], PENALTIES)
        errors += np.sum((x[start:] @ slopes - fold[start:, None]) ** 2, axis=0)
    centered = features - features.mean(axis=0)
    spreads = np.mean(centered * scaled, axis=0)
    rest = target - target.mean() - centered @ prior
    slopes = _ridge_slopes(scaled, rest, PENALTIES[[errors.argmin()]])[:, 0]
    return prior + slopes / np.where(spreads > 0, spreads, np.inf)


def _ridge_slopes(features: Floats, target: Floats, penalties: Floats) -> Floats:
    variances, axes = np.linalg.eigh(features.T @ features)
    return axes @ ((target @ features @ axes)[:, None] / (variances[:, None] + penalties))


def _folds(n_rows: int, edges: tuple[float, ...]) -> list[tuple[int, int]]:
    return list(pairwise(max(round(share * n_rows), 1) for share in edges))
