import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.signal import lfilter
from scipy.stats import zscore

from benchmarks.bench_network_level import measurement_noise, shared_change_of_variance
from benchmarks.networks import f1, joint_drivers, listed, sparse_network
from benchmarks.study_designs import with_memory
from sklearn_hoi.exceptions import AssumptionWarning
from sklearn_hoi.granger import directed_network, granger_causality, to_networkx
from sklearn_hoi.granger._directed.prewhitening import Filter


def squared_error(X, target, parents, max_lag=3):
    """By refitting on the target's own past and the (driver, delay) given."""
    terms = [*((target, delay) for delay in range(1, max_lag + 1)), *parents]
    pasts = [X[max_lag - delay : len(X) - delay, j] for j, delay in terms]
    design = np.column_stack([np.ones(len(X) - max_lag), *pasts])
    return np.linalg.lstsq(design, X[max_lag:, target], rcond=None)[1][0], len(design) - len(
        design.T
    )


def test_values_and_pvalues_follow_the_definition():
    X, _ = sparse_network(0, 6, 400)
    links = directed_network(X, correction=None)
    assert links.attrs["test"] == "f"
    assert len(links) > 6
    for target, rows in links.groupby("target"):
        parents = list(zip(rows["driver"], rows["delay"], strict=True))
        full, freedom = squared_error(X, target, parents)
        for parent, value, pvalue in zip(parents, rows["value"], rows["pvalue"], strict=True):
            without, _ = squared_error(X, target, [each for each in parents if each != parent])
            assert value == pytest.approx(np.log(without / (freedom + 1) / (full / freedom)))
            assert pvalue == pytest.approx(stats.f.sf((without / full - 1) * freedom, 1, freedom))


def test_sparse_networks_are_recovered():
    networks = [sparse_network(seed, 10, 1000) for seed in range(5)]
    assert np.mean([f1(listed(directed_network(X)), true) for X, true in networks]) > 0.95


def test_a_common_driver_makes_no_link_between_its_targets():
    X = with_memory(np.random.default_rng(0), 1000, n_series=3)
    X[1:, 1] += X[:-1, 0]
    X[2:, 2] += X[:-2, 0]
    X[:, 1:] += 0.1 * np.random.default_rng(1).normal(size=(1000, 2))
    found = directed_network(X, random_state=0)
    assert set(zip(found["driver"], found["target"], strict=True)) == {(0, 1), (0, 2)}
    assert len(directed_network(X[:, 1:], random_state=0))  # once the driver goes unrecorded


def test_corrections_are_ordered():
    X, _ = sparse_network(1, 6, 300)
    found = [
        directed_network(X, correction=name).set_index(["driver", "target", "delay"])["pvalue"]
        for name in (None, "fdr", "max", "bonferroni")
    ]
    table = pd.concat(found, axis=1).dropna()
    assert len(table) > 3
    assert (table.diff(axis=1).iloc[:, [1, 3]] >= -1e-15).all(axis=None)
    assert table.iloc[:, 3].to_numpy() == pytest.approx(table.iloc[:, 0] * 6 * 5 * 3)


def test_time_reversal_drops_links_made_by_mixing_and_keeps_true_ones():
    rng = np.random.default_rng(0)
    sources = np.hstack([with_memory(rng, 2000, [pole], 1) for pole in (0.1, 0.5, 0.8)])
    mixed = sources @ rng.normal(size=(3, 3))
    with pytest.warns(AssumptionWarning, match="as strong in reversed time.*time_reversal=True"):
        assert len(directed_network(mixed, random_state=0)) > 2
    assert directed_network(mixed, time_reversal=True, random_state=0).empty
    sources[2:, 0] += 0.5 * sources[:-2, 1]
    assert listed(directed_network(sources, time_reversal=True, random_state=0)) == {(1, 0, 2)}


