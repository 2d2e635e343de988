"""The polynomial method's path: its steps, their tests, and a predictor for held-out data."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import rel_entr

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.embedding import Columns, Samples
from sklearn_hoi._core.regression.additive import AdditiveTest
from sklearn_hoi._core.regression.basis import ColumnBasis, Term, TermBasis, by_width, source_values
from sklearn_hoi._core.regression.forward import ENOUGH_EVIDENCE, Selection, WeighedTerm, best_step
from sklearn_hoi._core.regression.model import LOST_VARIANCE, TermModel
from sklearn_hoi._core.regression.prediction import Classes, LinearFit, Scale
from sklearn_hoi._core.regression.ranking import ColumnRanking, rank_after, rank_columns
from sklearn_hoi._core.significance.corrections import pvalues
from sklearn_hoi._core.significance.engine import Statistic, SurrogateTest
from sklearn_hoi._core.significance.sets import NullComparison
from sklearn_hoi._core.significance.surrogates import Surrogates
from sklearn_hoi.multiplets._path import SearchPath, Step
from sklearn_hoi.multiplets._tabular.evidence import (
    ReportedTerm,
    best_step_evidence,
    reported_terms,
    step_evidence,
)

SURROGATES_PER_TASK = 20
SURROGATES_PER_LOOK = 19  # the fewest that can give p = 0.05
MIN_ROWS_TO_SPARE = 30  # with fewer, one of a billion products may fit two classes by chance


class SelectionRequest(NamedTuple):
    """Which columns to start from, and how many to end with."""

    keep: Sequence[int]
    n_columns: int
    is_exact: bool  # or else at most
    needs_evidence: bool


class TermTest(NamedTuple):
    """Hold the selected columns and the target, permute all the others, and search again."""

    test: SurrogateTest
    alpha: float
    only_decides: bool  # the p-value was not asked for, so the test may stop early

    def compare(
        self, before: Selection, best: WeighedTerm, net: float, room: int, bits: float
    ) -> NullComparison:
        """``net`` is what the additive test left of the evidence for ``best``."""
        winner = None if self.test.by_maximum or self.only_decides else best.term
        evaluate = partial(_best_surrogate_evidence, before, room, winner)
        statistic, observed = Statistic(evaluate, max_batch=SURROGATES_PER_TASK), np.array([net])
        if self.only_decides:
            maxima = self._until_decided(statistic, net)
            pvalue = pvalues(observed, maxima)[0]
        else:
            result = self.test.run(statistic, observed, n_candidates=before.n_candidates(room))
            maxima, pvalue = result.maxima, result.pvalues[0]
        # For the plot: the value that the winner would have had with each surrogate's evidence.
        gains = np.maximum(maxima + best.gain / best.overstatement - net, 0)
        null = bits + gains * best.overstatement / (before.model.n_samples * math.log(2))
        return NullComparison(float(pvalue), null)

    def _until_decided(self, statistic: Statistic, net: float) -> Floats:
        """Stop once the step must fail (Besag and Clifford 1991), or far exceeds them all."""
        maxima, surrogates = np.empty(0), self.test.surrogates
        for batch in surrogates.batches(SURROGATES_PER_LOOK):
            maxima = np.append(maxima, replace(self.test, surrogates=batch).null(statistic))
            must_fail = 1 + (maxima >= net).sum() > self.alpha * (1 + len(surrogates))
            if must_fail or net > 2 * max(maxima.max(), ENOUGH_EVIDENCE):
                break
        return maxima

    def own_pvalues(self, start: Selection) -> Floats:
        basis, model = start.basis, start.model
        observed = _own_gains(basis, model, model.responses)[1]
        return self.test.run(Statistic(partial(_own_evidence, basis, model)), observed).pvalues


class TermPath:
    """Takes the steps of a selection, and keeps what is reported of each."""

    def __init__(
        self,
        start: Selection,
        request: SelectionRequest,
        test: TermTest | None,
        additive: AdditiveTest,
        bias_correction: bool,
    ) -> None:
        self.state, self.additive, self.bias_correction = start, additive, bias_correction
        self.steps: list[Step] = []
        self.evidence: list[float] = []
        self.supported: list[bool] = []
        self._term_bits: list[float] = []
        self._bits = 0.0

        if request.needs_evidence:
            is_tight = request.n_columns < start.available.sum()
            proxies = (
                rank_columns(start, request.n_columns, request.keep).proxies if is_tight else ()
            )
            self.state = start.without(proxies)
            self._follow_evidence(request, test)
            n_columns = request.n_columns if request.is_exact else len(self.state.selected)
            ranking = rank_after(self.state, start, n_columns)
        else:
            ranking = rank_columns(start, request.n_columns, request.keep)
        self._follow_ranking(ranking, request)
        ordered = [*self.state.selected, *np.concatenate([*ranking.steps, ranking.others])]
        self.order: Integers = np.array(list(dict.fromkeys(ordered)), dtype=int)

    @property
    def path(self) -> SearchPath:
        return SearchPath(self.steps, self.state.selected)

    @property
    def is_determined(self) -> bool:
        model = self.state.model
        return model.is_exact and model.n_samples - model.n_dimensions >= MIN_ROWS_TO_SPARE

    def terms(self, is_series: bool) -> list[ReportedTerm]:
        return reported_terms(self.additive, self.state, self._term_bits, is_series)

    def _follow_evidence(self, request: SelectionRequest, test: TermTest | None) -> None:
        for column in request.keep:
            self._take(self.state.admit([column]).refined())
        while (room := request.n_columns - len(self.state.selected)) > 0:
            before = self.state
            if (best := best_step(before, room)) is None:
                return
            net = step_evidence(self.additive, best, before.taken)
            if net <= ENOUGH_EVIDENCE < best.net:  # a refuted step may hide a true one
                before = self.additive.made_flexible(before)
                best = best_step(before, room) or best
                net = step_evidence(self.additive, best, before.taken)
            passes, comparison = net > ENOUGH_EVIDENCE, None
            if test is not None and (passes or not test.only_decides):
                comparison = test.compare(before, best, net, room, self._bits)
                passes = comparison.pvalue <= test.alpha
            after = self.state.admit(best.new_columns, [best.term])
            if passes or request.is_exact:
                self._take(after.refined(), comparison, passes)
            else:
                self._record(after, comparison, passes)
            if not passes:
                return

    def _follow_ranking(self, ranking: ColumnRanking, request: SelectionRequest) -> None:
        steps = [step for step in ranking.steps if step[0] not in self.state.selected]
        if request.is_exact:  # only copies and constants are left to make up the number
            n_short = request.n_columns - sum(map(len, ranking.steps))
            steps += [(column,) for column in ranking.others[:n_short].tolist()]
        for step in steps:
            if self.is_determined and not request.is_exact and step[0] not in request.keep:
                return
            after = self.state.admit(step, ranking.products)
            self._take(after, supported=False if request.needs_evidence else None)

    def _take(
        self,
        after: Selection,
        comparison: NullComparison | None = None,
        supported: bool | None = None,
    ) -> None:
        bits = self._record(after, comparison, supported)
        # The terms of a step share its bits by their gains.
        gains = np.array([weighed.gain for weighed in after.taken[len(self.state.taken) :]]) + 1e-12
        self._term_bits += list((bits - self._bits) * gains / gains.sum())
        self.state, self._bits = after, bits

    def _record(
        self, after: Selection, comparison: NullComparison | None, supported: bool | None
    ) -> float:
        added = after.taken[len(self.state.taken) :]
        bits = after.model.information(self.bias_correction) if added else self._bits
        nothing = -math.log(max(self.state.n_free, 1))
        bringing = [weighed for weighed in added if weighed.new_columns]
        evidence = best_step_evidence(self.additive, bringing, after.taken) if bringing else nothing
        self.steps.append(Step(after.selected, bits, bits, comparison))
        self.evidence.append(evidence)
        self.supported.append(evidence > ENOUGH_EVIDENCE if supported is None else supported)
        return bits


def own_information(samples: Samples, start: Selection, bias_correction: bool) -> Floats:
    """Each column's own information in bits, by the regression bound, summed over the targets."""
    total = np.zeros(len(start.available))
    for outcome in start.model.outcomes:
        model = replace(start.model, outcomes=(outcome,), residual=outcome.series)
        # A shift in the mean also changes the residual's size, so the two must not be added.
        parts = [model.responses] if outcome.is_classes else model.responses[:, None]
        gains, _, freedom = np.stack([_own_gains(start.basis, model, part) for part in parts], 1)
        bias = bool(bias_correction) * freedom / 2
        bits = (gains - bias).max(axis=0) / (model.n_samples * math.log(2))
        if outcome.is_classes:
            bits = np.minimum(bits, _counted_information(samples, start.basis, model))
        total += bits
    return total


