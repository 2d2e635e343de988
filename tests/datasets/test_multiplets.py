import pytest

from sklearn_hoi.datasets import make_planted_drivers, make_toy_model
from sklearn_hoi.measures import dynamic_o_information, transfer_entropy


def test_planted_drivers_act_as_named_and_at_their_lag():
    X, y = make_planted_drivers(lag=3, n_synergistic=3, random_state=0)
    assert dynamic_o_information(X.filter(like="redundant"), y, delay=3) > 0.2
    assert dynamic_o_information(X.filter(like="synergistic"), y, delay=3) < -0.2
    assert abs(transfer_entropy(X.filter(like="noise"), y, 3)) < 0.01
    assert transfer_entropy(X, y) < 0.02


def test_the_toy_model_needs_probabilities():
    with pytest.raises(ValueError, match="between 0 and 1"):
        make_toy_model(a=0.9, b=0.2)
