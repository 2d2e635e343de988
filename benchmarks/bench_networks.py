"""Directed networks beside tigramite's PCMCI, and what mixing and time reversal do to them."""

import numpy as np

from benchmarks.harness import Row, measure, speed_row, verdict
from benchmarks.networks import f1, listed, sparse_network
from benchmarks.study_designs import with_memory
from sklearn_hoi.granger import directed_network

SIZES = [(10, 200, 10), (10, 1000, 10), (30, 1000, 4), (60, 500, 2)]  # series, rows, networks
PC_ALPHAS = (0.01, 0.05, 0.2)
N_MIXED = 100


def ours(n_series, n_rows, n_networks):
    networks = [sparse_network(seed, n_series, n_rows) for seed in range(n_networks)]
    return lambda: np.mean([f1(listed(directed_network(X)), true) for X, true in networks])


def pcmci(n_series, n_rows, n_networks, pc_alpha):
    from tigramite.data_processing import DataFrame
    from tigramite.independence_tests.parcorr import ParCorr
    from tigramite.pcmci import PCMCI

    def links(X):
        search = PCMCI(DataFrame(X), ParCorr(), verbosity=0)
        result = search.run_pcmci(tau_min=1, tau_max=3, pc_alpha=pc_alpha, fdr_method="fdr_bh")
        found = np.argwhere(result["p_matrix"] <= 0.05).tolist()
        return {(driver, target, delay) for driver, target, delay in found if driver != target}

    networks = [sparse_network(seed, n_series, n_rows) for seed in range(n_networks)]
    return lambda: np.mean([f1(links(X), true) for X, true in networks])


def beside_pcmci(n_series, n_rows, n_networks):
    """The peer is credited with its best F1 and its shortest time, each at any ``pc_alpha``."""
    size = n_series, n_rows, n_networks
    mine = measure(ours, *size, repeat=5, warm_up=True)
    theirs = [measure(pcmci, *size, pc_alpha) for pc_alpha in PC_ALPHAS]
    best, seconds = max(each.result for each in theirs), min(each.seconds for each in theirs)
    row = speed_row(
        f"{n_series} series of {n_rows:,} rows",
        mine.seconds / n_networks,
        "PCMCI",
        seconds / n_networks,
        check=f"F1 {mine.result:.3f} against {best:.3f}, over {n_networks} networks",
    )
    met = mine.result >= best and 50 * mine.seconds <= seconds
    return row._replace(target=verdict("as good, 50 x", met))


def mixed_sources(seed):
    """Five sensors of five independent sources of different speeds."""
    rng = np.random.default_rng(seed)
    sources = [with_memory(rng, 1000, [pole], 1) for pole in rng.uniform(0, 0.9, 5)]
    return np.hstack(sources) @ rng.normal(size=(5, 5))


def run():
    for size in SIZES:
        yield beside_pcmci(*size)
    for reversal in (False, True):
        settings = {"time_reversal": reversal, "random_state": 0}
        false = [len(directed_network(mixed_sources(s), **settings)) > 0 for s in range(N_MIXED)]
        networks = [sparse_network(seed, 10, 1000) for seed in range(20)]
        scores = [f1(listed(directed_network(X, **settings)), true) for X, true in networks]
        yield Row(
            f"Mixtures of independent sources, time_reversal={reversal}",
            f"a link in {np.mean(false):.0%} of {N_MIXED}",
            check=f"F1 {np.mean(scores):.3f} on unmixed networks of 10 series",
        )
