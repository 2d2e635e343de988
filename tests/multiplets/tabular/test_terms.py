"""Terms that are true and can be used, from sparse tables and long-tailed categories too."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.signal import lfilter
from scipy.special import expit
from sklearn.linear_model import LogisticRegression
from sklearn.metrics import mutual_info_score

from sklearn_hoi import SynergyRedundancySelector as Selector
from sklearn_hoi._core.regression.residuals import logistic_fit
from sklearn_hoi.exceptions import AssumptionWarning


def correlated(rng, n_rows=1500, n_columns=4):
    return 0.9 * rng.normal(size=(n_rows, 1)) + 0.45 * rng.normal(size=(n_rows, n_columns))


def as_kind(kind, effect, rng):
    if kind == "several":
        return np.c_[effect, effect] + 0.3 * rng.normal(size=(len(effect), 2))
    if kind == "continuous":
        return effect + 0.3 * rng.normal(size=len(effect))
    log_odds = np.outer(effect - effect.mean(), range(kind))
    return (log_odds + rng.gumbel(size=log_odds.shape)).argmax(axis=1)


@pytest.mark.parametrize("kind", ["continuous", 2, 3, "several"])
@pytest.mark.parametrize("strength", [0, 2])
def test_only_a_true_product_is_reported(kind, strength):
    rng = np.random.default_rng(0)
    X = np.c_[correlated(rng, n_columns=2), rng.normal(size=1500)]
    effect = 2 * (X[:, :2] > 0.7).sum(axis=1) + X[:, 2] + strength * X[:, 0] * X[:, 2]
    selector = Selector(3).fit(X, as_kind(kind, effect, rng))
    assert selector.interaction_constraints() == ([[0, 2], [1]] if strength else [[0], [1], [2]])
    terms = selector.terms_
    assert_array_equal(terms["pvalue"] < 0.05, terms["evidence"] > np.log(20))
    assert terms.attrs["design"] is selector.path_.attrs["design"] is selector.design_


def test_a_step_admits_no_correlated_column_and_hides_no_weak_one():
    rng = np.random.default_rng(0)
    X = np.c_[correlated(rng, 3000, 10), rng.normal(size=3000)]
    y = 4 * (X[:, 0] > 1) + 0.04 * X[:, 10] + 0.2 * rng.normal(size=3000)
    selector = Selector(n_features_to_select="auto", max_interaction=2).fit(X, y)
    assert selector.multiplets_["informative"] == (0, 10)


def test_autocorrelation_gives_no_small_pvalue():
    series = lfilter([1], [1, -0.95], np.random.default_rng(0).normal(size=(400, 4)), axis=0)
    selector = Selector(3).fit(series[:, 1:], series[:, 0])
    assert selector.path_["evidence"].max() > 3
    assert selector.terms_["pvalue"].min() > 0.05


def test_the_logistic_fit_equals_scikit_learns():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(500, 4))
    y = rng.random(500) < expit(X[:, 0] - 1)
    design = np.vstack([np.ones(500), X.T])
    _, slopes = logistic_fit(design, y * 1.0, np.ones(500))
    assert_allclose(slopes @ design, LogisticRegression().fit(X, y).decision_function(X), atol=0.02)


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_logistic_fit_converges_from_afar_where_classes_are_nearly_separated(dtype):
    rng = np.random.default_rng(0)
    X = rng.standard_t(3, size=(3000, 6))
    y = rng.random(3000) < expit(20 * (X[:, 0] - X[:, 1]))
    design, start = (
        np.vstack([np.ones(3000), X.T], dtype=dtype),
        np.array([0, 90, -60, 9, 0, 0, 0.0]),
    )
    _, slopes = logistic_fit(design, y * 1.0, np.ones(3000), [start])
    expected = LogisticRegression(tol=1e-8, max_iter=1000).fit(X, y)
    assert_allclose(slopes[1:], expected.coef_[0], rtol=0.03, atol=0.03)


def test_a_rare_top_class_is_not_read_as_a_count_in_silence():
    y = np.repeat(range(6), [300, 250, 200, 150, 100, 1])
    X = np.random.default_rng(0).normal(size=(len(y), 2)) + y[:, None]
    with pytest.warns(AssumptionWarning, match='pass target_type="categorical"'):
        assert Selector(1).fit(X, y).target_type_ == "continuous"


def test_scores_are_the_information_about_several_classes():
    y = np.repeat(list("abc"), [495, 495, 10])
    X = np.c_[y == "c", (y == "a") ^ (np.arange(1000) % 10 == 0)]
    exact = [mutual_info_score(column, y) / np.log(2) for column in X.T]
    assert_allclose(Selector(2).fit(X, y).scores_, exact, atol=0.03)


def mixed_table():
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.uniform(-2, 2, size=(1200, 4)), columns=list("abcd"))
    X["kind"] = rng.choice(list("uvw"), 1200)
    X.loc[::10, "c"] = np.nan
    effects = {
        "c": np.sin(2 * X["c"]).fillna(1),
        "kind": 1.0 * (X["kind"] == "v"),
        "a * b": X["a"] * X["b"],
    }
    return X, sum(effects.values()) + 0.2 * rng.normal(size=1200), effects


def test_the_terms_are_the_true_effects():
    X, y, effects = mixed_table()
    selector = Selector(4, output="terms").set_output(transform="pandas").fit(X, y)
    terms = pickle.loads(pickle.dumps(selector)).transform(X) * y.std()
    assert terms.columns.tolist() == ["a", "b", "c", "kind", "a * b"]
    for name, effect in effects.items():
        assert (terms[name] - effect).std() < 0.1
    assert selector.transform(X[:1].assign(kind="new"))["kind"].item() == 0
    with pytest.raises(ValueError, match="cannot be turned back"):
        selector.inverse_transform(terms)


def test_each_class_has_its_own_terms():
    X, y, _ = mixed_table()
    labels = pd.qcut(y, 3, ["low", "middle", "high"])
    selector = Selector(4, output="terms").fit(X[:800], labels[:800])
    assert {"a * b (low)", "kind (high)"} < set(selector.get_feature_names_out())
    model = LogisticRegression(max_iter=500).fit(selector.transform(X[:800]), labels[:800])
    assert model.score(selector.transform(X[800:]), labels[800:]) > 0.8


@pytest.mark.parametrize("output", ["columns", "terms"])
def test_a_screened_sparse_table_gives_what_its_dense_copy_gives(monkeypatch, output):
    monkeypatch.setattr("sklearn_hoi.multiplets._tabular.sparse_input.MAX_DENSE_VALUES", 1)
    rng = np.random.default_rng(0)
    X = 1.0 * (rng.random((800, 120)) < np.where(np.isin(range(120), [20, 90]), 0.5, 0.05))
    y = 2 * X[:, 7] + (X[:, 20] != X[:, 90]) + 0.5 * rng.normal(size=800)
    options = {"n_features_to_select": 4, "keep": [100], "max_interaction": 2, "output": output}
    tables = X, sparse.csr_array(X)
    dense, screened = (Selector(**options).fit(table, y) for table in tables)
    assert screened.get_support(indices=True).tolist() == [7, 20, 90, 100]
    assert_array_equal(screened.ranking_ <= 4, dense.get_support())
    assert_allclose(screened.scores_, dense.scores_, atol=0.01)
    assert_allclose(screened.terms_["evidence"], dense.terms_["evidence"], atol=0.01)
    for table in tables:
        assert screened.score(table, y) == pytest.approx(dense.score(X, y))
    found = screened.transform(tables[1])
    assert sparse.issparse(found) == (output == "columns")
    assert_allclose(sparse.csr_array(found).toarray(), dense.transform(X))
    with pytest.raises(ValueError, match="alpha=None"):
        Selector(alpha=0.05).fit(tables[1], y)


@pytest.mark.parametrize("declared", [None, ["title"]])
def test_the_long_tail_of_a_declared_category_is_merged(declared):
    rng = np.random.default_rng(0)
    title = np.where(rng.random(600) < 0.3, rng.choice(list("abc"), 600), range(600))
    X = pd.DataFrame(
        {"title": title if declared else pd.Categorical(title), "age": rng.random(600)}
    )
    y = 3 * (title == "b") + rng.normal(size=600)
    selector = Selector(1, categorical_features=declared).fit(X[:400], y[:400])
    assert_array_equal(selector.transform(X)[:, 0], title)
    assert selector.score(X[400:], y[400:]) > 0.2


def test_rows_of_zero_weight_play_no_part_in_what_is_removed():
    rng, groups, kept = np.random.default_rng(0), np.arange(300) // 50, np.arange(300) % 10 > 0
    X = rng.normal(size=(300, 3)) + groups[:, None]
    y = X[:, 0] + rng.normal(size=300)
    X[~kept, 2] = y[~kept] = 1000 * rng.normal(size=30)
    weighted = Selector(1).fit(X, y, groups, sample_weight=1.0 * kept)
    dropped = Selector(1).fit(X[kept], y[kept], groups[kept])
    assert_allclose(weighted.scores_, dropped.scores_)
    expected = dropped.score(X[kept], y[kept], groups[kept])
    assert weighted.score(X, y, groups, sample_weight=1.0 * kept) == pytest.approx(expected)


def test_the_polynomial_method_can_be_named_and_says_what_it_ignores():
    X, y = (each[:200] for each in mixed_table()[:2])
    test = {"alpha": 0.05, "n_permutations": 19, "random_state": 0}
    with pytest.warns(UserWarning, match="ignores 'search'"):
        selector = Selector(2, method="polynomial", search="beam", **test).fit(X, y)
    assert selector.method_ == "polynomial"
    with pytest.raises(ValueError, match="needs mode"):
        Selector(method="polynomial", mode="synergy").fit(X, y)
    with pytest.raises(ValueError, match="got output"):
        Selector(method="copula", output="terms").fit(X, y)


def test_a_rare_flag_is_confirmed_although_the_first_sample_of_rows_misses_it(monkeypatch):
    monkeypatch.setattr("sklearn_hoi._core.regression.additive.SAMPLE_SIZES", (50, 2000))
    X = np.random.default_rng(0).normal(size=(2000, 3))
    X[:, 1] = np.arange(2000) % 130 == 0
    selector = Selector(n_features_to_select="auto").fit(X[:, :2], X @ [3, 5, 1])
    assert selector.get_support().all()
