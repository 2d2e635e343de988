"""Tests of scores, and of differences between conditions."""

import importlib
import pkgutil
import re
from pathlib import Path
from typing import Any


def __getattr__(name: str) -> Any:
    if not name.startswith("_"):
        for module in pkgutil.iter_modules(__path__):
            path = Path(__path__[0], f"{module.name}.py")
            if re.search(rf"^(def|class) {name}\b", path.read_text(), re.MULTILINE):
                return getattr(importlib.import_module(f"{__name__}.{module.name}"), name)
    raise AttributeError(name)
