import operator

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_hoi.datasets import make_gate_table, make_logic_gate

RULES = {
    "xor": operator.xor,
    "and": operator.and_,
    "or": operator.or_,
    "sum": operator.add,
    "copy": lambda a, b: a,
    "both": lambda a, b: 2 * a + b,
}


@pytest.mark.parametrize("gate", RULES)
def test_outputs_follow_the_gate(gate):
    X, y = make_logic_gate(gate, 100, n_noise_features=3, random_state=0)
    assert X.shape == (100, 5)
    assert_array_equal(y, RULES[gate](X[:, 0], X[:, 1]))
    assert_array_equal(X, make_logic_gate(gate, 100, n_noise_features=3, random_state=0)[0])


def test_inputs_and_noise():
    settings = {"input_distribution": [[0.1, 0.2], [0.3, 0.4]], "noise": 0.2}
    table = make_gate_table("sum", **settings)
    assert_allclose(table.sum(axis=0), settings["input_distribution"])
    assert_allclose(table[:, 1, 1], [0.04, 0.04, 0.32])
    X, y = make_logic_gate("sum", 20_000, random_state=0, **settings)
    assert_allclose(np.bincount(4 * y + X @ [2, 1]) / 20_000, table.ravel(), atol=0.01)


@pytest.mark.parametrize(
    "settings",
    [{"gate": "nand"}, {"noise": 2}, {"input_distribution": [1, 1, 1, 1]}, {"n_samples": 0}],
)
def test_refusals(settings):
    with pytest.raises(ValueError, match=f"{next(iter(settings))} must be"):
        make_logic_gate(**settings)
