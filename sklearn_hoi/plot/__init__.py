"""Displays of fitted results. They need the ``[plot]`` extra."""

from sklearn_hoi.plot._atoms import AtomsDisplay
from sklearn_hoi.plot._decomposition import DecompositionDisplay
from sklearn_hoi.plot._granger import NetworkDisplay, StrengthDisplay
from sklearn_hoi.plot._interaction import (
    ElectrodeGridDisplay,
    InteractionDistributionDisplay,
    InteractionSliceDisplay,
)
from sklearn_hoi.plot._path import SearchPathDisplay
from sklearn_hoi.plot._time_course import TimeCourseDisplay

__all__ = [
    "AtomsDisplay",
    "DecompositionDisplay",
    "ElectrodeGridDisplay",
    "InteractionDistributionDisplay",
    "InteractionSliceDisplay",
    "NetworkDisplay",
    "SearchPathDisplay",
    "StrengthDisplay",
    "TimeCourseDisplay",
]
