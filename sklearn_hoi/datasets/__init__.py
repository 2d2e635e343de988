"""Simulated data with a known answer, and public recordings."""

from sklearn_hoi.datasets._attention import fetch_attention_eeg
from sklearn_hoi.datasets._cohort import fetch_adhd_fmri
from sklearn_hoi.datasets._culture import fetch_culture_spikes
from sklearn_hoi.datasets._decision import fetch_decision_spikes
from sklearn_hoi.datasets._gates import make_gate_table, make_logic_gate
from sklearn_hoi.datasets._granger import (
    make_correlated_drivers,
    make_coupled_maps,
    make_hidden_source,
    make_suppressor,
)
from sklearn_hoi.datasets._multiplets import make_planted_drivers, make_toy_model
from sklearn_hoi.datasets._seizure import fetch_seizure_ecog

__all__ = [
    "fetch_adhd_fmri",
    "fetch_attention_eeg",
    "fetch_culture_spikes",
    "fetch_decision_spikes",
    "fetch_seizure_ecog",
    "make_correlated_drivers",
    "make_coupled_maps",
    "make_gate_table",
    "make_hidden_source",
    "make_logic_gate",
    "make_planted_drivers",
    "make_suppressor",
    "make_toy_model",
]
