import numpy as np
from numpy.testing import assert_array_equal

from sklearn_hoi._core.embedding import past_rows


def test_a_past_ends_delay_rows_back():
    assert_array_equal(past_rows(5, lag=2, delay=2), [[-1, -1, 0, 1, 2], [-1, -1, -1, 0, 1]])
    assert_array_equal(past_rows(2, lag=3, delay=0), [[0, 1], [-1, 0], [-1, -1]])


def test_a_past_stays_in_its_group_even_if_groups_interleave():
    assert_array_equal(past_rows(5, 1, groups=np.array([0, 0, 0, 1, 1])), [[-1, 0, 1, -1, 3]])
    assert_array_equal(past_rows(5, 1, groups=np.array([0, 1, 0, 1, 0])), [[-1, -1, 0, 1, 2]])
