"""Exhaustive, beam, greedy and local search, for any scorer.

A search serves several *signs* at once: +1 looks for the largest values and -1 for the smallest.
"""

from sklearn_hoi._core.search.best import TIE_DECIMALS, BestSets, Found
from sklearn_hoi._core.search.by_size import search_by_size
from sklearn_hoi._core.search.exhaustive import exhaustive_search, extreme_values

__all__ = [
    "TIE_DECIMALS",
    "BestSets",
    "Found",
    "exhaustive_search",
    "extreme_values",
    "search_by_size",
]