def _counted_information(samples: Samples, basis: TermBasis, model: TermModel) -> Floats:
    """Each column's information about the classes, from a table of counts in fine bins.

    It caps the regression's, which grows without bound as a column comes to determine one class.
    """
    classes = np.unique(model.outcomes[0].values, return_inverse=True)[1]
    n_classes, n_bins, shares = (
        classes.max() + 1,
        int(4 * model.n_samples ** (1 / 3)),
        model.root**2,
    )
    nats = np.empty(len(basis.bases))
    for column, own in enumerate(basis.bases):
        bins = own.knots.searchsorted(source_values(samples, column))  # missing values come last
        if len(own.knots) > n_bins and not own.categorical:
            bins = bins * n_bins // len(own.knots)
        joint = np.bincount(bins * n_classes + classes, shares, (bins.max() + 1) * n_classes)
        joint = joint.reshape(-1, n_classes)
        nats[column] = rel_entr(joint, np.outer(joint.sum(axis=1), joint.sum(axis=0))).sum()
    return nats / math.log(2)


class PolynomialPredictor:
    """The terms as fitted to one target, for samples of the selected columns in rising order."""

    def __init__(self, samples: Samples, state: Selection, target: int) -> None:
        columns, model = sorted(state.selected), state.model
        self.bases: list[ColumnBasis] = [state.basis.bases[column] for column in columns]
        self.terms = [
            term._replace(columns=tuple(map(columns.index, term.columns))) for term in model.terms
        ]
        values, is_classes, series = model.outcomes[target]
        self.target_scale = Classes(values) if is_classes else Scale(values, True)
        # The model's span is orthonormal, so the least squares fit needs only coordinates in it.
        design = np.zeros((sum(map(state.basis.width, model.terms)), model.n_dimensions))
        for rows, features in (
            model.weighted_features(state.basis, model.terms) if len(design) else ()
        ):
            design += model.coordinates(features, rows)
        fitted = model.coordinates(series).T[1:]
        self.slopes = np.linalg.lstsq(design.T[1:], fitted, rcond=LOST_VARIANCE)[0]
        scaled = self.target_scale(values)
        self.regression = LinearFit(self._fitted(samples), scaled, model.weights)

    def held_out_information(self, samples: Samples, weights: Floats | None = None) -> float:
        target = self.target_scale(samples.target.values[0])
        return self.regression.information(self._fitted(samples), target, weights)

    def refitted_information(self, bias_correction: bool, samples: Samples) -> list[float]:
        model = TermModel.empty(samples).with_terms(TermBasis(samples, self.bases), self.terms)
        return [model.information(bias_correction)]

    def _fitted(self, samples: Samples) -> Floats:
        basis, start = TermBasis(samples, self.bases), 0
        fitted = np.zeros((samples.n_samples, self.slopes.shape[1]))
        for term in self.terms:
            features = basis.features(term)
            fitted += features.T @ self.slopes[start : start + len(features)]
            start += len(features)
        return fitted


