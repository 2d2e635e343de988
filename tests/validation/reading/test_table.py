"""Names, frames of other libraries, masks and targets, at the one place that reads them."""

import io
import pickle

import numpy as np
import pandas as pd
import polars
import pyarrow
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import BaseEstimator
from sklearn.datasets import load_digits

from sklearn_hoi._validation import check_groups, check_table, check_target, locate_grid


def named(*names):
    return check_table(pd.DataFrame(np.zeros((2, len(names))), columns=list(names)))


@pytest.mark.parametrize(
    ("names", "features", "columns"),
    [
        ([2, 0, 1], [2, 1], [0, 2]),
        ([2, 0, 1], np.int64(0), [1]),
        ([101, 102, 103], np.array([103]), [2]),
        ([101, 102, 103], [2, 0], [2, 0]),
        ([0.5, 8.0, 12.5], [12.5, 8], [2, 1]),
        (["a", "b", "c"], ["c", 0], [2, 0]),
        (["a", 7, "c"], [7, "a"], [1, 0]),
        ([("a", 1), ("a", 2)], ("a", 2), [1]),
        ([("a", 1), ("a", 2)], [("a", 2), 0], [1, 0]),
        (pd.date_range("2020", periods=2), [pd.Timestamp("2020-01-02")], [1]),
    ],
)
def test_a_label_of_any_type_is_a_name(names, features, columns):
    table = named(*names)
    assert table.index("feature").tolist() == table.labels == list(names)
    assert table.locate(features, "sources") == columns


def test_positions_that_could_pass_for_names_are_warned_of():
    with pytest.warns(UserWarning, match="holds 0, which names no column"):
        assert named(1, 2, 3).locate([0, 1], "sources") == [0, 1]


@pytest.mark.parametrize(
    ("features", "message"),
    [([0, 3], "holds 0, but"), ([0, 9], "holds 9, but"), ([True], "mask"), ([], "empty")],
)
def test_what_is_neither_name_nor_position_is_refused(features, message):
    with pytest.raises(ValueError, match=message):
        named(1, 2, 3).locate(features, "sources")


@pytest.mark.parametrize("names", [[0, 1, 0], [1.5, np.nan, 3]])
def test_labels_that_do_not_tell_columns_apart_give_way_to_positions(names):
    assert named(*names).labels == [0, 1, 2]


def test_a_grid_takes_numbers_as_names_and_bad_channels_as_gaps():
    assert locate_grid([[12, np.nan], [11, 10]], [10, 11, 12]).tolist() == [[2, -1], [1, 0]]
    assert locate_grid([[2, None], [1, 0]], [10, 11, 12]).tolist() == [[2, -1], [1, 0]]
    assert locate_grid([["a", "b", 2]], ["b", "c"], ["a", "b", "c"]).tolist() == [[-1, 0, 1]]


def test_numbered_columns_must_keep_their_order_after_fit():
    X, estimator = pd.DataFrame(np.eye(3), columns=[2, 0, 1]), BaseEstimator()
    check_table(X, estimator=estimator)
    assert check_table(X.to_numpy(), estimator=estimator, reset=False).labels == [0, 1, 2]
    with pytest.raises(ValueError, match="during fit their order was 2, 0, 1"):
        check_table(X[[0, 1, 2]], estimator=estimator, reset=False)


WHOLE = pd.DataFrame({"a": [3, -1, 4, 1], "b": [1, 0, 0, 1]})
CONTAINERS = {
    "float32": lambda: WHOLE.to_numpy(np.float32),
    "int16": lambda: WHOLE.to_numpy(np.int16),
    "Fortran": lambda: np.asfortranarray(WHOLE, dtype=float),
    "lists": lambda: WHOLE.to_numpy().tolist(),
    "objects": lambda: WHOLE.astype(object),
    "nullable": lambda: WHOLE.astype({"a": "Int64", "b": "boolean"}),
    "booleans": lambda: WHOLE.astype({"b": bool}),
    "arrow types": lambda: WHOLE.astype("int64[pyarrow]"),
    "date index": lambda: WHOLE.set_axis(pd.date_range("2020", periods=4)),
}


