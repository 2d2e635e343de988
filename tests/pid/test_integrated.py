from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_lyapunov
from sklearn import config_context

from sklearn_hoi import measures
from sklearn_hoi.pid import integrated_information_decomposition as decompose
from tests import slow

ATOMS = [f"{before}t{after}" for before in "rxys" for after in "rxys"]
Q = 0.207519
INDEPENDENT = {"sts": 2 * Q} | dict.fromkeys(["xtx", "yty", "rts", "str"], Q)
INDEPENDENT |= dict.fromkeys(["xts", "yts", "stx", "sty"], -Q)
DRIVEN = {"rtr": 0.009462, "rty": 0.10864, "xty": -0.10864, "rts": 0.00058, "xtr": 0.15922}
DRIVEN |= {"xts": 0.129484, "sty": 0.04343, "stx": -0.038837}
DRIVEN |= dict.fromkeys(["xtx", "str", "sts"], 0.038837)


@pytest.mark.parametrize(("weights", "expected"), [([0, 0.5], INDEPENDENT), ([0.4, 0.3], DRIVEN)])
def test_known_values(weights, expected):
    """Trials of two rows, whose sample covariance is exactly that of the process."""
    step = np.array([[0.5, 0], weights])
    now = solve_discrete_lyapunov(step, np.eye(2))
    factor = np.linalg.cholesky(np.block([[now, now @ step.T], [step @ now, now]]))
    X = np.vstack([factor.T, -factor.T]).reshape(-1, 2)
    found = decompose(X, groups=np.arange(16) // 2, method="gaussian", remove=None)
    assert list(found) == ["first", "second", *ATOMS]
    assert_allclose(found.loc[0, ATOMS], [expected.get(atom, 0) for atom in ATOMS], atol=2e-6)


@pytest.mark.filterwarnings("ignore:.*too few samples")
@pytest.mark.parametrize("method", slow.METHODS)
def test_the_atoms_add_up_to_each_information(method):
    X, groups = slow.linked_data(method, p=3)[0], np.arange(300) // 100
    frame = pd.DataFrame(X, columns=[7, 0, 1])
    with config_context(working_memory=0.005):
        found = decompose(frame, delay=2, groups=groups, method=method, n_bins=2)
    assert found[["first", "second"]].to_numpy().tolist() == [[7, 0], [7, 1], [0, 1]]
    later = np.flatnonzero(np.arange(300) % 100 >= 2)
    below = {"r": "r", "x": "rx", "y": "ry", "s": "rxys"}
    for (i, j), (_, atoms) in zip(combinations(range(3), 2), found.iterrows(), strict=True):
        options = {"r": [[i], [j]], "x": [[i]], "y": [[j]], "s": [[i, j]]}
        for before, _, after in ATOMS:
            information = min(
                measures.mutual_information(
                    X[later - 2][:, past],
                    X[later][:, future],
                    method=method,
                    n_bins=2,
                    bias_correction=False,
                )
                for past in options[before]
                for future in options[after]
            )
            total = sum(atoms[f"{a}t{b}"] for a in below[before] for b in below[after])
            assert total == pytest.approx(information, abs=1e-10)


def test_copies_constants_and_exact_predictions():
    x = np.convolve(np.random.default_rng(0).normal(size=300), [1, 1], "valid")
    stored = measures.active_information_storage(x, method="gaussian", bias_correction=False)
    found = decompose(np.column_stack([x, -2 * x, 0 * x]), method="gaussian")[ATOMS]
    expected = stored * (np.array(ATOMS) == np.array(["rtr", "xtx", "xtx"])[:, None])
    assert_allclose(found, expected, atol=1e-9)
    with pytest.warns(UserWarning, match="infinite.*columns 0, 1"):
        found = decompose(np.column_stack([x[1:], x[:-1]]), method="gaussian")
    assert found.loc[0, "xty"] == np.inf
    assert found.notna().all(axis=None)


def test_levels_of_subjects_are_not_stored_information():
    rng = np.random.default_rng(0)
    epochs = rng.normal(size=(10, 2, 200)) + rng.normal(0, 3, size=(10, 1, 1))
    assert decompose(epochs).loc[0, "rtr"] < 0.01
    assert decompose(epochs, remove=None).loc[0, "rtr"] > 0.5


@pytest.mark.parametrize(
    ("n_columns", "settings", "message"),
    [
        (1, {}, "a pair needs two"),
        (2, {"delay": 0}, "delay must be"),
        (2, {"delay": 200}, "needs 200 earlier rows"),
        (2, {"method": "discrete"}, "99 states"),
        (2, {"method": "knn"}, "knn"),
        (5, {"max_multiplets": 9}, "10 sets"),
    ],
)
def test_refusals(n_columns, settings, message):
    with pytest.raises(ValueError, match=message):
        decompose(np.random.default_rng(0).normal(size=(100, n_columns)), **settings)
