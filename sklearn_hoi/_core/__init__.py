"""The numerical core. It takes and returns arrays, and knows no estimator or column name."""
