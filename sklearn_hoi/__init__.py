"""Find the groups of variables that inform a target redundantly or synergistically."""

from sklearn_hoi import _compatibility
from sklearn_hoi._config import config_context, get_config, set_config
from sklearn_hoi.granger import KernelGrangerPSI
from sklearn_hoi.interaction import InteractionInformation
from sklearn_hoi.multiplets import (
    DynamicOInfoSelector,
    MultipletFeatures,
    SynergyRedundancySelector,
)
from sklearn_hoi.pid import BROJAPID

__version__ = "0.2.0"

__all__ = [
    "BROJAPID",
    "DynamicOInfoSelector",
    "InteractionInformation",
    "KernelGrangerPSI",
    "MultipletFeatures",
    "SynergyRedundancySelector",
    "config_context",
    "get_config",
    "set_config",
]

_compatibility.restore_old_names()
