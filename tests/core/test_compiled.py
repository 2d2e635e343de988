"""The compiled kernels against NumPy, and the choice between them."""

import os
import subprocess
import sys
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import sklearn_hoi
from sklearn_hoi import config_context, get_config
from sklearn_hoi._core import compiled
from sklearn_hoi._core.compiled import Kernel, KernelUnavailable, kernel_for
from sklearn_hoi._core.entropy.counting import pair_entropies
from sklearn_hoi._core.entropy.methods import Method
from sklearn_hoi._core.entropy.scorer import GRADIENT, JOINT, O_INFORMATION, with_infinities
from sklearn_hoi._core.parallel import run_tasks
from sklearn_hoi._core.search import exhaustive, exhaustive_search, extreme_values
from sklearn_hoi._core.search.listing import all_values
from sklearn_hoi._validation import check_lags, check_samples, check_table, check_target
from sklearn_hoi.datasets import fetch_seizure_ecog
from sklearn_hoi.pid._tables import count_tables
from tests import slow
from tests.core.test_scorers import WITHOUT_TARGET, encode


@pytest.fixture
def by_both():
    pytest.importorskip("numba")

    def results(function, *arguments):
        for engine in ("numba", "numpy"):
            with config_context(engine=engine):
                result = function(*arguments)
            yield result

    return results


def assert_same_search(by_both, scorer, size, measure, n_best=6):
    for fast, plain in zip(
        *by_both(exhaustive_search, scorer, size, measure, (1, -1), n_best), strict=True
    ):
        assert_array_equal(fast.sets, plain.sets)
        assert_allclose(*map(with_infinities, (fast.values, plain.values)), atol=1e-9, rtol=0)


def assert_same_values(by_both, scorer, size, measure):
    both = by_both(all_values, scorer, size, [measure])
    assert_allclose(*map(with_infinities, both), atol=1e-9, rtol=0)


def awkward(X):
    """With two copies of a column, a sum of two others, and a constant."""
    return np.column_stack([X[:, :4], X[:, 0], X[:, 1] + X[:, 2], 0 * X[:, 0], X[:, 4:], X[:, 0]])


@pytest.mark.parametrize("collinear", [False, True])
@pytest.mark.parametrize("name", WITHOUT_TARGET)
def test_gaussian_kernels_without_a_target(by_both, name, collinear):
    X = slow.linked_data("gaussian", p=7 if collinear else 13)[0]
    scorer = encode(awkward(X) if collinear else X, None, "gaussian").scorer()
    for size in (1, 2, 3, 4, 7, scorer.n_variables):
        assert_same_search(by_both, scorer, size, WITHOUT_TARGET[name])
        assert_same_values(by_both, scorer, size, WITHOUT_TARGET[name])


@pytest.mark.parametrize("collinear", [False, True])
@pytest.mark.parametrize("lag", [0, 1, 3])
def test_gaussian_kernels_with_a_target(by_both, lag, collinear):
    X, y = slow.linked_data("gaussian", p=6 if collinear else 12)
    scorer = encode(awkward(X) if collinear else X, y, "gaussian", lag).scorer()
    for measure in (GRADIENT, JOINT):
        for size in (2, 3, 4, 5):
            assert_same_search(by_both, scorer, size, measure)
        assert_same_values(by_both, scorer, 3, measure)


@pytest.mark.parametrize("collinear", [False, True])
def test_a_screen_of_wide_variables_looks_up_its_subsets(by_both, collinear):
    X, y = slow.linked_data("gaussian", p=12 if collinear else 16)
    scorer = encode(awkward(X) if collinear else X, y, "gaussian", lag=3).scorer()
    for size in (3, 5):
        assert len(exhaustive._subset_ratios(scorer, size, GRADIENT))
        assert_same_search(by_both, scorer, size, GRADIENT, n_best=20)
    vectors = encode(np.hstack([X, X**2, X**3]), None, "gaussian").as_vectors([3] * X.shape[1])
    for measure in WITHOUT_TARGET.values():
        assert_same_search(by_both, vectors.scorer(), 4, measure)


@pytest.mark.parametrize("kind", ["exact", "close", "classes"])
def test_a_screen_of_wide_variables_takes_any_target(by_both, kind):
    X, y = slow.linked_data("gaussian", p=12)
    drive = np.roll(X[:, 3], 1) + np.roll(X[:, 10] - X[:, 11], 2)
    target = {"exact": drive, "close": drive + 0.1 * y, "classes": np.digitize(drive + y, [-1, 1])}
    samples = check_samples(
        check_table(X),
        check_target(
            target[kind], len(y), target_type="categorical" if kind == "classes" else "auto"
        ),
        lags=check_lags(2),
    )
    scorer = Method("gaussian").encode(samples).scorer()
    assert np.ptp(scorer.dimensions.context_ranks) == 1 + (kind == "classes")
    for measure in (GRADIENT, JOINT):
        for size in (3, 4, 5):
            both = by_both(exhaustive_search, scorer, size, measure, (1, -1), 6)
            # Infinite values tie, so their sets may differ.
            values = (with_infinities(np.array([each.values for each in found])) for found in both)
            assert_allclose(*values, atol=1e-9, rtol=0)


def test_a_tiny_determinant_stays_in_the_kernel(by_both, monkeypatch):
    rng = np.random.default_rng(0)
    X = rng.normal(size=(600, 2)) @ rng.normal(size=(2, 13)) + 2e-4 * rng.normal(size=(600, 13))
    scorer = encode(X[:, 1:], X[:, 0], "gaussian", lag=5).scorer()
    assert np.linalg.det(scorer.conditioned[0, :20, :20]) < 1e-100
    monkeypatch.delattr(type(scorer), "values_at_any_rank")
    fast, plain = by_both(exhaustive_search, scorer, 4, GRADIENT, (1,), 5)
    assert_array_equal(fast[0].sets, plain[0].sets)
    assert_allclose(fast[0].values, plain[0].values, atol=1e-5)


