"""The displays of interaction information."""

from sklearn_hoi.plot._electrodes import ElectrodeGridDisplay
from sklearn_hoi.plot._slice import InteractionSliceDisplay
from sklearn_hoi.plot._triplet_values import InteractionDistributionDisplay

__all__ = ["ElectrodeGridDisplay", "InteractionDistributionDisplay", "InteractionSliceDisplay"]
