"""A quick part of the level benchmark."""

import pytest

from benchmarks import bench_level, study_designs
from benchmarks.bench_level import OF_SERIES, OF_TABLES, outcomes

SPOILED = [
    study_designs.band_passed,
    study_designs.subjects,
    study_designs.four_trials,
    study_designs.ragged_trials,
]
ORDERED = [study_designs.labels_in_turn, study_designs.visits, study_designs.task_blocks]
N_RUNS = 60
MOST = 7  # a rate of 20 % stays within this once in 15 times, and one of 5 % passes it once in 100


@pytest.fixture(autouse=True)
def _few_surrogates(monkeypatch):
    monkeypatch.setitem(bench_level.SURROGATES, "n_permutations", 39)


@pytest.mark.parametrize(
    ("analysis", "studies"),
    [*((each, SPOILED) for each in OF_SERIES), *((each, ORDERED) for each in OF_TABLES[1:])],
    ids=lambda value: getattr(value, "name", ""),
)
def test_false_alarms_are_rare_and_a_link_is_found(analysis, studies):
    seeds = range(N_RUNS // len(studies))
    assert sum(outcomes(analysis, study, seeds)[0].sum() for study in studies) <= MOST
    assert all(outcomes(analysis, study, [0], planted=True)[1] for study in studies)
