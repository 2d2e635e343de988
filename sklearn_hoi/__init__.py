"""Find the groups of variables that inform a target redundantly or synergistically."""

import importlib
from typing import Any

__version__ = "0.1.0"

_FAMILIES = {
    "DynamicOInfoSelector": "multiplets",
    "SynergyRedundancySelector": "multiplets",
    "KernelGrangerPSI": "granger",
    "BROJAPID": "pid",
    "InteractionInformation": "interaction",
}


def __getattr__(name: str) -> Any:
    if name not in _FAMILIES:
        raise AttributeError(name)
    return getattr(importlib.import_module(f"sklearn_hoi.{_FAMILIES[name]}"), name)