class PredictorOfSeveral:
    """The same terms for each target. Information is summed over the targets."""

    def __init__(self, samples: Samples, state: Selection) -> None:
        n_targets = len(state.model.outcomes)
        self.each = [PolynomialPredictor(samples, state, target) for target in range(n_targets)]

    def held_out_information(self, samples: Samples, weights: Floats | None = None) -> float:
        targets = (
            Columns(values[None], kind[None]) for values, kind in zip(*samples.target, strict=True)
        )
        return sum(
            predictor.held_out_information(replace(samples, target=target), weights)
            for predictor, target in zip(self.each, targets, strict=True)
        )

    def refitted_information(self, bias_correction: bool, samples: Samples) -> list[float]:
        return self.each[0].refitted_information(bias_correction, samples)


def _own_gains(basis: TermBasis, model: TermModel, responses: Floats) -> Floats:
    """Rows of gains, evidence and degrees of freedom: each column alone, at its best resolution."""
    weighed = np.tile([[0], [-np.inf], [0]], len(basis.bases))
    loadings = (basis.functions @ (responses * model.root).astype(np.float32).T).astype(float)
    for widths in basis.column_widths.T:
        for columns, rows in by_width(basis.bounds[:-1], widths):
            found = model.weigh(loadings[rows], widths[columns])
            is_better = found[1] > weighed[1, columns]
            weighed[:, columns] = np.where(is_better, found, weighed[:, columns])
    return weighed


def _own_evidence(basis: TermBasis, model: TermModel, surrogates: Surrogates) -> Floats:
    permuted = surrogates.permute(model.responses).swapaxes(0, 1)
    return np.array([_own_gains(basis, model, responses)[1] for responses in permuted])


def _best_surrogate_evidence(
    state: Selection, room: int, winner: Term | None, surrogates: Surrogates
) -> Floats:
    null = []
    for rows in surrogates.rows():
        basis, model = state.basis.permuted(state.selected, rows), state.model.permuted(rows)
        permuted = replace(state, basis=basis, model=model)
        best = permuted.best([winner] if winner else permuted.shortlist(room), by_net=True)
        null.append(-np.inf if best is None else best.net)
    return np.array(null)[:, None]