def test_a_screen_resumes_across_calls_and_tasks(by_both, monkeypatch):
    monkeypatch.setattr(exhaustive, "SCREEN_SPEEDUP", 0.002)
    scorer = encode(slow.linked_data("gaussian", p=30)[0], None, "gaussian").scorer()
    assert_same_search(by_both, scorer, 5, O_INFORMATION, n_best=3000)
    assert_same_search(by_both, scorer.keep(np.arange(22)), 19, O_INFORMATION)
    assert_allclose(*by_both(extreme_values, scorer, 3, O_INFORMATION))


def test_the_engines_agree_on_the_seizure_recording(by_both, needs_data):
    X = needs_data(fetch_seizure_ecog).data.to_numpy()
    scorer = encode(X, None, "gaussian").scorer()
    assert_same_values(by_both, scorer, 3, O_INFORMATION)
    assert_same_search(by_both, scorer, 4, O_INFORMATION, n_best=50)
    assert_same_search(by_both, scorer, X.shape[1] - 1, WITHOUT_TARGET["total_correlation"], 1)


@pytest.mark.parametrize("lag", [None, 0, 1])
def test_packed_counting(by_both, lag):
    rng = np.random.default_rng(0)
    X = rng.integers(rng.integers(1, 5, size=11), size=(333, 11)).astype(float)
    X[:, 9] = X[:, 2]
    y = None if lag is None else (X[:, 1] + X[:, 3] + rng.integers(2, size=333)) % 3
    scorer = encode(X, y, "discrete", lag or 0).scorer()
    for measure in WITHOUT_TARGET.values() if y is None else (GRADIENT, JOINT):
        for size in (2, 3, 4):
            assert_same_values(by_both, scorer, size, measure)
    assert "_packed" in vars(scorer)
    assert_allclose(*by_both(pair_entropies, scorer.codes[:3] * 5, scorer.codes, True))
    triples = np.array([[0, 1, 2], [7, 7, 3]])
    assert_array_equal(*by_both(count_tables, scorer.codes, triples, (4, 5, 4)))


@pytest.fixture
def loads(monkeypatch):
    """A process that has loaded nothing, and in which loading is only recorded."""
    loaded = []
    for name, value in (("_ready", {}), ("_failed", {}), ("_waited", Counter())):
        monkeypatch.setattr(compiled, name, value)
    monkeypatch.setattr(compiled, "load", lambda kernel: loaded.append(kernel) or print)
    with config_context(engine="auto"):
        yield loaded


def test_auto_weighs_the_whole_job(loads):
    small = Kernel("gaussian", "unheard_of"), 1e7
    assert not any(kernel_for(*small) for _ in range(5000))
    assert not any(run_tasks(kernel_for, [small] * 10, 10))
    assert next(run_tasks(kernel_for, [small] * 999, 999))


def test_auto_compiles_once_noticeable_jobs_have_added_up(loads):
    answers = [bool(kernel_for(Kernel("gaussian", "unheard_of"), 1e9)) for _ in range(9)]
    assert answers[:2] == [False, False]
    assert answers[-1]


def test_a_worker_without_numba_hands_the_search_back(monkeypatch):
    def unavailable(*_):
        raise KernelUnavailable

    scorer = encode(slow.linked_data("gaussian")[0], None, "gaussian").scorer()
    monkeypatch.setattr(exhaustive, "can_screen", lambda *_: True)
    monkeypatch.setattr(exhaustive, "screened_sets", unavailable)
    with config_context(engine="auto"):
        (best,) = exhaustive_search(scorer, 3, O_INFORMATION, (1,), 1)
    assert best.values[0] == pytest.approx(all_values(scorer, 3, [O_INFORMATION]).max())


def test_a_small_job_leaves_numba_alone_and_a_broken_one_falls_back(tmp_path):
    (tmp_path / "numba.py").write_text("print('imported'); raise SystemError('broken')")
    script = """
import numpy as np, sklearn_hoi
from sklearn_hoi._core import compiled
from sklearn_hoi.multiplets import search_multiplets
X = np.random.default_rng(0).normal(size=(99, 50))
small = search_multiplets(X, order=4)
print("small")
compiled.NOTICEABLE = compiled.COMPILING = 0
print(search_multiplets(X, order=4).equals(small))
sklearn_hoi.set_config(engine="numba")
search_multiplets(X)
"""
    path = os.pathsep.join([str(tmp_path), str(Path(sklearn_hoi.__file__).parents[1])])
    environment = {**os.environ, "PYTHONPATH": path, "SKLEARN_HOI_ENGINE": "auto"}
    ran = subprocess.run(
        [sys.executable, "-c", script], env=environment, capture_output=True, text=True
    )
    assert list(dict.fromkeys(ran.stdout.split())) == ["small", "imported", "True"]
    assert "needs a working numba, but got SystemError('broken')" in ran.stderr


def test_a_kernel_compiles_with_no_folder_for_its_cache():
    pytest.importorskip("numba")
    from sklearn_hoi._core.compiled.lanes import kernel

    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # with no file, numba finds no place either
    assert kernel(namespace["double"])(2) == 4


def test_the_setting_is_checked_and_restored(monkeypatch):
    before = get_config()
    with config_context(engine="numba"):
        sklearn_hoi.set_config(engine="numpy")
        assert get_config() == {"engine": "numpy"}
    assert get_config() == before
    with pytest.raises(ValueError, match="engine must be one of 'auto'"):
        sklearn_hoi.set_config(engine="fast")
