"""What every estimator shares: it asks for groups, fits all at once, and opens old pickles."""

from collections.abc import Callable
from functools import wraps
from typing import Any, ClassVar, TypeVar, cast

from sklearn.base import BaseEstimator

from sklearn_hoi import _compatibility

Fit = TypeVar("Fit", bound=Callable[..., Any])


class Estimator(BaseEstimator):
    __metadata_request__fit: ClassVar = {"groups": True}

    def __getstate__(self) -> dict[str, Any]:
        return _compatibility.stamped(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(_compatibility.upgraded(type(self), state))


def atomic(fit: Fit) -> Fit:
    """A fit that fails or is interrupted leaves the estimator as it was, never a mixture.

    scikit-learn's checks record the features on the estimator before anything else is known.
    """

    @wraps(fit)
    def fit_or_restore(self: Any, *arguments: Any, **keywords: Any) -> Any:
        before = dict(vars(self))
        try:
            return fit(self, *arguments, **keywords)
        except BaseException:
            vars(self).clear()
            vars(self).update(before)
            raise

    return cast(Fit, fit_or_restore)
