"""A book: sensitivities and a covariance, checked and matched by label."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from quadvar_xl.core.arrays import Array, frozen, is_plain, is_symmetric
from quadvar_xl.core.cache import CACHE, digest, matrix_digest
from quadvar_xl.core.covariance import Root, covariance_root
from quadvar_xl.core.errors import InputError, NumericError
from quadvar_xl.core.labels import (
    Labelled,
    Labels,
    as_square,
    as_vector,
    factor_name,
    label_key,
    labelled,
    positions,
    select,
)
from quadvar_xl.core.limits import MAX_FACTORS
from quadvar_xl.core.plausibility import check_not_correlations
from quadvar_xl.core.quadratic import Quadratic
from quadvar_xl.core.reduction import Reduction, reduce_book

_SMALL = 64
"""Up to this many factors, a root or a reduction takes too little room to be dropped alone."""
_TINY = 16
_ZERO = np.zeros(())


class Book:
    """An immutable book whose P&L is delta' X + X' gamma X / 2, with Cov(X) = cov.

    Args:
        delta: P&L per unit move of each factor, shape (factors,).
        gamma: Second derivatives, shape (factors, factors), or (factors,) for a diagonal, or None.
        cov: Covariance of the moves over one period, shape (factors, factors).

    pandas objects are matched by label, ignoring case and outer spaces. A labelled `cov` may hold
    more factors than the book, and a labelled `gamma` fewer.

    Long $1m of one index and short $400,000 of another, with daily vols of 2% and 1.5%:

    >>> book = qv.Book([1e6, -4e5], None, [[4e-4, 1.2e-4], [1.2e-4, 2.25e-4]])
    >>> round(qv.value_at_risk(book).value)
    42896
    """

    __slots__ = ("_cov", "_cov_key", "_delta", "_gamma", "_key", "_labels", "_notes", "_root")

    def __init__(self, delta: Any, gamma: Any, cov: Any) -> None:
        if _are_plain(delta, gamma, cov):
            check_not_correlations("cov", cov)
            self._keep(delta, gamma, cov, None, ())
        else:
            self._keep(*_matched(delta, gamma, cov))

    def _keep(
        self, delta: Array, gamma: Array, cov: Array, labels: Labels | None, notes: tuple[str, ...]
    ) -> None:
        # Adding zero copies, and turns -0.0 into 0.0 so that equal books have equal keys.
        self._delta = delta = frozen(delta + _ZERO)
        self._gamma = gamma = frozen(np.add(gamma, _ZERO, order="C"))
        self._cov = cov = frozen(np.add(cov, _ZERO, order="C"))
        self._cov_key: bytes | None = None
        if len(delta) <= _TINY:  # Here starting a hash costs more than feeding it.
            self._key = digest(delta, gamma, cov)
            root = covariance_root(cov, labels)
        else:
            symmetric = is_symmetric(cov)
            self._cov_key = matrix_digest(cov, symmetric)
            self._key = digest(delta, matrix_digest(gamma, True), self._cov_key)
            root = covariance_root(cov, labels, "cov", self._cov_key, symmetric)
        self._root = root if len(delta) <= _SMALL else None
        self._labels, self._notes = labels, notes + root.notes

    @property
    def delta(self) -> Array:
        return self._delta

    @property
    def gamma(self) -> Array:
        """The full symmetric matrix, in the order of `delta`."""
        return self._gamma

    @property
    def cov(self) -> Array:
        """The covariance of the book's own factors, in the order of `delta`."""
        return self._cov

    @property
    def labels(self) -> Labels | None:
        return self._labels

    @property
    def notes(self) -> tuple[str, ...]:
        """Anything that was mirrored, averaged or clipped on the way in."""
        return self._notes

    @property
    def nbytes(self) -> int:
        names = sum(64 + len(label) for label in self._labels or ())
        return (
            self._delta.nbytes
            + self._gamma.nbytes
            + self._cov.nbytes * (2 if self._root else 1)
            + names
        )

    def __repr__(self) -> str:
        return f"<Book of {len(self._delta)} factors>"


