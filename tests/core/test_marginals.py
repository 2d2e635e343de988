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


@pytest.mark.parametrize("ties", ["average", "ordinal"])
def test_ranks_tell_the_last_bit_but_not_the_sign_of_zero(ties):
    steps = RNG.integers(-40, 40, size=(3, 99))
    values = np.array([1 + 2.0**-52 * steps[0], -1 + 2.0**-52 * steps[1], 5e-324 * (steps[2] // 9)])
    values[2, :2] = 0.0, -0.0
    assert_allclose(normal_scores(values, ties), ndtri(rankdata(values, ties, axis=1) / 100))


@pytest.mark.parametrize("values", [[3, -2, 3, 0, 1, 1], [0.5, 0, 1, 1], [2.0**60, 0], [1e300, 1]])
def test_states_are_numbered_in_rising_order(values):
    assert_array_equal(state_codes(np.array(values)), rankdata(values, "dense") - 1)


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


@pytest.mark.parametrize("n_bins", [33, 34, 300])
def test_many_bins_follow_the_ranks(n_bins):
    ranks = np.random.default_rng(0).permutation(3 * n_bins)
    assert_array_equal(state_codes(np.sqrt(ranks), n_bins), ranks // 3)


def test_bins_go_by_the_middle_rank():
    for n_bins in RNG.integers(2, 9, size=200):
        values = RNG.geometric(RNG.uniform(0.05, 0.9), RNG.integers(1, 60)) * RNG.choice([-1, 0.5])
        bins = (2 * rankdata(values) - 1) * n_bins // (2 * len(values))
        expected = rankdata(bins if len(set(values)) > n_bins else values, "dense") - 1
        assert_array_equal(state_codes(values, n_bins), expected)