def test_interleaved_groups_and_workers_change_nothing():
    X, _ = sparse_network(2, 40, 600)
    expected = directed_network(X, groups=np.arange(600) // 300, random_state=0)
    rows = np.arange(600).reshape(2, -1).T.ravel()
    found = directed_network(X[rows], groups=rows // 300, random_state=0, n_jobs=2)
    pd.testing.assert_frame_equal(found, expected)


def test_a_delayed_copy_is_named():
    x = np.random.default_rng(0).normal(size=200)
    with pytest.warns(AssumptionWarning, match="predict column 1 of X without error"):
        links = directed_network(np.c_[x, np.roll(x, 2)])
    assert links.iloc[0].tolist()[:4] == [0, 1, 2, np.inf]


def test_the_graph_has_every_node_and_an_edge_for_each_delay():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(500, 3)), columns=list("abc"))
    X["b"] += X["a"].shift(1, fill_value=0) + X["a"].shift(3, fill_value=0)
    links = directed_network(X, random_state=0)
    graph = to_networkx(links)
    assert list(graph.nodes) == ["a", "b", "c"]
    assert sorted(graph.edges) == [("a", "b", 1), ("a", "b", 3)]
    assert graph["a"]["b"][links["delay"][0]]["value"] == links["value"][0]
    with pytest.raises(ValueError, match="Pass what directed_network gives"):
        to_networkx(X)


def test_mains_hum_makes_no_links():
    n_links = 0
    for seed in range(5):
        rng = np.random.default_rng(seed)
        phases = 2 * np.pi * (np.arange(1500)[:, None] * 50 / 256 + rng.random(4))
        X = with_memory(rng, 1500, [0.9], 4) + 0.2 * np.cos(phases)
        X[2:, 1] += 0.3 * X[:-2, 0]
        links = directed_network(X, random_state=0)
        assert (0, 1, 2) in listed(links)
        n_links += len(set(zip(links["driver"], links["target"], strict=True)))
    assert n_links <= 6


def noise(*shape, seed=0):
    return np.random.default_rng(seed).normal(size=shape)


def test_drivers_that_act_only_together_are_partners():
    X, _ = joint_drivers(0)
    assert directed_network(X, random_state=0).empty
    links = directed_network(X, degree=2, random_state=0)
    found = links.set_index(["driver", "target", "delay"])["partners"].to_dict()
    assert found == {(0, 4, 1): (1,), (1, 4, 1): (0,), (2, 5, 2): (3,), (3, 5, 1): (2,)}


def test_the_value_of_a_link_is_that_of_all_its_terms():
    X = noise(600, 3)
    X[1:, 2] += X[:-1, 0] * (1 + X[:-1, 1])
    links = directed_network(X, max_lag=1, degree=2, random_state=0).set_index("driver")
    (a, b, own), y = (X[:-1] - X[:-1].mean(axis=0)).T, X[1:, 2]

    def error(*terms):
        design = np.column_stack([np.ones(len(y)), own, *terms])
        return np.linalg.lstsq(design, y, rcond=None)[1][0] / (len(y) - design.shape[1])

    expected = np.log([error() / error(a, a * b), error(a) / error(a, a * b)])
    assert links["value"][[0, 1]].to_numpy() == pytest.approx(expected)


def test_a_product_does_not_stand_in_for_the_nonlinear_effect_of_one_factor():
    X = noise(2000, 3)
    X[:, 1] += X[:, 0] ** 2
    X[1:, 2] = 0.3 * X[1:, 2] + X[:-1, 0] ** 3
    links = directed_network(X, max_lag=1, degree=2, random_state=0)
    assert listed(links) == {(0, 2, 1)}


def test_same_time_links_are_direct_and_follow_the_definition():
    X = noise(1000, 5)
    X[:, 2] += X[:, 0] + X[:, 1]  # its two causes correlate, given it
    X[1:, 3:] += X[:-1, :1]  # these two correlate through an earlier row
    links = directed_network(X, max_lag=1, same_time=True, random_state=0)
    assert listed(links) == {(0, 2, 0), (2, 0, 0), (1, 2, 0), (2, 1, 0), (0, 3, 1), (0, 4, 1)}
    residuals = []
    for j in range(5):
        design = np.column_stack([np.ones(999), X[:-1, [j, 0] if j > 2 else [j]]])
        residuals.append(X[1:, j] - design @ np.linalg.lstsq(design, X[1:, j], rcond=None)[0])
    precision = np.linalg.inv(np.cov(residuals))
    squared = precision[0, 2] ** 2 / precision[0, 0] / precision[2, 2]
    values = links.set_index(["driver", "target"])["value"]
    assert values[0, 2] == pytest.approx(-np.log(1 - squared)) == values[2, 0]


