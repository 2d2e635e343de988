"""The informative selector beside four others, on problems with a known answer and on real data."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn import datasets
from sklearn.ensemble import RandomForestClassifier, RandomForestRegressor
from sklearn.feature_selection import SelectKBest, mutual_info_classif, mutual_info_regression
from sklearn.linear_model import LogisticRegression, Ridge
from sklearn.model_selection import KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks import problems
from benchmarks.harness import CapExceeded, Row, duration, measure, verdict
from sklearn_hoi import SynergyRedundancySelector

REAL_DATA = [("digits", 10), ("breast cancer", 5), ("diabetes", 5), ("diabetes", 3), ("wine", 3)]


def has_classes(y):
    return len(np.unique(y)) <= 10


def ours(X, y, k):
    return SynergyRedundancySelector(k).fit(X, y).get_support(indices=True)


def k_best(X, y, k):
    information = mutual_info_classif if has_classes(y) else mutual_info_regression
    selector = SelectKBest(lambda X, y: information(X, y, random_state=0), k=k)
    return selector.fit(X, y).get_support(indices=True)


def mrmr(X, y, k):
    from mrmr import mrmr_classif, mrmr_regression

    select = mrmr_classif if has_classes(y) else mrmr_regression
    return select(pd.DataFrame(X), pd.Series(y), K=k, show_progress=False)


def relief(X, y, k):
    from skrebate import ReliefF

    return ReliefF(n_features_to_select=k, n_jobs=-1).fit(X, y).top_features_[:k]


def forest(X, y, k):
    model = RandomForestClassifier if has_classes(y) else RandomForestRegressor
    return np.argsort(-model(n_jobs=-1, random_state=0).fit(X, y).feature_importances_)[:k]


PEERS = {"SelectKBest": k_best, "mRMR": mrmr, "ReliefF": relief, "random forest": forest}


def known_problems(select):
    gametes = pd.read_csv(Path(os.environ["SKLEARN_HOI_DATA"], "gametes_2way.tsv.gz"), sep="\t")
    cases = {"epistasis": problems.shuffled(problems.epistasis, 0, gametes)}
    cases |= {problem.__name__: problems.shuffled(problem, 0) for problem in problems.SIMULATED}
    X, y, _ = cases["friedman"]
    select(X[:200, :10], y[:200], 2)  # warm up
    return lambda: [
        name.replace("_", " ")
        for name, (X, y, truth) in cases.items()
        if not problems.is_solved(select(X, y, len(truth)), truth)
    ]


def fold_scores(select, name, k):
    X, y = getattr(datasets, f"load_{name.replace(' ', '_')}")(return_X_y=True)
    model = make_pipeline(
        StandardScaler(), LogisticRegression(max_iter=1000) if has_classes(y) else Ridge()
    )

    def score(train, test):
        kept = X[:, list(select(X[train], y[train], k))]
        return model.fit(kept[train], y[train]).score(kept[test], y[test])

    return lambda: np.array(
        [score(*fold) for fold in KFold(5, shuffle=True, random_state=0).split(X)]
    )


def outcome(measurement):
    missed = f" (misses {', '.join(measurement.result)})" if measurement.result else ""
    return f"{8 - len(measurement.result)} of 8 in {duration(measurement.seconds)}{missed}"


def run():
    mine = measure(known_problems, ours, repeat=2)
    for name, peer in PEERS.items():
        try:
            theirs = measure(known_problems, peer, max_seconds=600)
        except CapExceeded as error:
            yield Row("Eight known problems", outcome(mine), f"{name}: {error}")
            continue
        ratio = theirs.seconds / mine.seconds
        target = (
            verdict("all eight, 10 x", not mine.result and ratio >= 10) if peer is relief else ""
        )
        yield Row(
            "Eight known problems",
            outcome(mine),
            f"{name}: {outcome(theirs)}",
            f"{ratio:.1f} x faster",
            target,
        )

    for name, k in REAL_DATA:
        mine = measure(fold_scores, ours, name, k).result
        others = {
            peer: measure(fold_scores, select, name, k).result for peer, select in PEERS.items()
        }
        best = max(others, key=lambda peer: others[peer].mean())
        lead = mine - others[best]
        error = lead.std(ddof=1) / np.sqrt(len(lead))
        yield Row(
            f"{name.capitalize()}, {k} features",
            f"{mine.mean():.3f}",
            ", ".join(f"{peer} {scores.mean():.3f}" for peer, scores in others.items()),
            f"{lead.mean():+.3f} ± {error:.3f} against {best}",
            verdict("level, within one standard error", lead.mean() >= -error),
        )
