"""Statistics that tell what the rows are. Values are (n_rows, n_columns), and may hold NaN.

They run in every fit, so each reads the rows once or twice and then works on block means. Their
thresholds are measured on clean series in the ``assumptions`` benchmark.
"""