def test_same_time_links_refuse_what_cannot_be_conditioned_on():
    X = noise(200, 3)
    with pytest.raises(ValueError, match="linear combination"):
        directed_network(np.c_[X, X[:, 0]], same_time=True)
    with pytest.raises(ValueError, match="Use fewer series or more rows"):
        directed_network(noise(20, 20), max_lag=1, same_time=True, random_state=0)


def test_allowed_is_matched_by_label_and_shrinks_the_correction():
    X = pd.DataFrame(noise(300, 3), columns=list("abc"))
    X.iloc[1:, 1:] += 0.4 * X.to_numpy()[:-1, :1]
    allowed = pd.DataFrame(False, index=list("cba"), columns=list("bca"))
    assert directed_network(X, allowed=allowed).empty
    allowed.loc["a", "b"] = True
    links = directed_network(X, allowed=allowed, correction="bonferroni")
    assert listed(links) == {("a", "b", 1)}
    assert links.attrs["strength"].loc["a", "c"] == 0
    uncorrected = directed_network(X, correction=None, allowed=allowed)["pvalue"][0]
    assert links["pvalue"].item() / uncorrected == pytest.approx(3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"allowed": np.ones((2, 2))}, r"shape \(3, 3\)"),
        ({"allowed": np.full((3, 3), 0.5)}, "only True and False"),
        ({"allowed": pd.DataFrame(True, list("abc"), list("abc"))}, "one column for each series"),
        ({"degree": 3}, "1 or 2"),
        ({"same_time": "yes"}, "True or False"),
        ({"degree": 2, "max_lag": 20_000}, "times the limit"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        directed_network(noise(200, 3), **arguments)


def test_strength_ranks_every_pair_and_survives_pandas(tmp_path):
    X = pd.DataFrame(noise(300, 3), columns=list("abc"))
    X["b"] += X["a"].shift(1, fill_value=0)
    links = directed_network(X, max_lag=1)
    strength = links.attrs["strength"]
    precision = np.linalg.inv(np.cov([X["c"][1:], X["a"][:-1], X["c"][:-1]]))
    unfound = abs(precision[0, 1]) / np.sqrt(precision[0, 0] * precision[1, 1])
    assert strength.loc["a", "c"] == pytest.approx(unfound)
    assert strength.stack().idxmax() == ("a", "b")
    np.testing.assert_array_equal(pd.DataFrame(strength), np.asarray(strength))
    assert pickle.loads(pickle.dumps(links)).attrs["strength"].loc["a", "b"] > 0.5
    assert len(pd.concat([links, directed_network(X, max_lag=2)])) == 2
    pytest.importorskip("pyarrow")
    links.to_parquet(tmp_path / "links")
    assert pd.read_parquet(tmp_path / "links").attrs["strength"] == strength


def test_pvalues_do_not_depend_on_alpha():
    X, _ = sparse_network(3, 8, 150)
    strict, lenient = (directed_network(X, alpha=alpha, random_state=0) for alpha in (0.001, 0.3))
    assert 0 < len(strict) < len(lenient)
    pd.testing.assert_frame_equal(lenient.query("pvalue <= 0.001").reset_index(drop=True), strict)


@pytest.mark.parametrize("design", [shared_change_of_variance, measurement_noise])
def test_faint_faults_that_all_series_share_rule_out_the_f_test(design):
    draws = (design(np.random.default_rng(seed), 0) for seed in range(10))
    tests = [directed_network(X, n_permutations=9, random_state=0).attrs["test"] for X in draws]
    assert tests.count("surrogate") >= 8


def test_sparse_series_that_never_coincide_are_no_link():
    rng = np.random.default_rng(0)
    X = rng.poisson(3, (500, 2)) * (rng.random((500, 2)) < 0.1)
    X[1:, 1] *= X[:-1, 0] == 0
    values, pvalues = granger_causality(X, return_pvalues=True, random_state=0)
    assert pvalues.loc[0, 1] >= 1 / 200
    assert pvalues.attrs["design"] == values.attrs["design"]


@pytest.mark.parametrize("order", [0, 5, 32])
def test_the_prewhitening_filter_is_a_convolution(order):
    rng = np.random.default_rng(0)
    series, weights, rows = (
        rng.normal(size=(3, 101)),
        rng.normal(size=order + 1),
        np.r_[40:60, 95:101],
    )
    expected = zscore(lfilter(weights, [1], series)[:, rows], axis=1)
    np.testing.assert_allclose(Filter(rows, weights, 101)(series), expected)
