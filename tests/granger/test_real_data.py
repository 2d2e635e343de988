"""Granger's family where the textbook's assumptions fail."""

import tracemalloc

import numpy as np
import pytest
from scipy import signal, stats

from benchmarks import study_designs as designs
from benchmarks.bench_level import driver
from sklearn_hoi import KernelGrangerPSI, datasets
from sklearn_hoi.exceptions import AssumptionWarning
from sklearn_hoi.granger import granger_causality

TESTED = {"return_pvalues": True, "random_state": 0}


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def series(study, rng, *plant):
    return np.column_stack(study(rng, *plant)[:2])


def error(X, target, columns, delays):
    """By QR, which keeps its digits where the pasts are nearly collinear."""
    reach = max(delays)
    pasts = [X[reach - delay : len(X) - delay, j] for j in columns for delay in delays]
    basis, _ = np.linalg.qr(np.column_stack([np.ones(len(X) - reach), *pasts]))
    present = X[reach:, target]
    return np.sum((present - basis @ (basis.T @ present)) ** 2)


def test_oversampled_signals_keep_their_digits(rng):
    low_pass = signal.butter(5, 0.04, output="sos")
    X = signal.sosfilt(low_pass, driver(rng.normal(size=(8000, 2)), 2), axis=0)[1000:]
    expected = np.log(error(X, 1, [1], range(1, 9)) / error(X, 1, [0, 1], range(1, 9)))
    found = granger_causality(X, lag=8, bias_correction=False)
    assert found.loc[0, 1] == pytest.approx(expected, rel=1e-4)


def test_a_list_of_lags_uses_those_alone(rng):
    X = rng.normal(size=(1000, 3))
    X[24:, 1] += X[:-24, 0] + X[:-24, 2]
    expected = np.log(error(X, 1, [1], [1, 24]) / error(X, 1, [0, 1], [1, 24]))
    assert granger_causality(X, lag=[1, 24], bias_correction=False).loc[0, 1] == pytest.approx(
        expected
    )
    shares = [
        KernelGrangerPSI(lag).fit(X[:, ::2], X[:, 1]).causality_ for lag in ([1, 24], [1, 23])
    ]
    assert shares == [pytest.approx([1 / 3] * 2, abs=0.05), pytest.approx([0] * 2, abs=0.01)]


def test_a_gap_costs_rows_only_to_the_pairs_that_hold_it(rng):
    X = series(designs.clean, rng, driver)
    gappy = X.copy()
    gappy[rng.random(len(X)) < 0.3, 1] = np.nan
    with pytest.warns(UserWarning, match="only from the pairs that miss it"):
        found = granger_causality(gappy)
    assert found.loc[0, 4] == pytest.approx(granger_causality(X).loc[0, 4])
    with pytest.warns(UserWarning, match="only from the pairs that miss it"):
        model = KernelGrangerPSI(conditioning="pairwise").fit(gappy[:, :4], X[:, 4])
    whole = KernelGrangerPSI(conditioning="pairwise").fit(X[:, :4], X[:, 4])
    assert model.psi_[0, 2] == pytest.approx(whole.psi_[0, 2])


def test_a_model_that_fits_perfectly_says_so(needs_data):
    scan = needs_data(datasets.fetch_adhd_fmri, download_if_missing=False).recordings[3]
    with pytest.warns(AssumptionWarning, match='conditioning="pairwise"'):
        KernelGrangerPSI().fit(scan)


@pytest.mark.parametrize(
    ("study", "test"), [(designs.clean, "f"), (designs.band_passed, "surrogate")]
)
def test_the_f_test_is_kept_only_for_white_errors(rng, study, test):
    X = series(study, rng)
    pvalues = granger_causality(X, **TESTED)[1]
    assert pvalues.attrs["test"] == test
    assert pvalues.equals(granger_causality(X, test=test, **TESTED)[1])


@pytest.mark.parametrize("test", ["f", "surrogate"])
def test_each_correction_is_what_it_says(rng, test):
    X, links = series(designs.clean, rng, driver), ~np.eye(5, dtype=bool)
    alone, bonferroni, fdr, maximum = (
        granger_causality(X, test=test, correction=name, **TESTED)[1].to_numpy()[links]
        for name in (None, "bonferroni", "fdr", "max")
    )
    assert bonferroni == pytest.approx(np.minimum(20 * alone, 1))
    assert fdr == pytest.approx(stats.false_discovery_control(alone))
    assert np.flatnonzero(maximum <= 0.05).tolist() == [3]  # from the first series to the last


def test_memory_does_not_grow_with_the_surrogates(rng):
    X, peaks = rng.normal(size=(300, 40)), []
    for n_permutations in (99, 799):
        tracemalloc.start()
        granger_causality(X, test="surrogate", n_permutations=n_permutations, **TESTED)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 700 * 40**2 * 8 / 3


@pytest.mark.parametrize("conditioning", ["full", "pairwise"])
def test_without_a_target_slow_noise_drives_nothing(conditioning):
    model = KernelGrangerPSI(
        conditioning=conditioning, alpha=0.05, n_permutations=39, random_state=0
    )
    noises = (designs.with_memory(np.random.default_rng(seed), 300) for seed in range(15))
    assert sum((model.fit(X).causality_pvalues_ <= 0.05).any() for X in noises) <= 3


def test_redundant_groups_obey_alpha():
    X, y = datasets.make_hidden_source(random_state=0)
    model = KernelGrangerPSI(n_permutations=99, random_state=0)
    assert model.set_params(alpha=0.05).fit(X, y).redundant_groups_[0] == ("x1", "x2")
    with pytest.warns(UserWarning, match="n_permutations"):
        model.set_params(alpha=0.001).fit(X, y)
    assert model.redundant_groups_ == [("x1",), ("x2",), ("x3",)]
