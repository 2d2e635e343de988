"""Warn where a forecast rests on fewer rows, or on shakier ground, than it seems to."""

from collections.abc import Hashable, Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from sklearn_hoi._core.arrays import Floats
from sklearn_hoi._core.grouping import positions_in_groups
from sklearn_hoi._validation import Table, listing, warn
from sklearn_hoi.exceptions import AssumptionWarning
from sklearn_hoi.multiplets._series.blend import Blend, TrainingRows, Validation, terms_of

# Round figures. A series with light tails reaches neither by chance.
FAR_OUTSIDE = 3  # widths of the training range
CLEAR_LOSS = 2, 3.5  # a ratio of squared errors, and the t value of their difference
MIN_ROWS_OF_UNIT = 10


def warn_of_dropped_rows(rows: TrainingRows, blend: Blend, table: Table) -> None:
    terms = terms_of(blend)
    has_past = positions_in_groups(rows.series) >= max((delay for _, delay in terms), default=0)
    n_dropped = np.count_nonzero(has_past & ~rows.features(terms)[1])
    if n_dropped and table.excluded is None:
        used = [j for j in sorted({j for j, _ in terms}) if np.isnan(table.values[:, j]).any()]
        warn(
            f"Dropped up to {n_dropped} of {has_past.sum()} training rows for missing values (NaN) "
            f"in {table.describe(used) if used else 'y'}. Impute them to keep those rows."
        )


def warn_of_harmed_units(validation: Validation, weight: float, units: Any) -> None:
    """``units`` labels the training rows. The slopes that they share may not suit them all."""
    rows, errors, changes = validation
    losses = pd.DataFrame({"own": errors**2, "added": (errors - weight * changes) ** 2 - errors**2})
    by_unit = losses.groupby(np.asarray(units)[rows], sort=False)
    own, added = by_unit["own"].mean(), by_unit["added"]
    is_harmed = (added.mean() > (CLEAR_LOSS[0] - 1) * own) & (added.size() >= MIN_ROWS_OF_UNIT)
    is_harmed &= added.mean() > CLEAR_LOSS[1] * added.sem()
    if is_harmed.any():
        warn(
            "In validation, the selected series more than doubled the squared error of the "
            f"unit(s) {listing(own.index[is_harmed].tolist())}, as all units share one model. If "
            "they differ in size, divide each unit's target by its standard deviation. Otherwise "
            "fit them separately.",
            AssumptionWarning,
        )


def warn_of_extrapolation(features: Floats, ranges: Floats, names: Sequence[Hashable]) -> None:
    """``ranges`` holds each feature's least and greatest value in training."""
    low, high = ranges
    margin = FAR_OUTSIDE * (high - low)
    is_far = (features < low - margin) | (features > high + margin)
    if is_far.any():
        far = dict.fromkeys(compress(names, is_far.any(axis=0)))
        warn(
            f"The forecasts of {is_far.any(axis=1).sum()} row(s) use values of {listing(far)} that "
            "lie far outside the training range, so they may be far off. Check those values, or "
            "take differences or logarithms of a series that grows.",
            AssumptionWarning,
        )
