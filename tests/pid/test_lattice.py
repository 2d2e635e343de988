import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import rel_entr

from sklearn_hoi.pid import lattice_pid, williams_beer_pid

A, B, C = np.indices((2, 2, 2))
NODES = ["{1}{2}{3}", "{12}{13}{23}", "{123}"]


@pytest.mark.parametrize(
    ("target", "expected"),
    [
        (A ^ B ^ C, [0, 0, 1]),
        (A & B & C, [0.137925, 0.155639, 0.25]),
        (A + B + C, [0.311278, 0.5, 1]),
    ],
)
def test_known_values(target, expected):
    atoms = lattice_pid([target == state for state in range(4)])
    assert_allclose(atoms[NODES], expected, atol=1e-6)
    assert_allclose(atoms.drop(NODES), 0, atol=1e-12)


@pytest.mark.parametrize(("shape", "n_nodes"), [((3, 2, 4, 3), 18), ((3, 2, 3, 2, 2), 166)])
def test_the_atoms_below_a_node_sum_to_its_redundancy(shape, n_nodes):
    counts = np.random.default_rng(0).poisson(1.0, shape)
    p, atoms = counts / counts.sum(), lattice_pid(counts)
    nodes = [[set(map(int, g)) for g in re.findall(r"\d+", label)] for label in atoms.index]
    assert len(set(atoms.index)) == n_nodes
    assert {"{1}{23}", "{12}{3}"} < set(atoms.index)

    def specific(group):
        joint = p.sum(axis=tuple(set(range(1, p.ndim)) - group)).reshape(len(p), -1)
        return rel_entr(joint, np.outer(joint.sum(axis=1), joint.sum(axis=0))).sum(axis=1)

    for position, node in enumerate(nodes):
        below = [all(any(a <= b for a in lower) for b in node) for lower in nodes]
        redundancy = np.min(list(map(specific, node)), axis=0).sum() / np.log(2)
        assert atoms[below].sum() == pytest.approx(redundancy, abs=1e-12)
        assert not any(below[position + 1 :])


def test_two_sources_give_the_four_atoms():
    table = np.random.default_rng(0).random((3, 4, 2))
    atoms = lattice_pid(1e300 * table)[["{1}", "{2}", "{1}{2}", "{12}"]]
    assert_allclose(atoms, williams_beer_pid(table)[:4], atol=1e-12)


@pytest.mark.parametrize(
    ("table", "message"),
    [(np.ones((2,) * 6), "5 sources"), (np.ones((2, 2)), "must have shape"), (A - B, "negative")],
)
def test_refusals(table, message):
    with pytest.raises(ValueError, match=message):
        lattice_pid(table)
