"""Choose surrogates for a past that is long beside its series."""

from dataclasses import replace

from sklearn_hoi._core.embedding import Lags
from sklearn_hoi._core.significance.surrogates import SCHEMES
from sklearn_hoi._validation._assumptions import series_findings
from sklearn_hoi._validation._design import Study
from sklearn_hoi._validation._messages import listing, warn
from sklearn_hoi.exceptions import AssumptionWarning


def with_scheme_for_long_past(study: Study, alpha: float, is_searched: bool) -> Study:
    """A shift that is shorter than the past only moves a link to another of its delays.

    So no p-value falls much below their share of all shifts. Where that would take half of
    ``alpha``, blocks are reordered instead, unless they would break up a shared cycle.
    ``is_searched`` says that only some delays will be kept, which need not hold such a cycle.
    """
    design, data, samples = study
    is_one_series = samples.trials is None or not samples.trials.any()
    is_long = samples.width > max(1, samples.n_samples * alpha / 2)
    needs_blocks = design.surrogate == "shift" and is_one_series and is_long
    if not (needs_blocks or is_searched):
        return study
    findings = series_findings(data, samples.columns, Lags((1,), (1,)))
    if cyclic := [name for each in findings if each.check == "cycle" for name in each.features]:
        warn(
            f"A cycle is shared by {listing(cyclic)}, and among {samples.width} delays some match "
            "its phase. The test cannot tell that from a link: subtract the cycle's mean shape.",
            AssumptionWarning,
        )
    elif needs_blocks:
        reasons = {**design.reasons, "surrogate": f"the past is long, so {SCHEMES['block']}"}
        return study._replace(design=replace(design, surrogate="block", reasons=reasons))
    return study