class _BookOfTerms(Book):
    """Its matrices are formed only if someone asks for them."""

    __slots__ = ("terms",)

    def __init__(self, terms: Quadratic) -> None:
        self.terms, self._delta = terms, frozen(terms.b + 0.0)
        self._labels, self._notes, self._root = None, (), None
        self._cov_key = digest(f"identity of {len(terms.b)}")
        noises = np.array([terms.noise, terms.linear_noise])
        self._key = digest("terms", self._delta, terms.lam, noises)

    @property
    def gamma(self) -> Array:
        return frozen(np.diag(self.terms.lam))

    @property
    def cov(self) -> Array:
        return frozen(np.eye(len(self._delta)))

    @property
    def nbytes(self) -> int:
        return self._delta.nbytes + self.terms.nbytes


def plain_book(delta: Any, gamma: Any, cov: Any) -> Book | None:
    """The book of three arrays that need no reading, or None if they are anything else."""
    if not _are_plain(delta, gamma, cov):
        return None
    check_not_correlations("cov", cov)
    book = Book.__new__(Book)
    book._keep(delta, gamma, cov, None, ())
    return book


def book_of_terms(terms: Quadratic) -> Book:
    """The book whose factors are the terms' own Z, for a caller that has reduced a book itself.

    The terms' allowances are kept, and their constant must be 0. Under `gld` the number of terms
    is the dimension, so pad them with zeros to the number of factors.
    """
    assert terms.constant == 0
    return _BookOfTerms(terms)


def key_of(book: Book) -> bytes:
    """A fingerprint of the book's numbers. Labels and notes are not part of it."""
    return book._key


def negated(book: Book) -> Book:
    """The other side of every trade."""
    return Book(*(Labelled(part, book.labels) for part in (-book.delta, -book.gamma, book.cov)))


def root_of(book: Book) -> Root:
    return book._root or covariance_root(book.cov, book.labels, key=book._cov_key)


def quadratic_of(book: Book) -> Quadratic:
    """The book over one period as independent terms. It outlives the bulky reduction in cache."""
    if isinstance(book, _BookOfTerms):
        return book.terms
    if len(book._delta) <= _SMALL:
        return _reduction_of(book).quadratic
    return CACHE.get(("terms", book._key), lambda: _reduction_of(book).quadratic)


def loadings_of(book: Book) -> Array:
    """The factors x terms matrix C for which one period's moves are X = C Z."""
    if isinstance(book, _BookOfTerms):
        return book.cov
    return CACHE.get(("loadings", book._key), lambda: _reduction_of(book).loadings())


def loading_rows(book: Book, rows: Sequence[int] | NDArray[np.intp]) -> Array:
    """`loadings_of(book)[rows]` to within rounding, at a cost in proportion to their number."""
    if isinstance(book, _BookOfTerms):
        return book.cov[rows]
    return _reduction_of(book).loading_rows(np.asarray(rows, np.intp))


def along_terms(book: Book, exposure: Array) -> Array:
    """`exposure @ loadings_of(book)` to within rounding, without forming the loadings."""
    if isinstance(book, _BookOfTerms):
        return exposure
    reduction = _reduction_of(book)
    return reduction.rotated(exposure[None].dot(reduction.root))[0]


def _reduction_of(book: Book) -> Reduction:
    return CACHE.get(
        ("reduction", book._key),
        lambda: reduce_book(book._delta, book._gamma, book._cov, root_of(book)),
    )


def _are_plain(delta: Any, gamma: Any, cov: Any) -> bool:
    """Whether they are arrays of a book's own shapes, with nothing to match, mend or refuse."""
    if not (type(delta) is type(gamma) is type(cov) is np.ndarray and delta.ndim == 1):
        return False
    size = len(delta)
    fits = 1 < size <= MAX_FACTORS and gamma.shape == cov.shape == (size, size)
    return fits and is_plain(delta) and is_plain(cov) and is_plain(gamma) and is_symmetric(gamma)


