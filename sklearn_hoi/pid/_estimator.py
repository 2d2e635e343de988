"""The estimator that decomposes, tests and selects pairs of sources."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.feature_selection import SelectorMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from sklearn_hoi._core.arrays import Booleans, Floats, Integers
from sklearn_hoi._core.embedding import Samples
from sklearn_hoi._core.entropy.methods import Method
from sklearn_hoi._core.marginals import state_codes
from sklearn_hoi._core.significance.corrections import pvalues
from sklearn_hoi._core.significance.surrogates import Surrogates
from sklearn_hoi._docstrings import with_shared_parameters
from sklearn_hoi._validation import (
    Table,
    check_data,
    check_integer,
    check_lags,
    check_option,
    check_real,
    check_search_size,
    check_shared_arguments,
    settle,
    warn_if_level_unreachable,
)
from sklearn_hoi.pid._decompositions import Atoms, warn_if_unsolved
from sklearn_hoi.pid._scan import decompose_triples, table_shapes, warn_if_undersampled
from sklearn_hoi.pid._tables import check_size, n_unknowns

# The fields of Atoms that each criterion adds up.
CRITERIA = {
    "synergy": [3],
    "shared": [2],
    "unique_1": [0],
    "unique_2": [1],
    "unique": [0, 1],
    "joint": [0, 1, 2, 3],
}
NEED_BOTH_SOURCES = ("synergy", "shared")

Source = tuple[int, ...]


@with_shared_parameters
class BROJAPID(SelectorMixin, BaseEstimator):
    """Split what each pair of sources tells about a target, and keep the best pairs.

    The joint information of a pair is the sum of four non-negative atoms: what only the first
    source tells, what only the second tells, what either tells (shared), and what only both
    together tell (synergy). They follow Bertschinger et al. (2014); see
    :func:`~sklearn_hoi.pid.broja_pid`. The atoms come from counts, so small samples inflate
    them; ``alpha`` measures by how much.

    Parameters
    ----------
    n_pairs : int, default=5
        ``transform`` keeps the columns of this many pairs, or of all if there are fewer.
    atom : {"synergy", "shared", "unique_1", "unique_2", "unique", "joint"}, default="synergy"
        What pairs are ranked and tested by. ``"unique"`` is the sum of both unique atoms.
    pairs : list of (source, source), optional
        By default every pair of columns. A source is a column's name or position, or a list of
        them that acts as one variable.
    lag : int, default=0
        If positive, a source is its past of this many values. Nothing is conditioned on: to set
        the target's own past against another's, give the target as a column of ``X`` too.
    delay : int, default=1
        With a lag, how many rows before the target a past ends. Use 0 if ``y`` is already shifted.
    method : {"auto", "binned", "discrete"}, default="auto"
        ``"discrete"`` counts every distinct value as a state. The others first bin any numeric
        variable that has more than ``n_bins`` values.
    target_type : {"auto", "categorical", "continuous"}, default="auto"
        Class labels are never binned. ``"auto"`` takes text, booleans and categories as labels,
        and without a lag also up to 32 distinct whole numbers.
    n_bins : int, default=4
        The number of equal-frequency bins.
    tol : float, default=1e-9
        The largest ``gap``, in bits.
    max_multiplets : int, default=10**6
        A scan of more pairs than this is refused.
    alpha : float, optional
        A level turns on the surrogate test of ``atom``. Only pairs that pass are selected.
    {n_permutations}
    correction : {"max", "bonferroni"}, default="max"
        How p-values account for the number of pairs. ``"max"`` compares with the best pair of
        each surrogate. ``"bonferroni"`` compares a pair with its own surrogates and multiplies,
        which takes far more of them.
    {surrogate}
    {n_jobs}
    {random_state}
    {verbose}

    Attributes
    ----------
    results_ : DataFrame
        A row per pair, the best first: ``source_1, source_2, unique_1, unique_2, shared,
        synergy, joint, gap, pvalue``, in bits. ``gap`` bounds the solver's error, not the
        sampling error. Without ``alpha``, ``pvalue`` is NaN.
    synergy_, shared_, unique_ : ndarray of shape (n_features, n_features)
        The atoms of pairs of single columns; ``unique_[i, j]`` is what column ``i`` tells and
        column ``j`` does not. The diagonal is zero, and pairs left out of ``pairs`` are NaN.
    selected_pairs_ : list of tuple
        The pairs whose columns ``transform`` keeps.
    floor_ : DataFrame or None
        With ``alpha``, the mean atoms and joint information of each row of ``results_`` over
        surrogates of the target: what sampling alone gives.
    method_ : str
        ``"binned"`` if any variable was binned, and else ``"discrete"``.
    n_features_in_ : int
        The number of columns seen in ``fit``.
    feature_names_in_ : ndarray of shape (n_features,)
        Their names, if they had any.

    Examples
    --------
    >>> from sklearn_hoi import BROJAPID
    >>> from sklearn_hoi.datasets import make_logic_gate
    >>> X, y = make_logic_gate("xor", n_noise_features=4, random_state=0)
    >>> pid = BROJAPID(n_pairs=1).fit(X, y)
    >>> pid.results_[["source_1", "source_2", "shared", "synergy"]].head(1).round(1)
       source_1  source_2  shared  synergy
    0         0         1     0.0      1.0
    >>> pid.transform(X).shape
    (1000, 2)
    """

    def __init__(
        self,
        n_pairs: int = 5,
        *,
        atom: str = "synergy",
        pairs: Iterable[Any] | None = None,
        lag: int = 0,
        delay: int = 1,
        method: str = "auto",
        target_type: str = "auto",
        n_bins: int = 4,
        tol: float = 1e-9,
        max_multiplets: int = 10**6,
        alpha: float | None = None,
        n_permutations: int = 199,
        correction: str = "max",
        surrogate: str = "auto",
        n_jobs: int | None = None,
        random_state: Any = None,
        verbose: int = 0,
    ) -> None:
        self.n_pairs = n_pairs
        self.atom = atom
        self.pairs = pairs
        self.lag = lag
        self.delay = delay
        self.method = method
        self.target_type = target_type
        self.n_bins = n_bins
        self.tol = tol
        self.max_multiplets = max_multiplets
        self.alpha = alpha
        self.n_permutations = n_permutations
        self.correction = correction
        self.surrogate = surrogate
        self.n_jobs = n_jobs
        self.random_state = random_state
        self.verbose = verbose

    @with_shared_parameters
    def fit(self, X: Any, y: Any, groups: Any = None) -> "BROJAPID":
        """Decompose the information of every pair.

        Parameters
        ----------
        {X}
        {y}
        {groups}

        Returns
        -------
        self
            The fitted estimator.
        """
        self._check_parameters()
        lags = check_lags(self.lag, self.delay, optional=True)
        data = check_data(
            X,
            y,
            groups,
            estimator=self,
            needs_y=True,
            target_type=self.target_type,
            as_quantities=bool(lags.sources),
        )
        table = data.table
        sources, pairs = self._sources_and_pairs(table)
        self.design_, _, samples = settle(
            data,
            Method("discrete" if self.method == "discrete" else "binned", n_bins=self.n_bins),
            lags=lags,
            columns=np.unique(np.concatenate(sources)),
            surrogate=self.surrogate,
            tested=self.alpha is not None,
            decodes=True,
        )
        codes, self.method_ = self._encode(samples, sources)
        triples = np.column_stack([np.full(len(pairs), len(sources)), pairs])
        _check_table_sizes(codes, triples, sources, table)

        atoms = self._decompose(codes, triples)[:, 0]
        values = atoms[CRITERIA[self.atom]].sum(axis=0)
        # Rounding keeps the solver's error from deciding between pairs that are equally good.
        ranking = np.argsort(-values.round(8), kind="stable")
        eligible = table_shapes(codes, pairs).min(axis=1) > 1
        pvalue, self.floor_ = np.full(len(pairs), np.nan), None
        if self.alpha is not None:
            # Nor may that error count as evidence.
            pvalue, floor = self._test(samples, codes, triples, values - 2 * atoms[4], self.alpha)
            self.floor_ = _atom_frame(floor[:, ranking])
            eligible &= pvalue <= self.alpha

        names = pd.Series([_name(source, table) for source in sources]).to_numpy()
        self.results_ = _atom_frame(atoms[:, ranking]).assign(
            gap=atoms[4, ranking], pvalue=pvalue[ranking]
        )
        self.results_.insert(0, "source_1", names[pairs[ranking, 0]])
        self.results_.insert(1, "source_2", names[pairs[ranking, 1]])
        self.unique_, self.shared_, self.synergy_ = _matrices(atoms, sources, pairs, table)

        selected = pairs[ranking[eligible[ranking]][: self.n_pairs]]
        self.selected_pairs_ = [tuple(pair) for pair in names[selected].tolist()]
        kept = [column for source in selected.ravel() for column in sources[source]]
        kept = np.intersect1d(kept, samples.columns[samples.varying()]).tolist()
        self._support = np.isin(np.arange(len(table.labels)), kept)
        return self

    def _check_parameters(self) -> None:
        check_option("method", self.method, ("auto", "binned", "discrete"))
        check_shared_arguments(self.get_params())
        check_integer("n_pairs", self.n_pairs, 1)
        check_option("atom", self.atom, CRITERIA)
        check_real("tol", self.tol)

    def _sources_and_pairs(self, table: Table) -> tuple[list[Source], Integers]:
        """The columns of each distinct source, and the two sources of each pair."""
        if self.pairs is not None:
            return _locate_pairs(self.pairs, table)
        n_columns = len(table.labels)
        if n_columns < 2:
            raise ValueError("X has 1 feature(s), and a pair needs two. Add a column.")
        check_search_size(n_columns, range(2, 3), "greedy", self.max_multiplets)
        return [(j,) for j in range(n_columns)], np.column_stack(np.triu_indices(n_columns, 1))

    def _encode(self, samples: Samples, sources: list[Source]) -> tuple[Integers, str]:
        """The states of each source and, last, of the target; and whether any were binned."""
        method = Method("discrete" if self.method == "discrete" else "binned", n_bins=self.n_bins)
        codes = np.empty((len(sources) + 1, samples.n_samples), dtype=np.int32)
        binned = self.method == "binned"
        for position in range(len(codes)):
            values, categorical = samples.target
            if position < len(sources):
                source = samples.keep_sources(np.searchsorted(samples.columns, sources[position]))
                values = source.sources().reshape(-1, samples.n_samples)
                categorical = np.repeat(source.categorical[source.columns], source.width)
            codes[position] = state_codes(method.code(values, categorical))
            if self.method == "auto" and not binned:
                binned = any(len(np.unique(row)) > self.n_bins for row in values[~categorical])
        return codes, "binned" if binned else "discrete"

    def _decompose(
        self, codes: Integers, triples: Integers, null: Surrogates | None = None, moved: int = 0
    ) -> Floats:
        atoms = decompose_triples(
            codes,
            triples,
            self.tol,
            surrogates=null,
            moved=moved,
            n_jobs=self.n_jobs,
            verbose=self.verbose,
        )
        warn_if_unsolved(atoms[4], self.tol)
        return atoms

    def _test(
        self, samples: Samples, codes: Integers, triples: Integers, values: Floats, alpha: float
    ) -> tuple[Floats, Floats]:
        """The p-value of each pair, and its mean atoms when the target is moved."""
        kind = self.design_.surrogate
        assert kind is not None
        surrogates = Surrogates.for_samples(samples, kind, self.n_permutations, self.random_state)
        n_tests = len(triples) if self.correction == "bonferroni" else 1
        warn_if_level_unreachable(alpha, self.n_permutations, n_tests, surrogates.n_distinct)

        fields = CRITERIA[self.atom]
        moved_target = self._decompose(codes, triples, surrogates)
        nulls = [moved_target[fields].sum(axis=0)]
        if self.atom in NEED_BOTH_SOURCES:
            # One real driver raises the bias of these atoms, so each source must also beat its
            # own surrogates while the other stays with the target.
            moved = [self._decompose(codes, triples, surrogates, j)[fields[0]] for j in (1, 2)]
            nulls.append(np.maximum(*moved))
        if self.correction == "max":
            nulls = [null.max(axis=1) for null in nulls]
        pvalue = np.max([pvalues(values, null) for null in nulls], axis=0)
        return np.minimum(pvalue * n_tests, 1), moved_target.mean(axis=1)

    def _get_support_mask(self) -> Booleans:
        check_is_fitted(self, "results_")
        return self._support

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        tags.target_tags.required = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags


def _locate_pairs(pairs: Any, table: Table) -> tuple[list[Source], Integers]:
    def is_list(item: Any) -> bool:
        return pd.api.types.is_list_like(item) and hasattr(item, "__len__")

    if not (is_list(pairs) and len(pairs) and all(is_list(p) and len(p) == 2 for p in pairs)):
        raise ValueError(
            "pairs must be a list of (source, source), such as [(0, 1), ([2, 3], 4)]; got "
            f"{pairs!r}."
        )
    numbers: dict[Source, int] = {}
    located = []
    for pair in pairs:
        for source in pair:
            columns = table.locate(source if is_list(source) else [source], "pairs")
            located.append(numbers.setdefault(tuple(columns), len(numbers)))
    return list(numbers), np.reshape(located, (-1, 2))


def _name(source: Source, table: Table) -> Hashable:
    return table.labels[source[0]] if len(source) == 1 else table.names(source)


def _check_table_sizes(
    codes: Integers, triples: Integers, sources: list[Source], table: Table
) -> None:
    shapes = table_shapes(codes, triples)
    largest = np.argmax(n_unknowns(list(shapes.T)))
    columns = [column for source in triples[largest, 1:] for column in sources[source]]
    way_out = 'Use method="binned" with fewer bins, a shorter lag, or fewer columns in a source.'
    check_size(shapes[largest].tolist(), f"The table of y and {table.describe(columns)}", way_out)
    warn_if_undersampled(codes, triples, way_out)


def _atom_frame(atoms: Floats) -> pd.DataFrame:
    return pd.DataFrame(atoms[:4].T, columns=Atoms._fields[:4]).assign(joint=atoms[:4].sum(axis=0))


def _matrices(atoms: Floats, sources: list[Source], pairs: Integers, table: Table) -> Floats:
    """Unique, shared and synergistic information by column, for sources of one column."""
    columns = np.array([source[0] if len(source) == 1 else -1 for source in sources])[pairs]
    single = (columns >= 0).all(axis=1)
    first, second = columns[single].T
    matrices = np.full((3, len(table.labels), len(table.labels)), np.nan)
    matrices[:, first, second] = atoms[[0, 2, 3]][:, single]
    matrices[:, second, first] = atoms[[1, 2, 3]][:, single]
    np.einsum("kii->ki", matrices)[...] = 0
    return matrices
