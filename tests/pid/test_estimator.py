import numpy as np
import pandas as pd
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from sklearn_hoi import measures
from sklearn_hoi.datasets import make_logic_gate
from sklearn_hoi.pid import BROJAPID, _decompositions, broja_pid, information_modification

ATOMS = ["unique_1", "unique_2", "shared", "synergy"]


@pytest.fixture(scope="module")
def mixed():
    """The target is two bits: one needs both a and b, and the other is in both c and d."""
    rng = np.random.default_rng(0)
    a, b, c = rng.integers(2, size=(3, 800))
    d = np.array(["x", "y", "z"])[np.where(rng.random(800) < 0.1, 2, c)]
    X = pd.DataFrame({"a": a, "b": b, "c": c, "d": d, "e": rng.normal(size=800)})
    return X, 2 * (a ^ b) + c


def test_results_and_matrices_are_those_of_the_counted_tables(mixed):
    X, y = mixed
    pid = BROJAPID().fit(X, y)
    assert list(pid.results_) == ["source_1", "source_2", *ATOMS, "joint", "gap", "pvalue"]
    assert (len(pid.results_), pid.method_, pid.floor_) == (10, "binned", None)
    assert pid.results_["pvalue"].isna().all()
    codes = X.assign(e=pd.qcut(X["e"], 4)).apply(lambda column: pd.factorize(column)[0])
    for row in pid.results_.itertuples():
        table = np.zeros((4, 4, 4))
        np.add.at(table, (y, codes[row.source_1], codes[row.source_2]), 1)
        expected = broja_pid(table)[:4]
        i, j = X.columns.get_indexer([row.source_1, row.source_2])
        in_matrices = pid.unique_[i, j], pid.unique_[j, i], pid.shared_[j, i], pid.synergy_[i, j]
        assert_allclose([row[3:7], in_matrices], [expected, expected], atol=2e-9)
        assert row.joint == pytest.approx(sum(expected))


@pytest.mark.parametrize("atom", ["synergy", "shared", "unique_1", "unique_2", "unique", "joint"])
def test_selection_by_each_atom(mixed, atom):
    X, y = mixed
    pid = BROJAPID(1, atom=atom).set_output(transform="pandas").fit(X, y)
    values = pid.results_.eval("unique_1 + unique_2" if atom == "unique" else atom)
    assert (np.diff(values) <= 1e-8).all()
    best = tuple(pid.results_.loc[0, ["source_1", "source_2"]])
    assert best == {"synergy": ("a", "b"), "shared": ("c", "d")}.get(atom, best)
    assert pid.selected_pairs_ == [best]
    assert_frame_equal(pid.transform(X), X[sorted(best)])


@pytest.mark.parametrize("atom", ["unique_1", "unique_2"])
@pytest.mark.parametrize("method", ["auto", "gaussian"])
def test_column_order_does_not_choose_the_pair(atom, method):
    rng = np.random.default_rng(0)
    X = pd.DataFrame(rng.integers(2, size=(400, 4)), columns=list("abcd"))
    y = X["d"] ^ (rng.random(400) < 0.1)
    pid = BROJAPID(1, atom=atom, method=method, alpha=0.1, n_permutations=19, random_state=0)
    first, second = (pid.fit(X[list(order)], y).results_.head(3) for order in ("dcba", "abcd"))
    assert_frame_equal(first.drop(columns="gap"), second.drop(columns="gap"), atol=1e-8)
    assert (first[atom.replace("unique", "source")] == "d").all()
    assert (pid.unique_[3, :3] > 0.4).all()


def test_dice_are_counted_unless_bins_are_asked_for():
    X = np.random.default_rng(0).integers(1, 7, size=(3000, 2))
    y = X.sum(axis=1) % 6
    assert BROJAPID().fit(X, y).synergy_[0, 1] == pytest.approx(np.log2(6), abs=0.02)
    assert BROJAPID(n_bins=2).fit(X, y).method_ == "binned"


