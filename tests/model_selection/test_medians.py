from itertools import combinations, product

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

from sklearn_hoi.model_selection import compare_medians


def studentized(first, second):
    """With five values, the interval of a median runs from the least to the greatest."""
    return abs(np.median(first) - np.median(second)) / np.hypot(np.ptp(first), np.ptp(second))


@pytest.mark.parametrize("paired", [False, True])
def test_small_samples_get_the_exact_pvalue(paired):
    first, second, third = np.random.default_rng(0).normal([[0], [1], [0]], size=(3, 5))
    pooled = np.r_[first, second]
    splits = product(*[(i, i + 5) for i in range(5)]) if paired else combinations(range(10), 5)
    null = [studentized(pooled[[*split]], np.delete(pooled, split)) for split in splits]
    difference = np.median(second) - np.median(first)
    expected = np.mean(np.array(null) >= studentized(first, second))

    tests = compare_medians({"a": first, "b": second, "c": third}, paired=paired)
    assert list(tests["condition_1"] + tests["condition_2"]) == ["ab", "ac", "bc"]
    assert tests.loc[0, "difference"] == pytest.approx(difference)
    assert tests.loc[0, "pvalue_uncorrected"] == pytest.approx(expected)
    assert tests.loc[0, "pvalue"] == pytest.approx(min(3 * expected, 1))


def test_wide_and_long_layouts_agree():
    wide = pd.DataFrame(np.random.default_rng(0).normal([0, 0, 2], size=(30, 3)), columns=[9, 5, 7])
    settings = {"n_permutations": 199, "random_state": 0}
    tests = compare_medians(wide, **settings)
    assert tests["significant"].tolist() == [False, True, True]
    long = wide.melt()
    assert_frame_equal(compare_medians(long["value"], long["variable"], **settings), tests)


def test_false_alarms_are_rare_across_all_pairs():
    rng = np.random.default_rng(0)
    draws = (dict(enumerate(rng.lognormal(size=(4, 15)))) for _ in range(40))
    tests = [compare_medians(d, alpha=0.1, n_permutations=119, random_state=0) for d in draws]
    assert sum(test["significant"].any() for test in tests) <= 7


def test_a_wider_spread_is_no_difference():
    rng = np.random.default_rng(0)
    draws = ({"a": rng.normal(0, 5, 12), "b": rng.normal(0, 1, 80)} for _ in range(60))
    tests = [compare_medians(draw, n_permutations=39, random_state=0) for draw in draws]
    assert sum(test["significant"][0] for test in tests) <= 7


def test_values_that_are_all_tied():
    values = {"a": [0] * 20, "b": [0] * 20, "c": [1] * 19 + [2]}
    tests = compare_medians(values, n_permutations=199, random_state=0)
    assert tests.loc[0, "pvalue"] == 1
    assert tests["significant"].tolist() == [False, True, True]


def test_warnings():
    values = {"a": [1, 2, 3, np.nan], "b": [4, 5, 6, 100]}
    with pytest.warns(UserWarning, match="Dropped 2 of 8"):
        assert compare_medians(values, paired=True).loc[0, "median_2"] == 5
    with pytest.warns(UserWarning, match="can never reach"):
        compare_medians({"a": [1, 2], "b": [3, 4]}, n_permutations=5)


@pytest.mark.parametrize(
    ("values", "settings", "message"),
    [
        ([1, 2, 3], {}, "Give conditions"),
        ([1, 2, 3], {"conditions": [0, 1]}, "one condition for each value"),
        ([1, 2, 3], {"conditions": [0, 1, None]}, "conditions is missing"),
        ({"a": [1, 2]}, {}, "At least two conditions"),
        ({"a": [1, 2], "b": []}, {}, "Fewer than two values .* 'b'"),
        ({"a": [1, 2], "b": [1, np.inf]}, {}, "infinity"),
        ({"a": [1, 2], "b": ["x", "y"]}, {}, "needs numbers"),
        ({"a": [1, 2], "b": [1, 2, 3]}, {"paired": True}, "lengths are 2, 3"),
    ],
)
def test_refusals(values, settings, message):
    with pytest.raises(ValueError, match=message):
        compare_medians(values, **settings)
