"""Check, count and normalise stacks of (target, source 1, source 2) tables."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.compiled import Kernel, kernel_for

MAX_UNKNOWNS = 2048  # bounds time and memory; see benchmarks/bench_limits.py


def check_tables(p: ArrayLike, name: str = "p") -> NDArray[Any]:
    """The tables as an array. A numeric one is neither copied nor converted."""
    layout = "(..., n_target, n_source_1, n_source_2)"
    if isinstance(p, np.ma.MaskedArray):
        p = np.ma.filled(p.astype(float), np.nan)
    try:
        tables = np.asarray(p)
        tables = tables.astype(float) if tables.dtype == object else tables
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"{name} must be an array of numbers of shape {layout}. Pad tables of different "
            "shapes with zeros."
        ) from error
    if tables.dtype.kind not in "biuf":
        raise ValueError(f"{name} must hold counts or probabilities; got dtype {tables.dtype}.")
    if tables.ndim < 3 or 0 in tables.shape[-3:]:
        raise ValueError(
            f"{name} must have shape {layout}, with at least one state each; got {tables.shape}. "
            "To start from samples, use BROJAPID."
        )
    return tables


def check_cells(tables: NDArray[Any], name: str = "p") -> None:
    smallest, largest = tables.min(axis=(-3, -2, -1)), tables.max(axis=(-3, -2, -1))
    for is_faulty, fault in (
        (~(np.isfinite(smallest) & np.isfinite(largest)), "holds NaN or an infinity"),
        (smallest < 0, "holds a negative value"),
        (largest == 0, "is all zero"),
    ):
        if is_faulty.any():
            where = np.argwhere(is_faulty)[0].tolist() if tables.ndim > 3 else ""
            raise ValueError(
                f"The table {name}{where} {fault}. Give counts or probabilities that are finite, "
                "non-negative and not all zero."
            )


def n_unknowns(shape: Sequence[int]) -> int:
    return shape[0] * (shape[1] + shape[2])


def check_size(shape: Sequence[int], subject: str, way_out: str) -> None:
    if n_unknowns(shape) > MAX_UNKNOWNS:
        raise ValueError(
            f"{subject} is too large: it has {' x '.join(map(str, shape))} states, so n_target * "
            f"(n_source_1 + n_source_2) is {n_unknowns(shape):,}, and the limit is "
            f"{MAX_UNKNOWNS:,}. {way_out}"
        )


def count_table(target: Integers, first: Integers, second: Integers, shape: Sequence[int]) -> Any:
    cells = (target.astype(np.intp, copy=False) * shape[1] + first) * shape[2] + second
    return np.bincount(cells, minlength=math.prod(shape)).reshape(shape)


def count_tables(codes: Integers, triples: Integers, shape: Sequence[int]) -> Integers:
    """(n_triples, *shape) counts of these (target, first, second) rows of ``codes``."""
    nanoseconds = len(triples) * (5e3 + 4 * codes.shape[1])  # timed: a call, and a sample
    if compiled := kernel_for(Kernel("counting", "tables"), nanoseconds):
        return compiled(codes, triples, tuple(shape))
    tables = np.empty((len(triples), *shape), dtype=np.intp)
    for table, (target, first, second) in zip(tables, triples.tolist(), strict=True):
        table[...] = count_table(codes[target], codes[first], codes[second], shape)
    return tables


def probabilities(tables: NDArray[Any]) -> Floats:
    """Turn (n_tables, y, a, b) counts into (y, a, b, n_tables) probabilities."""
    joint = np.array(np.moveaxis(tables, 0, -1), dtype=float, order="C")
    joint /= joint.max(axis=(0, 1, 2))  # so that the sum cannot overflow
    return joint / joint.sum(axis=(0, 1, 2))
