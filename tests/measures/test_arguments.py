"""Names, conditions, groups, vectors, and the dependence that ranks hide."""

import numpy as np
import pandas as pd
import pytest

from sklearn_hoi import measures
from tests.measures import model

X, y = model.sampled(400)


def test_y_and_given_may_name_columns():
    frame = X.assign(y=np.roll(y, 1))
    for measure in (measures.mutual_information, measures.transfer_entropy):
        expected = measure(X[["x1", "x3"]], frame["y"], given=X[["x2", "x4"]])
        assert measure(frame, "y", given=["x2", "x4"]) == pytest.approx(expected)
        assert measure(frame.to_numpy(), 4, given=(1, 3)) == pytest.approx(expected)
    assert measures.mutual_information(frame, ["x2", "y"]) == pytest.approx(
        measures.mutual_information(X.drop(columns="x2"), frame[["x2", "y"]])
    )
    with pytest.raises(ValueError, match="no source is left"):
        measures.mutual_information(X[["x1", "x2"]], "x1", given="x2")
    with pytest.raises(ValueError, match="given holds 'x9'"):
        measures.mutual_information(X, y, given=["x9"])


@pytest.mark.parametrize(("lag", "delay"), [(2, 1), ([1, 4], 1), (1, 3)])
def test_the_conditions_enter_like_the_own_past(lag, delay):
    steps = lag if isinstance(lag, list) else range(1, lag + 1)
    first, target = max(steps) + delay - 1, np.roll(y, 1)

    def past(series, shift=0):
        return np.column_stack([np.roll(series, step + shift)[first:] for step in steps])

    expected = measures.mutual_information(
        past(X.x2, delay - 1), target[first:], np.c_[past(target), past(X.x1)]
    )
    found = measures.transfer_entropy(X.x2, target, lag, delay=delay, given=X.x1)
    assert found == pytest.approx(expected)


def test_a_common_driver_explains_a_link_away():
    target = np.roll(y, 1)
    assert measures.transfer_entropy_test(X.x2, target, random_state=0)[1] == 0.005
    assert measures.transfer_entropy_test(X.x2, target, given=X.x1, random_state=0)[1] > 0.05


def test_levels_of_groups_are_not_shared_information():
    rng, groups = np.random.default_rng(0), np.arange(1000) // 100
    rows = rng.normal(size=(1000, 3)) + 2 * rng.normal(size=(10, 1))[groups]
    assert measures.o_information(rows, groups=groups) == pytest.approx(0, abs=0.01)
    assert measures.o_information(rows, groups=groups, remove=None) > 0.3


@pytest.mark.parametrize("method", ["gaussian", "copula", "binned"])
def test_vector_variables_match_the_definition(method):
    rows, target = model.sampled(3000)
    frame, settings = rows.assign(y=target, unused="text"), {"method": method, "n_bins": 2}
    vectors = {"a": ["x1", "x2"], "b": ["x3", "x4"], "c": "y"}
    a, b = rows[vectors["a"]], rows[vectors["b"]]
    expected = measures.mutual_information(a, target, **settings) - measures.mutual_information(
        a, target, b, **settings
    )
    for found in (
        measures.o_information(frame, variables=vectors, **settings),
        measures.interaction_information(frame, "a", variables=vectors, **settings),
        measures.redundancy_synergy_index(frame, "c", variables=vectors, **settings),
        measures.o_information_contributions(frame, variables=vectors, **settings)["b"],
        measures.local_o_information(
            frame, variables=vectors, bias_correction=True, **settings
        ).mean(),
    ):
        assert found == pytest.approx(expected)


def test_vector_variables_by_neighbours():
    vectors = {"a": ["x1", "x3"], "b": ["x2", "x4"]}
    assert measures.total_correlation(X, variables=vectors, method="knn") == pytest.approx(
        measures.mutual_information(X[vectors["a"]], X[vectors["b"]], method="knn")
    )


@pytest.mark.parametrize("method", ["copula", "binned", "knn"])
def test_an_exact_sum_is_named_under_every_method(method):
    summed = X[["x1", "x3", "x4"]].assign(total=X.x1 + X.x3).astype(np.float32)
    with pytest.warns(UserWarning, match="linear dependence in columns 'x1', 'x3', 'total' of X,"):
        assert np.isfinite(measures.o_information(summed, method=method, n_bins=2))
    with pytest.warns(UserWarning, match="columns 'x1', 'x3' of X and the target"):
        measures.mutual_information(summed, "total", method=method, n_bins=2)
    # Among the sources of a target, or beside one other column, it costs nothing.
    measures.mutual_information(summed, y, method=method, n_bins=2)
    measures.o_information(X[["x1", "x3"]].assign(copy=X.x1), method=method, n_bins=2)


def test_an_average_reference_is_named_after_levels_are_removed():
    groups = np.arange(400) // 100
    rows = X.add(3.0 * groups, axis=0) * [1, 2, 3, 4]
    with pytest.warns(UserWarning, match="average reference"):
        measures.o_information(rows.sub(rows.mean(axis=1), axis=0), groups=groups)


def test_what_is_finite_draws_no_warning():
    rng = np.random.default_rng(0)
    dice = pd.DataFrame(rng.integers(6, size=(400, 2)))
    measures.o_information(dice.assign(total=dice.sum(axis=1)), method="copula")
    measures.o_information(rng.normal(size=(60, 57)))
    measures.o_information(X.assign(flat=1.0, rare=np.arange(400) == 7))
