"""Tell interactions from products that only bend the scale.

The exact regression fits a quantity's normal score, or a class's probability, by least squares.
Effects that add up in the target's own units, or in its log odds, do not quite add up there, and
leave products behind (Tukey 1949). So those products are weighed again on the natural scale.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logit

from sklearn_hoi._core.arrays import Floats
from sklearn_hoi._core.marginals import indicators
from sklearn_hoi._core.regression.basis import COARSE, FINE, Term
from sklearn_hoi._core.regression.forward import ENOUGH_EVIDENCE, Selection, WeighedTerm
from sklearn_hoi._core.regression.model import Outcome, TermModel, unit_length
from sklearn_hoi._core.regression.prediction import LinearFit
from sklearn_hoi._core.significance.corrections import ROUNDING_ERROR

# Round figures. Where the raw values leave more than this many times the error of the ranks,
# outliers rule them, and they would show no product at all.
MAX_ERROR_RATIO = 2
MAX_LOGISTIC_ROWS = 10_000  # that fit is only a start, from which the working model takes a step
MIN_CHANCE = 1e-3  # of a class, so that one misfitted row does not outweigh all the others


def natural_evidence(state: Selection) -> dict[tuple[int, ...], float]:
    """The evidence on the natural scale, for each product that a bend could have made.

    It is 0 where there is not enough. There is no verdict for several targets or more than two
    classes, or where rows are few.
    """
    basis, model = state.basis, state.model
    doubted = _weaker_than_their_parts(state.taken)
    if not doubted or len(model.residual) > 1:
        return {}
    doubted_terms = {weighed.term for weighed in doubted}
    trusted = [term for term in model.terms if len(term.columns) > 1 and term not in doubted_terms]
    used = sorted({column for term in model.terms for column in term.columns})
    rows = [basis.of(column) for column in used] + [basis.features(term) for term in trusted]
    if sum(map(len, rows)) > model.n_samples / 2:
        return {}
    rivals = {weighed: basis.features(weighed.term) for weighed in doubted}
    natural, dispersion = _on_natural_scale(model, np.vstack([*rows, *rivals.values()]))

    # Near a boundary between classes, curved main effects can mimic a product. So the two compete.
    is_classes = model.outcomes[0].is_classes
    for weighed in doubted if is_classes else ():
        plain = weighed.term._replace(resolution=COARSE)
        rivals[weighed._replace(term=plain)] = basis.features(plain)
        for column in (j for j in plain.columns if basis.is_smooth[j]):
            rivals[WeighedTerm(Term((column,), FINE), (), 0, 0, 0)] = basis.of(column)
            rows[used.index(column)] = basis.of(column)[[0, -1]]  # normal score and raw value

    natural = natural.with_directions(Term((), FINE), natural.directions_of(np.vstack(rows)))
    natural, found = _competition(natural, rivals, dispersion)
    if not is_classes and natural.log_variance - model.log_variance > math.log(MAX_ERROR_RATIO):
        return {}
    return {weighed.term.columns: found.get(weighed.term.columns, 0.0) for weighed in doubted}


def _competition(
    model: TermModel, rivals: dict[WeighedTerm, Floats], dispersion: float
) -> tuple[TermModel, dict[tuple[int, ...], float]]:
    """Add, the strongest first, each rival that still has evidence, and tell what it had."""

    def weigh(rival: WeighedTerm) -> tuple[float, Floats]:
        directions = model.directions_of(rivals[rival])
        weighed = rival.given(model, directions)
        return weighed._replace(gain=weighed.gain * dispersion).net, directions

    found: dict[tuple[int, ...], float] = {}
    at_first = {rival: weigh(rival)[0] for rival in rivals}
    for rival in sorted(rivals, key=at_first.__getitem__, reverse=True):
        net, directions = weigh(rival) if at_first[rival] > 0 else (0.0, rivals[rival])
        if net > ENOUGH_EVIDENCE:
            model = model.with_directions(rival.term, directions)
            found.setdefault(rival.term.columns, net)
    return model, found


def _weaker_than_their_parts(taken: Sequence[WeighedTerm]) -> list[WeighedTerm]:
    """The products whose every column is in a stronger term, the strongest first."""
    seen: set[int] = set()
    trusted, doubted = set(), []
    for weighed in sorted(taken, key=lambda weighed: -weighed.gain):
        columns = weighed.term.columns
        if len(columns) > 1 and seen.issuperset(columns) and columns not in trusted:
            doubted.append(weighed)
        else:
            trusted.add(columns)
            seen.update(columns)
    return doubted


def _on_natural_scale(model: TermModel, features: Floats) -> tuple[TermModel, float]:
    """An empty model of the raw target, or of the working response of a logistic fit.

    The second result is under 1 where the classes are all but separated, so that what is left of
    that response is no noise to measure a term against.
    """
    values, is_classes, _ = model.outcomes[0]
    root, response, dispersion = model.root, values / np.abs(values).max(), 1.0
    if is_classes:
        classes = indicators(values).T
        some = np.argsort(values, kind="stable")[:: math.ceil(len(values) / MAX_LOGISTIC_ROWS)]
        some = np.union1d(some, classes.argmax(axis=0))  # a row of each class, however rare
        weights = None if model.weights is None else model.weights[some]
        fitted = LinearFit(features.T[some], classes[some], weights).predict(features.T)[:, 0]
        chances = fitted.clip(ROUNDING_ERROR, 1 - ROUNDING_ERROR)
        errors = classes[:, 0] - chances
        variances = np.maximum(chances * (1 - chances), MIN_CHANCE * np.abs(errors))
        dispersion = min(float(root**2 @ (errors**2 / variances)), 1)
        response = logit(chances) + errors / variances
        root = root * np.sqrt(variances / (root**2 @ variances))
    series = unit_length(response[None], root)
    outcomes = (Outcome(values, is_classes, series),)
    empty = replace(model, outcomes=outcomes, span=(root[None],), residual=series, terms=())
    return empty, dispersion
