from itertools import combinations, permutations

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import lfilter
from statsmodels.datasets import macrodata
from statsmodels.tsa.stattools import grangercausalitytests

from sklearn_hoi import datasets
from sklearn_hoi.granger import cumulant, granger_causality, unnormalized_causality
from sklearn_hoi.granger._models.linear import orthonormal, residuals_of
from tests.granger import slow
from tests.slow import linked_data

KERNELS = ["linear", "polynomial", "gaussian"]


@pytest.mark.filterwarnings("ignore::FutureWarning:statsmodels")
@pytest.mark.filterwarnings("ignore:There is a (unit root|trend)")
@pytest.mark.parametrize("lag", [1, 4])
def test_linear_causality_and_its_f_test_equal_statsmodels(lag):
    series = macrodata.load_pandas().data[["realgdp", "realcons", "realinv", "unemp", "cpi"]]
    for X in (series, np.log(series).diff().dropna()):
        values, pvalues = granger_causality(
            X, lag=lag, bias_correction=False, return_pvalues=True, test="f"
        )
        for driver, target in permutations(X.columns, 2):
            tests, (without, full, _) = grangercausalitytests(X[[target, driver]], [lag])[lag]
            expected = np.log(without.ssr / full.ssr)
            assert values.loc[driver, target] == pytest.approx(expected, abs=1e-9)
            assert pvalues.loc[driver, target] == pytest.approx(tests["ssr_ftest"][1], abs=1e-9)


@pytest.mark.parametrize("conditioning", ["pairwise", "full"])
@pytest.mark.parametrize("lag", [1, 2])
@pytest.mark.parametrize(("degree", "bias_correction"), [(1, True), (1, False), (2, False)])
def test_causality_follows_the_definition(conditioning, lag, degree, bias_correction):
    X = np.column_stack(linked_data("gaussian", p=3))
    settings = {"lag": lag, "degree": degree, "bias_correction": bias_correction}
    found = granger_causality(X, conditioning=conditioning, kernel=KERNELS[degree - 1], **settings)
    for driver, target in permutations(range(4), 2):
        held = [j for j in range(4) if j not in (driver, target) and conditioning == "full"]
        errors = [slow.error(X, X[:, target], s, **settings) for s in (held, [*held, driver])]
        assert found.loc[driver, target] == pytest.approx(np.log(errors[0] / errors[1]), abs=1e-9)


@pytest.mark.parametrize("kernel", KERNELS[:2])
def test_cumulants_follow_the_definition_and_sum_to_the_whole(kernel):
    X, y = linked_data("gaussian", p=4)
    settings = {"degree": KERNELS.index(kernel) + 1, "bias_correction": kernel == "linear"}
    total = 0
    for members in (s for size in range(1, 5) for s in combinations(range(4), size)):
        expected = sum(
            (-1) ** (len(members) - size) * slow.delta(X, y, part, members, **settings)
            for size in range(1, len(members) + 1)
            for part in combinations(members, size)
        )
        found = cumulant(X, y, members, kernel=kernel, **settings)
        assert found == pytest.approx(expected, abs=1e-9)
        total += (-1) ** (len(members) + 1) * found
    assert total == pytest.approx(slow.delta(X, y, range(4), **settings), abs=1e-9)


def test_table_1():
    X, y = datasets.make_hidden_source(50_000, random_state=0)
    for partition in slow.partitions([0, 1, 2]):
        total = sum(unnormalized_causality(X, y, group) for group in partition)
        together = any({0, 1} <= set(group) for group in partition)
        assert total == pytest.approx(0.88 if together else 0.18, abs=0.01)


def test_copies_hide_a_link_from_conditioned_causality_only():
    found = {"pairwise": [], "full": []}
    for n_copies in (1, 2, 4, 16):
        X, w = datasets.make_hidden_source(
            5000, n_copies=n_copies, n_noise=0, target_noise=0.5, random_state=0
        )
        for conditioning, values in found.items():
            values.append(granger_causality(X.assign(w=w), conditioning=conditioning)["w"]["x1"])
    assert_allclose(found["pairwise"], -np.log(1 - 0.8**2), atol=0.06)
    assert (np.diff(found["full"]) < 0).all()
    assert found["full"][-1] < 0.01


def test_the_suppressor_is_seen_only_by_the_conditioned_polynomial():
    X, x4 = datasets.make_suppressor(random_state=0)

    def link(**settings):
        return granger_causality(X.assign(x4=x4), **settings).loc["x3", "x4"]

    assert link(kernel="polynomial", conditioning="full") > 2
    assert abs(link(kernel="polynomial")) < 0.02
    assert abs(link(conditioning="full")) < 0.02


