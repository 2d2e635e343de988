"""Split what two sources tell about a target into unique, shared and synergistic parts."""

from sklearn_hoi.pid._capacity import modification_capacity
from sklearn_hoi.pid._decompositions import broja_pid, williams_beer_pid
from sklearn_hoi.pid._estimator import BROJAPID
from sklearn_hoi.pid._modification import information_modification

__all__ = [
    "BROJAPID",
    "broja_pid",
    "information_modification",
    "modification_capacity",
    "williams_beer_pid",
]
