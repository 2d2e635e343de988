"""Fixtures shared by the tests and the docstring examples."""

import os

import matplotlib
import pytest

matplotlib.use("Agg")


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
