"""Run tasks through joblib, with a progress bar and without oversubscribing BLAS."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext
from functools import cache
from typing import Any, TypeVar

from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

Result = TypeVar("Result")


def run_tasks(
    function: Callable[..., Result],
    tasks: Iterable[tuple[Any, ...]],
    n_tasks: int,
    *,
    n_jobs: int | None = None,
    verbose: int = 0,
    description: str = "",
) -> Iterator[Result]:
    """Yield ``function(*task)`` for each task, in order.

    Tasks are drawn and results handed over one by one, so neither piles up. Callers cut work
    and draw seeds without regard to ``n_jobs``; that is why results never depend on it.
    """
    in_parallel = n_tasks > 1 and n_jobs != 1 and effective_n_jobs(n_jobs) > 1
    if in_parallel:
        parallel = _parallel(n_jobs)
    with (
        single_threaded_blas() if in_parallel else nullcontext(),
        closing(
            parallel(delayed(_apply)(function, task) for task in tasks)
            if in_parallel
            else (function(*task) for task in tasks)
        ) as results,
    ):
        yield from tqdm(results, description, n_tasks, unit="task") if verbose else results


def _parallel(n_jobs: int | None) -> Any:
    try:
        return Parallel(n_jobs=n_jobs, return_as="generator")
    except ValueError:  # the multiprocessing backend, for one, can return only a list
        return lambda calls: (result for result in Parallel(n_jobs=n_jobs)(calls))


def _apply(function: Callable[..., Result], task: tuple[Any, ...]) -> Result:
    """The arguments travel as one tuple, which Dask's scheduler keeps for a second attempt.

    joblib would place a bare array on a single worker, and it would be lost with that worker.
    """
    return function(*task)


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()  # finding the loaded libraries takes milliseconds


class _SharedLimit:
    """BLAS settings belong to the process, so only the last thread to leave restores them."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._limiter = _controller().limit(limits=1, user_api="blas")
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._limiter.restore_original_limits()


single_threaded_blas = _SharedLimit()
