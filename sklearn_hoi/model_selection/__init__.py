"""Permutation tests of scores and of medians."""

from sklearn_hoi.model_selection._medians import compare_medians
from sklearn_hoi.model_selection._surrogate_score import surrogate_test_score

__all__ = ["compare_medians", "surrogate_test_score"]
