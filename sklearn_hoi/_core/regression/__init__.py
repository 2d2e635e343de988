"""The most informative set, by a regression bound on the information.

Count tables run out of samples after a few columns, and the copula is blind to XOR. So each
column gets a small ``basis``, and products of up to three bases enter two regressions. That of
``model`` is exact, and measures information and evidence. That of ``shrinkage`` is a ridge fit,
and says what helps to predict. ``candidates`` and ``screening`` find the products worth trying,
``forward`` takes terms by their evidence, ``ranking`` orders all the columns, and ``additive``
confirms terms against an additive model, whose design is ``flexible`` and whose fits are in
``residuals``. ``shapes`` fits the terms for use as features, and ``sparse`` shortlists the columns
of a large sparse table.
"""
