import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter
from sklearn.linear_model import LinearRegression, LogisticRegression, Ridge
from sklearn.tree import ExtraTreeRegressor

from sklearn_hoi import LagForecaster
from sklearn_hoi.exceptions import AssumptionWarning
from sklearn_hoi.multiplets._series import blend
from tests.lagged.test_output import INDEXES, plant, shops

DAYS = pd.date_range("2024-01-01", periods=200)


def linear(**parameters):
    return LagForecaster(LinearRegression(), **{"order": 1, "lag": 1, **parameters})


def test_it_blends_two_regressions_on_the_rows_with_a_full_past():
    X = plant(index=DAYS) + 100
    model = linear(lag=2).fit(X[:150], "load")
    pasts = pd.concat([X[name].shift(k) for name in ("load", "a") for k in (1, 2)], axis=1).values
    own, selected = (
        LinearRegression().fit(each[2:150], X["load"][2:150]).predict(each[150:])
        for each in (pasts[:, :2], pasts)
    )
    assert model.lags_ == {"a": (1, 2), "load": (1, 2)}
    assert model.weight_ > 0.9
    assert_allclose(model.predict(X[150:]), own + model.weight_ * (selected - own))
    assert model.score(X[150:], "load") == model.score(X[150:], X["load"][150:]) > 0.85


def test_useless_series_get_little_weight():
    X = pd.DataFrame(lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=(300, 30)), 0))
    assert LagForecaster(max_lag=3).fit(X, X[0]).weight_ < 0.3
    assert LagForecaster(max_lag=3).fit(X[[0]], X[0]).weight_ == 0


def test_a_link_that_held_in_one_stretch_only_gets_less_weight():
    errors, changes = np.random.default_rng(0).normal(size=(2, 600))
    changes[:100] *= 5
    throughout, once = errors + changes, errors + changes * (np.arange(600) < 100)
    assert once @ changes / (changes @ changes) > 0.75  # what least squares would give
    assert blend._weight(throughout, changes) > 0.95
    assert blend._weight(once, changes) < 0.25
    assert blend._weight(errors[:0], changes[:0]) == pytest.approx(1 / 3 - (1 / 18) ** 0.5)


def test_the_default_ridge_shrinks_towards_the_own_past(monkeypatch):
    monkeypatch.setattr(blend, "PENALTIES", np.array([50.0]))
    X = plant(index=DAYS) * [1e3, 1, 1, 5] + 100
    model = LagForecaster(order=1, lag=1).fit(X[:150], "load")
    pasts, y = X[["load", "a"]].shift().to_numpy()[1:], X["load"].to_numpy()[1:]
    scaled = (pasts - pasts[:149].mean(axis=0)) / pasts[:149].std(axis=0)
    own = Ridge(50).fit(scaled[:149, :1], y[:149]).predict(scaled[:, :1])
    change = Ridge(50).fit(scaled[:149], (y - own)[:149]).predict(scaled)
    assert model.weight_ > 0.5
    assert_allclose(model.predict(X[150:]), (own + model.weight_ * change)[149:])


def test_each_step_is_forecast_as_by_a_fit_with_that_horizon():
    X = plant(delay=2, index=DAYS)
    model = pickle.loads(pickle.dumps(linear(horizon=3).fit(X[:190], "load")))
    by_step = [linear(horizon=h).fit(X[:190], "load").predict(X)[189 + h] for h in (1, 2, 3)]
    assert_allclose(model.forecast(), by_step)
    assert model.forecast().index.equals(DAYS[190:193])
    assert model.forecast(pd.DataFrame(index=DAYS[190:192])).equals(model.forecast()[:2])


@pytest.mark.parametrize("lag", [2, [1, 5], "auto"])
def test_nothing_inside_the_horizon_leaks_but_the_known_columns(lag):
    X = shops(2, 50)
    model = linear(lag=lag, order=3, horizon=3, known_future="c", group_by="shop")
    before = model.fit(X[:80], "load").predict(X)[-1]

    def changes(rows, columns):
        changed = X.copy()
        changed.loc[rows, columns] += 3
        return model.predict(changed)[-1] != before

    is_own, age = (X["shop"] == "001").to_numpy(), (X.index[-1] - X.index).days
    assert not changes(~is_own | (age < 3), ["a", "b", "load"])
    assert changes(is_own & (age == 3), "load")
    assert changes(is_own & (age == 0), "c")


def test_a_known_category_hides_no_driver_and_is_read_in_the_forecast_row():
    X = plant(index=DAYS).assign(day=np.random.default_rng(1).choice(["usual", "sale"], 200))
    X["load"] += 50 * (X["day"] == "sale")
    model = linear(lag="auto", horizon=1, known_future=["day"]).fit(X[:199], "load")
    assert model.lags_ == {"a": (1,), "load": (1,), "day": (0, 1)}
    sale, usual = (model.forecast(pd.DataFrame({"day": [day]})) for day in ("sale", "usual"))
    assert (sale - usual)[DAYS[-1]] == pytest.approx(50, abs=0.3)
    assert model.forecast(X[199:]).item() == pytest.approx(X["load"].iloc[-1], abs=1)
    with pytest.warns(UserWarning, match="never saw some labels in column 'day'"):
        model.forecast(pd.DataFrame({"day": ["strike"]}))


