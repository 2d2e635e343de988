"""Prepare recordings: filter signals, and bin spikes."""

from sklearn_hoi.preprocessing._band_pass import BandPassFilter
from sklearn_hoi.preprocessing._spikes import bin_spikes

__all__ = ["BandPassFilter", "bin_spikes"]
