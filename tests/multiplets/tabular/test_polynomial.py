"""The polynomial method's shortcuts, against regressions fitted afresh."""

from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import block_diag
from scipy.stats import chi2
from sklearn import config_context

from sklearn_hoi._core.regression.basis import COARSE, FINE, MEDIUM, Term, TermBasis
from sklearn_hoi._core.regression.candidates import ProductScan
from sklearn_hoi._core.regression.flexible import FlexibleDesign
from sklearn_hoi._core.regression.model import TermModel, evidence
from sklearn_hoi._core.regression.residuals import robust_fit
from sklearn_hoi._core.regression.screening import Screen
from sklearn_hoi._core.regression.shrinkage import PRIOR_ROWS, Effects, ShrunkenFit
from sklearn_hoi._validation import check_samples, check_table, check_target


def fitted(X, y):
    samples = check_samples(check_table(X), check_target(y, len(y)), keep_missing_sources=True)
    return TermBasis.fit(samples, n_bins=4), TermModel.empty(samples), y


def prepare(n=400):
    rng = np.random.default_rng(0)
    X = np.column_stack([rng.normal(size=(n, 5)), rng.integers(3, size=(n, 2)), rng.poisson(2, n)])
    y = np.digitize(X[:, 0] + X[:, 1] * X[:, 5] + rng.normal(size=n), [-1, 1])
    X[::9, 2] = np.nan
    return fitted(X, y)


@pytest.mark.parametrize("n", [400, 6000])
def test_each_basis_is_centred_and_orthonormal(n):
    basis = prepare(n)[0]
    for column in range(8):
        functions = np.vstack([np.ones(n), basis.of(column)])
        assert_allclose(functions @ functions.T / n, np.eye(len(functions)), atol=1e-5)
    *of_values, of_blanks = basis.features(Term((2,), FINE))
    assert not np.array(of_values)[:, ::9].any()
    assert np.array_equal(of_blanks > 0, np.arange(n) % 9 == 0)


def test_copies_are_columns_that_order_the_rows_alike():
    x, other = np.random.default_rng(0).normal(size=(2, 200))
    X = np.column_stack([other, x, x > 0, -np.exp(x), x + 0.05 * other, x <= 0, 0 * x])
    assert fitted(X, other > 0)[0].originals.tolist() == [0, 1, 2, 1, 4, 2, 6]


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


def test_a_span_in_single_precision_gives_the_same_gains_and_ranks(monkeypatch):
    basis, empty, _ = prepare(20_000)
    held = [*(Term((column,), FINE) for column in range(8)), Term((1, 5), MEDIUM)]
    terms = [*held, *(Term(pair, MEDIUM) for pair in combinations(range(8), 2))]
    models = []
    for n_bytes in (np.inf, 0):
        monkeypatch.setattr("sklearn_hoi._core.regression.model.DOUBLE_BYTES", n_bytes)
        models.append(empty.with_terms(basis, held))
    double, single = models
    assert (double.span[-1].dtype, single.span[-1].dtype) == (np.float64, np.float32)
    assert_allclose(single.gains(basis, terms), double.gains(basis, terms), rtol=1e-3, atol=1e-3)
    assert single.information(True) == pytest.approx(double.information(True), abs=1e-6)
    assert not any(len(single.new_directions(basis, term)) for term in held)
    span = np.vstack(single.span)
    assert_allclose(span @ span.T, np.eye(len(span)), atol=1e-5)
    assert_allclose(single.leverages, np.square(span).sum(axis=0), rtol=1e-5)


@pytest.mark.parametrize("weighted", [False, True])
def test_a_design_that_keeps_earlier_functions_regresses_as_a_new_one_does(weighted):
    rng = np.random.default_rng(0)
    X, y = rng.normal(size=(3000, 4)), rng.normal(size=3000)
    samples = check_samples(check_table(X), check_target(y, len(y)))
    weights = rng.integers(1, 4, 3000) * 1.0 if weighted else None
    parts = samples, TermBasis.fit(samples, 4, weights), TermModel.empty(samples, weights)
    old, new = (FlexibleDesign(*parts, np.arange(3000)) for _ in range(2))
    old.gram(old.positions([3, 0], [Term((0, 3), MEDIUM)]))
    model = [0, 1], [Term((0, 1), COARSE)]
    (fit,) = robust_fit(old, old.positions(*model), y)
    used = new.positions(*model)
    design, series = (new.functions[used] * fit.root).T, X[:, 2] * fit.root
    expected = series - design @ np.linalg.lstsq(design, series, rcond=1e-6)[0]
    assert len(used) < len(old.functions)
    assert_allclose(fit.left_of(series), expected, atol=0.02)


