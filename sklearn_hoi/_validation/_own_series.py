"""Recognise the target among the columns of X."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from sklearn_hoi._core.arrays import Booleans
from sklearn_hoi._core.marginals import standardize
from sklearn_hoi._validation._samples import MIN_ROWS
from sklearn_hoi._validation._table import Table, check_table, check_target, frame_or_array


def own_series(
    table: Table, target: Table, *, in_any_unit: bool = False, ahead: int = 0
) -> Booleans:
    """Which columns are the target's own series, when the target runs ``ahead`` rows early.

    ``in_any_unit`` also knows the series behind a scaler, or rounded to single precision.
    """
    present = np.flatnonzero(~np.isnan(target.values[: len(target.values) - ahead, 0]))
    if len(present) < MIN_ROWS:
        return np.zeros(len(table.labels), dtype=bool)
    suspects = np.arange(len(table.labels))
    for rows in (present[:32], present):  # a few rows rule out nearly every column
        series = target.values[rows, 0]
        candidates = table.values[np.ix_(rows + ahead, suspects)].T
        if in_any_unit:
            same = np.abs(standardize(candidates) - standardize(series)).max(axis=1) < 1e-5
        else:
            same = (candidates == series).all(axis=1)
        suspects = suspects[same]
    own = np.zeros(len(table.labels), dtype=bool)
    own[[j for j in suspects.tolist() if table.categories.get(j) == target.categories.get(0)]] = (
        True
    )
    return own


def own_columns_of_any(X: Any, y: Any) -> list[int]:
    """The same, for an X that is meant for any estimator and so may hold dates or free text."""
    target = check_target(y, np.shape(X)[0], as_quantities=True, several=True)
    if sparse.issparse(X) or len(np.shape(X)) != 2:
        return []
    frame = pd.DataFrame(frame_or_array(X, "X", allow_1d=False)).infer_objects()
    if target.categories:
        labels = pd.Series(np.ravel(y)[: len(frame)], index=frame.index).astype(str)
        return [j for j, (_, c) in enumerate(frame.items()) if c.astype(str).equals(labels)]
    numeric = np.flatnonzero([dtype.kind in "biuf" for dtype in frame.dtypes])
    if not numeric.size:
        return []
    values = frame.iloc[:, numeric].to_numpy(dtype=float, na_value=np.nan)
    table = check_table(np.where(np.isinf(values), np.nan, values))  # the estimator judges those
    own = [own_series(table, target, in_any_unit=True, ahead=ahead) for ahead in (0, 1)]
    return numeric[own[0] | own[1]].tolist()
