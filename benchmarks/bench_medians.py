"""How often ``compare_medians`` finds a difference, beside a test of the plain difference."""

import numpy as np
from scipy.stats import permutation_test

from benchmarks.harness import Row
from sklearn_hoi.datasets import fetch_decision_spikes
from sklearn_hoi.model_selection import compare_medians

N_DATA_SETS = 400
N_PERMUTATIONS = 99


def normal(sizes, spread=1, shift=0):
    return lambda rng: (rng.normal(shift, spread, sizes[0]), rng.normal(size=sizes[1]))


def pairs(size, spread=1, shift=0):
    return lambda rng: normal((size, size), spread, shift)(rng) + rng.normal(size=size)


def recorded():
    """The spike totals of one neuron, in trials dealt at random to two conditions."""
    totals = fetch_decision_spikes().epochs.sum(axis=2, dtype=float)
    return lambda rng: np.split(rng.choice(totals[:, rng.integers(totals.shape[1])], 92), [12])


def plain_pvalue(samples, paired, rng):
    return permutation_test(
        samples,
        lambda first, second, axis: abs(np.median(first, axis) - np.median(second, axis)),
        permutation_type="samples" if paired else "independent",
        n_resamples=N_PERMUTATIONS,
        alternative="greater",
        random_state=rng,
    ).pvalue


def rates(job, draw):
    rng, paired, found = np.random.default_rng(0), "pairs" in job, np.zeros(2)
    for seed in range(N_DATA_SETS):
        samples = tuple(draw(rng))
        ours = compare_medians(
            dict(enumerate(samples)),
            paired=paired,
            n_permutations=N_PERMUTATIONS,
            random_state=seed,
        )
        found += [ours["significant"][0], plain_pvalue(samples, paired, rng) <= 0.05]
    return Row(job, *(f"{rate:.1%}" for rate in found / N_DATA_SETS))


def run():
    jobs = {
        "False alarms: 30 and 30 values, one spread": normal((30, 30)),
        "False alarms: 12 and 80 spike counts of a recorded neuron": recorded(),
        "False alarms: 12 wide and 80 narrow": normal((12, 80), spread=5),
        "False alarms: 30 wide and 30 narrow": normal((30, 30), spread=5),
        "False alarms: 200 wide and 200 narrow": normal((200, 200), spread=5),
        "False alarms: 30 pairs, wide and narrow": pairs(30, spread=5),
        "Power: 30 and 30 values, 0.8 deviations apart": normal((30, 30), shift=0.8),
        "Power: 12 and 80 values, 1 deviation apart": normal((12, 80), shift=1),
        "Power: 30 pairs, 0.8 deviations apart": pairs(30, shift=0.8),
    }
    for job, draw in jobs.items():
        yield rates(job, draw)
