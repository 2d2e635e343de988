import numpy as np
import pandas as pd
import pytest
from scipy.stats import multivariate_normal

from sklearn_hoi import measures
from tests import slow
from tests.measures import model

METHODS = [*slow.METHODS, "knn"]


def data_for(method):
    return slow.linked_data(method.replace("knn", "copula"), p=3, n=600)


def test_the_and_gate():
    rows = np.array([[0, 0, 0], [0, 1, 0], [1, 0, 0], [1, 1, 1]])
    assert measures.local_mutual_information(rows[:, 0], rows[:, 2]) == pytest.approx(
        [0.415037, 0.415037, -0.584963, 1], abs=1e-6
    )
    assert measures.local_o_information(rows) == pytest.approx(
        [0.415037, -0.584963, -0.584963, 0], abs=1e-6
    )


def test_gaussian_values_match_the_densities():
    rows = np.column_stack(model.sampled(200))

    def h(*columns):
        part = rows[:, columns]
        density = multivariate_normal(part.mean(axis=0), np.cov(part.T, bias=True))
        return -density.logpdf(part) / np.log(2)

    everyone = range(5)
    expected = 3 * h(*everyone) + sum(h(j) - h(*np.delete(everyone, j)) for j in everyone)
    assert measures.local_o_information(rows, method="gaussian") == pytest.approx(expected)
    with_constant = np.c_[rows, np.ones(200)]  # singular, so not by the fast path
    assert measures.local_o_information(with_constant, method="gaussian") == pytest.approx(expected)
    found = measures.local_mutual_information(rows[:, :4], rows[:, 4], [1, 3], method="gaussian")
    assert found == pytest.approx(h(0, 1, 2, 3) + h(1, 3, 4) - h(*everyone) - h(1, 3))


@pytest.mark.filterwarnings("ignore:There are too few samples")
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("bias_correction", [False, True])
def test_the_mean_is_the_measure(method, bias_correction):
    (X, y), settings = data_for(method), {"method": method, "bias_correction": bias_correction}
    for name, arguments in {
        "o_information": [X],
        "mutual_information": [X[:, :2], y > y.mean(), X[:, 2]],
        "transfer_entropy": [X[:, 0], y, [1, 3]],
    }.items():
        local = getattr(measures, f"local_{name}")(*arguments, **settings)
        assert np.nanmean(local) == pytest.approx(getattr(measures, name)(*arguments, **settings))


def test_each_value_stands_in_its_own_row():
    x, noise = np.random.default_rng(0).normal(size=(2, 400))
    groups = np.arange(400) % 2  # interleaved, so the past lies 2 * delay rows back
    y = np.roll(x, 4) + 0.3 * noise
    x[50], y[301] = np.nan, -3 * np.sign(x[297]) - x[297]
    with pytest.warns(UserWarning, match="Dropped 1 of"):
        local = measures.local_transfer_entropy(x, y, delay=2, groups=groups, method="gaussian")
    assert np.flatnonzero(np.isnan(local)).tolist() == [0, 1, 2, 3, 54]
    assert np.nanargmin(local) == 301


def test_epochs_keep_their_shape():
    epochs = np.random.default_rng(0).normal(size=(6, 3, 40))
    stacked = epochs.swapaxes(1, 2).reshape(-1, 3)
    expected = measures.local_transfer_entropy(stacked, 0, groups=np.arange(240) // 40)
    np.testing.assert_allclose(measures.local_transfer_entropy(epochs, 0), expected.reshape(6, 40))
    listed = measures.local_o_information([stacked[:100], stacked[100:]])
    assert list(map(len, listed)) == [100, 140]


def test_known_contributions_and_index():
    X, y = model.exact()
    exact = {"method": "gaussian", "bias_correction": False}
    assert measures.o_information(X.assign(y=y), **exact) == pytest.approx(-0.292481, abs=1e-6)
    assert measures.o_information_contributions(X.assign(y=y), **exact).tolist() == pytest.approx(
        [-0.008961, 0.207519, -0.423998, -0.377444, -0.292481], abs=1e-6
    )
    pairs = measures.o_information_contributions(X.assign(y=y), order=2, **exact)
    assert pairs["x1"].iloc[:3].tolist() == pytest.approx([0, 0.330075, -0.140478], abs=1e-6)
    assert measures.redundancy_synergy_index(X, y, **exact) == pytest.approx(-0.236966, abs=1e-6)

    bits = (np.arange(8)[:, None] >> np.arange(3)) % 2
    parity = np.c_[bits, bits.sum(axis=1) % 2]
    for order, expected in ((1, np.full(4, -2)), (2, 2 * np.eye(4) - 2)):
        found = measures.o_information_contributions(parity, order=order, bias_correction=False)
        assert found.to_numpy() == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:There are too few samples")
@pytest.mark.parametrize("method", slow.METHODS)
@pytest.mark.parametrize("n_columns", [2, 3, 5])
def test_contributions_match_the_definition(method, n_columns):
    X = slow.linked_data(method)[0][:, :n_columns]

    def without(*columns):
        rest = np.delete(X, columns, axis=1) if columns else X
        return measures.o_information(rest, method=method) if rest.shape[1] > 2 else 0

    first = [without() - without(j) for j in range(n_columns)]
    second = [0, *(first[0] - without(j) + without(0, j) for j in range(1, n_columns))]
    for order, expected in ((1, first), (2, second)):
        found = measures.o_information_contributions(X, order=order, method=method)
        assert np.atleast_2d(found)[0] == pytest.approx(expected, abs=1e-9)


def test_a_contribution_by_neighbours_is_the_gradient():
    X, _ = model.sampled(200)
    assert measures.o_information_contributions(X, method="knn")["x2"] == pytest.approx(
        measures.o_information_gradient(X, "x2", method="knn")
    )


def test_an_infinite_contribution_is_named():
    X = pd.DataFrame(np.random.default_rng(0).normal(size=(200, 3)), columns=list("abc"))
    with pytest.warns(UserWarning, match="infinite"):
        found = measures.o_information_contributions(X.assign(d=X.a + X.b), method="gaussian")
    assert np.isinf(found).tolist() == [True, True, False, True]
