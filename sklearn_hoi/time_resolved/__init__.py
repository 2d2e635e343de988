"""The same analyses for each time bin of epoched data, with the trials as samples.

``time`` labels the latest source bin, and the target lies one bin later. The targets of one bin
share one encoding of the channels.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from sklearn.utils import check_random_state

from sklearn_hoi._core.arrays import Integers, blocks
from sklearn_hoi._core.embedding import NO_LAGS, Columns, Samples
from sklearn_hoi._core.entropy.methods import Method
from sklearn_hoi._core.entropy.scorer import (
    JOINT,
    O_INFORMATION,
    Encoded,
    Scorer,
    single_values,
    value_of,
    with_infinities,
)
from sklearn_hoi._core.parallel import run_tasks, single_threaded_blas
from sklearn_hoi._core.search.modes import GOALS, Goal, Search
from sklearn_hoi._core.significance.corrections import pvalues
from sklearn_hoi._core.significance.surrogates import Surrogates
from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi._validation import (
    Data,
    Epochs,
    Table,
    check_epochs,
    check_integer,
    check_readable,
    check_search_size,
    check_shared_arguments,
    choose_method,
    doubt_about,
    warn,
    warn_if_level_unreachable,
)

__all__ = ["global_transfer_entropy", "multiplets", "o_information", "transfer_entropy"]

_TARGETS_PER_TASK = 64


@with_shared_parameters
def multiplets(
    epochs: Any,
    *,
    targets: Sequence[int | str] | None = None,
    times: ArrayLike | None = None,
    order: int = 3,
    lag: int = 1,
    mode: str = "both",
    search: str = "greedy",
    beam_width: int = 10,
    n_starts: int = 100,
    max_multiplets: int = 10**11,
    method: str = "auto",
    ties: str = "average",
    n_bins: int = 4,
    bias_correction: bool = True,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> pd.DataFrame:
    """The most redundant and synergistic sets of channels, for each target and time bin.

    Parameters
    ----------
    {epochs}
    {targets}
    {times}
    order : int, default=3
        The largest set.
    lag : int, default=1
        How many bins make a past.
    mode : {"both", "redundancy", "synergy", "informative"}, default="both"
        What to look for, as in :class:`~sklearn_hoi.DynamicOInfoSelector`.
    {search}
    {max_multiplets}
    {estimation}
    {n_jobs}
    {verbose}

    Returns
    -------
    DataFrame
        ``time, target, mode, order, features, value``. The value is the dynamic O-information
        in bits, or in the informative mode the joint transfer entropy.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_hoi import time_resolved
    >>> epochs = np.random.default_rng(0).integers(2, size=(2000, 5, 2))
    >>> epochs[:, 0, 1] = epochs[:, 2, 0] ^ epochs[:, 4, 0]
    >>> time_resolved.multiplets(epochs, targets=[0], order=2, mode="synergy").round(2)
       time  target     mode  order features  value
    0     0       0  synergy      2   (2, 4)   -1.0
    """
    check_shared_arguments(locals())
    check_integer("order", order, 1)
    data = check_epochs(epochs, times, lag)
    check_search_size(len(data.table.labels) - 1, range(1, order + 1), search, max_multiplets)
    analyse = partial(_multiplets, GOALS[mode], order, Search(search, beam_width, n_starts))
    settings = Method(method, ties, n_bins, bias_correction)
    columns = ["mode", "order", "features", "value"]
    return _per_target(analyse, columns, data, targets, settings, n_jobs, verbose)


@with_shared_parameters
def transfer_entropy(
    epochs: Any,
    *,
    targets: Sequence[int | str] | None = None,
    times: ArrayLike | None = None,
    lag: int = 1,
    method: str = "auto",
    ties: str = "average",
    n_bins: int = 4,
    bias_correction: bool = True,
    alpha: float | None = None,
    n_permutations: int = 199,
    n_jobs: int | None = None,
    random_state: Any = None,
    verbose: int = 0,
) -> pd.DataFrame:
    """Transfer entropy from each other channel to each target, for each time bin.

    Parameters
    ----------
    {epochs}
    {targets}
    {times}
    lag : int, default=1
        How many bins make a past.
    {estimation}
    alpha : float, optional
        A level turns on a test against shuffled trials. P-values are corrected for the number
        of sources, but not for the numbers of targets and time bins.
    {n_permutations}
    {n_jobs}
    {random_state}
    {verbose}

    Returns
    -------
    DataFrame
        ``time, target, source, value`` in bits; with ``alpha`` also ``pvalue, significant``.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_hoi import time_resolved
    >>> epochs = np.random.default_rng(0).integers(2, size=(2000, 2, 2))
    >>> epochs[:, 0, 1] = epochs[:, 1, 0]
    >>> time_resolved.transfer_entropy(epochs, targets=[0]).round(2)
       time  target  source  value
    0     0       0       1    1.0
    """
    check_shared_arguments(locals())
    data = check_epochs(epochs, times, lag)
    columns, seed = ["source", "value"], 0
    if alpha is not None:
        warn_if_level_unreachable(alpha, n_permutations)
        columns, seed = [*columns, "pvalue"], check_random_state(random_state).randint(2**31)
    analyse = partial(_pairwise_transfer, 0 if alpha is None else n_permutations, seed)
    settings = Method(method, ties, n_bins, bias_correction)
    result = _per_target(analyse, columns, data, targets, settings, n_jobs, verbose)
    return result if alpha is None else result.assign(significant=result["pvalue"] <= alpha)


@with_shared_parameters
def global_transfer_entropy(
    epochs: Any,
    *,
    targets: Sequence[int | str] | None = None,
    times: ArrayLike | None = None,
    lag: int = 1,
    method: str = "auto",
    ties: str = "average",
    n_bins: int = 4,
    bias_correction: bool = True,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> pd.DataFrame:
    """Transfer entropy from all the other channels, as one source, for each time bin.

    Parameters
    ----------
    {epochs}
    {targets}
    {times}
    lag : int, default=1
        How many bins make a past.
    {estimation}
    {n_jobs}
    {verbose}

    Returns
    -------
    DataFrame
        ``time, target, value`` in bits.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_hoi import time_resolved
    >>> epochs = np.random.default_rng(0).integers(2, size=(2000, 3, 2))
    >>> epochs[:, 0, 1] = epochs[:, 1, 0] ^ epochs[:, 2, 0]
    >>> time_resolved.global_transfer_entropy(epochs, targets=[0]).round(2)
       time  target  value
    0     0       0    1.0
    """
    check_shared_arguments(locals())
    data, settings = check_epochs(epochs, times, lag), Method(method, ties, n_bins, bias_correction)
    return _per_target(_global_transfer, ["value"], data, targets, settings, n_jobs, verbose)


@with_shared_parameters
def o_information(
    epochs: Any,
    *,
    channels: Sequence[int | str] | None = None,
    times: ArrayLike | None = None,
    method: str = "auto",
    ties: str = "average",
    n_bins: int = 4,
    bias_correction: bool = True,
) -> pd.DataFrame:
    """O-information of a set of channels within each time bin.

    Parameters
    ----------
    {epochs}
    channels : list of int or str, optional
        The set, by default all the channels.
    {times}
    {estimation}

    Returns
    -------
    DataFrame
        ``time, value`` in bits.

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_hoi import time_resolved
    >>> epochs = np.random.default_rng(0).integers(2, size=(2000, 3, 2))
    >>> epochs[:, :, 0] = epochs[:, :1, 0]
    >>> epochs[:, 0, 1] = epochs[:, 1, 1] ^ epochs[:, 2, 1]
    >>> time_resolved.o_information(epochs, times=[0, 100]).round(2)
       time  value
    0     0    1.0
    1   100   -1.0
    """
    check_shared_arguments(locals())
    data = check_epochs(epochs, times, channels=channels)
    settings = _settled(Method(method, ties, n_bins, bias_correction), data)
    values, doubts = [], []
    for samples in data.bins:
        scorer, members = settings.encode(samples.compact()).scorer(), range(len(samples.columns))
        values.append(value_of(scorer, members, O_INFORMATION))
        doubts.append(doubt_about(values[-1:], [members], scorer, data.table, samples.columns))
    if doubt := next(filter(None, doubts), None):
        warn(doubt)
    return pd.DataFrame({"time": data.times, "value": with_infinities(np.array(values))})


def _settled(method: Method, data: Epochs) -> Method:
    columns = data.bins[0].columns
    method, _ = choose_method(method, Data(data.table), columns, NO_LAGS)
    check_readable(method, data.table, columns)
    return method


class _Link(NamedTuple):
    """One target in one time bin."""

    encoded: Encoded  # every channel is a source here, the target too
    n_trials: int
    others: Integers
    varying: Integers  # the other channels that are not constant
    table: Table

    def doubt(self, values: Any, sets: Sequence[Any], scorer: Scorer) -> str | None:
        return doubt_about(values, sets, scorer, self.table, self.varying)


_Rows = tuple[list[tuple[Any, ...]], str | None]


def _multiplets(goal: Goal, order: int, search: Search, link: _Link) -> _Rows:
    scorer = link.encoded.scorer().keep(link.varying)
    path = list(goal.search(scorer, goal.sizes(order, scorer.n_variables), search))
    found = [(mode, step[i]) for i, mode in enumerate(goal.modes) for step in path]
    sets, values = [best.sets[0] for _, best in found], [best.values[0] for _, best in found]
    rows = [
        (mode, len(members), link.table.names(link.varying[members].tolist()), value)
        for (mode, _), members, value in zip(found, sets, values, strict=True)
    ]
    return rows, link.doubt(values, sets, scorer)


def _pairwise_transfer(n_permutations: int, seed: int, link: _Link) -> _Rows:
    scorer = link.encoded.scorer()
    values = single_values(scorer)[link.others]
    columns: list[Any] = [link.table.names(link.others.tolist()), values]
    if n_permutations:
        moved = link.encoded.candidates_moved(_shuffles(n_permutations, link.n_trials, seed))
        null = moved.extend((), slice(0, scorer.n_variables), JOINT)[:, link.others]
        columns.append(pvalues(values, null.max(axis=1)))
    top = [link.others[values.argmax()]]
    doubt = doubt_about([values.max()], [top], scorer, link.table, np.arange(scorer.n_variables))
    return list(zip(*columns, strict=True)), doubt


@lru_cache(maxsize=1)
def _shuffles(n_permutations: int, n_trials: int, seed: int) -> Surrogates:
    return Surrogates.draw("shuffle", n_permutations, n_trials, seed)


def _global_transfer(link: _Link) -> _Rows:
    if not len(link.varying):
        return [(0.0,)], None
    scorer, members = link.encoded.scorer().keep(link.varying), range(len(link.varying))
    value = value_of(scorer, members, JOINT)
    return [(value,)], link.doubt([value], [members], scorer)


def _per_target(
    analyse: Callable[[_Link], _Rows],
    columns: list[str],
    data: Epochs,
    targets: Sequence[int | str] | None,
    method: Method,
    n_jobs: int | None,
    verbose: int,
) -> pd.DataFrame:
    table = data.table
    if len(table.labels) < 2:
        raise ValueError("epochs has one channel, so a target has no source. Pass two or more.")
    positions = table.locate(table.labels if targets is None else targets, "targets")
    method = _settled(method, data)
    batches = [positions[block] for block in blocks(len(positions), _TARGETS_PER_TASK)]
    labels = replace(table, values=np.empty(0))
    tasks = (
        (analyse, time, samples.compact(), batch, method, labels)
        for time, samples in zip(data.times, data.bins, strict=True)
        for batch in batches
    )
    n_tasks, rows, first_doubt = len(data.bins) * len(batches), [], None
    for found, doubt in run_tasks(
        _analyse_bin, tasks, n_tasks, n_jobs=n_jobs, verbose=verbose, description="Time bins"
    ):
        rows += found
        first_doubt = first_doubt or doubt
    if first_doubt:
        warn(first_doubt)
    result = pd.DataFrame(rows, columns=["time", "target", *columns])
    return result.assign(value=with_infinities(result["value"].to_numpy(float)))


def _analyse_bin(
    analyse: Callable[[_Link], _Rows],
    time: Any,
    samples: Samples,
    targets: list[int],
    method: Method,
    table: Table,
) -> _Rows:
    """``samples`` holds each channel's next bin, followed by its past."""
    pasts = replace(samples, source_rows=samples.source_rows[1:])
    sources, varies = method.encode_sources(pasts), pasts.varying()
    rows, first_doubt = [], None
    for target in targets:
        series = samples.values[samples.source_rows, target]
        kind = np.full(len(series), samples.categorical[target])
        others = np.delete(samples.columns, target)
        with single_threaded_blas():  # threads only slow down products this small
            encoded = method.with_target(
                sources, Columns(series[:1], kind[:1]), Columns(series[1:], kind[1:])
            )
            link = _Link(encoded, samples.n_samples, others, others[varies[others]], table)
            found, doubt = analyse(link)
        rows += [(time, table.labels[target], *row) for row in found]
        first_doubt = first_doubt or doubt
    return rows, first_doubt
