"""Granger causality, directed networks, and the synergy network of Stramaglia et al. (2016)."""

from sklearn_hoi.granger._estimator import KernelGrangerPSI
from sklearn_hoi.granger._functions import cumulant, unnormalized_causality
from sklearn_hoi.granger._links import granger_causality

__all__ = ["KernelGrangerPSI", "cumulant", "granger_causality", "unnormalized_causality"]