def test_a_label_per_patient_is_tested_between_patients():
    def selected(seed, link):
        rng, groups = np.random.default_rng(seed), np.arange(240) // 8
        X = rng.normal(size=(30, 3))[groups] + 0.3 * rng.normal(size=(240, 3))
        X[:, 0] += link * (groups % 2)
        pid = BROJAPID(atom="joint", n_bins=2, alpha=0.1, n_permutations=19, random_state=seed)
        return pid.fit(X, groups % 2, groups).selected_pairs_

    assert sum(bool(selected(seed, 0)) for seed in range(20)) <= 4
    assert sorted(selected(0, 3)) == [(0, 1), (0, 2)]


def test_levels_of_subjects_are_removed_from_the_estimate_alone():
    rng = np.random.default_rng(0)
    epochs = rng.normal(size=(20, 3, 100)) + rng.normal(0, 3, size=(20, 1, 1))
    pid = BROJAPID(n_bins=2).fit(epochs, 2)
    assert (pid.design_.remove, pid.target_type_) == (("groups",), "continuous")
    assert pid.results_["joint"].item() < 0.01
    assert_array_equal(pid.transform(epochs), epochs[:, :2])
    assert pid.set_params(remove=None).fit(epochs, 2).results_["joint"].item() > 0.3


def test_pairs_by_names_that_are_numbers_or_tuples():
    X, y = make_logic_gate("xor", 200, n_noise_features=1, random_state=0)
    for names in ([2, 0, 1], [("a", 1), ("a", 2), ("b", 1)]):
        pid = BROJAPID(pairs=[names[:2]]).fit(pd.DataFrame(X, columns=pd.Index(names)), y)
        assert pid.selected_pairs_ == [tuple(names[:2])]
        assert pid.synergy_[0, 1] > 0.9


def test_given_pairs_may_hold_groups_of_columns(mixed):
    X, y = mixed
    X = X.assign(unused=np.nan)
    pid = BROJAPID(1, atom="joint", pairs=[("e", 0), (["a", "b"], "c")]).fit(X, y)
    assert pid.selected_pairs_ == [(("a", "b"), "c")]
    assert list(pid.get_feature_names_out()) == ["a", "b", "c"]
    assert_allclose(pid.results_.loc[0, ATOMS].tolist(), [1, 1, 0, 0], atol=0.02)
    assert pid.unique_[4, 0] == pid.results_.loc[1, "unique_1"]
    assert np.isnan(pid.synergy_[0, 2])


def test_lagged_sources_are_pasts_within_trials():
    X = np.random.default_rng(0).integers(2, size=(900, 2))
    X[2:, 0] ^= X[:-2, 1] & X[1:-1, 0]
    groups = np.arange(900) // 30
    pid = BROJAPID(lag=2).fit(X, X[:, 0], groups=groups)
    expected = information_modification(X, history=(1, 1), groups=groups)
    assert_allclose(pid.results_.iloc[0, 2:7].tolist(), expected.iloc[0, 2:7].tolist(), atol=2e-9)
    assert pid.method_ == "discrete"

    y = np.roll(X[:, 0] ^ X[:, 1], 3)
    assert BROJAPID(lag=1, delay=3).fit(X, y).synergy_[0, 1] > 0.9
    assert BROJAPID(lag=1).fit(X, y).synergy_[0, 1] < 0.1


@pytest.mark.parametrize("method", ["binned", "discrete"])
def test_joint_information_is_that_of_measures(method):
    X = np.random.default_rng(0).poisson(1.5, size=(2000, 2))
    y = X.sum(axis=1)
    settings = {"method": method, "n_bins": 3, "target_type": "continuous"}
    expected = measures.mutual_information(X, y, bias_correction=False, **settings)
    assert BROJAPID(**settings).fit(X, y).results_.loc[0, "joint"] == pytest.approx(expected)


def test_units_labels_and_column_order_do_not_matter(mixed):
    X, y = mixed
    expected = BROJAPID().fit(X, y).unique_
    changed = X.assign(e=np.exp(X["e"]) * 1e-13, a=X["a"] + 1e9).iloc[:, ::-1]
    found = BROJAPID().fit(changed, np.array(list("wzyx"))[y]).unique_
    assert_allclose(found[::-1, ::-1], expected, atol=2e-9)


def test_a_constant_column_is_never_picked():
    X, y = make_logic_gate("copy", 100, random_state=0)
    X = np.column_stack([X, np.ones(100)])
    assert_array_equal(BROJAPID(atom="joint").fit(X, y).get_support(), [True, True, False])
    assert_array_equal(BROJAPID(pairs=[([0, 2], 1)]).fit(X, y).get_support(), [True, True, False])


