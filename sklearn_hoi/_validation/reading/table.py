"""Read X, y and groups, whatever holds them."""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.validation import validate_data

from sklearn_hoi._core.arrays import Booleans, Floats, Integers
from sklearn_hoi._core.assumptions.overlap import repeated_share
from sklearn_hoi._validation.arguments import check_shared_arguments
from sklearn_hoi._validation.messages import listing, warn
from sklearn_hoi._validation.reading.columns import (
    are_class_codes,
    holds_booleans,
    may_be_classes,
    merged_integers,
    read_column,
)
from sklearn_hoi._validation.reading.features import locate_features
from sklearn_hoi._validation.reading.frames import (
    check_column_order,
    column_names,
    frame_or_array,
    is_numeric,
    pandas_or_numpy,
)
from sklearn_hoi._validation.reading.recordings import (
    check_trial_lengths,
    count_trials,
    holds_recordings,
    is_list_of_recordings,
    item_starts,
    stack_recordings,
    stack_series,
    unstacked,
)
from sklearn_hoi.exceptions import AssumptionWarning

MAX_FAULTS_IN_FULL = 8
MAX_OVERLAP = 0.05  # of the rows; it inflates the variance of an estimate by a tenth
OVERLAP_ADVICE = (
    "The epochs overlap in time, so the same samples count several times. Then p-values are too "
    "small, and intervals too narrow. Cut epochs that do not overlap, or pass the whole recording."
)


@dataclass(frozen=True)
class Table:
    """Checked columns and their labels."""

    values: Floats
    """(n_rows, n_columns) float64, read-only. NaN is missing, and a category is a number."""
    labels: list[Hashable]
    """The column names, of any type, or else the positions."""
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
    all_channels: list[Hashable] | None = None
    """What positions count, if some of the container's channels were left out."""
    column_of_x: int | None = None
    """For a target that was given by name, its column. That one is no source."""
    sampling_rate: float | None = None
    """In Hz, if the container has one."""
    row_index: pd.Index | None = None
    """The index of a frame, which may hold the time of each row."""
    overlap: float = 0.0
    """The share of rows that an earlier epoch holds too, if the container has the onsets."""
    first_times: tuple[float, ...] = ()
    """The different times, in seconds from their events, at which the epochs start."""
    may_be_classes: bool = False
    """For a target, whether ``target_type="auto"`` read what looks like labels as a number."""

    @property
    def trial_lengths(self) -> Integers:
        return np.array([len(self.values)]) if self.groups is None else np.bincount(self.groups)

    def stretches(self, groups: Integers | None) -> Integers | None:
        """``groups``, split further at each trial and bad span. No past may cross these."""
        if self.groups is None and self.excluded is None:
            return groups
        codes = np.zeros(len(self.values), dtype=np.intp)
        if self.groups is not None:
            codes += self.groups
        if self.excluded is not None:
            codes += np.cumsum(np.diff(self.excluded, prepend=False))
        return pd.factorize(codes if groups is None else codes * (groups.max() + 1) + groups)[0]

    def overlap_among(self, trials: Integers | None) -> float:
        """The share of rows that the onsets or the values show to be repeated; 0 if negligible."""
        if trials is None or not trials.any() or not self.labels:
            return 0.0
        share = self.overlap if self.overlap > MAX_OVERLAP else repeated_share(self.values, trials)
        return share if share > MAX_OVERLAP else 0.0

    def take(self, rows: Integers | slice) -> "Table":
        """Only these rows, with their trials numbered anew."""
        groups = None if self.groups is None else pd.factorize(self.groups[rows])[0]
        excluded = None if self.excluded is None else self.excluded[rows]
        return replace(
            self,
            values=self.values[rows],
            groups=groups if groups is not None and groups.any() else None,
            excluded=excluded if excluded is not None and excluded.any() else None,
            row_index=None if self.row_index is None else self.row_index[rows],
        )

    def without_rows(self) -> "Table":
        """What a fitted estimator may keep."""
        return replace(self, values=np.empty(0), groups=None, excluded=None, row_index=None)

    def index(self, name: str | None = None) -> pd.Index:
        """The labels as an axis of a result. Tuples stay whole."""
        return pd.Index(self.labels, name=name, tupleize_cols=False)

    def names(self, columns: Iterable[Any]) -> tuple[Hashable, ...]:
        return tuple(self.labels[column] for column in columns)

    def describe(self, columns: Iterable[Any]) -> str:
        """The words for these columns in a message."""
        names = self.names(columns)
        if self.labels == [0] and self.name != "X":
            return self.name
        return f"column{'s' * (len(names) > 1)} {listing(names)} of {self.name}"

    def locate(self, features: Any, argument: str) -> list[int]:
        """The columns of features given by name or position. Pass all of an argument at once."""
        return locate_features(features, argument, self.labels, self.name, self.all_channels)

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
    """Read a frame, an array, nested lists, epochs or recordings.

    With ``estimator``, also record its feature names and count, or with ``reset=False`` check
    them. With ``allow_1d``, a single series is one column.
    """
    if holds_recordings(X):
        stacked = stack_recordings(X, name, None if reset else estimator)
        table = replace(
            _read(stacked.data, name, estimator, reset),
            groups=stacked.groups,
            is_series=True,
            excluded=stacked.excluded,
            all_channels=stacked.all_channels,
            sampling_rate=stacked.sampling_rate,
            overlap=stacked.overlap,
            first_times=stacked.first_times,
        )
    else:
        table = _read(frame_or_array(X, name, allow_1d), name, estimator, reset)
    if reset and name == "X" and all(isinstance(label, str) for label in table.labels):
        _warn_of_row_numbers(table)
        _warn_of_title(table)
    return table


