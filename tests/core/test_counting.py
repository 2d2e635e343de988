import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_hoi._core.entropy.counting import join, pair_entropies
from tests import slow


@pytest.mark.parametrize("n_states", [3, 40])
def test_both_ways_of_counting_match_the_definition(n_states):
    left, right = np.random.default_rng(0).integers(n_states, size=(2, 4, 200))
    expected = [[slow.entropy([a, b], "discrete") for b in right] for a in left]
    assert_allclose(pair_entropies(left, right, True), expected)


def test_long_histories_of_large_alphabets_never_overflow():
    patterns = np.random.default_rng(0).integers(2**20, size=(100, 30))
    patterns[1:, 1] = patterns[1:, 0]  # these two differ only in the first series
    codes = join(np.tile(patterns, 3), 90)
    assert len(set(codes)) == 30
    assert (codes[:30] == codes[60:]).all()
