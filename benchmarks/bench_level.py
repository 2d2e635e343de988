"""False alarms and power of each test, with default arguments, on each kind of study."""

import warnings
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from joblib import Parallel, delayed
from scipy.stats import binom

import sklearn_hoi
from benchmarks import study_designs
from sklearn_hoi.exceptions import AssumptionWarning
from sklearn_hoi.granger import directed_network, granger_causality
from sklearn_hoi.measures import transfer_entropy_test
from sklearn_hoi.multiplets import search_multiplets

ALPHA, N_NULL, N_PLANTED = 0.05, 100, 30
SURROGATES = {"n_permutations": 199, "random_state": 0}
FEW_SURROGATES = 39  # where each repeats a costly fit


def driver(series, strength=1):
    series = series.copy()
    series[1:, -1] += 0.45 * strength * series[:-1, 0]
    return series


def redundant_drivers(series, strength=1):
    """The target follows the first series, of which the second is a noisy copy."""
    series = driver(series, 1.5 * strength)
    series[:, 1] = series[:, 0] + 0.7 * series[:, 1]
    return series


def sum_of_two(series, strength=1):
    series = series.copy()
    series[:, 2] += 0.7 * strength * (series[:, 0] + series[:, 1])
    return series


# Each analysis says whether it reports anything, and whether it reports what was planted.


def dynamic_selector(X, y, groups):
    selector = sklearn_hoi.DynamicOInfoSelector(2, mode="informative", alpha=ALPHA, **SURROGATES)
    return _reported(selector.fit(X, y, groups).get_support())


def transfer_entropy(X, y, groups):
    return _reported([transfer_entropy_test(X[:, 0], y, groups=groups, **SURROGATES)[1] <= ALPHA])


def granger(X, y, groups):
    _, pvalues = granger_causality(
        np.c_[X, y], groups=groups, return_pvalues=True, correction="bonferroni", **SURROGATES
    )
    links = pvalues.to_numpy() <= ALPHA
    return links.any(), links[0, -1]


def network(X, y, groups):
    links = directed_network(np.c_[X, y], groups=groups, alpha=ALPHA, **SURROGATES)
    return len(links) > 0, ((links["driver"] == 0) & (links["target"] == X.shape[1])).any()


def psi(X, y, groups):
    model = sklearn_hoi.KernelGrangerPSI(pool_groups=True, alpha=ALPHA, **SURROGATES).fit(
        X, y, groups
    )
    return (model.pvalues_ <= ALPHA).any(), model.pvalues_[0, 1] <= ALPHA


def triplets(X, y, groups):
    found = (
        sklearn_hoi.InteractionInformation(alpha=ALPHA, **SURROGATES)
        .fit(X, groups=groups)
        .triplets_
    )
    passed = found.query("pvalue <= @ALPHA")[["first", "second", "third"]].to_numpy().tolist()
    return bool(passed), [0, 1, 2] in passed


def multiplets(X, y, groups):
    found = search_multiplets(X, groups=groups, n_best=1, alpha=ALPHA, **SURROGATES)
    passed = found.query("significant")["features"].tolist()
    return bool(passed), (0, 1, 2) in passed


def static_selector(X, y, groups, method="auto"):
    selector = sklearn_hoi.SynergyRedundancySelector(2, method=method, alpha=ALPHA, **SURROGATES)
    if method == "auto":
        selector.set_params(n_permutations=FEW_SURROGATES)
    return _reported(selector.fit(X, y, groups).get_support())


def partial_information(X, y, groups):
    model = sklearn_hoi.BROJAPID(atom="joint", n_bins=2, alpha=ALPHA, **SURROGATES)
    model.set_params(n_permutations=FEW_SURROGATES)
    return _reported(model.fit(X[:, :3], y, groups).get_support())


def _reported(support):
    return any(support), support[0]


class Analysis(NamedTuple):
    name: str
    function: Any
    link: Any


OF_SERIES = [
    Analysis("Dynamic selector", dynamic_selector, driver),
    Analysis("Transfer entropy", transfer_entropy, driver),
    Analysis("Granger, Bonferroni", granger, driver),
    Analysis("Directed network", network, driver),
    Analysis("ψ", psi, redundant_drivers),
    Analysis("Triplets", triplets, sum_of_two),
    Analysis("search_multiplets", multiplets, sum_of_two),
]
OF_TABLES = [
    Analysis("Static selector", static_selector, 0.9),
    Analysis("The same, copula", partial(static_selector, method="copula"), 0.9),
    Analysis("BROJAPID", partial_information, 0.9),
]


def outcomes(analysis, study, seeds, planted=False):
    """For each seed: whether anything was reported, whether the link was, and any doubt."""
    found = []
    for seed in seeds:
        data = study(np.random.default_rng(seed), *[analysis.link] * planted)
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            reported = analysis.function(*data)
        found.append([*reported, any(each.category is AssumptionWarning for each in caught)])
    return np.array(found, dtype=bool).T


def cell(analysis, study):
    """In bold if the false alarms are clearly over twice the level, or the power is under 80 %."""
    reported, _, warned = outcomes(analysis, study, range(N_NULL))
    if study in study_designs.UNMENDABLE:
        n_false, power, text = (reported & ~warned).sum(), 1, f"warns in {100 * warned.mean():.0f}"
    else:
        n_false, power = reported.sum(), outcomes(analysis, study, range(N_PLANTED), True)[1].mean()
        text = f"{100 * power:.0f}"
    text = f"{100 * n_false / N_NULL:.0f} / {text}"
    holds = n_false <= binom.ppf(0.95, N_NULL, 2 * ALPHA) and power >= 0.8
    return text if holds else f"**{text}**"


def table(analyses, studies):
    yield ["Study", *(analysis.name for analysis in analyses)]
    with Parallel(n_jobs=-1) as parallel:
        for study in studies:
            cells = parallel(delayed(cell)(analysis, study) for analysis in analyses)
            yield [study.__name__.replace("_", " "), *cells]


def tables():
    yield "level_series", table(OF_SERIES, study_designs.SERIES)
    yield "level_tables", table(OF_TABLES, study_designs.TABLES)
