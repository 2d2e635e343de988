import tracemalloc

import numpy as np
import pytest
from joblib import parallel_config
from numpy.testing import assert_allclose, assert_array_equal
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning

from sklearn_hoi.datasets import make_gate_table
from sklearn_hoi.pid import _decompositions, broja_pid, williams_beer_pid
from tests.pid.tables import (
    KINDS,
    draw_tables,
    informations,
    synergy_bracket,
    synergy_of_binary_sources,
)

both_measures = pytest.mark.parametrize("decompose", [broja_pid, williams_beer_pid])


def mixed_tables(shape, n_each):
    rng = np.random.default_rng(0)
    return np.concatenate([draw_tables(kind, shape, n_each, rng) for kind in KINDS])


@pytest.mark.parametrize(
    ("gate", "inputs", "expected"),
    [
        ("xor", [2, 2, 2, 2], [0, 0, 0, 1]),
        ("and", [2, 2, 2, 2], [0, 0, 0.311, 0.5]),
        ("and", [3, 1, 1, 3], [0, 0, 0.549, 0.406]),
        ("xor", [1, 3, 1, 3], [0.189, 0, 0, 0.811]),
        ("copy", [2, 2, 2, 2], [1, 0, 0, 0]),
        ("copy", [4, 0, 0, 4], [0, 0, 1, 0]),
        ("sum", [2, 2, 2, 2], [0, 0, 0.5, 1]),
        ("both", [2, 2, 2, 2], [1, 1, 0, 0]),
    ],
)
def test_gates(gate, inputs, expected):
    atoms = broja_pid(make_gate_table(gate, input_distribution=np.divide(inputs, 8)))
    assert_allclose(atoms[:4], expected, atol=5e-4)


@both_measures
@pytest.mark.parametrize("shape", [(2, 2, 2), (3, 4, 2), (2, 8, 8)])
def test_atoms_add_up_swap_and_ignore_labels(decompose, shape):
    tables = mixed_tables(shape, 12)
    atoms = decompose(tables)
    first, second, joint = informations(tables)
    assert np.min(atoms) >= 0
    assert_allclose(atoms.unique_1 + atoms.shared, first, atol=1e-12)
    assert_allclose(atoms.unique_2 + atoms.shared, second, atol=1e-12)
    assert_allclose(np.sum(atoms[:4], axis=0), joint, atol=1e-12)

    swapped = decompose(tables.swapaxes(2, 3))
    assert_allclose(np.array(swapped)[[1, 0, 2, 3]], atoms[:4], atol=1e-9, rtol=0)
    rng = np.random.default_rng(1)
    relabelled = tables[(slice(None), *np.ix_(*map(rng.permutation, shape)))]
    assert_allclose(decompose(relabelled)[:4], atoms[:4], atol=1e-9, rtol=0)


@pytest.mark.parametrize(
    ("shape", "n_each"),
    [((3, 3, 3), 60), ((2, 8, 8), 40), ((9, 2, 3), 20), ((10, 10, 10), 3), ((3, 1, 4), 3)],
)
def test_every_kind_of_table_is_solved(shape, n_each):
    tables = mixed_tables(shape, n_each)
    atoms = broja_pid(tables)
    assert atoms.gap.max() <= 1e-9
    lower, upper = synergy_bracket(tables, 400)
    assert np.median(upper - lower) < 1e-3
    assert (lower <= atoms.synergy + atoms.gap + 1e-12).all()
    assert (atoms.synergy <= upper + 1e-12).all()


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_the_truth_is_within_the_gap_however_early_the_solver_stops():
    tables = mixed_tables((2, 2, 2), 20)
    truth = synergy_of_binary_sources(tables)
    for max_iter in (1, 2, 3, 5, 8, 200):
        atoms = broja_pid(tables, max_iter=max_iter)
        assert (atoms.synergy <= truth + 1e-13).all()
        assert (truth <= atoms.synergy + atoms.gap).all()
        assert_allclose(np.sum(atoms[:4], axis=0), informations(tables)[2], atol=1e-12)


