"""What the three displays of interaction information share."""

from typing import Any

import numpy as np

from sklearn_hoi.plot._fitted import require_fitted

VALUE_LABEL = "Interaction information (bits)"
BLANK = "#DDDDDD"


def checked_triplets(estimator: Any) -> Any:
    require_fitted(estimator, "triplets_", "an InteractionInformation")
    return estimator


def largest_finite(values: np.ndarray) -> float:
    """The top of a colour scale, which is never empty."""
    return float(np.max(values, where=np.isfinite(values), initial=0)) or 1.0
