import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_hoi._core.significance.surrogates import (
    KINDS,
    Surrogates,
    family_pvalues,
    kind_for,
    pvalues,
)
from sklearn_hoi._validation import check_samples, check_table, check_target


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n_groups", [1, 3, 10])
def test_surrogates_are_permutations_that_batching_does_not_change(kind, n_groups):
    groups = np.arange(120) * n_groups // 120
    surrogates = Surrogates.draw(kind, 7, 120, 0, groups=groups)
    rows = surrogates.rows()
    assert_array_equal(np.sort(rows), np.tile(np.arange(120), (7, 1)))
    assert (rows != np.arange(120)).any(axis=1).all()
    assert_array_equal(np.vstack([b.move(np.arange(120)) for b in surrogates.batches(3)]), rows)


def test_shifts_keep_away_from_zero():
    shifts = Surrogates.draw("shift", 2000, 200, 0).shifts()
    assert (shifts.min(), shifts.max()) == (10, 190)


def test_many_trials_move_whole_and_few_shift_within_themselves():
    rows = Surrogates.draw("shift", 5, 100, 0, groups=np.arange(100) // 10).rows()
    assert (rows % 10 == np.arange(100) % 10).all()
    rows = Surrogates.draw("shift", 5, 100, 0, groups=np.arange(100) // 50).rows()
    assert (rows // 50 == np.arange(100) // 50).all()


def test_pvalues_count_ties_and_the_observation_itself():
    assert_allclose(pvalues([0, 2, 9], np.array([1.0, 2, 3])), [1, 0.75, 0.25])
    assert_allclose(pvalues([2, 2], np.array([[1.0, 3], [1, 3]])), [1 / 3, 1])


def test_a_family_of_statistics_on_different_scales_errs_at_the_level():
    draws = np.random.default_rng(0).normal(size=(1000, 40, 2)) * [1, 100]
    flagged = np.array([family_pvalues(draw[0], draw[1:]) <= 0.1 for draw in draws])
    assert 0.07 < flagged.any(axis=1).mean() < 0.13
    assert flagged.mean(axis=0).min() > 0.03


def test_only_time_series_are_shifted():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=300)

    def kind(y):
        return kind_for(check_samples(check_table(noise[:, None]), check_target(y, 300)), "auto")

    assert kind(noise.cumsum()) == kind(np.arange(300) // 25 % 2) == "shift"
    assert kind(noise) == kind(np.sort(noise)) == kind(np.repeat([2, 0, 1], 100)) == "shuffle"
