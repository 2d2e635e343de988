"""
Logic gates, and the bias of small samples
==========================================

The four atoms of some gates, the most synergy that a gate can give, and what becomes of the
atoms when they are counted from few samples.
"""

# %%
# Exact tables
# ------------
# XOR is pure synergy, a copy is pure unique information, and AND mixes synergy with shared
# information. The atoms also depend on the inputs: the last bar is AND at its modification
# capacity.
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

from sklearn_hoi import BROJAPID
from sklearn_hoi.datasets import make_gate_table
from sklearn_hoi.pid import broja_pid, modification_capacity
from sklearn_hoi.plot import AtomsDisplay

tables = {gate.upper(): make_gate_table(gate) for gate in ["xor", "copy", "and"]}
capacity, inputs = modification_capacity(tables["AND"] / tables["AND"].sum(axis=0))
print(f"The capacity of AND is {capacity:.4f} bit, at inputs {inputs.ravel().round(3)}")
tables["AND, best inputs"] = make_gate_table("and", input_distribution=inputs)

atoms = broja_pid(list(tables.values()))
_ = AtomsDisplay(pd.DataFrame(atoms._asdict(), index=pd.Index(tables, name="Gate"))).plot()

# %%
# Samples
# -------
# Here the target depends on the product of ``a`` and ``b``, and on nothing else. Yet with 300
# rows in four bins, every pair has synergy. The surrogates show that this is the floor that
# sampling alone gives, and only the real pair passes the test.
rng = np.random.default_rng(0)
X = pd.DataFrame(rng.normal(size=(300, 5)), columns=list("abcde"))
y = X["a"] * X["b"] + 0.3 * rng.normal(size=300)

pid = BROJAPID(alpha=0.05, random_state=0).fit(X, y)
print("Selected:", pid.selected_pairs_)
AtomsDisplay.from_estimator(pid)
plt.show()