def check_recordings(
    recordings: Any, *, estimator: Any = None, reset: bool = True, name: str = "recordings"
) -> list[Table]:
    """A table for each epoch, or for each entry of a list, all with the same columns and codes.

    An entry that is itself epochs has its trials as ``groups``.
    """
    listed = is_list_of_recordings(recordings := unstacked(recordings))
    if not listed and count_trials(recordings) is None:
        shape = f" of shape {recordings.shape}" if hasattr(recordings, "shape") else ""
        raise ValueError(
            f"{name} must be epochs, an array of shape (n_trials, n_channels, n_times), or a list "
            f"of (n_times, n_channels) recordings; got {type(recordings).__name__}{shape}. Put a "
            "single recording in a list."
        )
    table = check_table(recordings, estimator=estimator, reset=reset, name=name)
    if reset and table.overlap_among(table.groups):
        warn(OVERLAP_ADVICE, AssumptionWarning)
    table = replace(table, overlap=0.0, first_times=())  # these are about all of them together
    counts = list(map(count_trials, recordings)) if listed else [None] * len(table.trial_lengths)
    edges = [0, *item_starts(counts, table.groups), len(table.values)]
    return [table.take(slice(start, stop)) for start, stop in pairwise(edges)]


def check_aligned(data: Any, table: Table, name: str) -> Table:
    """Read what goes with the rows of ``table``, such as ``given``, in any form that y may take."""
    return _for_each_row(_read_beside(data, table, name)[0], table)


