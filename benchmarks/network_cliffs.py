"""Two jobs whose cost grows with the kind or the length of the input, each beside a plain one."""

import warnings

import numpy as np

from benchmarks import networks
from benchmarks.harness import Row, duration, measure, size
from sklearn_hoi import DynamicOInfoSelector
from sklearn_hoi.exceptions import AssumptionWarning
from sklearn_hoi.granger import directed_network

N_ROWS, N_SOURCES = 30_000, 5


def network(is_finance):
    X, _ = networks.finance()
    X = X if is_finance else np.random.default_rng(0).normal(size=X.shape)
    warnings.simplefilter("ignore", AssumptionWarning)  # of the market factors
    return lambda: directed_network(X, random_state=0).attrs["test"]


def delay_search(n_rows, lag="auto"):
    X = np.random.default_rng(0).normal(size=(n_rows, N_SOURCES + 1))
    X[3:, -1] += 0.5 * X[:-3, 0]
    selector = DynamicOInfoSelector(2, lag=lag, mode="informative")
    return lambda: selector.fit(X[:, :-1], X[:, -1]).lags_


def network_with_surrogates():
    hard, plain = (measure(network, is_finance, repeat=5) for is_finance in (True, False))
    yield Row(
        "directed_network on the finance benchmark, which needs surrogates",
        duration(hard.seconds),
        f"white noise of the same size, {duration(plain.seconds)}",
        f"{hard.seconds / plain.seconds:.0f} x the time",
    )


def delays_at_ten_times_the_rows():
    long, short = (measure(delay_search, n_rows, repeat=3) for n_rows in (10 * N_ROWS, N_ROWS))
    one_lag = measure(delay_search, 10 * N_ROWS, 1, repeat=3)
    input_bytes = 8 * 10 * N_ROWS * (N_SOURCES + 1)
    yield Row(
        f'lag="auto" on {N_SOURCES} sources of {10 * N_ROWS:,} rows',
        f"{duration(long.seconds)}, {size(long.extra_bytes)}",
        f"{N_ROWS:,} rows, {duration(short.seconds)}",
        f"{long.seconds / short.seconds:.0f} x the time; "
        f"{long.extra_bytes / input_bytes:.0f} x the input in memory, "
        f"and lag=1 takes {one_lag.extra_bytes / input_bytes:.0f} x",
    )
