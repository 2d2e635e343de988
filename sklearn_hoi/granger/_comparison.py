"""What a model gains from a set of sources."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from sklearn_hoi._core.arrays import Floats, Integers

Sets = Integers | Sequence[Sequence[int]]
"""Sets of sources: an (n_sets, size) array, or a list if their sizes differ."""


class Comparison(NamedTuple):
    """Two nested fits. Each field is (n_sets, n_targets), and errors are mean squares."""

    error: Floats  # of the smaller model
    freedom: Floats  # the degrees of freedom that it leaves
    gain: Floats  # by how much the added terms lower the error
    n_added: Floats  # how many independent terms they are
    pvalue: Floats | None = None  # None where the F-test applies

    @classmethod
    def stack(cls, parts: Iterable["Comparison"]) -> "Comparison":
        *fields, pvalues = zip(*parts, strict=True)
        error, freedom, gain, n_added = map(np.vstack, fields)
        return cls(
            error, freedom, gain, n_added, None if pvalues[0] is None else np.vstack(pvalues)
        )

    def errors(self, n_samples: int, bias_correction: bool) -> tuple[Floats, Floats]:
        """ε without the set, and with it."""
        without, with_set = np.maximum(self.error, 0), np.maximum(self.error - self.gain, 0)
        if not bias_correction:
            return without, with_set
        freedom_left = self.freedom - self.n_added
        return without * n_samples / self.freedom, with_set * n_samples / freedom_left