def check_target(
    y: Any,
    rows: Table | int,
    *,
    target_type: str | None = None,
    as_continuous: bool = False,
    several: bool = False,
    allow_constant: bool = False,
) -> Table:
    """Read the target as a table of one column, or with ``several`` of any number.

    ``rows`` is X's table or its length. With the table, y may also be the name of a column, and
    where it has trials, a label or a series for each. With ``as_continuous``, ``"auto"`` does not
    take a few whole numbers for class labels. ``allow_constant`` is for held-out rows.
    A ``target_type`` of None is ``"auto"`` for a caller that does not offer the user that choice.
    """
    is_doubtful, target_type = target_type == "auto", target_type or "auto"
    check_shared_arguments({"target_type": target_type})
    if y is None:
        raise ValueError("This requires y to be passed, but the target y is None.")
    table = _as_table(rows)
    target, boolean = _read_beside(y, table, "y")
    if len(target.labels) > 1 and not several:
        raise ValueError(f"y must be one column; got {len(target.labels)}. Take one at a time.")

    categorical = target.categorical.copy()
    for column, values in enumerate(target.values.T):
        present = values[~np.isnan(values)]
        if not present.size or (present.min() == present.max() and not allow_constant):
            state = "constant (one class or value)" if present.size else "empty"
            subject = "y" if len(target.labels) == 1 else target.describe([column])
            raise ValueError(
                f"The target {subject} is {state} over its {len(values)} sample(s), so nothing "
                "can inform it. Pass a target that varies."
            )
        if target_type == "continuous" and categorical[column]:
            raise ValueError('y holds labels, so target_type cannot be "continuous". Use "auto".')
        if target_type == "categorical" and not categorical[column]:
            read_column(pd.Series(present, dtype="category"), "y", is_target=True)
            categorical[column] = True
        elif target_type == "auto":
            categorical[column] |= boolean[column] or (
                not as_continuous and are_class_codes(present)
            )
        if is_doubtful and not categorical[column] and may_be_classes(present):
            target = replace(target, may_be_classes=True)
    return _for_each_row(replace(target, categorical=categorical), table)


def check_groups(groups: Any, rows: Table | int) -> Integers | None:
    """Number the groups from 0, in order of first appearance.

    ``rows`` is X's table or its length. The table's trials are the default, and ``groups`` may
    then hold a label for each of them, such as its subject.
    """
    table = _as_table(rows)
    if groups is None:
        return table.groups
    groups = pandas_or_numpy(groups)
    if table.is_series:
        groups = stack_series(groups, table.trial_lengths, "groups")
    # NumPy would turn a NaN in a list of text into the label "nan".
    labels = np.asarray(groups, dtype=object if isinstance(groups, list | tuple) else None)
    if labels.ndim == 0 or labels.size != len(labels):
        raise ValueError(f"groups must hold one label per row; got shape {labels.shape}.")
    _check_rows_or_trials(len(labels), table, "groups")
    codes = pd.factorize(labels.ravel())[0]
    if (codes < 0).any():
        raise ValueError(f"groups is missing in {(codes < 0).sum()} rows. Label or drop them.")
    return codes if len(codes) == len(table.values) else np.repeat(codes, table.trial_lengths)


def check_length(length: int, n_rows: int, name: str) -> None:
    if length != n_rows:
        raise ValueError(
            f"X and {name} have inconsistent numbers of samples: their lengths are {n_rows} and "
            f"{length}. Give one row of {name} for each row of X."
        )


def _read(data: Any, name: str, estimator: Any = None, reset: bool = True) -> Table:
    """Read what ``frame_or_array`` gives."""
    names = column_names(data)
    if repeated := [label for label, count in Counter(names).items() if count > 1]:
        raise ValueError(f"{name} has several columns named {listing(repeated)}. Rename them.")
    if estimator is not None:
        _check_columns_of(estimator, data, names, reset)

    labels: list[Hashable] = names or list(range(data.shape[1]))
    table = Table(np.empty(0), labels, np.zeros(len(labels), dtype=bool), name=name)
    faults: dict[Hashable, str] = {}
    if isinstance(data, np.ndarray):
        values = data.astype(float, copy=False).view()
    elif is_numeric(data):
        values = data.to_numpy(dtype=float).view()
    else:
        values = np.zeros(data.shape, order="F")
        for position, (_, column) in enumerate(data.items()):
            try:
                values[:, position], categories = read_column(
                    column, table.describe([position]), name == "y"
                )
            except ValueError as error:
                faults[labels[position]], categories = str(error), None
            if categories is not None:
                table.categorical[position] = True
                table.categories[position] = categories
    for position in merged_integers(data, values):
        faults[labels[position]] = (
            f"{table.describe([position])} holds integers so large that floats cannot tell them "
            "apart. Subtract an offset, or if they are labels, use astype('category')."
        )
    values.flags.writeable = False  # it may be a view of the user's array
    _refuse_faults(faults, np.flatnonzero(np.isinf(values).any(axis=0)), table)
    return replace(table, values=values, row_index=getattr(data, "index", None))


