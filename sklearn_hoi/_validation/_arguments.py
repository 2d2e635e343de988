"""Checks of scalar arguments. A word that several signatures share is checked here, once."""

import math
from collections.abc import Collection, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from sklearn_hoi._core.significance.surrogates import KINDS
from sklearn_hoi._validation._messages import listing, warn

SHARED_OPTIONS = {
    "method": ("auto", "copula", "gaussian", "binned", "discrete"),
    "target_type": ("auto", "categorical", "continuous"),
    "ties": ("average", "ordinal"),
    "correction": ("max", "bonferroni"),
    "mode": ("redundancy", "synergy", "both", "informative"),
    "search": ("greedy", "beam", "exhaustive"),
    "surrogate": ("auto", *KINDS),
}
SHARED_MINIMA = {"lag": 0, "delay": 0, "n_bins": 2, "n_permutations": 1, "beam_width": 1}


def check_option(name: str, value: Any, options: Collection[str]) -> None:
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {listing(options, 10)}; got {value!r}.")


def check_integer(name: str, value: Any, minimum: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or value < minimum:
        raise ValueError(f"{name} must be an integer of at least {minimum}; got {value!r}.")


def check_real(name: str, value: Any, above: float = 0, below: float = math.inf) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not above < float(value) < below:
        limit = f" and below {below:g}" if below < math.inf else ""
        raise ValueError(f"{name} must be a number above {above:g}{limit}; got {value!r}.")


def check_shared_arguments(arguments: Mapping[str, Any]) -> None:
    """Check those of ``get_params()`` or ``locals()`` that mean the same everywhere."""
    for name, value in arguments.items():
        if name in SHARED_OPTIONS:
            check_option(name, value, SHARED_OPTIONS[name])
        elif name in SHARED_MINIMA:
            check_integer(name, value, SHARED_MINIMA[name])
        elif name == "alpha" and value is not None:
            check_real(name, value, below=1)
        elif name == "max_multiplets" and value != math.inf:
            check_real(name, value)
        elif name == "bias_correction" and not isinstance(value, bool | np.bool_):
            raise ValueError(f"bias_correction must be True or False; got {value!r}.")
        elif name == "n_jobs" and value is not None and not (isinstance(value, Integral) and value):
            raise ValueError(f"n_jobs must be None or an integer other than 0; got {value!r}.")


def check_bootstrap_arguments(confidence_level: Any, n_resamples: Any, block_length: Any) -> None:
    check_real("confidence_level", confidence_level, below=1)
    check_integer("n_resamples", n_resamples, 2)
    if block_length is not None:
        check_integer("block_length", block_length, 1)


def warn_if_level_unreachable(
    alpha: float, n_permutations: int, n_tests: int = 1, n_distinct: float = math.inf
) -> None:
    """Say so if no p-value, once multiplied by ``n_tests``, can honestly reach ``alpha``."""
    needed = math.ceil(n_tests / alpha - 1e-9) - 1
    corrected = f" after Bonferroni's correction for {n_tests:,} tests" if n_tests > 1 else ""
    other_way = ', or correction="max"' if n_tests > 1 else ""
    if n_permutations < needed:
        warn(
            f"n_permutations={n_permutations} can never reach alpha={alpha}{corrected}, so "
            f"nothing will pass. Use n_permutations of at least {needed}{other_way}."
        )
    elif n_distinct < needed:
        warn(
            f"The series has only {n_distinct:.0f} distinct shifts, and alpha={alpha}{corrected} "
            f"needs {needed}, so small p-values overstate the evidence. Use more rows{other_way}."
        )


def check_search_size(n_variables: int, sizes: range, search: str, max_multiplets: float) -> None:
    """Refuse at once a search that would score too many sets. All searches scan the pairs."""
    scanned = sizes if search == "exhaustive" else [2]
    n_sets = sum(math.comb(n_variables, size) for size in scanned[:200])
    if n_sets > max_multiplets:
        count = f"{n_sets:,}" if n_sets < 10**18 else f"over 10**{int(math.log10(n_sets))}"
        cheaper = 'search="greedy" or "beam", a lower order, ' if search == "exhaustive" else ""
        raise ValueError(
            f"This search would score {count} sets of {n_variables} columns, over "
            f"max_multiplets={max_multiplets:,}. Use {cheaper}fewer columns, or raise the limit."
        )
