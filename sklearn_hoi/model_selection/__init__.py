"""Permutation tests of scores, of medians and of differences between subjects."""

from sklearn_hoi.model_selection._contrast import permutation_contrast
from sklearn_hoi.model_selection._medians import compare_medians
from sklearn_hoi.model_selection._surrogate_score import surrogate_test_score

__all__ = ["compare_medians", "permutation_contrast", "surrogate_test_score"]
