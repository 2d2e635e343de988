import numpy as np
import pandas as pd
import pytest
from sklearn.compose import make_column_transformer
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression
from sklearn.model_selection import GroupKFold, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.tree import DecisionTreeClassifier, DecisionTreeRegressor

from sklearn_hoi import measures
from sklearn_hoi.granger import decompose_transfer_entropy
from sklearn_hoi.inspection import decompose_importance
from sklearn_hoi.plot import DecompositionDisplay
from tests.measures import model

PARTS = ["pairwise", "unique", "synergistic"]
X, y = model.sampled(500)


def test_known_parts_of_the_transfer_entropy():
    rows, target = model.exact(20_000)
    found = decompose_transfer_entropy(rows, np.roll(target, 1))
    expected = [
        [0.2925, 0.161, 0.2075],
        [0.1315, 0, 0.076],
        [0.1315, 0.1315, 0.3685],
        [0, 0, 0.2925],
    ]
    assert found[PARTS].to_numpy() == pytest.approx(np.array(expected), abs=1e-3)
    assert found["synergistic_with"].tolist() == [
        ("x3", "x4"),
        ("x3", "x4"),
        ("x4", "x1"),
        ("x3", "x1"),
    ]
    assert found["redundant_with"].tolist() == [("x2",), ("x1",), (), ()]


def test_known_parts_of_the_importance():
    found = decompose_importance(LinearRegression(), *model.exact(20_000))
    expected = np.array([[2, 1, 0], [1, 0, 0], [1, 1, 1], [0, 0, 1]]) / 6
    assert found[PARTS].to_numpy() == pytest.approx(expected, abs=2e-3)
    assert found["synergistic_with"].tolist() == [(), (), ("x4",), ("x3",)]
    assert found["redundant_with"].tolist() == [("x2",), ("x1",), (), ()]


@pytest.mark.parametrize("method", ["gaussian", "copula"])
def test_the_parts_are_conditional_transfer_entropies(method):
    frame = X.assign(y=np.roll(y, 1), copy=X.x1, flat=1.0)
    settings = {"lag": [1, 3], "method": method, "groups": np.arange(500) // 20}
    found = decompose_transfer_entropy(frame, "y", alpha=None, **settings)
    assert found["driver"].tolist() == [*X, "copy", "flat"]
    for row in found.itertuples():
        highest = row.pairwise + row.synergistic
        for given, value in ((row.redundant_with, row.unique), (row.synergistic_with, highest)):
            part = frame[[row.driver, *given, "y"]]
            expected = measures.transfer_entropy(part, "y", given=given, **settings)
            assert value == pytest.approx(expected, abs=1e-9)


def test_independent_noise_rarely_gets_a_partner():
    rows = np.random.default_rng(0).normal(size=(300, 21))
    for found in (
        decompose_transfer_entropy(rows, 0),
        decompose_importance(LinearRegression(), rows, 0),
    ):
        assert (found["redundant_with"] + found["synergistic_with"]).map(bool).sum() <= 3
    assert (
        decompose_transfer_entropy(rows[:, :6], 0, alpha=None)["synergistic_with"].map(bool).any()
    )


def test_a_perfect_driver_is_named():
    with pytest.warns(UserWarning, match="infinite.*'x1'"):
        found = decompose_transfer_entropy(X, np.roll(X.x1, 1))
    assert found["pairwise"][0] == np.inf
    assert not found.isna().any(axis=None)


@pytest.mark.parametrize("scoring", [None, "neg_mean_squared_error"])
def test_gram_matrices_match_refitting(scoring):
    rows = X[["x1", "x3", "x4"]].assign(copy=X.x1 * 1e3 + 50)
    groups = np.arange(500) % 7
    found = decompose_importance(LinearRegression(), rows, y, scoring=scoring, groups=groups, cv=5)

    def score(*names):
        estimator, part = (LinearRegression(), list(names)) if names else (DummyRegressor(), ["x1"])
        scores = cross_val_score(
            estimator, rows[part], y, scoring=scoring, groups=groups, cv=GroupKFold(5)
        )
        return scores.mean()

    assert found["redundant_with"][0] == ("copy",)
    for row in found.itertuples():
        highest = row.pairwise + row.synergistic
        for held, value in ((row.redundant_with, row.unique), (row.synergistic_with, highest)):
            assert value == pytest.approx(score(row.driver, *held) - score(*held), abs=1e-10)


def test_refitting_gives_the_same_on_any_container():
    expected = decompose_importance(LinearRegression(), X[["x3", "x4"]], y, alpha=None)
    for rows in (X[["x3", "x4"]], X[["x3", "x4"]].to_numpy().tolist()):
        found = decompose_importance(make_pipeline(LinearRegression()), rows, y, alpha=None)
        assert found[PARTS].to_numpy() == pytest.approx(expected[PARTS].to_numpy())


def test_a_tree_finds_the_xor_and_overfitting_makes_no_partners():
    rng = np.random.default_rng(0)
    bits = pd.DataFrame(rng.integers(2, size=(300, 3)), columns=["a", "b", "free"])
    labels = np.where(bits.a ^ bits.b, "odd", "even")
    found = decompose_importance(DecisionTreeClassifier(random_state=0), bits, labels)
    assert found["synergistic_with"].tolist() == [("b",), ("a",), ()]
    assert found["synergistic"][0] == pytest.approx(0.5, abs=0.1)

    rows, tree = rng.normal(size=(400, 4)), DecisionTreeRegressor(random_state=0)
    found = decompose_importance(tree, rows[:, :3], rows[:, 0] + rows[:, 3])
    assert (found["redundant_with"] + found["synergistic_with"]).map(bool).sum() <= 1


def test_missing_rows_leave_the_folds():
    gappy, splits = X.assign(x2=X.x2.where(X.index > 2)), list(KFold(5).split(X))
    with pytest.warns(UserWarning, match="Dropped 3 of 500"):
        found = decompose_importance(LinearRegression(), gappy, y, cv=splits)
    shortened = [(train[train > 2] - 3, test[test > 2] - 3) for train, test in splits]
    expected = decompose_importance(LinearRegression(), X[3:], y[3:], cv=shortened)
    pd.testing.assert_frame_equal(found, expected)


def test_what_cannot_be_decomposed_says_why():
    naming = make_pipeline(make_column_transformer((StandardScaler(), list(X))), LinearRegression())
    with pytest.raises(ValueError, match="names its columns"):
        decompose_importance(naming, X, y)
    with pytest.raises(ValueError, match="at least 2 are needed"):
        decompose_importance(LinearRegression(), X, y, cv=[(range(400), range(400, 500))])
    with pytest.raises(ValueError, match="method must be one of 'gaussian', 'copula'"):
        decompose_transfer_entropy(X, y, method="knn")


def test_bars_are_stacked_and_sorted():
    parts = pd.DataFrame(
        [("short", -1.0, 2.0, 0.5, ("long",)), ("long", 1.0, 1.0, 1.0, ())],
        columns=["driver", "unique", "redundant", "synergistic", "redundant_with"],
    )
    display = DecompositionDisplay.from_results(parts, chance=0.1)
    assert [label.get_text() for label in display.ax_.get_yticklabels()] == ["long", "short"]
    assert [bar.get_x() + bar.get_width() for bar in display.bars_["synergistic"]] == [3, 1.5]
    assert display.ax_.texts[1].get_text() == "redundant with long"
