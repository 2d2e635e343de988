"""Read X, y and groups, whatever holds them."""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils import check_array
from sklearn.utils.validation import validate_data

from sklearn_hoi._core.arrays import Booleans, Floats, Integers
from sklearn_hoi._validation._arguments import check_shared_arguments
from sklearn_hoi._validation._columns import MAX_CLASSES, read_column
from sklearn_hoi._validation._messages import listing, warn


@dataclass(frozen=True)
class Table:
    """Checked columns and their labels."""

    values: Floats
    """(n_rows, n_columns) float64, read-only. NaN is missing, and a category is a number."""
    labels: list[Hashable]
    """The column names if all are text, else the positions."""
    categorical: Booleans
    categories: dict[int, list[Any]] = field(default_factory=dict)
    """For the columns that were not numbers, what each code stands for."""
    name: str = "X"
    groups: Integers | None = None
    """The trial or recording of each row, if the container has several. They follow in order."""
    is_series: bool = False
    """Whether the container says that the rows are time."""
    excluded: Booleans | None = None
    """The rows in spans marked as bad. They hold NaN, and are dropped without a warning."""

    def names(self, columns: Iterable[Any]) -> tuple[Hashable, ...]:
        return tuple(self.labels[column] for column in columns)

    def describe(self, columns: Iterable[Any]) -> str:
        """The words for these columns in a message."""
        names = self.names(columns)
        if self.labels == [0] and self.name != "X":
            return self.name
        return f"column{'s' * (len(names) > 1)} {listing(names)} of {self.name}"

    def locate(self, features: Iterable[Any], argument: str) -> list[int]:
        """The positions of features given by name or by position."""
        if isinstance(features, str | int | np.integer):
            features = [features]
        positions = []
        for feature in features:
            if isinstance(feature, bool | np.bool_):
                raise ValueError(f"{argument} is a mask. Pass numpy.flatnonzero of it.")
            if isinstance(feature, int | np.integer) and 0 <= feature < len(self.labels):
                positions.append(int(feature))
            elif isinstance(feature, str) and feature in self.labels:
                positions.append(self.labels.index(feature))
            else:
                raise ValueError(
                    f"{argument} holds {feature!r}, but {self.name} has {listing(self.labels)}. "
                    "Give one of these, or its position."
                )
        if not positions:
            raise ValueError(f"{argument} is empty. Give at least one name or position.")
        return positions

    def recoded(self, categories: dict[int, list[Any]]) -> "Table":
        """The table in the codes of the training data; an unseen category becomes -1."""
        if not categories and not self.categories:
            return self
        values = self.values.copy()
        for column in categories.keys() | self.categories.keys():
            present = ~np.isnan(values[:, column])
            seen = values[present, column]
            if column in self.categories:
                seen = np.array(self.categories[column], dtype=object)[seen.astype(int)]
            if column in categories:
                seen = pd.Index(categories[column], dtype=object).get_indexer(seen)
            elif not all(isinstance(label, int | float | np.number) for label in seen):
                raise ValueError(
                    f"{self.describe([column])} holds labels, but held numbers during fit."
                )
            values[present, column] = seen
        return replace(self, values=values, categories=categories)


def check_table(
    X: Any, *, estimator: Any = None, reset: bool = True, name: str = "X", allow_1d: bool = False
) -> Table:
    """Read a frame, an array or nested lists.

    With ``estimator``, also record its feature names and count, or with ``reset=False`` check
    them. With ``allow_1d``, a single series is one column.
    """
    data = frame_or_array(X, name, allow_1d)
    labels: list[Hashable] = list(range(data.shape[1]))
    named = isinstance(data, pd.DataFrame) and all(isinstance(label, str) for label in data.columns)
    if named:
        labels = [str(label) for label in data.columns]
        if repeated := [label for label, count in Counter(labels).items() if count > 1]:
            raise ValueError(f"{name} has several columns named {listing(repeated)}. Rename them.")
    if estimator is not None:
        validate_data(estimator, data, reset=reset, skip_check_array=True)

    table = Table(np.empty(0), labels, np.zeros(len(labels), dtype=bool), name=name)
    if isinstance(data, np.ndarray):
        values = data.astype(float, copy=False).view()
    elif all(isinstance(dtype, np.dtype) and dtype.kind in "biuf" for dtype in set(data.dtypes)):
        values = data.to_numpy(dtype=float).view()
    else:
        values = np.empty(data.shape, order="F")
        for position, (_, column) in enumerate(data.items()):
            described = table.describe([position])
            values[:, position], categories = read_column(column, described, name == "y")
            if categories is not None:
                table.categorical[position] = True
                table.categories[position] = categories
    values.flags.writeable = False  # it may be a view of the user's array

    if (infinite := np.flatnonzero(np.isinf(values).any(axis=0))).size:
        raise ValueError(
            f"There is an infinity in {table.describe(infinite)}. Replace it with a number, or "
            "with NaN to mark it as missing."
        )
    if named and reset and name == "X":
        _warn_of_row_numbers(values, table)
    return replace(table, values=values)


