"""Run the search that the user names, over a range of sizes."""

import math
from collections.abc import Iterator, Sequence

from sklearn_hoi._core.entropy.scorer import O_INFORMATION, Measure, Scorer
from sklearn_hoi._core.search.beam import extend_beams
from sklearn_hoi._core.search.best import Found
from sklearn_hoi._core.search.exhaustive import exhaustive_search
from sklearn_hoi._core.search.local import local_search, n_scored_locally

OPENING_NANOSECONDS = 4e9  # all the triplets of 1,260 Gaussian columns: ten seconds in NumPy


def search_by_size(
    scorer: Scorer,
    sizes: range,
    measure: Measure,
    signs: Sequence[int],
    *,
    search: str = "greedy",
    beam_width: int = 1,
    n_starts: int = 100,
    seed: int = 0,
    n_best: int = 1,
    n_jobs: int | None = None,
    verbose: int = 0,
) -> Iterator[list[Found]]:
    """For each size in turn, the best sets for each sign.

    Beam search opens with all pairs, then extends its ``beam_width`` best sets by one variable
    at a time. Greedy search is a beam of one. Local search climbs from the greedy set and from
    random ones. Every pair has an O-information of 0, so for that measure all open with triplets.
    """
    width, opening = beam_width if search == "beam" else 1, 3 if measure == O_INFORMATION else 2
    n_kept = max(width, n_best)

    def scan_all(size: int) -> list[Found]:
        return exhaustive_search(
            scorer, size, measure, signs, n_kept, n_jobs=n_jobs, verbose=verbose
        )

    def scan_or_climb(size: int, known: list[Found] | None = None) -> list[Found]:
        if math.comb(scorer.n_variables, size) <= n_scored_locally(
            scorer.n_variables, size, n_starts
        ):
            return scan_all(size)
        return local_search(
            scorer,
            size,
            measure,
            signs,
            n_kept,
            n_starts=n_starts,
            seed=seed if search == "local" else 0,  # the other searches are not random
            known=known,
            n_jobs=n_jobs,
            verbose=verbose,
        )

    beams: list[Found] = []
    first = sizes.start if search == "exhaustive" else min(sizes.start, opening)
    for size in range(first, sizes.stop):
        if search == "exhaustive" or size <= 2:
            beams = scan_all(size)
        elif size == opening:
            nanoseconds = math.comb(scorer.n_variables, size) * scorer.cost(size)
            beams = scan_all(size) if nanoseconds <= OPENING_NANOSECONDS else scan_or_climb(size)
        else:
            prefixes = [beam.sets[:width] for beam in beams]
            beams = extend_beams(scorer, prefixes, measure, signs, n_kept)
        if size in sizes:
            best = scan_or_climb(size, beams) if search == "local" and size > opening else beams
            yield [found.take(slice(n_best)) for found in best]
