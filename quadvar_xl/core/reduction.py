"""Turns delta, gamma and a covariance root L into independent terms.

The terms are the eigenvalues of L' gamma L and the components of L' delta along its
eigenvectors. Tridiagonalising that matrix with L' delta as a border turns the vector into a
multiple of the first axis, so the components are the first row of the tridiagonal matrix's
eigenvectors. The full eigenvectors are formed only when someone asks for the loadings.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from quadvar_xl.core.arrays import EPS, Array, frozen, squared_norm
from quadvar_xl.core.covariance import Root
from quadvar_xl.core.errors import NumericError
from quadvar_xl.core.quadratic import Quadratic
from quadvar_xl.core.refinement import refine

_LARGEST_RISK = 1e150
_SMALLEST_RISK = 1e-150
# A reduction is refined if its rounding allowance is above this share of the net risk. For few
# factors that costs next to nothing, so it is done sooner.
_PLAIN_NOISE, _PLAIN_NOISE_OF_FEW, _FEW_FACTORS = 1e-12, 2e-14, 20
# dsygst does half the work of two triangular products, but is faster only for large matrices.
_SYGST_FROM = 600
_EMPTY = np.empty(0)


class Reduction(NamedTuple):
    quadratic: Quadratic
    root: Array
    reflectors: Array
    reflector_scales: Array
    vectors: Array

    @property
    def nbytes(self) -> int:
        return (
            self.quadratic.nbytes + self.root.nbytes + self.reflectors.nbytes + self.vectors.nbytes
        )

    def loadings(self) -> Array:
        """The factors x terms matrix C with X = C Z."""
        if not self.vectors.size:
            return self.root
        return frozen(self.root @ self._reflected("N", self.vectors))

    def loading_rows(self, rows: NDArray[np.intp]) -> Array:
        return self.rotated(self.root[rows])

    def rotated(self, rows: Array) -> Array:
        """Rows in the root's columns, as rows in the terms."""
        if not (self.vectors.size and rows.size):
            return rows
        return self._reflected("T", rows.T).T.dot(self.vectors)

    def _reflected(self, transpose: str, columns: Array) -> Array:
        packed, count = self.reflectors[1:, :-1], columns.shape[1]
        room = 64 * count + 4160 if count > 1 else 1  # Blocks would not repay one column.
        return lapack.dormqr("L", transpose, packed, self.reflector_scales, columns, room)[0]


class _Sizes(NamedTuple):
    """Norms in money, of the delta terms and of the gamma terms."""

    linear: float
    quadratic: float


class _Tridiagonal(NamedTuple):
    border: float
    diagonal: Array
    off_diagonal: Array
    reflectors: Array
    scales: Array
    sizes: _Sizes


def reduce_book(delta: Array, gamma: Array, cov: Array, root: Root) -> Reduction:
    """Reduce a book, and set the allowance for the rounding in doing so.

    The reduction is backward stable: it is exact for a correlation matrix that is off by a few
    roundings. That moves the variance by as many roundings of the gross variance, and so moves
    a hedged book's standard deviation by that over its net standard deviation.
    """
    matrix = root.matrix
    gross = _gross_sizes(delta, gamma, root.deviations)
    linear = blas.dgemv(1.0, matrix, delta, trans=1) if matrix.size else _EMPTY
    form = _tridiagonalise(linear, _congruent(gamma, root) if gross.quadratic else None)
    net, unit = form.sizes, EPS * (2 + math.sqrt(len(delta)))
    total, gross_total = math.hypot(*net), math.hypot(*gross)
    if total <= 8 * unit * gross_total:
        nothing = frozen(np.zeros(len(linear)))
        noises = 8 * unit * gross.quadratic, 8 * unit * gross.linear
        return Reduction(Quadratic(0.0, nothing, nothing, *noises), matrix, _EMPTY, _EMPTY, _EMPTY)
    growth = gross_total / total
    floor = [unit * max(net[0], gross[0]), unit * max(net[1], gross[1])]
    noise = [max(floor[0], unit * gross[0] * growth), max(floor[1], unit * gross[1] * growth)]
    plain = _PLAIN_NOISE_OF_FEW if len(delta) <= _FEW_FACTORS else _PLAIN_NOISE
    if max(noise) > plain * total and (better := refine(delta, gamma, cov, root)):
        matrix, linear = frozen(better.root), better.linear
        form = _tridiagonalise(linear, better.quadratic if gross.quadratic else None)
        net, fine = form.sizes, unit * better.gain
        for k in (0, 1):
            floor[k] = unit * net[k] + fine * gross[k]
            # An error of the root across a singular covariance's null space acts on the gross.
            across = gross[k] * math.sqrt(better.condition) * (len(linear) < len(delta))
            in_root = fine * better.gain * (net[k] * better.condition + across)
            noise[k] = floor[k] + in_root + better.residual * net[k]
    unsure = 0
    if not form.reflectors.size:
        b, lam, vectors = linear, np.zeros(len(linear)), _EMPTY
    else:
        lam, vectors = _tridiagonal_eigensystem(form.diagonal, form.off_diagonal)
        b = form.border * vectors[0]
        sizes = np.abs(lam)
        if sizes.item(sizes.argmin()) <= noise[1]:
            flat, small = sizes <= floor[1], int((sizes <= noise[1]).sum())
            lam[flat] = 0  # These terms are nothing but rounding.
            b[flat & (np.abs(b) <= floor[0])] = 0
            # Each factor without gamma accounts for a lam that is truly 0.
            curved = gamma.any(axis=0)
            unsure = max(small - max(len(lam) - int(curved.sum()), 0), 0)
            unsure = unsure or int(delta[~curved].any() and not b[flat].any())
    terms = Quadratic(0.0, frozen(b), frozen(lam), noise[1], noise[0], unsure)
    return Reduction(terms, matrix, form.reflectors, form.scales, vectors)