def check_target(
    y: Any,
    n_rows: int,
    *,
    target_type: str = "auto",
    as_quantities: bool = False,
    several: bool = False,
) -> Table:
    """Read the target as a table of one column, or with ``several`` of any number.

    With ``as_quantities``, ``"auto"`` does not take a few whole numbers for class labels.
    """
    check_shared_arguments({"target_type": target_type})
    if y is None:
        raise ValueError("This requires y to be passed, but the target y is None.")
    target = check_table(y, name="y", allow_1d=True)
    if len(target.labels) > 1 and not several:
        raise ValueError(f"y must be one column; got {len(target.labels)}. Take one at a time.")
    check_length(len(target.values), n_rows, "y")

    dtypes = getattr(y, "dtypes", getattr(y, "dtype", None))
    boolean = "bool" in str(dtypes).lower() or isinstance(np.asarray(y).flat[0], bool | np.bool_)
    categorical = target.categorical.copy()
    for column, values in enumerate(target.values.T):
        present = values[~np.isnan(values)]
        if not present.size or present.min() == present.max():
            state = "constant (one class or value)" if present.size else "empty"
            raise ValueError(
                f"The target y is {state} over its {n_rows} sample(s), so nothing can inform it. "
                "Pass a target that varies."
            )
        if target_type == "continuous" and categorical[column]:
            raise ValueError('y holds labels, so target_type cannot be "continuous". Use "auto".')
        if target_type == "categorical" and not categorical[column]:
            read_column(pd.Series(present, dtype="category"), "y", is_target=True)
            categorical[column] = True
        elif target_type == "auto":
            categorical[column] |= boolean or (not as_quantities and _few_whole_numbers(present))
    return replace(target, categorical=categorical)


def check_groups(groups: Any, n_rows: int) -> Integers | None:
    """Number the groups from 0, in order of first appearance."""
    if groups is None:
        return None
    labels = np.asarray(groups)
    if labels.ndim == 0 or labels.size != len(labels):
        raise ValueError(f"groups must hold one label per row; got shape {labels.shape}.")
    check_length(len(labels), n_rows, "groups")
    codes = pd.factorize(labels.ravel())[0]
    if (codes < 0).any():
        raise ValueError(f"groups is missing in {(codes < 0).sum()} rows. Label or drop them.")
    return codes


def check_length(length: int, n_rows: int, name: str) -> None:
    if length != n_rows:
        raise ValueError(
            f"X and {name} have inconsistent numbers of samples: their lengths are {n_rows} and "
            f"{length}. Give one row of {name} for each row of X."
        )


def frame_or_array(X: Any, name: str, allow_1d: bool) -> Any:
    """A 2-D array of real numbers, or a pandas frame of anything; neither is empty."""
    if type(X).__module__.startswith("polars"):
        X = _from_polars(X)
    if allow_1d and isinstance(X, pd.Series | pd.Categorical | pd.Index):
        X = pd.Series(X).to_frame(name=0)
    if isinstance(X, pd.DataFrame) and X.size:
        _refuse_misread_file(X, name)
        return X
    if np.ma.isMaskedArray(X):
        X = np.ma.filled(X.astype(float), np.nan)
    if not sparse.issparse(X):
        array = np.asarray(X)
        if array.dtype.kind in "US" and not isinstance(X, np.ndarray):
            array = np.asarray(X, dtype=object)  # keep the numbers in a list that also has text
        X = array[:, None] if allow_1d and array.ndim == 1 else array
    X = check_array(X, dtype=None, ensure_all_finite=False, input_name=name)
    return X if X.dtype.kind in "biuf" else pd.DataFrame(X)


def _from_polars(data: Any) -> Any:
    """Column by column, because ``to_pandas`` needs pyarrow."""
    if hasattr(data, "get_columns"):
        return pd.DataFrame({column.name: _from_polars(column) for column in data.get_columns()})
    declared = str(data.dtype).startswith(("Categorical", "Enum"))
    return pd.Series(data.to_numpy(), dtype="category" if declared else None)


def _refuse_misread_file(frame: pd.DataFrame, name: str) -> None:
    if frame.shape[1] > 1:
        return
    header = str(frame.columns[0])
    # With decimal commas, pandas moves all but the last digits of each line into the index.
    line = " ".join(map(str, [*np.ravel(frame.index[0]), frame.iloc[0, 0]]))
    for separator in ";\t|,":
        if separator in header and separator in line:
            raise ValueError(
                f"{name} has the single column {header!r}, so the file was split at the wrong "
                f"character. Read it with sep={separator!r}."
            )


def _warn_of_row_numbers(values: Floats, table: Table) -> None:
    if len(values) < 20:
        return
    for column in np.flatnonzero((values[1] - values[0] == 1) & ~table.categorical):
        if (np.diff(values[:, column]) == 1).all():
            warn(
                f"{table.describe([column])} counts the rows, so it looks like an identifier. "
                "Drop it, or make it the index."
            )


def _few_whole_numbers(values: Floats) -> bool:
    return bool((values == np.round(values)).all()) and len(np.unique(values)) <= MAX_CLASSES
