import numpy as np
import pytest
from numpy.testing import assert_allclose

from sklearn_hoi._core.stacks import explained_variance, reveal_rank


@pytest.mark.parametrize("n_sets", [2, 40])
def test_elimination_finds_ranks_and_explained_variance(n_sets):
    rng = np.random.default_rng(0)
    series, targets = rng.normal(size=(5, 50, n_sets)), rng.normal(size=(2, 50, n_sets))
    series[1, :, ::2] = series[0, :, ::2] + 1e-3 * series[3, :, ::2]
    series[0, :, ::3] = 0
    covariance = np.einsum("ins,jns->ijs", series, series) / 50
    cross = np.einsum("ins,tns->its", series, targets) / 50
    before = covariance.copy()

    explained, rank = explained_variance(covariance, cross)
    log_determinant, same_rank = reveal_rank(covariance[:, :, None])
    for s in range(n_sets):
        fitted = series[..., s].T @ np.linalg.lstsq(series[..., s].T, targets[..., s].T, 1e-9)[0]
        assert_allclose(explained[s], (fitted**2).mean(axis=0), atol=1e-9)
        assert rank[s] == same_rank[0, s] == np.linalg.matrix_rank(series[..., s], 1e-9)
    assert_allclose(log_determinant[0, 1], np.linalg.slogdet(covariance[..., 1])[1])
    assert (covariance == before).all()
