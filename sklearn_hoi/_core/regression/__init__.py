"""The most informative set, by a regression bound on the information.

Count tables run out of samples after a few columns, and the copula is blind to XOR. So each
column gets a small basis, and products of up to three bases enter a regression one at a time.
"""
