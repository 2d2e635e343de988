"""The polynomial method's shortcuts, against regressions fitted afresh."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.stats import chi2
from sklearn import config_context

from sklearn_hoi._core.regression.basis import COARSE, FINE, MEDIUM, Basis, Term
from sklearn_hoi._core.regression.model import Model, evidence
from sklearn_hoi._core.regression.screening import Screen
from sklearn_hoi._validation import check_samples, check_table, check_target


def prepare(n=400):
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.normal(size=(n, 5)), rng.integers(3, size=(n, 2)), rng.poisson(2, n)])
    y = np.digitize(X[:, 0] + X[:, 1] * X[:, 5] + rng.normal(size=n), [-1, 1])
    X[::9, 2] = np.nan
    samples = check_samples(check_table(X), check_target(y, n), keep_missing_sources=True)
    return Basis.fit(samples, n_bins=4), Model.empty(samples.target), y


@pytest.mark.parametrize("n", [400, 6000])
def test_each_basis_is_centred_and_orthonormal(n):
    basis = prepare(n)[0]
    for column in range(8):
        functions = np.vstack([np.ones(n), basis.features(Term((column,), FINE))])
        assert_allclose(functions @ functions.T / n, np.eye(len(functions)), atol=1e-5)
    assert not basis.features(Term((2,), FINE))[:, ::9].any()


def test_gains_equal_wilks_statistic_from_two_regressions():
    basis, model, y = prepare()
    held = [Term((0,), FINE), Term((1, 5), COARSE)]
    terms = [Term((1, 5), MEDIUM), Term((2, 3, 6), MEDIUM), Term((3, 4), COARSE, True), held[0]]

    def fit(terms):
        design = np.vstack([np.ones(400), *map(basis.features, terms)]).T
        indicators = np.eye(3)[y][:, :2]
        residual = indicators - design @ np.linalg.lstsq(design, indicators, rcond=1e-6)[0]
        return np.linalg.slogdet(residual.T @ residual)[1], np.linalg.matrix_rank(design, 1e-4)

    expected, (before, rank) = [], fit(held)
    for after, new_rank in (fit([*held, term]) for term in terms):
        expected.append((400 - new_rank + (new_rank - rank - 3) / 2) * (before - after) / 2)
    assert_allclose(model.with_terms(basis, held).gains(basis, terms)[0], expected, atol=1e-6)


@pytest.mark.parametrize("working_memory", [1024, 0.001])
@pytest.mark.parametrize("size", [2, 3])
def test_scans_score_every_product(size, working_memory):
    basis, model, _ = prepare()
    screen = Screen(np.ones(8, dtype=bool), n_best=100)
    with config_context(working_memory=working_memory):
        if size == 2:
            screen.pairs_within(basis.stacks, model.responses, COARSE)
        else:
            screen.all_triples(basis.stacks, model.responses)

    expected = {}
    for columns in combinations(range(8), size):
        product = np.ones((1, 400))
        for j in columns:
            factor = basis.features(Term((j,), MEDIUM if j in (5, 6) else COARSE))
            product = (product[:, None] * factor).reshape(-1, 400)
        sums = product @ model.responses.T
        expected[columns] = float(evidence(np.square(sums).sum() / 2, sums.size))
    assert screen.shortlist() == pytest.approx(expected, abs=1e-3)


def test_evidence_is_a_close_lower_bound_on_the_surprise():
    for freedom in (1, 4, 30):
        gains = freedom / 2 + np.array([5, 20, 100])
        shortfall = -chi2.logsf(2 * gains, freedom) - evidence(gains, freedom)
        assert ((shortfall > 0) & (shortfall < 7)).all()