def test_inner_products_are_the_same_at_once_and_by_effect(monkeypatch):
    basis, empty, _ = prepare()
    products = [Term((1, 5), MEDIUM), Term((0, 2), COARSE, additive=True)]
    effects, first = Effects(basis, empty, products, []), len(basis.bases)
    at_once = [effects.with_effect(effect) for effect in (1, first, first + 1)]
    monkeypatch.setattr("sklearn_hoi._core.regression.shrinkage.MAX_FUNCTIONS_AT_ONCE", 0)
    for effect, expected in zip((1, first, first + 1), at_once, strict=True):
        assert_allclose(effects.with_effect(effect), expected, atol=1e-5)
        assert_allclose(expected[effects.rows(effect)], np.eye(expected.shape[1]), atol=1e-5)
    with_main_effect = at_once[1][effects.rows(1)][: basis.width(Term((1,), FINE))]
    assert_allclose(with_main_effect, 0, atol=1e-5)


def test_the_overstatement_is_the_ratio_of_the_sandwich_to_the_plain_variance():
    x = np.random.default_rng(0).normal(size=(1000, 1))
    basis, model, y = fitted(x, x[:, 0] > 2)
    term = Term((0,), COARSE)
    score, centred = basis.features(term)[0], y - y.mean()
    expected = np.mean((score * centred) ** 2) / (np.mean(score**2) * centred.var())
    assert model.overstatement(model.new_directions(basis, term)) == pytest.approx(expected)
    assert expected > 4


def test_the_ridge_fit_equals_one_solved_afresh():
    basis, model, y = prepare()
    targets = np.eye(3)[y]
    targets = (targets - targets.mean(axis=0)) / targets.std(axis=0)

    def solved(columns):
        """The penalised squared error, and the trace of the hat matrix past the first two."""
        design = np.vstack([basis.of(j) for j in columns], dtype=float).T
        prior = block_diag(*(basis.bases[j].prior for j in columns))
        penalty = PRIOR_ROWS * np.linalg.inv(prior + 1e-4 * np.eye(len(prior)))
        inverse = np.linalg.inv(design.T @ design + penalty)
        left = np.sum(targets * (targets - design @ inverse @ design.T @ targets))
        return left, (1 - np.diag(inverse @ penalty))[len(basis.of(0)) + len(basis.of(5)) :].sum()

    fit = ShrunkenFit(Effects(basis, model, [], []))
    fit.take(0)
    fit.take(5)
    before = solved([0, 5])[0]
    noise = before / targets.size
    for column in (1, 2, 6, 7):
        after, freedom = solved([0, 5, column])
        expected = (before - after) / noise / 2 - 3 * freedom
        assert fit.gains()[column] == pytest.approx(expected, abs=1e-3)
    assert fit.noise == pytest.approx(noise)


@pytest.mark.parametrize("working_memory", [1024, 0.001])
@pytest.mark.parametrize("size", [2, 3])
def test_scans_score_every_product(size, working_memory):
    basis, model, _ = prepare()
    scan = ProductScan(basis, model, 3)
    screen, factors = Screen(100, scan.shares), basis.factors(range(8), COARSE, slice(None))
    with config_context(working_memory=working_memory):
        (screen.pairs_within if size == 2 else screen.triples_within)(factors, scan.responses)

    def score(columns, in_full):
        product = np.ones((1, 400))
        for j in columns:
            factor = basis.features(Term((j,), MEDIUM if j in (5, 6) and in_full[j] else COARSE))
            product = (product[:, None] * factor).reshape(-1, 400)
        if size == 2:
            product /= np.sqrt(np.mean(product**2, axis=1, keepdims=True))
        sums = product @ model.responses.T
        return np.linalg.norm(sums) - np.sqrt(sums.size)

    expected = {}
    for columns in combinations(range(8), size):
        only_held = [size == 3 and j == columns[1] for j in range(8)]
        expected[columns] = max(score(columns, [True] * 8), score(columns, only_held))
    assert screen.shortlist == pytest.approx(expected, abs=1e-3)


def test_evidence_is_a_close_lower_bound_on_the_surprise():
    for freedom in (1, 4, 30):
        gains = freedom / 2 + np.array([5, 20, 100])
        shortfall = -chi2.logsf(2 * gains, freedom) - evidence(gains, freedom)
        assert ((shortfall > 0) & (shortfall < 7)).all()