@pytest.mark.parametrize("kind", CONTAINERS)
def test_numbers_are_numbers_whatever_holds_them(kind):
    table = check_table(CONTAINERS[kind]())
    assert_array_equal(table.values, WHOLE)
    assert table.values.dtype == float
    assert not table.values.flags.writeable
    assert not table.categorical.any()


@pytest.mark.parametrize("dtype", [object, "string", "string[pyarrow]", "category"])
def test_labels_are_coded_in_order_of_appearance(dtype):
    table = check_table(pd.DataFrame({"state": ["task", None, "rest", "task"]}, dtype=dtype))
    assert_array_equal(table.values[:, 0], [0, np.nan, 1, 0])
    assert table.categories == {0: ["task", "rest"]}


@pytest.mark.parametrize(
    ("column", "cause"),
    [
        ([f"{value},5" for value in range(40)], "numbers as text"),
        (["0.5", "\u22120.5"] * 20, "such as '\u22120.5'"),
        (pd.date_range("2020", periods=40), "dates"),
        (pd.date_range("2020", periods=40).strftime("%d/%m/%Y"), "dates"),
        ([f"patient-{value}" for value in range(40)], "identifier"),
    ],
)
def test_what_is_neither_number_nor_label_is_named(column, cause):
    with pytest.raises(ValueError, match=f"column 'c' of X.*{cause}"):
        check_table(pd.DataFrame({"b": 1, "c": column}))


COLUMNS = {
    "count": [1, None, 3, 4],
    "flag": [True, False, None, True],
    "label": ["u", "v", None, "u"],
    "code": ["7", "5", "7", None],
}


def polars_frame():
    return polars.DataFrame(COLUMNS).cast({"code": polars.Categorical})


@pytest.mark.parametrize(
    "make",
    [
        polars_frame,
        lambda: polars_frame().lazy(),
        lambda: pyarrow.table(
            COLUMNS | {"code": pyarrow.array(COLUMNS["code"]).dictionary_encode()}
        ),
    ],
    ids=["polars", "lazy", "pyarrow"],
)
def test_other_frames_keep_their_names_types_and_gaps(make):
    estimator, nan = BaseEstimator(), np.nan
    table = check_table(make(), estimator=estimator)
    assert table.labels == estimator.feature_names_in_.tolist() == list(COLUMNS)
    assert table.categories == {2: ["u", "v"], 3: ["7", "5"]}
    assert_array_equal(
        table.values.T, [[1, nan, 3, 4], [1, 0, nan, 1], [0, 1, nan, 0], [0, 1, 0, nan]]
    )


def test_a_structured_array_keeps_its_names():
    table = check_table(np.genfromtxt(["a,b", "1,", "3,4"], delimiter=",", names=True))
    assert table.labels == ["a", "b"]
    assert_array_equal(table.values, [[1, np.nan], [3, 4]])


@pytest.mark.parametrize("values", [[5, 6, 5], [0.5, 1, 0], [True, False, True], ["a", "b", "a"]])
def test_what_is_masked_is_missing(values):
    masked = np.ma.array([*values, values[1]], mask=[0, 0, 1, 0])
    target, plain = check_target(masked, 4), check_target(masked.data, 4)
    assert_array_equal(target.values[:, 0], np.where(masked.mask, np.nan, plain.values[:, 0]))
    assert target.categorical == plain.categorical
    assert np.isnan(check_table([masked, masked]).values).sum() == 2
    with pytest.raises(ValueError, match="groups is missing in 1 rows"):
        check_groups(masked, 4)


def test_one_refusal_names_every_unreadable_column():
    X = pd.DataFrame({f"day{i}": pd.date_range("2020", periods=3) for i in range(12)})
    with pytest.raises(ValueError, match="14 columns of X cannot be read") as refusal:
        check_table(X.assign(fine=1, price="1,5", ratio=np.inf))
    assert all(repr(name) in str(refusal.value) for name in [*X, "price", "ratio"])
    assert "fine" not in str(refusal.value)


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("separator", [";", "\t", "|", " "])
def test_lines_in_one_column_are_told_so(separator, header):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(30, 3)), columns=list("abc"))
    text = frame.to_csv(sep=separator, index=False, header=header)
    misread = pd.read_csv(io.StringIO(text), header=0 if header else None)
    arrow = pyarrow.table({"line": text.splitlines()})
    for X in (misread, misread.to_numpy(), misread.iloc[:, :-1], text.splitlines(), arrow):
        with pytest.raises(ValueError, match=r"wrong separator.*sep="):
            check_table(X)


