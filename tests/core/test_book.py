import re
from fractions import Fraction

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import quadvar_xl as qv
from quadvar_xl.core.book import along_terms, book_of_terms, loading_rows, loadings_of, quadratic_of
from quadvar_xl.core.refinement import split_product
from tests.reference import BOOKS, COV, DELTA, GAMMA

NAMES = ["SPX", "NDX", "WTI"]
VAR = 75620.1471


def frame(values, rows=NAMES, columns=NAMES):
    return pd.DataFrame(values, NAMES, NAMES).loc[rows, columns]


def test_pandas_objects_match_by_label():
    cov = frame(COV, NAMES[::-1], ["NDX", "WTI", "SPX"]).rename(index=lambda n: f" {n.lower()}")
    cov.loc["Gold"], cov["GOLD"] = 0.0, 0.0
    book = qv.Book(pd.Series(DELTA, NAMES), frame(GAMMA, ["WTI", "SPX", "NDX"]), cov)
    assert book.labels == tuple(NAMES)
    assert qv.value_at_risk(book).value == pytest.approx(VAR, abs=1e-4)


def test_gamma_may_name_only_the_factors_that_have_one():
    book = qv.Book(pd.Series(DELTA, NAMES), pd.Series({"wti": -8e6}), frame(COV))
    assert book.gamma.tolist() == np.diag([0, 0, -8e6]).tolist()
    assert "gamma lacks 2" in book.notes[0]


def test_a_book_does_not_change_with_its_inputs():
    delta, gamma, cov = np.array(DELTA), np.array(GAMMA), np.array(COV)
    book = qv.Book(delta, gamma, cov)
    delta[:], gamma[:], cov[:] = 0, 0, 0
    assert qv.value_at_risk(book).value == pytest.approx(VAR, abs=1e-4)
    with pytest.raises(ValueError, match="read-only"):
        book.delta[0] = 1


def test_asymmetric_gamma_is_averaged():
    book = qv.Book([0, 0], [[1, 2], [4, 1]], np.eye(2))
    assert book.gamma.tolist() == [[1, 3], [3, 1]]
    assert "averaged" in book.notes[0]


INDEFINITE = [[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]]
SERIES = pd.Series(DELTA, NAMES)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (([1, 2], None, np.eye(3)), qv.InputError, "cov has 3 factors but the book has 2"),
        (([1, 2], np.eye(3), np.eye(2)), qv.InputError, "gamma has 3 factors"),
        ((np.eye(2), None, np.eye(2)), qv.InputError, "one row or one column"),
        (([1, 2], None, np.ones((2, 3))), qv.InputError, "must be square"),
        (([1, np.nan], None, np.eye(2)), qv.NumericError, "nan at position 2"),
        (([True, False], None, np.eye(2)), qv.InputError, "real numbers"),
        ((["1", "2"], None, np.eye(2)), qv.InputError, "real numbers"),
        (([], None, []), qv.InputError, "empty"),
        (([1], None, None), qv.InputError, "cov is required"),
        (([1, 1], [[1, 2], [0, 1]], np.eye(2)), qv.InputError, "halve"),
        (([1, 1], None, [[1, 0.5], [0.4, 1]]), qv.NumericError, "both 0.5 and 0.4"),
        (([1, 1], None, [[1e-12, 2e-6], [2e-6, 1]]), qv.NumericError, "correlation of 2"),
        (([1, 1], None, [[-1, 0], [0, 1]]), qv.NumericError, "variance -1"),
        (([1, 1], None, [[0, 1e-30], [1e-30, 1]]), qv.NumericError, "no variance"),
        (([1, 1, 1], None, INDEFINITE), qv.NumericError, "is -0.8."),
        ((np.ones(4001), None, 1), qv.NumericError, "limit is 4,000"),
        ((SERIES, None, frame(COV, NAMES[:2], NAMES[:2])), qv.MissingDataError, "'WTI'"),
        ((pd.Series([1, 2], ["a", "A "]), None, np.eye(2)), qv.InputError, "twice"),
        ((SERIES, pd.Series({"Gold": 1}), COV), qv.InputError, "'Gold' that delta lacks"),
        ((SERIES, frame(GAMMA, NAMES[::-1]), COV), qv.InputError, "different orders"),
        ((DELTA, frame(GAMMA, NAMES[::-1]), frame(COV)), qv.InputError, "different orders"),
    ],
)
def test_bad_input_names_its_cause(arguments, error, words):
    with pytest.raises(error, match=re.escape(words)):
        qv.Book(*arguments)


@pytest.mark.parametrize("size", [1e200, 1e-200])
def test_sizes_that_would_overflow_are_refused(size):
    with pytest.raises(qv.NumericError, match="Check the units"):
        qv.value_at_risk(qv.Book([size, size], None, np.eye(2)))


