from itertools import combinations

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_hoi._core.entropy.scorer import GRADIENT, JOINT, O_INFORMATION, value_of
from sklearn_hoi._core.search import BestSets, RankedSets, Search, exhaustive_search, strategy
from sklearn_hoi._core.search.listing import all_sets, all_values, sets_at, values_of
from sklearn_hoi._core.search.local import local_search
from tests import slow
from tests.core.test_scorers import WITHOUT_TARGET, encode


def scorer_of(n_columns, with_target=False):
    X, y = slow.linked_data("gaussian", p=n_columns)
    return encode(X, y if with_target else None, "gaussian").scorer()


@pytest.mark.parametrize("n_best", [1, 7, 500])
@pytest.mark.parametrize("mirrored", [False, True])
def test_the_keeper_ranks_like_a_sort_whatever_the_rounding(n_best, mirrored):
    rng, sets = np.random.default_rng(0), all_sets(12, 3)
    levels = rng.integers(9, size=len(sets))
    values = levels + 5e-12 + 1e-13 * rng.normal(size=len(sets))  # astride the 11th decimal
    keeper = BestSets(3, -1, n_best, mirrored=mirrored)
    for rows in np.array_split(rng.permutation(len(sets)), 9):
        keeper.add(RankedSets(sets[rows], values[rows]))
    order = np.lexsort((np.arange(len(sets)) * (-1 if mirrored else 1), levels))
    assert_array_equal(keeper.best().sets, sets[order[:n_best]])


@pytest.mark.parametrize("size", [1, 2, 4, 8, 9])
def test_listings_are_in_lexical_order(size):
    scorer, sets = scorer_of(9), np.array(list(combinations(range(9), size)))
    assert_array_equal(all_sets(9, size), sets)
    assert_array_equal(all_sets(9, size, slice(0, 5)), sets[:5])
    assert_array_equal(sets_at(np.arange(len(sets))[::-1], 9, size), sets[::-1])
    for measures in ([*WITHOUT_TARGET.values()], [O_INFORMATION, GRADIENT, JOINT]):
        expected = np.array([[value_of(scorer, s, m) for m in measures] for s in sets[::5]])
        assert_allclose(all_values(scorer, size, measures)[::5], expected, atol=1e-10)
    assert_allclose(values_of(scorer, sets[::5, ::-1], JOINT), expected[:, 2], atol=1e-10)


@pytest.mark.parametrize("measure", [O_INFORMATION, GRADIENT])
def test_local_search_lists_the_exhaustive_best(measure):
    scorer = scorer_of(20, with_target=measure == GRADIENT)
    best = exhaustive_search(scorer, 5, measure, (1, -1), 2)
    found = local_search(scorer, 5, measure, (1, -1), 2, n_starts=40, seed=0)
    for climbed, scanned in zip(found, best, strict=True):
        assert_array_equal(climbed.sets, scanned.sets)
        assert_allclose(climbed.values, scanned.values)


def test_local_search_ends_where_no_swap_helps_and_never_below_greedy():
    scorer = scorer_of(30)
    [[greedy]], [[local]] = (
        Search(search, n_starts=1).by_size(scorer, range(7, 8), O_INFORMATION, (-1,))
        for search in ("greedy", "local")
    )
    members = local.sets[0].tolist()
    swaps = [[*rest, j] for rest in combinations(members, 6) for j in range(30) if j not in rest]
    assert values_of(scorer, np.array(swaps), O_INFORMATION).min() == pytest.approx(local.values[0])
    assert local.values[0] <= greedy.values[0] + 1e-12


@pytest.mark.parametrize("affordable", [True, False])
def test_without_a_target_greedy_search_grows_the_best_triplet(affordable, monkeypatch):
    monkeypatch.setattr(strategy, "OPENING_NANOSECONDS", np.inf if affordable else 0)
    scorer = scorer_of(40)
    (triplet,) = exhaustive_search(scorer, 3, O_INFORMATION, (1,), 1)
    [[grown]] = Search("greedy", n_starts=20).by_size(scorer, range(5, 6), O_INFORMATION, (1,))
    assert_array_equal(grown.sets[:, :3], triplet.sets)


@pytest.mark.parametrize("n_variables", [9, 10**7])  # the larger does not fit one sorting key
@pytest.mark.parametrize("mirrored", [False, True])
def test_tied_sets_are_listed_in_lexical_order(n_variables, mirrored):
    rng = np.random.default_rng(0)
    sets = rng.permutation(np.unique(rng.integers(n_variables, size=(200, 3)), axis=0))
    values, flip = rng.integers(5, size=len(sets)) / 4, -1 if mirrored else 1
    keeper = BestSets(3, 1, len(sets), mirrored=mirrored)
    keeper.add(RankedSets(sets, values))
    order = sorted(range(len(sets)), key=lambda i: (-values[i], *(flip * sets[i])))
    assert keeper.best().sets.tolist() == sets[order].tolist()
