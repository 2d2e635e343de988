"""``lag="auto"``."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from sklearn_hoi import DynamicOInfoSelector
from sklearn_hoi.datasets import make_planted_drivers
from sklearn_hoi.exceptions import AssumptionWarning
from sklearn_hoi.multiplets._series import delays, window


def noise(n_rows=1000, seed=0, memory=0.0):
    values = np.random.default_rng(seed).normal(size=(n_rows, 5))
    X = pd.DataFrame(lfilter([1], [1, -memory], values, axis=0), columns=[*"abcd", "e"])
    return X, X.pop("e").to_numpy()


def auto(order=2, mode="informative", max_lag=12, **parameters):
    return DynamicOInfoSelector(order, lag="auto", mode=mode, max_lag=max_lag, **parameters)


def two_drivers():
    X, error = noise(2000)
    drive = np.roll(X["a"], 3) + np.roll(X["a"], 9) - np.roll(X["b"], 5) + error
    y = lfilter([1], [1, -0.4, *[0] * 5, -0.3], drive)
    return X.assign(y=y), y


@pytest.mark.parametrize("method", ["copula", "gaussian"])
def test_each_series_gets_its_own_delays(method):
    X, y = two_drivers()
    selector = auto(method=method, output="lags", alpha=0.05, n_permutations=19, random_state=0)
    selector.set_params(order=3).fit(X, y)
    assert selector.lags_ == {"a": (3, 9), "b": (5,), "y": (1, 7)}
    assert selector.get_feature_names_out().tolist() == [
        "a_lag3",
        "a_lag9",
        "b_lag5",
        "y_lag1",
        "y_lag7",
    ]
    assert (selector.pvalues_ <= 0.05).tolist() == [True, True, False, False, False]


def test_values_score_and_intervals_are_those_of_the_delays_found():
    X, y = two_drivers()
    selector = auto(mode="synergy", method="gaussian", bias_correction=False).fit(X, y)
    lags = selector.design_.lags
    rows = np.arange(lags.reach, len(y))

    def error(*names):
        pasts = [X[name].to_numpy()[rows - d] for name in names for d in selector.lags_[name]]
        design = np.column_stack([np.ones(len(rows)), *(y[rows - d] for d in lags.own), *pasts])
        return np.linalg.lstsq(design, y[rows], rcond=None)[1][0] / len(rows)

    expected = np.log2(error() * error("a", "b") / error("a") / error("b")) / 2
    assert selector.path_["value"].item() == pytest.approx(expected)
    assert selector.score(X, y) == pytest.approx(np.log2(y[rows].var() / error("a", "b")) / 2)
    interval = selector.confidence_intervals(X, y, n_resamples=20).iloc[0]
    assert interval["low"] < interval["value"] == pytest.approx(expected)


def test_delays_that_show_only_together():
    X, error = noise()
    bits = (X > 0).astype(int)
    parity = np.roll(bits["a"], 2) ^ np.roll(bits["c"], 7) ^ (error > 1.5)
    assert auto(mode="synergy").fit(bits, parity).lags_ == {"a": (2,), "c": (7,)}

    signal = X["d"].copy()
    X = X.assign(a=30 * X["a"], b=np.roll(30 * X["a"], 4) + signal).drop(columns="d")
    found = auto(mode="synergy", method="gaussian").fit(X, np.roll(signal, 2) + error)
    assert found.lags_ == {"a": (6,), "b": (2,)}


def test_redundant_sources_keep_their_delay_and_the_horizon_holds():
    X, y = make_planted_drivers(lag=4, random_state=0)
    lags = auto(3, "redundancy").fit(X, y).lags_
    assert sorted(lags) == ["redundant_1", "redundant_2", "redundant_3"]
    assert all(4 in delays for delays in lags.values())
    lags = auto(max_lag=None, horizon=5).fit(X.assign(y=y), y).lags_
    assert min(map(min, lags.values())) == 5


def test_class_labels_as_the_target():
    X, error = noise()
    y = np.array(["low", "high", "middle"])[np.digitize(np.roll(X["b"], 6) + error, [-1, 1])]
    assert auto(1).fit(X.assign(y=y), y).lags_ == {"b": (6,), "y": (1,)}


def test_the_test_allows_for_the_search():
    """The best of 80 delays, tested as if it had been given, would pass in most data sets."""
    reports = [
        auto(1, max_lag=20, alpha=0.05, n_permutations=19, random_state=seed)
        .fit(*noise(300, seed, memory=0.5))
        .get_support()
        .any()
        for seed in range(30)
    ]
    assert sum(reports) <= 4


@pytest.mark.parametrize("lag", ["auto", 30])
def test_a_link_passes_although_a_tenth_of_the_shifts_would_keep_it(lag):
    X, error = noise(300)
    selector = auto(1, max_lag=30, alpha=0.02, n_permutations=99, random_state=0)
    selector.set_params(lag=lag).fit(X, 2 * np.roll(X["c"], 15) + error)
    assert (selector.design_.surrogate, list(selector.lags_)) == ("reverse", ["c"])


def test_a_shared_cycle_is_reported_even_if_the_delays_span_it():
    X, y = noise(400)
    cycle = 2 * np.sin(np.arange(400) * np.pi / 12)
    selector = auto(1, max_lag=24, alpha=0.05, n_permutations=39, random_state=0)
    with pytest.warns(AssumptionWarning, match="cycle is shared"):
        selector.fit(X.add(cycle, axis=0), y + np.roll(cycle, 5))


def test_nothing_to_search():
    X, y = noise(100)
    assert auto(alpha=0.05).fit(X[[]].assign(y=y), y).lags_ == {"y": (1,)}
    assert auto(1, max_lag=1).fit(X.assign(a=1.0), np.roll(X["c"], 1) + y).lags_ == {"c": (1,)}


def test_smooth_drivers_pass_although_one_delay_of_each_says_little():
    X, error = noise(600, memory=0.98)
    y = error + 0.4 * (np.roll(X["a"], 3) + np.roll(X["b"], 5))
    selector = auto(max_lag=6, alpha=0.05, n_permutations=19, random_state=0)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AssumptionWarning)  # of a unit root
        assert list(selector.fit(X[5:], y[5:]).lags_) == ["a", "b"]


@pytest.mark.filterwarnings("ignore:Dropped")
@pytest.mark.parametrize(("method", "tolerance"), [("gaussian", 1e-9), ("copula", 2e-3)])
@pytest.mark.parametrize("parameters", [{}, {"horizon": 3}, {"delay": 3}, {"delay": 0}])
@pytest.mark.parametrize("is_messy", [False, True])
def test_the_summary_of_a_long_series_scores_as_its_rows_do(
    monkeypatch, method, tolerance, parameters, is_messy
):
    (X, y), groups = two_drivers(), None
    X = X.assign(c=X["c"] > 0, d=3.0)
    if is_messy:
        X.iloc[[5, 700, 701, 1500], 0] = np.nan
        X, y = (each.take(np.arange(2000).reshape(4, -1).T.ravel(), axis=0) for each in (X, y))
        X, groups = X.reset_index(drop=True), np.arange(2000) % 4
    values, value_of, selected = [], delays.value_of, []
    monkeypatch.setattr(
        delays, "value_of", lambda *a: values[-1].append(value_of(*a)) or value_of(*a)
    )
    for small_bytes in (0, np.inf):
        monkeypatch.setattr(window, "SMALL_BYTES", small_bytes)
        values.append([])
        selected.append(
            auto(method=method, remove="groups" if is_messy else None, **parameters)
            .fit(X, y, groups)
            .lags_
        )
    assert selected[0] == selected[1]
    assert values[0] != values[1]  # or the summary was not used
    np.testing.assert_allclose(*values, atol=tolerance)
