import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import ndtri
from scipy.stats import rankdata

from sklearn_hoi._core.marginals import normal_scores, standardize, state_codes

RNG = np.random.default_rng(0)


@pytest.mark.parametrize("ties", ["average", "ordinal"])
@pytest.mark.parametrize("unit", [1, 0.1, 1e6])
def test_normal_scores_follow_rankdata(ties, unit):
    values = np.array([RNG.poisson(1, 99), RNG.normal(size=99), np.ones(99)]) * unit
    assert_allclose(normal_scores(values, ties), ndtri(rankdata(values, ties, axis=1) / 100))


@pytest.mark.parametrize("ties", ["average", "ordinal"])
def test_outliers_do_not_blur_the_other_ranks(ties):
    values = np.append(RNG.normal(size=97).round(1), [-1.7e308, 1.7e308])
    assert_allclose(normal_scores(values, ties), ndtri(rankdata(values, ties) / 100))


@pytest.mark.parametrize("unit", [1e-200, 1, 1e200])
def test_standardize_survives_any_unit_and_zeroes_a_constant(unit):
    series = RNG.normal(size=50)
    scores = standardize(np.array([series, np.full(50, 0.1)]) * unit)
    assert_allclose(scores, [(series - series.mean()) / series.std(), np.zeros(50)])


def test_bins_have_equal_counts_and_keep_equal_values_together():
    assert_array_equal(np.bincount(state_codes(RNG.normal(size=100), 4)), [25] * 4)
    mostly_zero = np.append(np.zeros(60), np.arange(1, 41))
    assert_array_equal(np.bincount(state_codes(mostly_zero, 4)), [60, 15, 25])
    assert_array_equal(state_codes(np.array([5.0] * 98 + [7, 9]), 4)[-3:], [0, 1, 2])
