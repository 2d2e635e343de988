"""Run tasks through joblib, with a progress bar and without oversubscribing BLAS."""

import threading
from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import closing, contextmanager, nullcontext
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import cache
from typing import Any, TypeVar

from joblib import effective_n_jobs
from sklearn.utils.parallel import Parallel, delayed
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from sklearn_hoi._config import config_context, get_config

Result = TypeVar("Result")


@dataclass
class Workload:
    """What the running task knows of its job, so that a slow start can be weighed against it."""

    n_alike: float  # this task, and those that the same process has yet to run
    nanoseconds: Counter[Hashable] = field(default_factory=Counter)  # so far, by kind of work


current_workload: ContextVar[Workload | None] = ContextVar("workload", default=None)


@contextmanager
def repeated(n_times: float) -> Iterator[None]:
    """Declare that tasks like those within will be run about this many times."""
    outer = current_workload.get()
    token = current_workload.set(Workload(n_times * (1 if outer is None else outer.n_alike)))
    try:
        yield
    finally:
        current_workload.reset(token)


def run_tasks(
    function: Callable[..., Result],
    tasks: Iterable[tuple[Any, ...]],
    n_tasks: int,
    *,
    n_jobs: int | None = None,
    verbose: int = 0,
    description: str = "",
    releases_gil: bool = False,
) -> Iterator[Result]:
    """Yield ``function(*task)`` for each task, in order.

    Tasks are drawn and results handed over one by one, so neither piles up. Callers cut work
    and draw seeds without regard to ``n_jobs``; that is why results never depend on it. A
    function that ``releases_gil`` runs in threads, unless the user has chosen a backend.
    """
    n_workers = effective_n_jobs(n_jobs) if n_tasks > 1 and n_jobs != 1 else 1
    engine, outer = get_config()["engine"], current_workload.get()
    n_rounds = (1 if outer is None else outer.n_alike) / n_workers
    calls = (
        (function, task, engine, max(n_rounds * (n_tasks - done), 1), n_workers > 1)
        for done, task in enumerate(tasks)
    )
    with (
        single_threaded_blas() if n_workers > 1 else nullcontext(),
        closing(
            _parallel(n_jobs, releases_gil)(delayed(_apply)(*call) for call in calls)
            if n_workers > 1
            else (_apply(*call) for call in calls)
        ) as results,
    ):
        yield from tqdm(results, description, n_tasks, unit="task") if verbose else results


def _parallel(n_jobs: int | None, releases_gil: bool) -> Any:
    prefer = "threads" if releases_gil else None
    try:
        return Parallel(n_jobs=n_jobs, prefer=prefer, return_as="generator")
    except ValueError:  # the multiprocessing backend, for one, can return only a list
        return lambda calls: (result for result in Parallel(n_jobs=n_jobs)(calls))


def _apply(
    function: Callable[..., Result],
    task: tuple[Any, ...],
    engine: str,
    n_alike: float,
    in_worker: bool,
) -> Result:
    """The arguments travel as one tuple, which Dask's scheduler keeps for a second attempt.

    joblib would place a bare array on a single worker, and it would be lost with that worker.
    """
    token = current_workload.set(Workload(n_alike))
    try:
        with config_context(engine=engine), single_threaded_blas() if in_worker else nullcontext():
            return function(*task)
    finally:
        current_workload.reset(token)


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
