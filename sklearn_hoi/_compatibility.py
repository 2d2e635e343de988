"""Keep the pickles of earlier releases opening.

A pickle names each class by its module, so the old names have to resolve. Format 1 is 0.1.0.
"""

import importlib
import sys
from types import ModuleType

# For each module that format 1 names: where its classes are now, as "module" or "module:NewName".
MOVED = {
    "_core.discrete": {"DiscreteScorer": "_core.entropy.discrete"},
    "_core.gaussian": {"GaussianScorer": "_core.entropy.gaussian"},
    "_core.gaussian_terms": {"Dimensions": "_core.entropy.gaussian_terms"},
    "multiplets._polynomial.basis": dict.fromkeys(
        ["ColumnBasis", "Term"], "_core.regression.basis"
    ),
    "multiplets._polynomial.fitting": {"PolynomialPredictor": "multiplets._informative"},
    "multiplets._prediction": dict.fromkeys(
        ["Classes", "LinearPredictor", "Regression", "Scale", "States", "TablePredictor"],
        "_core.regression.prediction",
    ),
}


def restore_old_names() -> None:
    for old_module, classes in MOVED.items():
        full_name = f"sklearn_hoi.{old_module}"
        module = sys.modules.setdefault(full_name, ModuleType(full_name))
        for name, place in classes.items():
            new_module, _, new_name = place.partition(":")
            home = importlib.import_module(f"sklearn_hoi.{new_module}")
            setattr(module, name, getattr(home, new_name or name))
