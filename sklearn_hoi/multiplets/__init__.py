"""Search for the sets of features that inform a target redundantly or synergistically."""

from sklearn_hoi.multiplets._comparison import compare_multiplets
from sklearn_hoi.multiplets._dynamic import DynamicOInfoSelector
from sklearn_hoi.multiplets._features import MultipletFeatures
from sklearn_hoi.multiplets._ranking import search_multiplets
from sklearn_hoi.multiplets._scores import score_multiplets
from sklearn_hoi.multiplets._static import SynergyRedundancySelector

__all__ = [
    "DynamicOInfoSelector",
    "MultipletFeatures",
    "SynergyRedundancySelector",
    "compare_multiplets",
    "score_multiplets",
    "search_multiplets",
]
