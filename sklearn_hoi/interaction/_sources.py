"""Where the moved member of a window's triplets comes from: its own rows, or another window."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sklearn_hoi._core.arrays import Floats, Integers, block_length, blocks
from sklearn_hoi._core.embedding import Samples
from sklearn_hoi._core.entropy.discrete import DiscreteScorer
from sklearn_hoi._core.entropy.gaussian import CACHE_BYTES, GaussianSamples
from sklearn_hoi._core.entropy.scorer import Scorer
from sklearn_hoi._core.significance.surrogates import MIN_TRIALS_TO_SWAP, Surrogates

Window = GaussianSamples | DiscreteScorer


def series_of(window: Window) -> NDArray[Any]:
    return window.codes if isinstance(window, DiscreteScorer) else window.scores


@dataclass(frozen=True)
class Reordered:
    """One version of a window for each surrogate, with its rows in another order."""

    window: Window
    surrogates: Surrogates

    def columns(self) -> Iterator[NDArray[Any]]:
        """Batches of versions, each (n_variables, n_versions, n_rows)."""
        series = series_of(self.window)
        for batch in self.surrogates.batches(block_length(series.nbytes, CACHE_BYTES)):
            yield batch.move(series)

    def targets(self) -> Iterator[Scorer]:
        """A scorer of the real columns against each version of the target."""
        return self.window.target_moved(self.surrogates)

    def per_surrogate(self, per_version: Floats) -> Floats:
        return per_version


@dataclass(frozen=True)
class Traded:
    """Other windows stand in for a window. Many surrogates share each of these versions."""

    window: Window
    others: list[Window]
    version_of: Integers  # (n_surrogates,)

    def columns(self) -> Iterator[NDArray[Any]]:
        return (series_of(other)[:, None] for other in self.others)

    def targets(self) -> Iterator[Scorer]:
        window = self.window
        for other in self.others:
            if isinstance(window, DiscreteScorer) and isinstance(other, DiscreteScorer):
                yield replace(window, contexts=other.contexts)
            elif isinstance(window, GaussianSamples) and isinstance(other, GaussianSamples):
                loadings = other.context @ window.scores.T
                yield replace(window.scorer(), loadings=loadings, dimensions=other.dimensions)

    def per_surrogate(self, per_version: Floats) -> Floats:
        return np.take(per_version, self.version_of, axis=-1)


Source = Reordered | Traded


@dataclass(frozen=True)
class SurrogatePlan:
    """Which windows trade places, and how the others are reordered.

    A circular shift puts a seam in a window. Where that holds few cycles of a smooth signal, the
    seam weakens chance correlations and the test turns lenient. Whole windows have no seam.
    """

    pools: list[Integers]  # the windows of each pool trade places
    patterns: dict[int, Surrogates]  # for each other window, surrogates of the kind to draw

    @classmethod
    def for_windows(cls, windows: Sequence[Samples], kind: str) -> "SurrogatePlan":
        """A group's windows form a pool; if they are few, the groups' n-th windows do."""
        groups = [0 if window.groups is None else int(window.groups[0]) for window in windows]
        sizes, seen, alike = Counter(groups), Counter[int](), defaultdict(list)
        for number, (group, window) in enumerate(zip(groups, windows, strict=True)):
            seen[group] += 1
            is_long = sizes[group] >= MIN_TRIALS_TO_SWAP
            alike[(group,) if is_long else (seen[group], window.n_samples)].append(number)
        pools, patterns = [], {}
        for numbers in alike.values():
            if kind != "shuffle" and len(numbers) >= MIN_TRIALS_TO_SWAP:
                pools.append(np.array(numbers))
                continue
            for number in numbers:
                pattern = Surrogates.draw(kind, 1, windows[number].n_samples, 0)
                patterns[number] = replace(pattern, stored=None)
        return cls(pools, patterns)

    @property
    def n_distinct(self) -> float:
        """How many different surrogates exist."""
        counts = [math.prod(map(float, range(1, len(pool)))) for pool in self.pools]
        return math.prod([*counts, *(float(each.n_distinct) for each in self.patterns.values())])

    def draw(
        self, windows: Sequence[Window], seed: int, n_surrogates: int, batch_length: int
    ) -> Iterator[list[Source]]:
        """For each batch of surrogates, a source per window. Batching changes no surrogate."""
        rng = np.random.default_rng(seed)
        partners: dict[int, Integers] = {}
        for pool in self.pools:
            orders = Surrogates.draw("shuffle", n_surrogates, len(pool), rng.integers(2**32)).rows()
            # Each window takes from the next in a random order, so none keeps its real link.
            following = np.empty_like(orders)
            np.put_along_axis(following, orders, np.roll(orders, 1, axis=1), axis=1)
            partners.update(zip(pool.tolist(), pool[following].T, strict=True))
        reordered = {
            number: pattern.redrawn(int(rng.integers(2**62)), n_surrogates).batches(batch_length)
            for number, pattern in self.patterns.items()
        }
        for batch, span in enumerate(blocks(n_surrogates, batch_length)):
            sources: list[Source] = []
            for number, window in enumerate(windows):
                if number in reordered:
                    sources.append(Reordered(window, reordered[number][batch]))
                else:
                    others, version_of = np.unique(partners[number][span], return_inverse=True)
                    sources.append(Traded(window, [windows[other] for other in others], version_of))
            yield sources
