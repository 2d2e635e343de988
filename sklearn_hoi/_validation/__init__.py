"""Turn what users bring into clean arrays, labels and one design, or say what is wrong with it."""

from sklearn_hoi._validation._arguments import (
    Testing,
    check_integer,
    check_intervals,
    check_lags,
    check_method,
    check_option,
    check_real,
    check_search,
    check_search_size,
    check_shared_arguments,
    check_testing,
    warn_if_level_unreachable,
)
from sklearn_hoi._validation._assumptions import Finding, saturation_findings, warn_of
from sklearn_hoi._validation._data import Coding, Data, check_data, check_held_out
from sklearn_hoi._validation._design import Design, Study, all_findings, held_out_samples, settle
from sklearn_hoi._validation._epochs import Epochs, check_epochs
from sklearn_hoi._validation._estimates import Estimand, check_estimates, doubt_about
from sklearn_hoi._validation._foreign import splittable, surrogates_for_any
from sklearn_hoi._validation._grid import MISSING, locate_grid
from sklearn_hoi._validation._messages import listing, warn
from sklearn_hoi._validation._method import check_readable, choose_method
from sklearn_hoi._validation._own_series import own_series
from sklearn_hoi._validation._recordings import holds_recordings, select_from, shaped_like
from sklearn_hoi._validation._samples import check_samples, require_numeric
from sklearn_hoi._validation._table import (
    Table,
    check_aligned,
    check_groups,
    check_recordings,
    check_table,
    check_target,
)
from sklearn_hoi._validation._workload import check_workload

__all__ = [
    "MISSING",
    "Coding",
    "Data",
    "Design",
    "Epochs",
    "Estimand",
    "Finding",
    "Study",
    "Table",
    "Testing",
    "all_findings",
    "check_aligned",
    "check_data",
    "check_epochs",
    "check_estimates",
    "check_groups",
    "check_held_out",
    "check_integer",
    "check_intervals",
    "check_lags",
    "check_method",
    "check_option",
    "check_readable",
    "check_real",
    "check_recordings",
    "check_samples",
    "check_search",
    "check_search_size",
    "check_shared_arguments",
    "check_table",
    "check_target",
    "check_testing",
    "check_workload",
    "choose_method",
    "doubt_about",
    "held_out_samples",
    "holds_recordings",
    "listing",
    "locate_grid",
    "own_series",
    "require_numeric",
    "saturation_findings",
    "select_from",
    "settle",
    "shaped_like",
    "splittable",
    "surrogates_for_any",
    "warn",
    "warn_if_level_unreachable",
    "warn_of",
]