@pytest.mark.parametrize("labels", [["Ann Lee", "Bo Wu"], ["0|1", "1|1"], ["a,b,c", "d,e,f"]])
def test_labels_that_hold_a_separator_are_labels(labels):
    assert check_table(pd.DataFrame({"full name": labels * 9})).categories == {0: labels}


def test_a_table_from_an_old_pickle_has_no_trials():
    table = named("a", "b")
    for name in set(vars(table)) - {"values", "labels", "categorical", "categories", "name"}:
        del vars(table)[name]
    table = pickle.loads(pickle.dumps(table))
    assert (table.locate("b", "feature"), table.stretches(None)) == ([1], None)


def test_booleans_are_told_by_type_and_column_by_column():
    y = pd.DataFrame({"boolean_score": [0.5, 1.5, 2], "flag": [True, None, False], "n": [0, 1, 1]})
    target = check_target(y, 3, as_continuous=True, several=True)
    assert target.categorical.tolist() == [False, True, False]


def test_held_out_rows_may_have_a_constant_target():
    assert_array_equal(check_target([2, 2], 2, allow_constant=True).values, [[2], [2]])
    with pytest.raises(ValueError, match="y is empty"):
        check_target([np.nan] * 2, 2, allow_constant=True)


def codes(*shares):
    return lambda rng, n: rng.choice(len(shares), n, p=np.divide(shares, sum(shares)))


COUNTS = {
    "Poisson 2": lambda rng, n: rng.poisson(2, n),
    "Poisson 9": lambda rng, n: rng.poisson(9, n),
    "regression": lambda rng, n: rng.poisson(np.exp(0.5 + 0.6 * rng.normal(size=n))),
    "overdispersed": lambda rng, n: rng.negative_binomial(0.7, 0.2, n),
    "excess zeros": lambda rng, n: rng.poisson(5, n) * (rng.random(n) < 0.5),
    "from one": lambda rng, n: rng.geometric(0.4, n),
}
CLASSES = {
    "ten alike": codes(*[1] * 10),
    "thirty alike": codes(*[1] * 30),
    "three, falling": codes(90, 9, 1),
    "four, falling": codes(70, 20, 9, 1),
    "five, falling": codes(50, 25, 15, 7, 3),
    "Zipf": codes(*1 / np.arange(1, 9)),
    "one rare": codes(20, 20, 20, 20, 20, 1),
    "unordered": codes(143, 77, 2, 35, 120, 5, 52, 2),
    "spaced": lambda rng, n: 10 * rng.poisson(2, n),
}


@pytest.mark.parametrize("n_rows", [300, 3000])
@pytest.mark.parametrize("kind", [*COUNTS, *CLASSES])
def test_counts_are_told_from_class_codes(kind, n_rows):
    rng, draw = np.random.default_rng(0), (COUNTS | CLASSES)[kind]
    guesses = [check_target(draw(rng, n_rows), n_rows).categorical[0] for _ in range(20)]
    assert guesses.count(kind in CLASSES) >= 18


@pytest.mark.parametrize("n_rows", [300, 3000, 100_000])
@pytest.mark.parametrize("kind", COUNTS)
def test_a_count_raises_no_doubt(kind, n_rows):
    y = COUNTS[kind](np.random.default_rng(0), n_rows)
    assert not check_target(y, n_rows, target_type="auto").may_be_classes


@pytest.mark.parametrize("rare", [[5], [5] * 20, [5, 5, 5, 6]])
def test_classes_with_rare_top_codes_raise_a_doubt(rare):
    y = np.r_[np.repeat(range(5), [3000, 2500, 2000, 1500, 1000]), rare]
    assert check_target(y, len(y), target_type="auto").may_be_classes


def test_the_digits_are_classes():
    assert check_target(load_digits().target, 1797).categorical[0]