@pytest.mark.parametrize("seed", range(2))
def test_the_gaussian_kernel_finds_the_direction_of_coupled_maps(seed):
    X = datasets.make_coupled_maps(random_state=seed)
    values, pvalues = granger_causality(X, kernel="gaussian", return_pvalues=True, random_state=0)
    assert values.loc["driver", "response"] > 1
    assert values.loc["response", "driver"] < 0.02
    assert pvalues.loc["driver", "response"] < 1e-6


def test_the_gaussian_kernel_explains_what_its_gram_matrix_does():
    rng = np.random.default_rng(0)
    x = rng.normal(size=1500)
    y = np.roll(np.sin(2 * x), 1) + 0.5 * rng.normal(size=1500)
    inputs, target = slow.zscore(np.c_[y, x][:-1]), slow.zscore(y[1:])

    def error(inputs):
        gram = np.exp(-0.25 * np.square(inputs[:, None] - inputs).sum(axis=2))
        return np.mean((target - gram @ np.linalg.solve(gram + 1e-3 * np.eye(1499), target)) ** 2)

    expected = error(inputs[:, :1]) - error(inputs)
    assert unnormalized_causality(x, y, 0, kernel="gaussian") == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize("conditioning", ["pairwise", "full"])
@pytest.mark.parametrize("kernel", KERNELS)
def test_independent_slow_series_give_nothing(kernel, conditioning):
    rng, links = np.random.default_rng(0), ~np.eye(4, dtype=bool)
    values, pvalues = np.hstack(
        [
            np.array(
                granger_causality(
                    lfilter([1], [1, -0.8], rng.normal(size=(600, 4)), axis=0),
                    kernel=kernel,
                    conditioning=conditioning,
                    return_pvalues=True,
                    random_state=0,
                )
            )[:, links]
            for _ in range(15)
        ]
    )
    assert abs(values.mean()) < 1e-3
    assert values.max() < 0.04
    assert np.mean(pvalues <= 0.05) <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / len(pvalues))


@pytest.mark.filterwarnings("ignore:There is a (unit root|trend)")
@pytest.mark.parametrize("lag", [1, 2])
def test_rank_deficient_input_gives_the_right_delta(lag, needs_data):
    recording = needs_data(datasets.fetch_seizure_ecog, download_if_missing=False).data.to_numpy()
    recording = recording - recording.mean(axis=1, keepdims=True)  # exact, in double precision
    drive = recording[:, [0, 5]] @ [1, -1]
    target = np.roll(drive, 1) + drive.std() * np.random.default_rng(0).normal(size=len(drive))
    X, y = linked_data("gaussian", p=4)
    for data, y_, sets in (
        (recording, target, [[0], [0, 5], [0, 5, 9]]),
        (X[:, [0, 1, 2, 3, 0]], y, [[0], [1], [0, 4], [0, 1], [0, 1, 4]]),
    ):
        for sources in sets:
            expected = slow.delta(data, y_, sources, lag=lag)
            found = unnormalized_causality(data, y_, sources, lag=lag)
            assert found == pytest.approx(expected, abs=1e-8)


def test_pasts_stay_within_groups():
    X = np.random.default_rng(0).normal(size=(2000, 2))
    X[2::2, 1] = X[1:-1:2, 0]  # a link that exists only from one trial into the next
    assert granger_causality(X).loc[0, 1] > 0.2
    assert abs(granger_causality(X, groups=np.arange(2000) // 2).loc[0, 1]) < 0.01


def test_an_exact_prediction_is_infinite_and_named():
    x = np.random.default_rng(0).normal(size=100)
    with pytest.warns(UserWarning, match="past of column 0 of X, column 1 of X is predicted"):
        assert granger_causality(np.c_[x, np.roll(x, 1)]).loc[0, 1] == np.inf


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"conditioning": "full", "lag": 4}, 'conditioning="pairwise", a lower lag'),
        ({"conditioning": "full", "kernel": "polynomial"}, "a lower degree"),
        ({"kernel": "cubic"}, "kernel must be one of"),
        ({"lag": 0}, "lag must be an integer of at least 1"),
    ],
)
def test_refusals(settings, message):
    with pytest.raises(ValueError, match=message):
        granger_causality(np.random.default_rng(0).normal(size=(60, 20)), **settings)


@pytest.mark.parametrize("spread", [1, 0.25, 1e-8])  # the last is too small for a covariance
def test_an_orthonormal_basis_keeps_its_digits(spread):
    noise = np.random.default_rng(0).normal(size=(2, 3, 500))
    series = noise[:, :1] + spread * noise
    basis = orthonormal(series)
    np.testing.assert_allclose(basis @ basis.swapaxes(1, 2) / 500, [np.eye(3)] * 2, atol=1e-12)
    np.testing.assert_allclose(residuals_of(series, basis), 0, atol=1e-12)
