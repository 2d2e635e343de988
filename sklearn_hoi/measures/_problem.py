"""From a measure's arguments to encoded samples, and from those to a checked value."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from sklearn_hoi._core.arrays import Floats
from sklearn_hoi._core.embedding import NO_LAGS, Lags, Samples
from sklearn_hoi._core.entropy.methods import Method
from sklearn_hoi._core.entropy.scorer import Encoded, Measure, value_of
from sklearn_hoi._validation import Data, Study, Table, check_aligned, check_data, settle
from sklearn_hoi._validation._estimates import Estimand, check_estimates
from sklearn_hoi._validation._variables import check_variables

Variables = Mapping[Any, Any]
Vectors = dict[Hashable, list[int]]


class Target(NamedTuple):
    y: Any
    target_type: str
    given: Any = None


class Reading(NamedTuple):
    """The arguments that say how to read the rows and columns of X."""

    groups: Any
    remove: Any
    variables: Any = None
    lags: Lags = NO_LAGS


@dataclass(frozen=True)
class Problem:
    """One set of variables. Each is a source of the samples, or ``lengths`` consecutive ones."""

    study: Study
    samples: Samples
    names: list[Hashable]
    lengths: list[int] | None

    @property
    def method(self) -> Method:
        return self.study.design.method

    @property
    def members(self) -> range:
        return range(len(self.names))

    @cached_property
    def encoded(self) -> Encoded:
        encoded = self.method.encode(self.samples)
        return encoded if self.lengths is None else encoded.as_vectors(self.lengths)

    def estimate(self, measure: Measure) -> float:
        return self.checked(value_of(self.encoded.scorer(), self.members, measure), measure)

    def checked(self, value: float, measure: Measure) -> float:
        """The value of this measure, with a real infinity and any warning that it deserves."""
        estimand = Estimand(self.samples, self.method, measure, self.lengths)
        table, scorer = self.study.table, self.encoded.scorer()
        values: Floats = check_estimates(
            [value], [list(self.members)], scorer, table, self.samples.columns, estimand
        )
        return float(values[0]) + 0.0  # never print as -0.0


def prepare(
    X: Any,
    target: Target | None,
    reading: Reading,
    method: Method,
    *,
    tested: bool = False,
    has_links: bool = True,
) -> Problem:
    """See ``settle`` for the two options."""
    data, vectors = _read(X, target, reading)
    columns = np.concatenate(list(vectors.values()))
    used = np.unique(columns)
    study = settle(
        data,
        method,
        lags=reading.lags,
        columns=used,
        remove=reading.remove,
        surrogate="auto" if tested else None,
        tested=tested,
        decodes=not has_links,
        has_links=has_links,
    )
    samples = study.samples.keep_sources(used.searchsorted(columns))
    lengths = None if len(columns) == len(vectors) else list(map(len, vectors.values()))
    return Problem(study, samples, list(vectors), lengths)


def _read(X: Any, target: Target | None, reading: Reading) -> tuple[Data, Vectors]:
    """The data, and the columns of each source. What y or given names is no source."""
    y, target_type, given = target or (None, "auto", None)
    y_is_a_variable = _is_among(y, reading.variables)
    data = check_data(
        X,
        None if y_is_a_variable else y,
        reading.groups,
        needs_y=target is not None and not y_is_a_variable,
        target_type=target_type,
        as_quantities=True,
        several=True,
        allow_1d=True,
    )
    table = data.table
    if reading.variables is None:
        vectors = {label: [column] for column, label in enumerate(table.labels)}
    else:
        vectors = check_variables(reading.variables, table)

    taken: list[int] = []
    if y_is_a_variable:
        taken += vectors[y]
        named = _columns_of(table, vectors[y], "y")
        data = data._replace(target=_as_target(named, target_type))
    elif data.target is not None and data.target.column_of_x is not None:
        taken.append(data.target.column_of_x)
    if given is not None and not (isinstance(given, list | tuple) and not given):
        columns = _named_columns(given, table, {} if reading.variables is None else vectors)
        taken += columns
        data = data._replace(
            given=_columns_of(table, columns, "given")
            if columns
            else check_aligned(given, table, "given")
        )

    left = {name: [j for j in columns if j not in taken] for name, columns in vectors.items()}
    if not any(left.values()):
        raise ValueError("y and given name all the columns of X, so no source is left. Add one.")
    return data, {name: columns for name, columns in left.items() if columns}


def _is_among(name: Any, variables: Any) -> bool:
    return isinstance(name, str | int) and isinstance(variables, Mapping) and name in variables


def _named_columns(given: Any, table: Table, vectors: Vectors) -> list[int]:
    """The columns that ``given`` names, or none if it holds values of its own."""
    names = [given] if isinstance(given, str | int | np.integer) else given
    if not isinstance(names, list | tuple) or len(names) == len(table.values):
        return []
    if not all(isinstance(name, str | int | np.integer) for name in names):
        return []
    if len(set(names)) < len(names):  # such as a label for each trial
        return []
    plain = [name for name in names if name not in vectors]
    columns = [j for name in names if name in vectors for j in vectors[name]]
    return columns + (table.locate(plain, "given") if plain else [])


def _columns_of(table: Table, columns: list[int], name: str) -> Table:
    return Table(
        table.values[:, columns],
        list(table.names(columns)),
        table.categorical[columns],
        name=name,
        excluded=table.excluded,
    )


def _as_target(table: Table, target_type: str) -> Table:
    return replace(table, categorical=table.categorical | (target_type == "categorical"))
