import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from sklearn_hoi.pid import integrated_information_decomposition, lattice_pid
from sklearn_hoi.plot._lattice import IntegratedAtomsDisplay, LatticeDisplay


def test_the_largest_atoms_are_drawn_in_the_order_of_the_lattice():
    total = np.indices((2, 2, 2)).sum(axis=0)
    atoms = lattice_pid([total == state for state in range(4)])
    display = LatticeDisplay(atoms, floor=atoms / 10, n_atoms=3).plot()
    labels = [label.get_text() for label in display.ax_.get_yticklabels()]
    assert labels == ["{1}{2}{3}", "{12}{13}{23}", "{123}"]
    assert_allclose(display.bars_["In no single source"].datavalues, [0.5, 1])
    assert_allclose(display.ax_.lines[0].get_xdata(), atoms[labels] / 10)
    assert display.ax_.get_title().startswith("The other 15")
    with pytest.raises(ValueError, match="labelled by nodes"):
        LatticeDisplay(pd.Series([0.5, 1])).plot()


def test_integrated_atoms_are_averaged_over_pairs():
    pairs = integrated_information_decomposition(np.random.default_rng(0).normal(size=(99, 3)))
    display = IntegratedAtomsDisplay(pairs, baseline=pairs.iloc[0]).plot()
    drawn = np.concatenate([bars.datavalues for bars in display.bars_.values()])
    assert_allclose(drawn, pairs.iloc[:, 2:].mean())
    assert_allclose(display.ax_.lines[0].get_xdata(), pairs.iloc[0, 2:])
    with pytest.raises(ValueError, match="lacks 'sts'"):
        IntegratedAtomsDisplay(pairs.drop(columns="sts")).plot()
    with pytest.raises(ValueError, match="no infinite atom"):
        IntegratedAtomsDisplay(pairs.assign(sts=np.inf)).plot()