def test_missing_rows_are_dropped_after_the_lags():
    X, y = make_logic_gate("and", 200, random_state=0)
    X = X.astype(float)
    X[50, 0] = np.nan
    with pytest.warns(UserWarning, match="Dropped 2 of 198 rows"):
        BROJAPID(lag=2).fit(X, y)


@pytest.mark.parametrize("correction", ["max", "bonferroni"])
def test_only_the_planted_pair_passes(correction):
    X, y = make_logic_gate("xor", 300, noise=0.2, n_noise_features=2, random_state=0)
    pid = BROJAPID(alpha=0.05, correction=correction, random_state=0).fit(X, y)
    assert pid.selected_pairs_ == [(0, 1)]
    assert pid.results_.loc[0, "pvalue"] == pytest.approx((1 if correction == "max" else 6) / 200)
    # The plug-in information of independent variables is chi-squared, here with three degrees.
    assert_allclose(pid.floor_["joint"], 3 / (2 * 300 * np.log(2)), rtol=0.25)


def test_one_real_driver_is_not_synergy():
    n_flagged = 0
    for seed in range(20):
        X, y = make_logic_gate("copy", 200, noise=0.2, n_noise_features=1, random_state=seed)
        pid = BROJAPID(alpha=0.1, n_permutations=19, random_state=seed).fit(X, y)
        n_flagged += bool(pid.selected_pairs_)
    assert n_flagged <= 4
    pid.set_params(atom="unique").fit(X, y)
    assert sorted(pid.selected_pairs_) == [(0, 1), (0, 2)]


def test_slow_series_are_shifted_and_not_shuffled():
    flips = np.random.default_rng(0).random((2000, 4)) < 0.02
    *X, y = (flips.cumsum(axis=0) % 2).T
    pid = BROJAPID(atom="joint", alpha=0.05, n_permutations=39, random_state=0)
    assert not pid.fit(np.transpose(X), y).selected_pairs_
    assert pid.set_params(surrogate="shuffle").fit(np.transpose(X), y).selected_pairs_


def test_tasks_and_workers_change_nothing(mixed, monkeypatch):
    pid = BROJAPID(alpha=0.25, n_permutations=7, random_state=0)
    whole = pid.fit(*mixed).results_
    monkeypatch.setattr(_decompositions, "TASK_SECONDS", 5e-4)
    assert_frame_equal(pid.fit(*mixed).results_, whole, atol=1e-9)
    alone, floor = pid.results_, pid.floor_
    with parallel_config(backend="threading"):
        pid.set_params(n_jobs=2).fit(*mixed)
    assert_frame_equal(pid.results_, alone, check_exact=True)
    assert_frame_equal(pid.floor_, floor, check_exact=True)


def test_gametes(gametes):
    pid = BROJAPID(1).fit(gametes.drop(columns="class"), gametes["class"])
    assert pid.selected_pairs_ == [("P1", "P2")]


def test_warnings(mixed):
    with pytest.warns(UserWarning, match="can never reach"):
        BROJAPID(alpha=0.01, n_permutations=2).fit(*mixed)
    with pytest.warns(UserWarning, match="too few samples"):
        BROJAPID(pairs=[("d", "e")], lag=3).fit(*mixed)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"n_pairs": 0}, "n_pairs must be"),
        ({"atom": "redundant"}, "atom must be one of"),
        ({"method": "knn"}, "method must be one of 'auto', 'binned', 'discrete'"),
        ({"method": "copula"}, "text in column 'd'"),
        ({"pairs": [("a", [])]}, "an empty source"),
        ({"pairs": ("a", "b")}, "pairs must be a list"),
        ({"pairs": []}, "pairs must be a list"),
        ({"pairs": [("a", "b", "c")]}, "pairs must be a list"),
        ({"pairs": [("a", "f")]}, "pairs holds 'f'"),
        ({"method": "discrete"}, "columns 'd', 'e' of X is too large"),
        ({"lag": 70}, "too large"),
        ({"max_multiplets": 9}, "10 sets of 5 columns"),
    ],
)
def test_refusals(mixed, settings, message):
    with pytest.raises(ValueError, match=message):
        BROJAPID(**settings).fit(*mixed)
