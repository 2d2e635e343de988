"""The BROJA solver beside dit's cone program."""

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from benchmarks.harness import (
    Row,
    agreement,
    duration,
    measure,
    size,
    speed_row,
    verdict,
    workers_row,
)
from sklearn_hoi.datasets import fetch_culture_spikes
from sklearn_hoi.pid import broja_pid
from sklearn_hoi.preprocessing import bin_spikes
from tests.pid.tables import KINDS, draw_tables


def culture_tables():
    """The next bin of one electrode, its own past and another's, for all 240 ordered pairs."""
    spikes = bin_spikes(fetch_culture_spikes(23).spike_times).to_numpy().T
    windows = sliding_window_view(spikes, 10, axis=1)
    pasts = 4 * windows[..., 8] + 2 * windows[..., 4:8].max(-1) + windows[..., :4].max(-1)
    cells = [
        64 * windows[i, :, 9] + 8 * pasts[i] + pasts[j]
        for i, j in np.argwhere(~np.eye(16, dtype=bool))
    ]
    return np.reshape([np.bincount(cell, minlength=128) for cell in cells], (-1, 2, 8, 8))


def dense_tables(n_tables, shape):
    return np.random.default_rng(0).gamma(1, size=(n_tables, *shape))


def ours(tables, n_jobs=None):
    return lambda: pd.DataFrame(broja_pid(tables, n_jobs=n_jobs)._asdict())


def distributions(tables):
    import dit

    return [dit.Distribution.from_ndarray(table / table.sum()) for table in tables]


def cone_converges(tables):
    """Where it does not, dit silently turns to a slower and less accurate solver."""
    from dit.pid.measures.ibroja import broja_solve_bivariate

    def method(joint):
        return broja_solve_bivariate(joint, [(1,), (2,)], (0,), method="cone", maxiter=1)[1][
            "method"
        ]

    return lambda: np.array([method(joint) == "cone" for joint in distributions(tables)])


def cone(tables):
    from dit.pid import PID_BROJA

    joints, nodes = distributions(tables), [((1,),), ((2,),), ((1,), (2,)), ((1, 2),)]

    def atoms(joint):
        decomposition = PID_BROJA(joint, [[1], [2]], [0], method="cone")
        return [decomposition[node] for node in nodes]

    atoms(joints[0])  # warm up
    return lambda: np.array(list(map(atoms, joints)))


def comparison(job, tables):
    solved = tables[measure(cone_converges, tables, max_seconds=600).result]
    mine, theirs = measure(ours, solved, repeat=9, warm_up=True), measure(cone, solved)
    check = agreement(np.abs(mine.result.to_numpy()[:, :4] - theirs.result).max(), 1e-6)
    job += f" (the {len(solved)} on which dit converges)" * (len(solved) < len(tables))
    return speed_row(job, mine.seconds, "dit's cone", theirs.seconds, target=100, check=check)


def hard_tables():
    rng = np.random.default_rng(0)
    shapes = {(2, 2, 2): 500, (3, 3, 3): 400, (2, 8, 8): 300, (5, 4, 6): 200, (10, 10, 10): 100}
    batches = [draw_tables(kind, shape, n, rng) for shape, n in shapes.items() for kind in KINDS]
    return lambda: np.concatenate([broja_pid(batch).gap for batch in batches])


def batch(n_tables, n_jobs=None):
    return ours(dense_tables(n_tables, (2, 8, 8)), n_jobs)


def run():
    yield comparison("The 240 tables of a culture, 2 x 8 x 8", culture_tables())
    yield comparison("20 tables of 10 x 10 x 10", dense_tables(20, (10, 10, 10)))
    hard = measure(hard_tables)
    yield Row(
        f"{len(hard.result):,} dense, sparse and degenerate tables, up to 10 x 10 x 10",
        duration(hard.seconds),
        result=f"largest gap {hard.result.max():.2g} bit",
        target=verdict("1e-7 bit", hard.result.max() <= 1e-7),
    )
    few, many = measure(batch, 5000), measure(batch, 100_000)
    yield Row(
        "100,000 tables of 2 x 8 x 8",
        duration(many.seconds),
        result=f"{size(many.extra_bytes)} beyond the input; {size(few.extra_bytes)} for 5,000",
        target=verdict("only the result grows", many.extra_bytes < few.extra_bytes + 2e7),
    )
    yield workers_row("30,000 such tables", batch, 30_000)
