"""From samples to a path, with its surrogate tests, and a predictor for held-out data."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from sklearn_hoi._core.arrays import Floats
from sklearn_hoi._core.embedding import Samples
from sklearn_hoi._core.regression.basis import Basis, ColumnBasis, Term
from sklearn_hoi._core.regression.forward import MAX_HELD_IN_TRIPLES, Move, State, select
from sklearn_hoi._core.regression.model import NEGLIGIBLE, Model
from sklearn_hoi._core.regression.prediction import Classes, Regression, Scale
from sklearn_hoi._core.significance.engine import Statistic, SurrogateTest
from sklearn_hoi._core.significance.sets import NullComparison
from sklearn_hoi._core.significance.surrogates import Surrogates
from sklearn_hoi.multiplets._path import Path, Step

SURROGATES_PER_TASK = 20


class TermTest(NamedTuple):
    """Hold the selected columns and the target, move all the others, and search again."""

    test: SurrogateTest
    alpha: float

    def compare(self, before: State, move: Move, value_before: float) -> NullComparison:
        winner = None if self.test.by_maximum else move.term
        evaluate = partial(_best_surrogate_evidence, before, winner)
        statistic = Statistic(evaluate, max_batch=SURROGATES_PER_TASK)
        result = self.test.run(statistic, np.array([move.net]), n_candidates=n_candidates(before))
        # For the plot: the value that the winner would have had with each surrogate's evidence.
        gains = np.maximum(result.maxima + move.gain - move.net, 0)
        null = value_before + gains / (before.model.n_samples * math.log(2))
        return NullComparison(float(result.pvalues[0]), null)

    def own_pvalues(self, start: State) -> Floats:
        basis, model = start.basis, start.model
        observed = _own_gains(basis, model, model.responses)[1]
        return self.test.run(Statistic(partial(_own_evidence, basis, model)), observed).pvalues


def n_candidates(state: State) -> int:
    """How many sets of columns the next step chooses from."""
    n_new, n_held = int(state.available.sum()), len(state.selected)
    return sum(
        math.comb(n_new, new) * math.comb(n_held, size - new)
        for size in range(1, state.max_interaction + 1)
        for new in range(1, min(size, state.room) + 1)
    )


def grow_path(start: State, bias_correction: bool, test: TermTest | None) -> tuple[Path, State]:
    """The path, and the state after its last step that passed."""
    steps: list[Step] = []
    state, value = start, 0.0
    for move, after in select(start):
        comparison = None if test is None else test.compare(state, move, value)
        value = after.model.information(bias_correction)
        steps.append(Step(after.selected, value, value, comparison))
        if test is not None and comparison is not None and comparison.pvalue > test.alpha:
            break
        state = after
    return Path(steps, state.selected), state


def own_information(start: State, bias_correction: bool) -> Floats:
    """Each column's own information in bits, by the regression bound."""
    model = start.model

    def bits(responses: Floats) -> Floats:
        gains, _, freedom = _own_gains(start.basis, model, responses)
        return (gains - bias_correction * freedom / 2) / (model.n_samples * math.log(2))

    if model.classes is None:
        # A shift in the mean also changes the size of the target, so the two must not be added.
        return np.max([bits(response[None]) for response in model.responses], axis=0)
    frequencies = model.classes.mean(axis=0)
    return np.minimum(bits(model.responses), -frequencies @ np.log2(frequencies))


class PolynomialPredictor:
    """The fitted terms, for samples that hold only the selected columns, in rising order."""

    def __init__(self, samples: Samples, state: State) -> None:
        columns = sorted(state.selected)
        self.bases: list[ColumnBasis] = [state.basis.bases[column] for column in columns]
        self.terms = [
            term._replace(columns=tuple(map(columns.index, term.columns)))
            for term in state.model.terms
        ]
        values = samples.target.values[0]
        self.target_scale = (
            Classes(values) if samples.target.categorical[0] else Scale(values, True)
        )
        # The model's span is orthonormal, so the least squares fit needs only coordinates in it.
        model = state.model
        coordinates = [model.coordinates(state.basis.features(term)) for term in model.terms]
        design = np.vstack([np.empty((0, model.n_dimensions)), *coordinates]).T[1:]
        target = model.coordinates(model.target).T[1:]
        self.slopes = np.linalg.lstsq(design, target, rcond=NEGLIGIBLE)[0] * math.sqrt(len(values))
        self.regression = Regression(self._fitted(samples), self.target_scale(values))

    def held_out_information(self, samples: Samples) -> float:
        target = self.target_scale(samples.target.values[0])
        return self.regression.information(self._fitted(samples), target)

    def refitted_information(self, bias_correction: bool, samples: Samples) -> list[float]:
        model = Model.empty(samples.target).with_terms(Basis(samples, self.bases), self.terms)
        return [model.information(bias_correction)]

    def _fitted(self, samples: Samples) -> Floats:
        basis, start = Basis(samples, self.bases), 0
        fitted = np.zeros((samples.n_samples, self.slopes.shape[1]))
        for term in self.terms:
            features = basis.features(term)
            fitted += features.T @ self.slopes[start : start + len(features)]
            start += len(features)
        return fitted


def _own_gains(basis: Basis, model: Model, responses: Floats) -> Floats:
    """Rows of gains, evidence and degrees of freedom: each column alone, at its best resolution."""
    weighed = np.tile([[0], [-np.inf], [0]], len(basis.bases))
    responses = responses.astype(np.float32).T / math.sqrt(model.n_samples)
    for columns, functions, widths, _ in basis.stacks:
        flat = functions.reshape(-1, model.n_samples) @ responses
        loadings = flat.astype(float).reshape(*functions.shape[:2], -1)
        for width in sorted(set(widths)):
            found = model.weigh(loadings[:, :width], np.full(len(columns), width))
            weighed[:, columns] = np.where(
                found[1] > weighed[1, columns], found, weighed[:, columns]
            )
    return weighed


def _own_evidence(basis: Basis, model: Model, surrogates: Surrogates) -> Floats:
    moved = surrogates.move(model.responses).swapaxes(0, 1)
    return np.array([_own_gains(basis, model, responses)[1] for responses in moved])


def _best_surrogate_evidence(state: State, winner: Term | None, surrogates: Surrogates) -> Floats:
    null = []
    for rows in surrogates.rows():
        basis, model = state.basis.moved(state.selected, rows), state.model.moved(rows)
        moved = replace(state, basis=basis, model=model)
        terms: Sequence[Term] = [winner] if winner else _shortlist(moved)
        null.append(max((move.net for move in moved.moves(terms)), default=-np.inf))
    return np.array(null)[:, None]


def _shortlist(state: State) -> list[Term]:
    pool = state.several_new_columns(state.selected[:MAX_HELD_IN_TRIPLES], everything=True)
    return [*state.one_new_column(), *pool]
