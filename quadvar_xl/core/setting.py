"""What a law is applied to, and the normal or t parts into which many laws divide."""

import math
from dataclasses import dataclass

import numpy as np

from quadvar_xl.core.arrays import Array
from quadvar_xl.core.book import Book, loadings_of, quadratic_of, root_of
from quadvar_xl.core.labels import Labelled, select
from quadvar_xl.core.lazy import lazy
from quadvar_xl.core.quadratic import Quadratic
from quadvar_xl.core.reduction import with_rounded_covariance
from quadvar_xl.core.refinement import split_product


@dataclass(unsafe_hash=True)
class Setting:
    """A model without its law: P&L = drift + delta' X + X' gamma X / 2."""

    book: Book
    horizon: float
    drift: float

    @lazy
    def quadratic(self) -> Quadratic:
        """The P&L as terms in Z, where X = `loadings` Z has covariance cov x horizon."""
        return quadratic_of(self.book).scaled(self.horizon, self.drift)

    @lazy
    def loadings(self) -> Array:
        return math.sqrt(self.horizon) * loadings_of(self.book)

    def pnl(self, moves: Array) -> Array:
        """For each row of moves."""
        slopes = self.book.delta + moves @ self.book.gamma / 2
        return self.drift + np.einsum("ij,ij->i", slopes, moves)

    def for_book(self, name: str, data: Labelled) -> Array:
        """A law's vector or matrix in the order of the book's factors."""
        return select(name, data, self.book.labels, len(self.book.delta))

    def with_cov(self, cov: Array) -> "Setting":
        book = Book(Labelled(self.book.delta, self.book.labels), self.book.gamma, cov)
        return Setting(book, self.horizon, self.drift)

    def about(self, mean: Array) -> "Setting":
        """The same P&L as a function of X - mean."""
        book = self.book
        slope = np.add(*split_product(book.gamma, mean))
        moved = Book(Labelled(book.delta + slope, book.labels), book.gamma, book.cov)
        return Setting(moved, self.horizon, self.drift + float((book.delta + slope / 2) @ mean))


@dataclass
class Regime:
    """One part of a mixture, whose moves are X = mean + sqrt(variance) C Z.

    C is `loadings_of(book)`, where `book` has the regime's covariance and the delta at `mean`.
    Z is standard normal, or t with `nu` degrees of freedom and the identity as its scale matrix.
    """

    weight: float
    book: Book
    variance: float
    constant: float
    mean: Array | None = None
    nu: float = math.inf
    is_cov_rounded: bool = False
    """Whether the book's covariance was itself computed, as a sum."""
    terms: Quadratic | None = None
    """In place of the book's own terms, where regimes with several deltas share one reduction."""

    @lazy
    def quadratic(self) -> Quadratic:
        """The whole P&L in this regime, theta included."""
        book, terms = self.book, self.terms or quadratic_of(self.book)
        if self.is_cov_rounded:
            terms = with_rounded_covariance(terms, book.delta, book.gamma, root_of(book))
        return terms.scaled(self.variance, self.constant)

    @property
    def loadings(self) -> Array:
        return math.sqrt(self.variance) * loadings_of(self.book)
