import numpy as np
from numpy.testing import assert_allclose
from scipy.special import ndtri

from sklearn_hoi._core.regression.prediction import Scale


def test_new_values_get_their_middle_rank_among_the_training_values():
    trained = np.array([3.0, 1, 1, 2, 5, 5, 5])
    new = np.array([-9.0, 1, 1.5, 2, 5, 9])
    ranks = (trained < new[:, None]).sum(axis=1) + ((trained == new[:, None]).sum(axis=1) + 1) / 2
    assert_allclose(Scale(trained, by_rank=True)(new), ndtri(ranks / 8))
