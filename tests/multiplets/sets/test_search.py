from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from benchmarks import problems
from sklearn_hoi.datasets import fetch_seizure_ecog, make_planted_drivers
from sklearn_hoi.multiplets import search_multiplets
from sklearn_hoi.multiplets._sets.search import MEASURES
from tests import slow


def assert_ranked_by(found, value, n_best):
    for (mode, size), rows in found.groupby(["mode", "order"]):
        sets = sorted(combinations(range(6), size), key=value, reverse=mode != "synergy")[:n_best]
        assert rows["features"].tolist() == sets
        assert_allclose(rows["value"], list(map(value, sets)), atol=1e-9)


@pytest.mark.filterwarnings("ignore:.*would have a bias")
@pytest.mark.parametrize("method", slow.METHODS)
@pytest.mark.parametrize("measure", MEASURES)
def test_ranking_without_a_target(method, measure):
    X, _ = slow.linked_data(method, n=500)
    found = search_multiplets(X, order=(3, 4), measure=measure, method=method, n_best=4)
    assert list(found) == ["mode", "order", "features", "value"]
    assert len(found) == 16
    assert_ranked_by(found, getattr(slow.VariableSet(X, method=method), measure), 4)


@pytest.mark.parametrize("lag", [0, 1, 3])
@pytest.mark.parametrize(("mode", "value"), [("both", "gradient"), ("informative", "information")])
def test_ranking_with_a_target(lag, mode, value):
    X, y = slow.linked_data("copula")
    found = search_multiplets(np.column_stack([X, y]), y, order=(2, 3), lag=lag, mode=mode)
    assert_ranked_by(found, getattr(slow.VariableSet(X, y, method="copula", lag=lag), value), 10)


def test_all_sets_are_listed_once_by_their_sign():
    found = search_multiplets(slow.linked_data("copula")[0], n_best=None)
    assert sorted(found["features"]) == list(combinations(range(6), 3))
    assert ((found["value"] < 0) == (found["mode"] == "synergy")).all()


def test_a_beam_as_wide_as_the_search_is_exhaustive():
    X, y = slow.linked_data("copula")
    beam = search_multiplets(X, y, order=4, search="beam", beam_width=20)
    exhaustive = search_multiplets(X, y, order=4)
    assert beam["features"].map(set).tolist() == exhaustive["features"].map(set).tolist()


def test_copies_are_infinitely_redundant_only_with_a_third():
    X = pd.DataFrame(slow.linked_data("copula", p=3)[0], columns=list("abc"))
    twice = search_multiplets(X.assign(a2=X["a"]), mode="redundancy", n_best=None)
    assert np.isfinite(twice["value"]).all()
    with pytest.warns(UserWarning, match="infinite.*'a', 'a2', 'a3'"):
        thrice = search_multiplets(X.assign(a2=X["a"], a3=X["a"]), mode="redundancy", n_best=1)
    assert thrice["value"].tolist() == [np.inf]


WEAK_SIGN = pytest.mark.filterwarnings("ignore:.*sign of the value")  # two bins keep little synergy


@pytest.mark.parametrize("method", ["copula", pytest.param("binned", marks=WEAK_SIGN)])
def test_only_the_planted_sets_are_significant(method):
    X, y = make_planted_drivers(n_noise=2, random_state=0)
    settings = {
        "alpha": 0.02,
        "n_permutations": 49,
        "random_state": 0,
        "method": method,
        "n_bins": 2,
    }
    found = search_multiplets(X, mode="redundancy", **settings)
    assert found[found["significant"]]["features"].tolist() == [tuple(X.columns[:3])]
    X, y = problems.synergistic_pair(np.random.default_rng(0), 1, n=2000, p=5)
    found = search_multiplets(X, y, order=(2, 3), lag=1, mode="synergy", **settings)
    assert found[found["significant"]]["features"].tolist() == [(0, 1)]


def test_intervals_surround_the_values():
    X, y = make_planted_drivers(500, random_state=0)
    found = search_multiplets(
        X, y, lag=1, n_best=2, confidence_level=0.9, n_resamples=50, random_state=0
    )
    assert ((found["low"] < found["value"]) & (found["value"] < found["high"])).all()
    assert (found["high"] - found["low"]).max() < 0.3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"order": 12}, r"over max_multiplets.*greedy"),
        ({"order": 6, "n_best": None}, "would list 50,063,860 sets"),
        ({"order": (4, 3)}, "smallest, largest"),
        ({"lag": 1}, "lag=1 needs a target"),
        ({"mode": "informative"}, "needs a target"),
        ({"y": np.arange(30.0), "measure": "s_information"}, "has no target"),
        ({"measure": "other"}, "measure must be one of"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(ValueError, match=message):
        search_multiplets(np.random.default_rng(0).normal(size=(30, 60)), **arguments)


@pytest.mark.parametrize("search", ["greedy", "beam", "local"])
def test_other_searches_list_a_set_once(search):
    found = search_multiplets(
        slow.linked_data("copula")[0], order=(3, 4), search=search, n_best=None
    )
    assert found["features"].map(frozenset).is_unique
    assert ((found["value"] < 0) == (found["mode"] == "synergy")).all()


@pytest.mark.parametrize(("search", "share"), [("greedy", 0.55), ("beam", 0.8), ("local", 0.999)])
def test_near_the_optimum_on_a_recording(search, share, needs_data):
    X = needs_data(fetch_seizure_ecog).data.iloc[:, :60]
    best, found = (
        search_multiplets(X, order=4, search=each, n_best=1, random_state=0)["value"]
        for each in ("exhaustive", search)
    )
    assert (found / best).min() >= share


def test_rounding_does_not_split_the_zeros_by_sign():
    X = np.random.default_rng(0).normal(size=(200, 12))
    pairs = search_multiplets(X, order=2, n_best=None)  # each has an O-information of 0
    assert set(pairs["mode"]) == {"redundancy"}
    assert pairs["features"].is_monotonic_increasing
