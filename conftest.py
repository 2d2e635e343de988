"""Fixtures shared by the tests and the docstring examples."""

import os
from pathlib import Path

import matplotlib
import numpy as np
import pandas as pd
import pytest
from threadpoolctl import threadpool_limits

matplotlib.use("Agg")
if "PYTEST_XDIST_WORKER" in os.environ:  # the other cores run other tests
    threadpool_limits(1)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if {"gametes", "decision_reference"} & set(getattr(item, "fixturenames", ())):
            item.add_marker("unpublished_data")


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    import matplotlib.pyplot as plt

    plt.close("all")


@pytest.fixture(scope="session")
def needs_data():
    """Call a loader; where its file cannot be had, skip the test, or fail it under CI=true."""

    def load(loader, *args, **kwargs):
        try:
            return loader(*args, **kwargs)
        except OSError as error:
            if os.environ.get("CI") == "true":
                raise
            pytest.skip(str(error))

    return load


def _local_file(name):
    """A file that only the tests use. No fetcher downloads it."""
    path = Path(os.environ.get("SKLEARN_HOI_DATA", "."), name)
    if not path.is_file():
        raise OSError(f"{name} is not in the folder that SKLEARN_HOI_DATA names")
    return path


@pytest.fixture(scope="session")
def gametes(needs_data):
    return pd.read_csv(needs_data(_local_file, "gametes_2way.tsv.gz"), sep="\t")


@pytest.fixture(scope="session")
def decision_reference(needs_data):
    with np.load(needs_data(_local_file, "decision_reference.npz")) as reference:
        return dict(reference)
