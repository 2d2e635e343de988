"""Interaction information of triplets, and indices of single channels (Erramuzpe et al. 2015)."""

from sklearn_hoi.interaction._channels import (
    channel_index,
    choose_fixed_channel,
    local_synchronization_index,
)
from sklearn_hoi.interaction._estimator import InteractionInformation

__all__ = [
    "InteractionInformation",
    "channel_index",
    "choose_fixed_channel",
    "local_synchronization_index",
]
