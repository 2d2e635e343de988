import numpy as np
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning

from sklearn_hoi.datasets import make_gate_table
from sklearn_hoi.pid import broja_pid, modification_capacity
from tests.pid.tables import draw_tables


@pytest.mark.parametrize(("gate", "expected"), [("xor", 1), ("copy", 0), ("and", 0.6942)])
def test_gates(gate, expected):
    found = modification_capacity(4 * make_gate_table(gate))
    assert found.capacity == pytest.approx(expected, abs=5e-5)
    if gate == "and":
        assert_allclose(found.input_distribution, [[0, 0.276], [0.276, 0.447]], atol=5e-4)


@pytest.mark.parametrize("kind", ["dense", "skewed", "deterministic"])
@pytest.mark.parametrize("shape", [(2, 2, 2), (3, 2, 4), (2, 5, 5), (1, 2, 2), (3, 1, 2)])
def test_no_inputs_do_better(kind, shape):
    rng = np.random.default_rng(0)
    table = draw_tables(kind, shape, 1, rng)[0]
    mechanism = table / table.sum(axis=0)
    capacity, inputs = modification_capacity(mechanism)
    assert inputs.sum() == pytest.approx(1)
    assert broja_pid(mechanism * inputs).synergy == pytest.approx(capacity, abs=1e-8)

    anywhere = rng.dirichlet(np.full(inputs.size, 0.5), 100).reshape(-1, 1, *inputs.shape)
    others = np.concatenate([anywhere, 0.99 * inputs + 0.01 * anywhere])
    assert broja_pid(mechanism * others).synergy.max() <= capacity + 1e-6


def test_synergy_is_concave_in_the_inputs():
    rng = np.random.default_rng(0)
    mechanisms = np.moveaxis(rng.dirichlet([0.2] * 3, (300, 2, 3)), -1, 1)
    ends = mechanisms * rng.dirichlet([0.5] * 6, (2, 300)).reshape(2, 300, 1, 2, 3)
    assert (broja_pid(ends.mean(axis=0)).synergy >= broja_pid(ends).synergy.mean(0) - 1e-9).all()


def test_a_tolerance_out_of_reach_warns():
    with pytest.warns(ConvergenceWarning, match="may be up to"):
        found = modification_capacity(4 * make_gate_table("and"), tol=1e-15)
    assert found.capacity == pytest.approx(0.6942, abs=5e-5)


@pytest.mark.parametrize(
    ("mechanism", "message"),
    [
        (make_gate_table("and"), r"mechanism\[:, 0, 0\] sums to 0.25"),
        (np.full((2, 2, 2, 2), 0.5), "one .* table at a time"),
        (np.full((2, 64, 64), 0.5), "too large"),
        ([[[1.5]], [[-0.5]]], "negative"),
    ],
)
def test_refusals(mechanism, message):
    with pytest.raises(ValueError, match=message):
        modification_capacity(mechanism)
