"""Split what sources tell about a target into unique, shared and synergistic parts."""

from sklearn_hoi.pid._capacity import modification_capacity
from sklearn_hoi.pid._decompositions import broja_pid, williams_beer_pid
from sklearn_hoi.pid._estimator import BROJAPID
from sklearn_hoi.pid._gaussian import gaussian_pid
from sklearn_hoi.pid._integrated import integrated_information_decomposition
from sklearn_hoi.pid._lattice import lattice_pid
from sklearn_hoi.pid._modification import information_modification

__all__ = [
    "BROJAPID",
    "broja_pid",
    "gaussian_pid",
    "information_modification",
    "integrated_information_decomposition",
    "lattice_pid",
    "modification_capacity",
    "williams_beer_pid",
]
