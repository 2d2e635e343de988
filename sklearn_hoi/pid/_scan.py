"""Decompose many (target, source 1, source 2) triples of coded series, and their surrogates."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from sklearn_hoi._core.arrays import Floats, Integers, blocks
from sklearn_hoi._core.entropy.counting import join
from sklearn_hoi._core.parallel import run_tasks
from sklearn_hoi._core.significance.surrogates import Surrogates
from sklearn_hoi._validation import warn
from sklearn_hoi.pid._decompositions import solve, task_length
from sklearn_hoi.pid._tables import count_table


def table_shapes(codes: Integers, triples: Integers) -> Integers:
    return (codes.max(axis=1).astype(np.intp) + 1)[triples]


def warn_if_undersampled(codes: Integers, triples: Integers, way_out: str) -> None:
    """Judge by the largest table, and by the states of its sources that really occur."""
    n_samples = codes.shape[1]
    largest = triples[table_shapes(codes, triples).prod(axis=1).argmax()]
    n_states = len(np.unique(join(codes[largest[1:]], n_samples)))
    if n_states > max(n_samples / 5, 16):
        warn(
            f"A pair of sources takes {n_states:,} joint states in {n_samples:,} samples. That is "
            f"too few samples, so its atoms are mostly bias, above all the synergy. {way_out}"
        )


def decompose_triples(
    codes: Integers,
    triples: Integers,
    tol: float,
    *,
    surrogates: Surrogates | None = None,
    moved: int = 0,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Floats:
    """The fields of ``Atoms``, as (5, n_surrogates or 1, n_triples).

    ``triples`` holds rows of ``codes``, which is (n_series, n_samples). Each surrogate reorders
    the member at position ``moved`` of every triple. Tables are counted here, so tasks carry no
    samples, and those of one shape are solved together, so none is padded.
    """
    n_copies = 1 if surrogates is None else len(surrogates)
    singles = [] if surrogates is None else surrogates.batches(1)
    row_order = lru_cache(maxsize=1)(lambda copy: singles[copy].rows()[0])
    shapes, shape_of = np.unique(table_shapes(codes, triples), axis=0, return_inverse=True)
    alike = [np.flatnonzero(shape_of.ravel() == number) for number in range(len(shapes))]

    def plan() -> Iterator[tuple[Sequence[int], Integers, Integers]]:
        for shape, members in zip(shapes.tolist(), alike, strict=True):
            for block in blocks(n_copies * len(members), task_length(shape)):
                copies, positions = np.divmod(np.arange(block.start, block.stop), len(members))
                yield shape, copies, members[positions]

    def count(shape: Sequence[int], copies: Integers, members: Integers) -> Any:
        tables = np.empty((len(members), *shape), dtype=np.intp)
        for table, copy, triple in zip(tables, copies, triples[members].tolist(), strict=True):
            series = [codes[row] for row in triple]
            if singles:
                series[moved] = series[moved][row_order(copy)]
            table[...] = count_table(series[0], series[1], series[2], shape)
        return tables

    results = run_tasks(
        solve,
        ((count(*task), tol) for task in plan()),
        sum(1 for _ in plan()),
        n_jobs=n_jobs,
        verbose=verbose,
        description="Surrogates" if singles else "Pairs",
    )
    atoms = np.empty((5, n_copies, len(triples)))
    for result, (_, copies, members) in zip(results, plan(), strict=True):
        atoms[:, copies, members] = result
    return atoms
