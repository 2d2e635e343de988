import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn import config_context

from sklearn_hoi._core.embedding import lagged_products, past_rows
from sklearn_hoi._core.grouping import positions_in_groups
from sklearn_hoi._validation import check_lags, check_samples, check_table


def test_past_rows():
    assert_array_equal(past_rows(5, [2, 3]), [[-1, -1, 0, 1, 2], [-1, -1, -1, 0, 1]])
    assert_array_equal(past_rows(2, [0, 1, 4]), [[0, 1], [-1, 0], [-1, -1]])


def test_a_past_stays_within_its_group():
    assert_array_equal(past_rows(5, [1], np.array([0, 0, 0, 1, 1])), [[-1, 0, 1, -1, 3]])
    assert_array_equal(past_rows(5, [1], np.array([0, 1, 0, 1, 0])), [[-1, -1, 0, 1, 2]])


def test_positions_count_within_interleaved_groups():
    assert_array_equal(positions_in_groups(np.array([0, 1, 0, 2, 1, 0])), [0, 0, 1, 0, 1, 2])


def test_a_long_table_is_gathered_alike_in_either_layout():
    X = np.random.default_rng(0).normal(size=(40_000, 3))
    for values in (X, np.asfortranarray(X)):
        sources = check_samples(check_table(values), lags=check_lags(1)).sources(slice(1, 3))
        assert_array_equal(sources, np.stack([X[1:, 1:].T, X[:-1, 1:].T], axis=1))


@pytest.mark.parametrize("share_used", [1, 0.9, 0.3])
@pytest.mark.parametrize("working_memory", [1024, 1e-4])
def test_lagged_products_equal_those_of_shifted_copies(share_used, working_memory):
    rng = np.random.default_rng(0)
    series, times = rng.normal(1, size=(3, 200)), np.flatnonzero(rng.random(200) < share_used)
    padded = np.pad(series, [(0, 0), (5, 0)])
    copies = np.array([row[times + 5 - delay] for row in padded for delay in range(5)])
    with config_context(working_memory=working_memory):
        products, sums = lagged_products(series, times, 5)
    np.testing.assert_allclose(products, copies @ copies.T)
    np.testing.assert_allclose(sums, copies.sum(axis=1))