@pytest.mark.parametrize("entry", BOOKS, ids=lambda entry: entry["name"])
def test_loadings_reproduce_the_covariance_and_the_terms(entry):
    book = qv.Book(entry["delta"], entry["gamma"], entry["cov"])
    terms, loadings = quadratic_of(book), loadings_of(book)
    deviations = np.sqrt(book.cov.diagonal())
    assert (
        np.abs((loadings @ loadings.T - book.cov) / np.outer(deviations, deviations)).max() < 1e-13
    )
    assert np.abs(book.delta @ loadings - terms.b).max() < 1e-13 * terms.sd
    assert np.abs(loadings.T @ book.gamma @ loadings - np.diag(terms.lam)).max() < 1e-13 * terms.sd


@pytest.mark.parametrize("bits", [10, 24, 36, 44])
def test_a_spread_between_nearly_identical_factors_keeps_its_digits(bits):
    gap = 2.0**-bits
    cov = 3 * np.array([[1, 1 - gap], [1 - gap, 1]])
    linear = qv.value_at_risk(qv.Book([1e6, -1e6], None, cov))
    expected = 1e6 * (6 * gap) ** 0.5 * norm.ppf(0.99)
    assert linear.lower <= expected <= linear.upper
    assert linear.value == pytest.approx(expected, rel=1e-8)
    curved = qv.value_at_risk(qv.Book([0, 0], [[-2, 2], [2, -2]], cov))
    assert curved.value == pytest.approx(6 * gap * norm.ppf(0.995) ** 2, rel=1e-8, abs=0)


def test_a_perfect_hedge_has_no_risk():
    vols = np.array([0.013, 0.027])
    book = qv.Book([27e5, -13e5], None, np.outer(vols, vols))
    found = qv.value_at_risk(book)
    assert found.value == 0
    assert found.error < 1e-7
    assert "rank 1 of 2" in book.notes[0]


def test_more_factors_than_observations():
    random = np.random.default_rng(1)
    moves, delta = (
        random.normal(size=(20, 60)) * 10 ** random.uniform(-4, 2, 60),
        random.normal(size=60),
    )
    book = qv.Book(delta, None, np.cov(moves.T))
    expected = np.std(moves @ delta, ddof=1) * norm.ppf(0.99)
    assert qv.value_at_risk(book).value == pytest.approx(expected, rel=1e-10)


def test_labels_that_look_the_same_are_the_same():
    cov = pd.DataFrame(4.0, ["Caf\u00e9 1Y"], ["Caf\u00e9 1Y"])
    assert qv.Book(pd.Series({"\ufeffCAFE\u0301\u00a01Y": 1.0}), None, cov).cov == 4


@pytest.mark.parametrize("dist", ["normal", "t(5)", "mix(0.9:1, 0.1:4)"])
@pytest.mark.parametrize("method", ["fourier", "normal", "delta"])
def test_a_book_of_terms_stands_for_the_book_that_was_reduced(method, dist):
    book = qv.Book(DELTA, GAMMA, COV)
    again = book_of_terms(quadratic_of(book))
    first, second = (qv.value_at_risk(one, method=method, dist=dist) for one in (book, again))
    assert second.value == pytest.approx(first.value, rel=1e-12)
    assert qv.value_at_risk(qv.Book(again.delta, again.gamma, again.cov)).value == pytest.approx(
        75620.1471, abs=1e-4
    )


@pytest.mark.parametrize("entry", BOOKS, ids=lambda entry: entry["name"])
def test_some_rows_of_the_loadings(entry):
    book = qv.Book(entry["delta"], entry["gamma"], entry["cov"])
    for rows in ([len(book.delta) - 1, 0], []):
        error = loading_rows(book, rows) - loadings_of(book)[rows]
        assert (1e-14 * np.sqrt(book.cov.diagonal()[rows]) >= np.abs(error).T).all()


@pytest.mark.parametrize("entry", BOOKS, ids=lambda entry: entry["name"])
def test_delta_along_the_terms_is_their_b(entry):
    book = qv.Book(entry["delta"], entry["gamma"], entry["cov"])
    gross = np.abs(book.delta) @ np.sqrt(book.cov.diagonal())
    for each in (book, book_of_terms(quadratic_of(book))):
        assert np.abs(along_terms(each, each.delta) - quadratic_of(book).b).max() <= 1e-14 * gross


@pytest.mark.parametrize("largest", [0, 3, 7])
def test_a_product_with_a_vector_keeps_its_digits_when_it_cancels(largest):
    random = np.random.default_rng(largest)
    matrix, vector = random.normal(size=(4, 8)), random.normal(size=8)
    vector[largest] = -300.1
    matrix[:, largest] -= (1 - 1e-5) * (matrix @ vector) / vector[largest]
    true = [
        sum(Fraction(a) * Fraction(b) for a, b in zip(row, vector, strict=True)) for row in matrix
    ]
    assert np.add(*split_product(matrix, vector)) == pytest.approx(np.array(true, float), 1e-15, 0)
