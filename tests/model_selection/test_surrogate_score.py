import mne
import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import Ridge, RidgeClassifier
from sklearn.model_selection import GroupKFold, TimeSeriesSplit, cross_val_score
from sklearn.pipeline import make_pipeline

from benchmarks import problems, study_designs
from sklearn_hoi import DynamicOInfoSelector
from sklearn_hoi.datasets import make_planted_drivers
from sklearn_hoi.model_selection import surrogate_test_score

CV = TimeSeriesSplit(2)


def forecaster():
    return make_pipeline(DynamicOInfoSelector(2, mode="informative", output="lags"), Ridge())


@pytest.mark.parametrize("surrogate", ["shift", "block", "shuffle"])
def test_real_drivers_beat_every_surrogate(surrogate):
    X, y = make_planted_drivers(400, random_state=0)
    settings = {"cv": CV, "scoring": "neg_mean_absolute_error"}
    score, others, pvalue = surrogate_test_score(
        forecaster(), X, y, surrogate=surrogate, n_permutations=9, random_state=0, **settings
    )
    assert score == cross_val_score(forecaster(), X, y, **settings).mean()
    assert (others.shape, pvalue) == ((9,), 0.1)


@pytest.mark.filterwarnings("ignore:There is a unit root")
@pytest.mark.parametrize("container", [np.asarray, pd.DataFrame, pl.DataFrame])
def test_the_targets_own_series_stays_with_it(container):
    X, y = problems.unrelated_slow_series(np.random.default_rng(0), 1, p=3)
    X = container(np.column_stack([X, y]))
    score, others, _ = surrogate_test_score(
        forecaster(), X, y, cv=CV, n_permutations=5, random_state=0
    )
    assert score > 0.6
    assert_allclose(others, score, atol=0.05)


def test_shifts_keep_the_autocorrelation_that_shuffles_destroy():
    X, y = problems.unrelated_slow_series(np.random.default_rng(0), 1, p=2)

    def autocorrelation(estimator, X, y):
        return np.corrcoef(X[1:, 0], X[:-1, 0])[0, 1]

    shifted, shuffled = (
        surrogate_test_score(
            DummyRegressor(),
            X,
            y,
            surrogate=kind,
            cv=2,
            scoring=autocorrelation,
            n_permutations=5,
            random_state=0,
        )[1]
        for kind in ("shift", "shuffle")
    )
    assert shifted.min() > 0.7 > 0.2 > shuffled.max()


def test_groups_reach_the_splitter_and_the_steps_that_ask():
    (X, y), groups = make_planted_drivers(400, random_state=0), np.arange(400) // 4
    with config_context(enable_metadata_routing=True):
        selector = (
            DynamicOInfoSelector().set_fit_request(groups=True).set_score_request(groups=True)
        )
        expected = cross_val_score(selector, X, y, cv=GroupKFold(2), params={"groups": groups})
        result = surrogate_test_score(
            selector, X, y, cv=GroupKFold(2), groups=groups, n_permutations=3
        )
    assert result[0] == expected.mean()


def test_a_scorer_that_gives_nan_is_an_error():
    X, y = make_planted_drivers(50, random_state=0)
    with pytest.raises(ValueError, match="scorer gave NaN"):
        surrogate_test_score(Ridge(), X, y, scoring=lambda *_: np.nan, n_permutations=1)


def test_other_containers_give_what_an_array_gives():
    X, y = problems.one_driver(np.random.default_rng(0), 1, n=200, p=3)
    raw = mne.io.RawArray(X.T, mne.create_info(list("abc"), 100, "eeg"), verbose=False)
    results = [
        surrogate_test_score(
            RidgeClassifier(), each, y > 0, cv=2, n_permutations=2, random_state=0
        )[1]
        for each in (X, raw, pl.DataFrame(X).lazy(), np.ma.masked_array(X))
    ]
    assert_allclose(results, [results[0]] * 4)
    with pytest.raises(ValueError, match="stack the rows"):
        surrogate_test_score(forecaster(), [X[:90], X[90:]], [y[:90], y[90:]])


def test_one_label_per_group_is_permuted_between_groups():
    X, y, groups = study_designs.visits(np.random.default_rng(0), effect=1)
    result = surrogate_test_score(
        RidgeClassifier(), X, y, groups=groups, cv=GroupKFold(2), n_permutations=19, random_state=0
    )
    assert result[2] == 0.05
    assert result[1].mean() < 0.65
