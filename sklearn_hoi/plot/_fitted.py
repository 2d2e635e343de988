"""Read a fitted estimator, without importing its class."""

from collections.abc import Hashable
from typing import Any

from sklearn.utils.validation import check_is_fitted


def require_fitted(estimator: Any, attribute: str, expected: str) -> None:
    check_is_fitted(estimator)
    if not hasattr(estimator, attribute):
        raise ValueError(f"{type(estimator).__name__} has no {attribute}. Pass {expected}.")


def feature_labels(estimator: Any) -> list[Hashable]:
    if names := getattr(estimator, "_column_names", None):  # these may be numbers
        return list(names)
    return list(getattr(estimator, "feature_names_in_", range(estimator.n_features_in_)))
