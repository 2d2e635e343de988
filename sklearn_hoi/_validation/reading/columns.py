"""Read one column of a frame as numbers or as categories, and catch those that are neither."""

import datetime
import re
import unicodedata
from collections import defaultdict
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import chisquare

from sklearn_hoi._core.arrays import Floats, Integers
from sklearn_hoi._validation.messages import listing, warn

MAX_CLASSES = 32  # a round figure, past the 26 letters
MANY_CATEGORIES = 100  # a round figure
MIN_COUNT_LEVELS = 5  # fewer show no peak and tail

_WHOLE_NUMBER = re.compile(r"[-+]?\d+")
_PLAIN_NUMBER = re.compile(r"-?[0-9]*\.?[0-9]+")
_NUMBER = re.compile(
    r"[-+\u2212(<>']?\s*[$€£¥]?\s*-?[.,]?\d[\d\s.,'\u2019]*([eE][-+]?\d+)?\s*[-%$€£¥)]?"
)
_DATE = re.compile(r"\d{1,4}([-/.])\w{1,3}\1\d{2,4}([ T].*)?|\d{1,2}:\d\d(:\d\d)?( ?[AP]M)?")
_MISSING_MARKS = {"", "-", "?", ".", "na", "n/a", "nan", "null", "#n/a"}
_TIME_TYPES = (datetime.date, datetime.time, datetime.timedelta, np.datetime64, pd.Period)


def read_column(column: pd.Series, name: str, is_target: bool) -> tuple[Floats, list[Any] | None]:
    """The column as floats with NaN where missing, and its categories if it holds codes."""
    kind = column.dtype.kind
    if kind == "c":
        raise ValueError(f"Complex data not supported: {name}. Take its modulus or its real part.")
    if kind in "mM" or isinstance(column.dtype, pd.PeriodDtype):
        raise _dates_error(name)
    if kind in "biuf":
        return column.to_numpy(dtype=float, na_value=np.nan), None

    declared = isinstance(column.dtype, pd.CategoricalDtype)
    try:
        # Codes follow first appearance, so they do not depend on how labels are spelled.
        codes, distinct = pd.factorize(column)
    except TypeError as error:
        raise TypeError(
            f"Each argument must be a string or a number, but {name} holds others ({error})."
        ) from error
    categories = list(distinct)
    if any(isinstance(category, _TIME_TYPES) for category in categories):
        raise _dates_error(name)
    if not declared and all(isinstance(category, Number | np.bool_) for category in categories):
        if any(isinstance(category, complex) for category in categories):
            return read_column(pd.Series([0j]), name, is_target)
        return np.array([*categories, np.nan], dtype=float)[codes], None
    if not declared:
        _check_text(categories, np.bincount(codes[codes >= 0]), name, is_target)
    _check_category_count(len(categories), int((codes >= 0).sum()), name)
    return np.where(codes >= 0, codes, np.nan), categories


def is_number(text: str) -> bool:
    """Whether it spells a number, in any country's way."""
    return bool(_NUMBER.fullmatch(text))


def holds_booleans(data: Any) -> list[bool]:
    """For each column of a frame or a 2-D array."""
    if isinstance(data, np.ndarray):
        return [data.dtype.kind == "b"] * data.shape[1]
    return [pd.api.types.infer_dtype(column.dropna()) == "boolean" for _, column in data.items()]


def are_class_codes(values: Floats) -> bool:
    """Whether a target of numbers holds a few whole ones that are not a count."""
    tally = _tally_few_whole_numbers(values)
    return tally is not None and not _is_count(*tally)


def may_be_classes(values: Floats) -> bool:
    """Whether a target that is read as a number would mean something else as class labels.

    Two classes have no order to get wrong. A count has a rare largest value, even in few rows, but
    it gets there gradually.
    """
    tally = _tally_few_whole_numbers(values)
    if tally is None:
        return False
    levels, frequencies = tally
    if not 2 < len(levels) <= len(values) ** 0.5:
        return False
    if _falls_abruptly(frequencies):
        return True
    return frequencies[-1] > frequencies.mean() / 4 and not _is_count(levels, frequencies)


def merged_integers(data: Any, values: Floats) -> list[int]:
    """The columns of a frame or an array in which different integers became the same float."""
    frame = pd.DataFrame(data, copy=False)
    if all(dtype.kind in "bf" for dtype in set(frame.dtypes)):
        return []
    largest = np.fmax(np.fmax.reduce(values, axis=0), -np.fmin.reduce(values, axis=0))
    return [
        j
        for j in np.flatnonzero(largest >= 2**53).tolist()
        if frame.iloc[:, j].nunique() > pd.Series(values[:, j]).nunique()
    ]