@pytest.mark.parametrize("settings", [{"max_iter": 2}, {"tol": 1e-16}])
def test_an_unsolved_table_warns_and_keeps_its_gap(settings):
    table = np.random.default_rng(0).random((3, 3, 3))
    with pytest.warns(ConvergenceWarning, match="1 of 1 tables did not converge"):
        rough = broja_pid(table, **settings)
    solved = broja_pid(table)
    assert rough.gap > settings.get("tol", 1e-9)
    assert abs(rough.synergy - solved.synergy) <= max(rough.gap, solved.gap)


def test_williams_beer_follows_its_definition():
    tables = np.random.default_rng(0).random((5, 3, 4, 2))
    for table, shared in zip(tables, williams_beer_pid(tables).shared, strict=True):
        p, expected = table / table.sum(), 0
        for y, p_y in enumerate(p.sum(axis=(1, 2))):
            specific = [
                np.sum(joint[y] / p_y * np.log2(joint[y] / joint.sum(axis=0) / p_y))
                for joint in (p.sum(axis=2), p.sum(axis=1))
            ]
            expected += p_y * min(specific)
        assert shared == pytest.approx(expected, abs=1e-12)
    tables = mixed_tables((3, 3, 3), 10)
    assert (williams_beer_pid(tables).shared >= broja_pid(tables).shared - 1e-12).all()


@both_measures
def test_batch_shapes_types_and_units(decompose):
    counts = np.random.default_rng(0).integers(1, 200, size=(2, 3, 2, 3, 4))
    expected = np.array(decompose(counts))[:4]
    assert expected.shape == (4, 2, 3)
    frozen = np.asfortranarray(counts, dtype=float)
    frozen.flags.writeable = False
    for same in (counts.tolist(), counts.astype("uint8"), frozen, counts * 5e305, counts * 1e-310):
        assert_allclose(decompose(same)[:4], expected, atol=1e-9)
    single = decompose(counts[1, 2])
    assert np.shape(single.synergy) == ()
    assert_allclose(single[:4], expected[:, 1, 2], atol=1e-9)
    assert decompose(counts[:0]).gap.shape == (0, 3)


def test_results_depend_on_neither_workers_nor_memory(monkeypatch):
    monkeypatch.setattr(_decompositions, "TASK_SECONDS", 1e-3)
    tables = mixed_tables((3, 3, 3), 6)
    expected = broja_pid(tables)
    with parallel_config(backend="threading"):
        assert_array_equal(broja_pid(tables, n_jobs=2), expected)
    with config_context(working_memory=0.01):
        assert_allclose(broja_pid(tables), expected, atol=1e-9)


def test_memory_does_not_follow_the_batch():
    def peak(n_tables):
        tables = np.random.default_rng(0).random((8, 8, 2, n_tables // 2, 2)).T
        tracemalloc.start()
        broja_pid(tables, tol=1e-2)
        peak_bytes = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return peak_bytes

    assert peak(8000) - peak(2400) < 100 * 5600  # a table takes 1,024 bytes, and its atoms 40


@both_measures
@pytest.mark.parametrize(
    ("value", "message"),
    [(-1, "negative"), (np.nan, "NaN"), (np.inf, "infinity"), (0, "all zero")],
)
def test_a_bad_table_is_named(decompose, value, message):
    tables = np.ones((2, 3, 2, 2, 2))
    tables[1, 2] = 0
    tables[1, 2, 0, 0, 0] = value
    with pytest.raises(ValueError, match=rf"p\[1, 2\] .*{message}"):
        decompose(tables)


@pytest.mark.parametrize(
    ("p", "settings", "message"),
    [
        (np.ones((4, 3)), {}, "must have shape"),
        (np.ones((2, 0, 2)), {}, "at least one state"),
        (np.ones((2, 2, 2), dtype=complex), {}, "counts or probabilities"),
        (np.ma.masked_equal(np.eye(4).reshape(4, 2, 2), 0), {}, "NaN"),
        ([np.ones((2, 2, 2)), np.ones((2, 2, 3))], {}, "Pad tables"),
        (np.broadcast_to(1.0, (10**6, 40, 40, 40)), {}, "3,200, and the limit is 2,048"),
        (np.ones((2, 2, 2)), {"tol": 0}, "tol must be"),
        (np.ones((2, 2, 2)), {"max_iter": 0}, "max_iter must be"),
    ],
)
def test_refusals(p, settings, message):
    with pytest.raises(ValueError, match=message):
        broja_pid(p, **settings)
