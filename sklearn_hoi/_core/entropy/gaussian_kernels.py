"""Turn the ratios of the compiled Gaussian kernels into bits, and redo the singular sets."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._core.compiled import Kernel, kernel_for, load
from sklearn_hoi._core.entropy.gaussian_terms import HALF_BITS, full_rank_offset
from sklearn_hoi._core.entropy.scorer import Measure

if TYPE_CHECKING:
    from sklearn_hoi._core.entropy.gaussian import GaussianScorer

MAX_WIDTH = 12  # wider blocks are too long to unroll, and compile slowly
MAX_COLUMNS = 100  # of a set; the kernels' memory grows with the square of this
BAR_MARGIN = 1e-10  # the screen and the final value of a set round differently


def compiled_extend(
    scorer: "GaussianScorer", prefixes: Integers, candidates: slice, measure: Measure
) -> Floats | None:
    """``scorer.extend``, or None where NumPy should do it."""
    size, n_sets = prefixes.shape[1] + 1, len(prefixes) * (candidates.stop - candidates.start)
    if not (extension_ratios := _kernel("extend", scorer, size, measure, n_sets)):
        return None
    sign, powers = _form(measure)
    ratios = extension_ratios(scorer.conditioned, scorer.width, powers, prefixes, candidates)
    values = np.log(ratios, out=ratios)
    values *= sign * HALF_BITS
    padding = scorer.padding_of(prefixes, candidates)
    values += np.transpose(
        full_rank_offset(measure, size, scorer.width, scorer.dimensions, padding)
    )
    if np.isnan(values.sum()):
        rows, columns = np.nonzero(np.isnan(values))
        sets = np.column_stack([prefixes[rows], columns + candidates.start])
        values[rows, columns] = scorer.values_at_any_rank(sets, measure)
    return values


def can_screen(scorer: "GaussianScorer", size: int, measure: Measure, n_sets: int) -> bool:
    """Whether ``screened_sets`` should look through this many sets."""
    if size < 2 or scorer.padding is not None:  # with padding, each set would need its own bars
        return False
    return _kernel("screen", scorer, size, measure, n_sets) is not None


def screened_sets(
    scorer: "GaussianScorer",
    heads: Integers,
    size: int,
    measure: Measure,
    subset_ratios: Floats,
    rank_terms: Integers,
    bars: Callable[[], tuple[float, float]],
) -> Iterator[tuple[Integers, Floats]]:
    """Batches of sets and values, with every set of these heads that is not between the bars.

    ``subset_ratios`` is ``as_ratios`` of all the sets with one member fewer, or else empty.
    """
    sign, powers = _form(measure)
    offset = full_rank_offset(measure, size, scorer.width, scorer.dimensions)

    def bars_as_ratios() -> tuple[float, float]:
        low, high = as_ratios(np.array(bars()[::sign]), scorer, size, measure)
        return low * (1 + BAR_MARGIN), high * (1 - BAR_MARGIN)

    screen = load(Kernel("gaussian", "screen", (scorer.width,)))
    of_target = scorer.loadings[scorer.dimensions.context_ranks[0] :]
    for sets, ratios in screen(
        scorer.conditioned,
        of_target[0] if len(of_target) == 1 else np.empty(0),
        scorer.width,
        powers,
        heads,
        size,
        subset_ratios,
        rank_terms,
        bars_as_ratios,
    ):
        values = sign * HALF_BITS * np.log(ratios) + offset
        if (declined := np.isnan(values)).any():
            values[declined] = scorer.values_at_any_rank(sets[declined], measure)
        yield sets, values


def as_ratios(values: Floats, scorer: "GaussianScorer", size: int, measure: Measure) -> Floats:
    """From bits to the ratios of determinants that the kernels work with."""
    offset = full_rank_offset(measure, size, scorer.width, scorer.dimensions)
    with np.errstate(over="ignore", under="ignore"):
        return np.exp((values - offset) / (_form(measure)[0] * HALF_BITS))


def _kernel(
    name: str, scorer: "GaussianScorer", size: int, measure: Measure, n_sets: int
) -> Callable[..., Any] | None:
    if scorer.correlation is None or scorer.width > MAX_WIDTH or size * scorer.width > MAX_COLUMNS:
        return None
    nanoseconds = size * n_sets * scorer.cost(size)  # close to NumPy's in the "times" benchmark
    found = kernel_for(Kernel("gaussian", name, (scorer.width,)), nanoseconds)
    # The kernels leave out the terms of single variables, which are 0 for standardised ones.
    return found if found and (not measure.singles or scorer.is_standardized) else None


def _form(measure: Measure) -> tuple[int, tuple[int, int]]:
    """The sign of the logarithm, and the powers of the ratio."""
    sign = 1 if (measure.rest or measure.joint) > 0 else -1
    return sign, (sign * measure.joint, sign * measure.rest)