def _tally_few_whole_numbers(values: Floats) -> tuple[Floats, Integers] | None:
    """The distinct values and their frequencies, or None if they are many or not whole."""
    if (values != np.round(values)).any():
        return None
    levels, frequencies = np.unique(values, return_counts=True)
    return (levels, frequencies) if len(levels) <= MAX_CLASSES else None


def _falls_abruptly(frequencies: Integers) -> bool:
    """Whether a value is far rarer than the fall over the two before it would predict.

    Counts stay within a few times that prediction.
    """
    predicted = frequencies[1:-1] * np.minimum(frequencies[1:-1] / frequencies[:-2], 1)
    return bool((predicted > 10 * (frequencies[2:] + 3)).any())


def _is_count(levels: Floats, frequencies: Integers) -> bool:
    """A count fills a range, has one peak, and thins out until the sample ends it.

    Classes can be rare too, but seldom in the order of their codes, and down to a few rows. The
    limits part Poisson and negative binomial counts from imbalanced classes in the tests.
    """
    n_rows = frequencies.sum()
    bulk = levels[: np.searchsorted(frequencies.cumsum(), 0.9 * n_rows) + 1]
    if len(levels) < MIN_COUNT_LEVELS or len(bulk) <= 0.6 * (bulk[-1] - bulk[0] + 1):
        return False
    # The fewer the levels, the more easily classes fall into this shape by chance.
    share = 0.0075 if len(levels) < 7 else 0.02
    few_rows = np.clip(share * n_rows, 2, np.clip(n_rows / 200, 8, 30))
    tail = frequencies[-max(2, len(levels) // 4) :]
    if frequencies[-1] > few_rows or tail.mean() > frequencies.mean() / 2:
        return False
    if chisquare(frequencies).pvalue > 0.001:  # balanced classes in a small sample
        return False
    shape = frequencies[1:] if levels[0] == 0 else frequencies  # counts often have excess zeros
    for slope in (shape[shape.argmax() :], shape[shape.argmax() :: -1]):
        lowest = np.minimum.accumulate(slope)
        if (slope - lowest > 3 * np.sqrt(slope + lowest)).any():
            return False
    return True


def _check_text(categories: list[Any], counts: Any, name: str, is_target: bool) -> None:
    texts = [str(category).strip() for category in categories]
    if counts[[bool(_DATE.fullmatch(text)) for text in texts]].sum() > counts.sum() / 2:
        raise _dates_error(name)

    numeric = np.array([is_number(text) for text in texts])
    is_missing = np.array([text.lower() in _MISSING_MARKS for text in texts])
    if counts[numeric].sum() > counts[~is_missing].sum() / 2:
        numbers = [text for text, spelled in zip(texts, numeric, strict=True) if spelled]
        others = [text for text, spelled in zip(texts, numeric, strict=True) if not spelled]
        oddly_written = (text for text in numbers if not _PLAIN_NUMBER.fullmatch(text))
        cause = f"{name} holds numbers as text, such as {next(oddly_written, numbers[0])!r}"
        cause += f", beside {others[0]!r}" if others else ""
        way_out = (
            "Convert it with pandas.to_numeric, or read the file with the right decimal=, "
            "thousands=, na_values= or header=. If these are labels, use astype('category')."
        )
        if len(texts) > MAX_CLASSES or not all(map(_WHOLE_NUMBER.fullmatch, numbers)):
            raise ValueError(f"{cause}. {way_out}")
        if others or not is_target:
            warn(f"{cause}; they are taken as categories. {way_out}")
    elif "" in texts:
        warn(f"{name} has blank labels, which count as a category. Mark them as missing.")
    else:
        spellings = defaultdict(list)
        for category, text in zip(categories, texts, strict=True):
            spellings[_plain_spelling(text)].append(category)
        if alike := [group for group in spellings.values() if len(group) > 1]:
            warn(
                f"{name} has labels that differ only by spaces, case or encoding, such as "
                f"{listing(alike[0])}, and each counts as its own category. Spell them alike, or "
                "if they do differ, use astype('category')."
            )


def _plain_spelling(label: str) -> str:
    """Short codes keep their case, as it tells genotypes such as Aa and aa apart."""
    label = unicodedata.normalize("NFKC", label).rstrip(".")
    return label.casefold() if len(label) > 2 else label


def _check_category_count(n_categories: int, n_present: int, name: str) -> None:
    if n_present >= 10 and n_categories > max(n_present / 2, min(MAX_CLASSES, n_present - 1)):
        raise ValueError(
            f"{name} has {n_categories} different labels in {n_present} rows, so it looks like an "
            "identifier or free text. Drop it, make it the index, or convert it to numbers."
        )
    if n_categories > MANY_CATEGORIES:
        warn(f"{name} has {n_categories} categories. Drop it, or merge the rare ones.")


def _dates_error(name: str) -> ValueError:
    return ValueError(
        f"{name} holds dates or times. Drop it, make it the index, or convert it to numbers."
    )