def _check_columns_of(estimator: Any, data: Any, names: Any, reset: bool) -> None:
    """scikit-learn records and checks only names that are text."""
    validate_data(estimator, data, reset=reset, skip_check_array=True)
    if reset:
        estimator._column_names = names
    else:
        check_column_order(estimator, names)


def _refuse_faults(faults: dict[Hashable, str], infinite: Integers, table: Table) -> None:
    lines = list(faults.values())[:MAX_FAULTS_IN_FULL]
    if others := list(faults)[MAX_FAULTS_IN_FULL:]:
        lines.append(f"Nor can {listing(others, len(others))} be read.")
    if infinite.size:
        lines.append(
            f"There is an infinity in {table.describe(infinite)}. Replace it with a number, or "
            "with NaN to mark it as missing."
        )
    if len(lines) > 1:
        lines.insert(0, f"{len(faults) + len(infinite)} columns of {table.name} cannot be read:")
    if lines:
        raise ValueError("\n- ".join(lines))


def _as_table(rows: Table | int) -> Table:
    return rows if isinstance(rows, Table) else Table(np.empty((rows, 0)), [], np.empty(0, bool))


def _read_beside(data: Any, table: Table, name: str) -> tuple[Table, list[bool]]:
    """With a row for each row or each trial of ``table``; and which columns held booleans."""
    if table.labels and isinstance(data, str | int | np.integer):
        return _named_column(data, table, name), [False]
    excluded = None
    if holds_recordings(data):
        stacked = stack_recordings(data, name)
        if table.is_series:
            check_trial_lengths(stacked.lengths, table.trial_lengths, name)
        data, excluded = stacked.data, stacked.excluded
    elif table.is_series:
        data = stack_series(pandas_or_numpy(data), table.trial_lengths, name)
    data = frame_or_array(data, name, allow_1d=True)
    _check_rows_or_trials(len(data), table, name)
    return replace(_read(data, name), excluded=excluded), holds_booleans(data)


def _named_column(feature: Any, table: Table, name: str) -> Table:
    (column,) = table.locate(feature, name)
    return Table(
        table.values[:, column : column + 1],
        [table.labels[column]],
        table.categorical[[column]],
        {0: table.categories[column]} if column in table.categories else {},
        name,
        excluded=table.excluded,
        column_of_x=column,
    )


def _check_rows_or_trials(length: int, table: Table, name: str) -> None:
    if table.groups is None:
        if not (table.is_series and length == 1):
            check_length(length, len(table.values), name)
    elif length not in (len(table.values), n_trials := len(table.trial_lengths)):
        raise ValueError(
            f"X and {name} have inconsistent numbers of samples: X has {n_trials} trials with "
            f"{len(table.values)} rows in all, and {name} has length {length}. Give a label for "
            "each trial, a series for each trial, or a value for each row."
        )


def _for_each_row(beside: Table, table: Table) -> Table:
    """What spoils X in a bad span may spoil these values too, so they are left out with it."""
    if len(beside.values) != len(table.values):
        repeated = np.repeat(beside.values, table.trial_lengths, axis=0)
        beside = replace(beside, values=repeated, row_index=None)
    if table.excluded is None:
        return beside
    excluded = table.excluded if beside.excluded is None else table.excluded | beside.excluded
    values = np.where(excluded[:, None], np.nan, beside.values)
    return replace(beside, values=values, excluded=excluded)


def _warn_of_title(table: Table) -> None:
    if len(table.labels) > 1 and all(str(n).startswith("Unnamed: ") for n in table.labels[1:]):
        warn(
            "Only the first column of X has a name, so the file's header may lie below a title. "
            "Read it with skiprows= or header=, or name the columns."
        )


def _warn_of_row_numbers(table: Table) -> None:
    values = table.values[: table.trial_lengths[0]]
    if len(values) < 20:
        return
    for column in np.flatnonzero((values[1] - values[0] == 1) & ~table.categorical):
        if (np.diff(values[:, column]) == 1).all():
            warn(
                f"{table.describe([column])} counts the rows, so it looks like an identifier. "
                "Drop it, or make it the index."
            )
