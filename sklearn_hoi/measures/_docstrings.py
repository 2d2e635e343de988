"""The descriptions of the arguments that only the measures take."""

from sklearn_hoi._docstrings import Documented, with_shared_parameters

MEASURE_PARAMETERS = {
    "{target}": """y : array-like of shape (n_samples,) or (n_samples, n_targets), or names
        The target. Columns or variables that it names are left out of ``X``.""",
    "{given}": """given : array-like with a row per sample, or names, optional
        What to condition on. Columns or variables that it names are left out of ``X``.""",
    "{given_series}": """given : array-like with a row per sample, or names, optional
        Series whose pasts join the target's own. Columns or variables that it names are left out
        of ``X``.""",
}


def with_measure_parameters(documented: Documented) -> Documented:
    for key, text in MEASURE_PARAMETERS.items():
        documented.__doc__ = documented.__doc__ and documented.__doc__.replace(key, text)
    return with_shared_parameters(documented)