def with_rounded_covariance(terms: Quadratic, delta: Array, gamma: Array, root: Root) -> Quadratic:
    """`terms`, allowing for a rounding in each entry of a covariance that was itself computed."""
    if terms.sd == 0:
        return terms
    linear = np.linalg.norm(delta * root.deviations)
    curved = np.linalg.norm(root.deviations[:, None] * (gamma @ root.matrix))
    linear_noise, noise = (2 * EPS * float(size * (size / terms.sd)) for size in (linear, curved))
    return replace(terms, noise=terms.noise + noise, linear_noise=terms.linear_noise + linear_noise)


def _congruent(gamma: Array, root: Root) -> Array | None:
    """The lower triangle of L' gamma L. SciPy's BLAS alone is used, as NumPy's threads compete."""
    matrix = root.matrix
    if root.triangular and len(gamma) > _SYGST_FROM:
        return lapack.dsygst(gamma.T, matrix, itype=2, lower=True)[0]
    if root.triangular:
        right = blas.dtrmm(1.0, matrix, gamma.T, side=1, lower=True)
        return blas.dtrmm(1.0, matrix, right, lower=True, trans_a=True, overwrite_b=True)
    if not matrix.size:
        return None
    return blas.dgemm(1.0, matrix, blas.dgemm(1.0, gamma.T, matrix), trans_a=True)


def _tridiagonalise(linear: Array, quadratic: Array | None) -> _Tridiagonal:
    if quadratic is None:
        size = math.sqrt(linear @ linear)
        return _Tridiagonal(size, _EMPTY, _EMPTY, _EMPTY, _EMPTY, _Sizes(size, 0.0))
    bordered = np.zeros((len(linear) + 1, len(linear) + 1), order="F")
    bordered[1:, 0], bordered[1:, 1:] = linear, quadratic
    reflectors, diagonal, off_diagonal, scales, _ = lapack.dsytrd(
        bordered, lower=True, lwork=12 * len(bordered), overwrite_a=True
    )
    border, diagonal, off_diagonal = off_diagonal.item(0), diagonal[1:], off_diagonal[1:]
    sizes = _Sizes(
        abs(border), math.sqrt(diagonal.dot(diagonal) + 2 * off_diagonal.dot(off_diagonal))
    )
    return _Tridiagonal(border, diagonal, off_diagonal, reflectors, scales, sizes)


def _tridiagonal_eigensystem(diagonal: Array, off_diagonal: Array) -> tuple[Array, Array]:
    if len(diagonal) == 1:
        return diagonal.copy(), np.ones((1, 1))
    if hasattr(lapack, "dstevd"):
        values, vectors, failed = lapack.dstevd(diagonal, off_diagonal)
    else:  # SciPy before 1.16 reaches the same divide-and-conquer solver through banded storage.
        band = np.array([diagonal, np.append(off_diagonal, 0.0)])
        values, vectors, failed = lapack.dsbevd(band, lower=True)
    if failed:
        raise NumericError("The eigenvalues of gamma did not converge. Check its entries.")
    return values, vectors


def _gross_sizes(delta: Array, gamma: Array, deviations: Array) -> _Sizes:
    """The sizes per standard deviation of each factor, before any netting."""
    with np.errstate(over="ignore", invalid="ignore"):
        linear = delta * deviations
        quadratic = gamma * deviations
        quadratic *= deviations[:, None]
    sizes = math.sqrt(squared_norm(linear)), math.sqrt(squared_norm(quadratic))
    if not _SMALLEST_RISK <= sum(sizes) <= _LARGEST_RISK and (linear.any() or quadratic.any()):
        raise NumericError(
            f"The book's P&L per standard deviation is outside {_SMALLEST_RISK:g} to "
            f"{_LARGEST_RISK:g}. Check the units of delta, gamma and cov."
        )
    return _Sizes(*sizes)
