"""What a feature adds to a model's cross-validated score: by refitting, or from Gram matrices."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone, is_classifier
from sklearn.dummy import DummyClassifier, DummyRegressor

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.marginals import standardize
from sklearn_hoi._core.parallel import run_tasks
from sklearn_hoi._core.stacks import RANK_TOLERANCE
from sklearn_hoi._validation import listing

Folds = list[tuple[Integers, Integers]]
Subset = tuple[int, ...]  # in rising order


class ScoreGains:
    """Scores by fold, each set's computed once."""

    def __init__(self) -> None:
        self._scores: dict[Subset, Floats] = {}
        self.scale = float(np.abs(self.scores([()])).max()) or 1.0

    def compute(self, sets: list[Subset]) -> Floats:
        """(n_sets, n_folds), for sets of one size."""
        raise NotImplementedError

    def scores(self, sets: Sequence[Sequence[int]]) -> Floats:
        keys = [tuple(sorted(members)) for members in sets]
        if new := [key for key in keys if key not in self._scores]:
            self._scores.update(zip(new, self.compute(new), strict=True))
        return np.array([self._scores[key] for key in keys])

    def gain(self, driver: int, held: Sequence[int]) -> float:
        return float(self._by_fold(driver, [held]).mean())

    def gains_with(self, driver: int, held: Sequence[int], candidates: Sequence[int]) -> Floats:
        return self._by_fold(driver, [(*held, other) for other in candidates]).mean(axis=1)

    def replicates(self, driver: int, held: Sequence[int], partner: int) -> Floats:
        return self._by_fold(driver, [(*held, partner)]) - self._by_fold(driver, [held])

    def _by_fold(self, driver: int, sets: Sequence[Sequence[int]]) -> Floats:
        with_driver = self.scores([(*held, driver) for held in sets])
        self.scale = max(self.scale, float(np.abs(with_driver).max()))
        return with_driver - self.scores(sets)


class LeastSquaresGains(ScoreGains):
    """With w = (-slopes, 1) and G the test rows' Gram matrix, the squared error is w G w."""

    def __init__(self, X: Floats, y: Floats, folds: Folds, by_r2: bool) -> None:
        series = standardize(np.vstack([X.T, y]))
        self.train, self.test = np.empty((2, len(folds), len(series), len(series)))
        self.unit, self.best = np.empty(len(folds)), float(by_r2)
        for fold, (train, test) in enumerate(folds):
            seen = series[:, train] - series[:, train[:1]]  # exact for a constant
            unseen = series[:, test] - series[:, train[:1]] - seen.mean(axis=1, keepdims=True)
            seen -= seen.mean(axis=1, keepdims=True)
            self.train[fold], self.test[fold] = seen @ seen.T, unseen @ unseen.T
            self.unit[fold] = len(test) * (unseen[-1].var() if by_r2 else 1 / y.var())
        super().__init__()

    def compute(self, sets: list[Subset]) -> Floats:
        columns = np.array([(*members, -1) for members in sets])
        train, test = (g[:, columns[:, :, None], columns[:, None]] for g in (self.train, self.test))
        weights = np.ones(train.shape[:-1])
        if len(sets[0]):
            inverse = np.linalg.pinv(train[..., :-1, :-1], RANK_TOLERANCE, hermitian=True)
            weights[..., :-1] = -np.einsum("fsij,fsj->fsi", inverse, train[..., :-1, -1])
        return self.best - np.einsum("fsi,fsij,fsj->sf", weights, test, weights) / self.unit


@dataclass(frozen=True)
class Refitter:
    """Scores a set of columns on every fold. This is what a worker gets."""

    estimator: Any
    X: Any  # an array, or a pandas frame
    y: Any
    folds: Folds
    scorer: Callable[..., float]
    labels: Sequence[Any]
    seed: int

    def __call__(self, members: Subset, shuffled: Sequence[int] = ()) -> Floats:
        model = self.estimator
        if not members:
            model = DummyClassifier() if is_classifier(model) else DummyRegressor()
        X, scores = self._columns(members or (0,), shuffled), []
        rows = X.iloc if isinstance(X, pd.DataFrame) else X
        for train, test in self.folds:
            try:
                fitted = clone(model).fit(rows[train], self.y[train])
            except (ValueError, KeyError, IndexError) as error:
                raise ValueError(self._cannot_fit(members, error)) from error
            scores.append(self.scorer(fitted, rows[test], self.y[test]))
        if not np.isfinite(scores).all():
            raise ValueError(
                f"The score with {listing(self.labels[j] for j in members) or 'a dummy model'} is "
                "not finite on some fold. Use larger test folds (cv), or another scoring."
            )
        return np.array(scores)

    def _columns(self, members: Subset, shuffled: Sequence[int]) -> Any:
        X = self.X.take(list(members), axis=1)
        for column in shuffled:
            place = members.index(column)
            order = np.random.default_rng([self.seed, column]).permutation(len(X))
            if isinstance(X, pd.DataFrame):
                X.isetitem(place, X.iloc[order, place].array)
            else:
                X[:, place] = X[order, place]
        return X

    def _cannot_fit(self, members: Subset, error: Exception) -> str:
        subset = listing(self.labels[j] for j in members)
        return (
            f"The estimator cannot be fitted on the columns [{subset}] alone: {error}\nIt must "
            "take any subset, which a pipeline that names its columns or positions cannot. Pick "
            "them by type with make_column_selector, or encode X first."
        )


class RefittedGains(ScoreGains):
    def __init__(self, refitter: Refitter, n_jobs: int | None) -> None:
        self.refitter, self.n_jobs = refitter, n_jobs
        self._shuffled: dict[tuple[Subset, Subset], Floats] = {}
        super().__init__()

    def compute(self, sets: list[Subset]) -> Floats:
        return self._run([(members,) for members in sets])

    def replicates(self, driver: int, held: Sequence[int], partner: int) -> Floats:
        """Any extra column changes how much a flexible model overfits. So the change is measured a
        second time, with columns shuffled in place of left out.
        """
        members, pair = tuple(sorted([*held, driver, partner])), tuple(sorted([driver, partner]))
        if (members, pair) not in self._shuffled:
            first, second, both = self._run([(members, s) for s in (pair[:1], pair[1:], pair)])
            self._shuffled[members, pair] = self.scores([members])[0] - first - second + both
        return np.vstack([super().replicates(driver, held, partner), self._shuffled[members, pair]])

    def _run(self, tasks: Sequence[tuple[Subset, ...]]) -> Floats:
        return np.array(list(run_tasks(self.refitter, tasks, len(tasks), n_jobs=self.n_jobs)))
