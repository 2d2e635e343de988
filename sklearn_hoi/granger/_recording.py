"""From checked tables to the standardised pasts and targets that a model is fitted to."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from sklearn.decomposition import PCA

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.embedding import Samples, group_rows
from sklearn_hoi._core.marginals import standardize
from sklearn_hoi._core.stacks import RANK_TOLERANCE
from sklearn_hoi._validation import (
    Table,
    check_groups,
    check_lags,
    check_samples,
    check_target,
    own_series,
    require_numeric,
)


class Recording(NamedTuple):
    """Centred samples. A source that is constant, or is the target itself, is all zeros."""

    sources: Floats  # (n_sources, lag, n_samples), the most recent first
    own: Floats  # (lag or 0, n_samples): the target's own past, which every model holds
    targets: Floats  # (n_targets, n_samples)
    groups: Integers | None = None

    @property
    def n_samples(self) -> int:
        return self.targets.shape[1]

    def n_inputs(self, n_sources: int) -> int:
        """How many values enter the largest model that holds this many sources."""
        per_source = np.sort(self.sources.any(axis=2).sum(axis=1))[::-1]
        return len(self.own) + int(per_source[:n_sources].sum())


def read_recordings(
    table: Table,
    y: Any,
    groups: Any,
    lag: int,
    *,
    by_group: bool = False,
    columns: Integers | None = None,
) -> list[Recording]:
    """One recording, or one for each group. With no ``y``, every column is also a target."""
    require_numeric(table, "Granger causality")
    groups = check_groups(groups, len(table.values))
    if y is None:
        samples = check_samples(table, lags=check_lags(lag), groups=groups)
        is_target = np.zeros(len(table.labels), dtype=bool)
    else:
        target = check_target(y, len(table.values), as_quantities=True)
        if target.categories:
            require_numeric(target, "Granger causality", "Encode")
        samples = check_samples(table, target, lags=check_lags(lag), groups=groups, columns=columns)
        is_target = own_series(table, target, in_any_unit=True)[samples.columns]

    parts: Iterable[Samples] = [samples]
    if by_group and groups is not None:
        subjects = group_rows(samples.groups, samples.n_samples)
        parts = (samples.take(rows).compact() for rows in subjects)
    return [_standardized(part, is_target) for part in parts]


def _standardized(samples: Samples, is_target: Any) -> Recording:
    sources = standardize(samples.sources())
    sources[is_target] = 0
    own = standardize(samples.given.values)
    if len(samples.target.values):
        return Recording(sources, own, standardize(samples.target.values), samples.groups)
    return Recording(sources[:, 1:], own, sources[:, 0], samples.groups)


def with_leading_components(recording: Recording, n_components: int) -> Recording:
    """Replace the targets by their leading principal components, each of unit variance.

    A component gets no past of its own. That past is a sum of the sources' pasts, so any one
    source could be rebuilt from it and the others: every δ(i) would be 0, and no pair synergistic.
    """
    present = recording.targets.T
    if not present.any():
        return recording._replace(targets=recording.targets[:1])
    solver = "covariance_eigh" if len(present) >= present.shape[1] else "full"
    pca = PCA(min(n_components, *present.shape), svd_solver=solver).fit(present)
    axes = pca.components_[pca.explained_variance_ > RANK_TOLERANCE]
    return recording._replace(targets=standardize(axes @ recording.targets))
