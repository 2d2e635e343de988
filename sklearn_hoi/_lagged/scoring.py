"""Information about the target in rows that a fit has not seen."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import check_is_fitted

from sklearn_hoi._core.arrays import Integers
from sklearn_hoi._core.embedding import Columns, Samples, past_rows
from sklearn_hoi._core.entropy.methods import Method
from sklearn_hoi._core.regression.prediction import LinearPredictor, Predictor, Scale, fit_predictor
from sklearn_hoi._validation import Data, PreparedData, check_held_out, check_table

# A routed Pipeline hands sample_weight=None to its last step, and fails unless that knows it.
SCORE_REQUEST = {"groups": True, "sample_weight": None}
ROWS_PER_STATE = 5  # the usual least count for a cell of a table (Cochran 1954)
N_QUANTILES = 256
ROWS_COMPARED = 4000  # a cap on time
CLEAR_GAIN = 0.02, 10  # in bits: at least this much per held-out row, and over all of them


def held_out_data(estimator: Any, X: Any, y: Any, groups: Any) -> Data:
    """The arguments of ``score``, in the codes of the fit."""
    check_is_fitted(estimator)
    if not hasattr(estimator, "_predictor"):
        raise ValueError(
            f"This {type(estimator).__name__} was fitted by a release that had no score method. "
            "Fit it again."
        )
    if (y is None) != (estimator.target_type_ is None):
        raise ValueError(
            "The fit had y, so pass it too." if y is None else "The fit had no y, so pass none."
        )
    if y is None:
        return Data.of(check_table(X, estimator=estimator, reset=False), None, groups)
    return check_held_out(estimator, estimator._coding, X, y, groups)


def with_columns(samples: Samples, columns: Integers) -> Samples:
    return samples.keep_sources(np.isin(samples.columns, columns))


def estimable_columns(samples: Samples, method: Method, ranked: Iterable[Any]) -> Integers:
    """The columns of these sets, best first, as far as the rows fill their joint table.

    In a sparser table nearly every new row falls in an empty cell, so every score would be zero.
    """
    kept: Integers = np.arange(0)
    for columns in ranked:
        more = np.union1d(kept, columns).astype(np.intp)
        if method.counts_states and kept.size:
            part = with_columns(samples, more)
            categorical = np.repeat(part.categorical[part.columns], part.width)
            codes = method.code(part.sources().reshape(-1, part.n_samples), categorical)
            if ROWS_PER_STATE * len(pd.unique(codes)) > part.n_samples:
                break
        kept = more
    return kept


def predictor_without_rows(samples: Samples, method: Method) -> Predictor:
    """For the copula it keeps a fixed number of quantiles, and not each column's sorted values."""
    predictor = fit_predictor(samples, method)
    if isinstance(predictor, LinearPredictor):
        levels = (np.arange(N_QUANTILES) + 0.5) / N_QUANTILES
        for scale in (*predictor.scales, predictor.target_scale):
            if isinstance(scale, Scale) and scale.by_rank:
                scale.quantiles = np.quantile(scale.quantiles, levels, method="nearest")
    return predictor


def information_by(method: Method, training: Samples, test: Samples) -> float:
    return fit_predictor(training, method).held_out_information(test)


def pasts_tell_more(
    prepared: PreparedData,
    delays: dict[int, tuple[int, ...]],
    information: Callable[[Samples, Samples], float] | None = None,
) -> bool:
    """Whether these columns predict the target clearly better at their delays than at none.

    ``information`` fits to its first argument and scores its second; by default it follows the
    design's method.
    """
    if not delays or min(map(min, delays.values())) == 0:
        return False
    information = information or partial(information_by, prepared.design.method)
    samples = _random_samples(prepared, {j: (0, *steps) for j, steps in delays.items()})
    training, test = (samples.take(np.arange(first, samples.n_samples, 2)) for first in (0, 1))
    if test.n_samples < 10 or not all(np.ptp(half.target.values) for half in (training, test)):
        return False
    is_past = np.concatenate([[False] + [True] * len(steps) for steps in delays.values()])
    past, present, neither = (
        information(training.keep_sources(which), test.keep_sources(which))
        for which in (is_past, ~is_past, np.zeros_like(is_past))
    )
    return past - max(present, neither) > max(CLEAR_GAIN[0], CLEAR_GAIN[1] / test.n_samples)


def _random_samples(prepared: PreparedData, delays: dict[int, tuple[int, ...]]) -> Samples:
    """Complete samples in a fixed random order, with a source for each column and delay."""
    design, (table, target, grouping, _), samples = prepared
    assert target is not None
    own_delays = design.lags.own if len(samples.given.values) else ()
    terms = [(table, j, delay) for j, steps in delays.items() for delay in steps]
    n_sources = len(terms)
    terms += [(target, 0, delay) for delay in (0, *own_delays)]
    steps = sorted({delay for *_, delay in terms})
    rows = past_rows(len(table.values), steps, grouping.segment)
    usable = np.random.default_rng(0).permutation(np.flatnonzero(rows.min(axis=0) >= 0))
    rows_at = dict(zip(steps, rows[:, usable[:ROWS_COMPARED]], strict=True))
    values = np.array([holder.values[rows_at[delay], j] for holder, j, delay in terms])
    values = values[:, ~np.isnan(values).any(axis=0)]
    categorical = np.array([holder.categorical[j] for holder, j, _ in terms])
    now, own = slice(n_sources, n_sources + 1), slice(n_sources + 1, None)
    return Samples(
        values.T,
        categorical,
        columns=np.arange(n_sources),
        source_rows=np.arange(values.shape[1])[None],
        target=Columns(values[now], categorical[now]),
        given=Columns(values[own], categorical[own]),
    )