@pytest.mark.parametrize(
    "name", [n for n in INDEXES if n not in ("jitter", "text", "date objects")]
)
def test_the_forecast_continues_the_index(name):
    index = INDEXES[name]
    X = plant(60, index=index._with_freq(None) if hasattr(index, "_with_freq") else index)
    model = linear(horizon=2).fit(X.iloc[:50, -1:], "load")
    assert model.forecast().index.tolist() == index[50:52].tolist()
    assert model.forecast(X.iloc[50:52]).tolist() == model.forecast().tolist()


@pytest.mark.parametrize("container", [np.asarray, lambda X: pl.DataFrame(X.to_dict("list"))])
def test_tables_without_an_index(container):
    X, ahead = plant(), np.array([0.5])
    expected = linear(known_future=2).fit(X, "load").forecast(ahead)
    found = linear(known_future=2).fit(container(X), X["load"].to_numpy()).forecast(ahead)
    assert_allclose(found, expected)
    assert found.index.tolist() == [200]


@pytest.mark.parametrize("layout", ["column", "level", "stacked"])
def test_each_unit_of_a_panel_is_forecast_from_its_own_past(layout):
    X = shops(3, 40)
    expected = linear(group_by="shop").fit(X[:-3], "load").predict(X[-3:])
    training = {
        "column": X[:-3],
        "level": X[:-3].set_index("shop", append=True).swaplevel().sort_index(),
        "stacked": X[:-3].sort_values("shop", kind="stable").reset_index(drop=True),
    }[layout]
    forecast = linear(group_by="shop").fit(training, "load").forecast()
    assert_allclose(forecast, expected)
    assert forecast.index.get_level_values("shop").tolist() == ["000", "001", "002"]
    time = ("step", 1) if layout == "stacked" else ("day", X.index[-1])
    assert set(forecast.index.get_level_values(time[0])) == {time[1]}


def test_what_cannot_be_forecast_is_named():
    X = shops(2, 50)
    model = linear(horizon=2, known_future=["c"], group_by="shop").fit(X[:80], "load")
    for future, message in [
        (None, r"column\(s\) 'c', 'shop'"),
        (X[80:84].drop(columns="c"), "'c'"),
        (X[80:84].assign(c=np.nan), "missing values in 'c'"),
        (X[80:82].assign(shop="new"), "not seen the unit.*'new'"),
        (X[82:84], "gap"),
        (X.iloc[[80, 84]], "gap"),
        (X[78:82], "gap"),
        (X[80:86], "horizon=2"),
    ]:
        with pytest.raises(ValueError, match=message):
            model.forecast(future)
    for rows, message in [
        (X[84:], "gap between the training data"),
        (X[80:].replace({"001": "new"}), "not seen the unit.*'new'"),
        (X[80:].assign(load=np.nan), "16 row.* missing in column 'load'"),
        (X[80:82].assign(c=np.nan), "2 row.* missing in column 'c'"),
        (X[20:22], "has a full past"),
    ]:
        with pytest.warns(UserWarning, match=message):
            assert np.isfinite(model.predict(rows)).all()


def test_wild_values_are_named():
    X = plant(index=DAYS)
    wild = X.assign(a=X["a"].mask(DAYS[170] == DAYS, 999))
    with pytest.warns(AssumptionWarning, match="One value holds most of the variance of 'a'"):
        linear().fit(wild, "load")
    with pytest.warns(AssumptionWarning, match=r"1 row\(s\) use values of 'a' that lie far"):
        linear().fit(X[:150], "load").predict(wild[150:])
    with pytest.warns(AssumptionWarning, match="'c' that lie far"):
        linear(known_future="c").fit(X, "load").forecast(pd.DataFrame({"c": [1e3]}))


def test_a_unit_that_the_shared_slopes_harm_is_named():
    X = shops(3, 150)
    linear(group_by="shop").fit(X, "load")  # alike units get no warning
    X["load"] *= X["shop"].map({"000": 1, "001": 10, "002": 10})
    with pytest.warns(AssumptionWarning, match=r"unit\(s\) '000', as all units share"):
        linear(group_by="shop").fit(X, "load")


def test_future_dates_in_a_column_are_not_ignored_in_silence():
    X = plant(index=DAYS)
    with pytest.warns(UserWarning, match="dates in the column 'index'"):
        linear().fit(X[:190], "load").forecast(X[195:196].reset_index())


def test_missing_values_cost_only_the_rows_that_need_them():
    X = plant(index=DAYS)
    X.iloc[::3, 1] = np.nan
    assert linear(lag="auto").fit(X, "load").lags_ == {"a": (1,), "load": (1,)}
    X.iloc[[50, -1], 0] = np.nan
    with pytest.warns(UserWarning, match="Dropped up to 1 of"):
        model = linear().fit(X, "load")
    with pytest.warns(UserWarning, match="last 1 training rows have missing values"):
        model.forecast()


def test_results_depend_on_the_seed_and_not_on_the_workers():
    X = plant(60)
    models = (
        LagForecaster(ExtraTreeRegressor(), lag=1, horizon=2, random_state=0, n_jobs=n_jobs)
        for n_jobs in (1, 2)
    )
    with parallel_config("threading"):
        assert_array_equal(*(model.fit(X, "load").forecast() for model in models))


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"known_future": ["load"]}, "holds the target"),
        ({"known_future": ["price"]}, "known_future holds 'price'"),
        ({"estimator": LogisticRegression()}, "must be a regressor"),
        ({"horizon": 0}, "horizon must be"),
        ({"max_lag": 2, "horizon": 3}, "Raise max_lag"),
        ({"lag": 199}, "Lower lag"),
    ],
)
def test_bad_arguments(parameters, message):
    with pytest.raises(ValueError, match=message):
        LagForecaster(**parameters).fit(plant(), "load")
