"""Surrogate p-values of the synergy index.

ψ is zero for two quite different reasons, and each has its own sampling error. Either the pair
does not drive the target, however its members are correlated; or both may drive it, but are
independent and act additively. A pair must stand out from the surrogates of both.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from sklearn.utils import check_random_state

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.parallel import run_tasks
from sklearn_hoi._core.significance.engine import SurrogateTest
from sklearn_hoi._core.significance.surrogates import MIN_TRIALS_TO_SWAP, Surrogates
from sklearn_hoi._core.stacks import whitener
from sklearn_hoi._validation import warn_if_level_unreachable
from sklearn_hoi.granger._recording import Recording
from sklearn_hoi.granger._regression import Regression, SynergyIndex, synergy_index

TASK_OPERATIONS = 4e8
MAX_SURROGATES_PER_TASK = 50


def surrogate_pvalues(
    regression: Regression,
    recordings: Sequence[Recording],
    index: SynergyIndex,
    alpha: float,
    n_permutations: int,
    random_state: Any,
) -> tuple[Floats, Floats]:
    """Family-wise p-values of |ψ| for each pair, and of δ for each source."""
    rng, serial = check_random_state(random_state), replace(regression, n_jobs=1, verbose=0)
    tasks, positions, n_distinct = [], [], 1.0
    for recording, causality in zip(recordings, index.causality, strict=True):
        n_sources, lag, n_samples = recording.sources.shape
        groups = recording.groups
        are_many = groups is not None and groups.max() + 1 >= MIN_TRIALS_TO_SWAP
        drawn = Surrogates.draw(
            "swap" if are_many else "shift", n_permutations, n_samples, rng, groups=groups
        )
        n_distinct *= drawn.n_distinct
        operations = n_samples * (n_sources * lag) ** 2 * (1 if regression.kernel is None else 1000)
        length = int(np.clip(TASK_OPERATIONS / operations, 1, MAX_SURROGATES_PER_TASK))
        idle = recording._replace(targets=_unexplained(recording, regression.conditioned))
        for number, batch in enumerate(drawn.batches(length)):
            tasks.append((serial, idle, causality, batch))
            positions.append(slice(number * length, number * length + len(batch)))
    warn_if_level_unreachable(alpha, n_permutations, n_distinct=n_distinct)

    psi = np.zeros((n_permutations, 2, len(index.psi)))
    delta = np.zeros((n_permutations, len(index.error)))
    results = run_tasks(
        _surrogate_indices,
        tasks,
        len(tasks),
        n_jobs=regression.n_jobs,
        verbose=regression.verbose,
        description="Surrogates",
    )
    for (some_psi, some_delta), rows in zip(results, positions, strict=True):
        psi[rows] += some_psi / len(recordings)
        delta[rows] += some_delta / len(recordings)
    test = SurrogateTest(drawn)
    of_sources = test.judge(index.causality.mean(axis=0), delta, studentize=True).pvalues
    if not len(index.psi):
        return index.psi, of_sources
    return test.judge(
        np.abs(index.psi), np.abs(psi).max(axis=1), studentize=True
    ).pvalues, of_sources


def _unexplained(recording: Recording, conditioned: bool) -> Floats:
    """The targets less their linear fit, so that a strong driver does not hide the others."""
    n_samples, held = recording.n_samples, recording.own
    if conditioned:
        held = np.vstack([held, recording.sources.reshape(-1, n_samples)])
    held = whitener(held @ held.T / n_samples) @ held
    residuals = recording.targets - (recording.targets @ held.T / n_samples) @ held
    n_sources_terms = max(len(held) - len(recording.own), 0)
    return residuals * np.sqrt(n_samples / (n_samples - n_sources_terms))


def _surrogate_indices(
    regression: Regression, idle: Recording, causality: Floats, surrogates: Surrogates
) -> tuple[Floats, Floats]:
    """ψ under both null hypotheses, (n_surrogates, 2, n_pairs), and δ under the first."""
    n_sources = len(idle.sources)
    effects = np.sqrt(np.maximum(causality, 0) / len(idle.targets))
    psi, delta = [], []
    for rows, seed in zip(surrogates.rows(), surrogates.seeds, strict=True):
        unlinked = idle._replace(own=idle.own[:, rows], targets=idle.targets[:, rows])
        apart = _rows_apart(surrogates, seed, n_sources)
        sources = np.take_along_axis(idle.sources, apart[:, None], axis=2)
        additive = idle._replace(sources=sources, targets=idle.targets + effects @ sources[:, 0])
        first, second = (
            synergy_index(regression, [regression.model(recording)], n_sources)
            for recording in (unlinked, additive)
        )
        psi.append([first.psi, second.psi])
        delta.append(first.causality[0])
    return np.array(psi), np.array(delta)


def _rows_apart(surrogates: Surrogates, seed: int, n_sources: int) -> Integers:
    """A row order for each source, which parts it from the target and from every other source."""
    if not surrogates.is_rotation:
        return surrogates.redrawn(seed, n_sources).rows()
    # Among many free shifts two would nearly coincide, and keep their sources' correlation.
    rng, n_rows = np.random.default_rng(seed), surrogates.n_rows
    gap = n_rows / (2 * (n_sources + 1))
    shifts = np.sort(rng.uniform(0, n_rows / 2, n_sources)) + gap * np.arange(1, n_sources + 1)
    return (np.arange(n_rows) + rng.permutation(shifts.astype(int))[:, None]) % n_rows
