"""Imports of the packages that only an extra installs."""

import importlib
from types import ModuleType


def import_optional(module: str, extra: str) -> ModuleType:
    """Import ``module``, or raise an ImportError that names the extra that brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise ImportError(
            f"This needs {module.partition('.')[0]}, which the [{extra}] extra of sklearn-hoi "
            f'installs. In a clone of the project, run: pip install ".[{extra}]"'
        ) from error
