"""The estimators of entropy, each behind the same interface for scoring sets."""