def _matched(
    delta: Any, gamma: Any, cov: Any
) -> tuple[Array, Array, Array, Labels | None, tuple[str, ...]]:
    """The three in the order of delta's factors, with its labels and the notes on reading."""
    if delta is None or cov is None:
        raise InputError(f"{'delta' if delta is None else 'cov'} is required.")
    deltas = as_vector("delta", labelled("delta", delta))
    size = len(deltas.values)
    if size == 0:
        raise InputError("delta is empty. Give one number for each factor.")
    if size > MAX_FACTORS:
        raise NumericError(f"delta has {size:,} factors. The limit is {MAX_FACTORS:,}.")
    gammas = _shaped_gamma(gamma, size)
    covariance = as_square("cov", labelled("cov", cov))
    check_not_correlations("cov", covariance.values)
    labels = _book_labels(deltas, gammas, covariance)
    matrix, gamma_notes = _symmetric_gamma(gammas, labels, size)
    notes = deltas.notes + gammas.notes + gamma_notes + covariance.notes
    return deltas.values, matrix, select("cov", covariance, labels, size), labels, notes


def _shaped_gamma(gamma: Any, size: int) -> Labelled:
    """gamma as a square matrix, or as a vector if it is a diagonal."""
    if gamma is None:
        return Labelled(np.zeros(size))
    data = labelled("gamma", gamma)
    is_vector = data.values.ndim < 2 or (data.values.size > 1 and 1 in data.values.shape)
    return as_vector("gamma", data) if is_vector else as_square("gamma", data)


def _book_labels(delta: Labelled, gamma: Labelled, cov: Labelled) -> Labels | None:
    """The factors' names in delta's order. An unlabelled input must have only one reading."""
    size = len(delta.values)
    labels = delta.rows or gamma.rows or cov.rows
    if labels is None or len(labels) != size:
        return None
    order = list(positions("delta" if delta.rows else "gamma" if gamma.rows else "cov", labels))
    for bare, other, name, other_name in (
        (cov, gamma, "cov", "delta and gamma"),
        (delta, cov, "delta", "gamma and cov"),
    ):
        if bare.rows is None and other.rows is not None and len(other.rows) == size:
            other_order = [label_key(label) for label in other.rows]
            if other_order != order and set(other_order) == set(order):
                raise InputError(
                    f"{other_name} list the factors in different orders, and {name} has no "
                    f"labels to say which it follows. Include the labels of {name}."
                )
    return labels


def _symmetric_gamma(
    gamma: Labelled, labels: Labels | None, size: int
) -> tuple[Array, tuple[str, ...]]:
    values, notes = gamma.values, []
    if values.ndim == 1:
        values = np.diag(values)
    elif not is_symmetric(values):
        _refuse_half_filled(values, gamma.rows or (labels if len(values) == size else None))
        values = values / 2 + values.T / 2
        notes.append("gamma was asymmetric, and was averaged with its transpose")
    if labels is None or gamma.rows is None or gamma.rows == labels:
        return select("gamma", Labelled(values), None, size), tuple(notes)
    known = positions("delta", labels)
    order = []
    for key, position in positions("gamma", gamma.rows).items():
        if key not in known:
            raise InputError(
                f"gamma has a factor '{gamma.rows[position]}' that delta lacks. Correct the "
                "label, or add the factor to delta with 0."
            )
        order.append(known[key])
    full = np.zeros((size, size))
    full[np.ix_(order, order)] = values
    if len(order) < size:
        notes.append(f"gamma lacks {size - len(order)} of the factors, whose gamma is taken as 0")
    return full, tuple(notes)


def _refuse_half_filled(gamma: Array, labels: Labels | None) -> None:
    if np.triu(gamma, 1).any() and np.tril(gamma, -1).any():
        return
    i, j = np.argwhere((gamma != 0) & (gamma.T == 0))[0].tolist()
    raise InputError(
        f"gamma has zeros in one triangle and cross terms in the other, such as {gamma[i, j]:.6g} "
        f"for {factor_name(labels, i)} and {factor_name(labels, j)}. That is ambiguous: halve "
        "them or mirror them? Leave the zero triangle blank to mirror, or fill in both."
    )
