"""Surrogate tests, their corrections, and confidence intervals."""
