"""Turn what users bring into clean arrays and labels, or say what is wrong with it."""

from sklearn_hoi._validation._arguments import (
    check_bootstrap_arguments,
    check_integer,
    check_option,
    check_real,
    check_search_size,
    check_shared_arguments,
    warn_if_level_unreachable,
)
from sklearn_hoi._validation._epochs import Epochs, check_epochs
from sklearn_hoi._validation._estimates import check_estimates, doubt_about
from sklearn_hoi._validation._grid import MISSING, locate_grid
from sklearn_hoi._validation._messages import listing, warn
from sklearn_hoi._validation._own_series import own_columns_of_any, own_series
from sklearn_hoi._validation._samples import (
    check_method,
    check_samples,
    require_numeric,
)
from sklearn_hoi._validation._table import Table, check_groups, check_table, check_target

__all__ = [
    "MISSING",
    "Epochs",
    "Table",
    "check_bootstrap_arguments",
    "check_epochs",
    "check_estimates",
    "check_groups",
    "check_integer",
    "check_method",
    "check_option",
    "check_real",
    "check_samples",
    "check_search_size",
    "check_shared_arguments",
    "check_table",
    "check_target",
    "doubt_about",
    "listing",
    "locate_grid",
    "own_columns_of_any",
    "own_series",
    "require_numeric",
    "warn",
    "warn_if_level_unreachable",
]
