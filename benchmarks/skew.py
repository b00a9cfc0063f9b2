"""VaR and ES under vg, nig and skew, against Broda's QuadraticFormsMGHyp in a root finder.

    python -m benchmarks.skew

Both start from delta, gamma and cov, with nothing cached. The peer is given the book in units of
its standard deviation, a bracket, one thread, and Brent's method at 1e-9 of that deviation.
"""

import math
import time
import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
from QuadraticFormsMGHyp import QuadraticForm
from scipy.optimize import brentq

import quadvar_xl as qv
from benchmarks.timing import block_seconds, dense_book, header, row
from quadvar_xl.core.arrays import Array
from quadvar_xl.core.cache import CACHE

TAIL = 0.01
# With the peer's parameters for W. It is quickest at half-integer orders, so vg and t have both.
MIXINGS = {
    "nig(1.5)": (-0.5, 1.5, 1.5),
    "vg(1.5)": (1.5, 0.0, 3.0),
    "vg(1.62)": (1.62, 0.0, 3.24),
    "t(7)": (-3.5, 5.0, 0.0),
    "t(5.92)": (-2.96, 3.92, 0.0),
}
Inputs = tuple[Array, Array, Array]


def ours(book: Inputs, skew: Array, dist: str, is_es: bool) -> float:
    CACHE.clear()
    measure = qv.expected_shortfall if is_es else qv.value_at_risk
    return float(measure(qv.Book(*book), dist=qv.Skew(skew, dist) if skew.any() else dist).value)


def peer(book: Inputs, skew: Array, dist: str, is_es: bool) -> float:
    delta, gamma, cov = book
    root, curved = np.linalg.cholesky(cov), gamma @ cov
    sd, mean = math.sqrt(delta @ cov @ delta + np.vdot(curved, curved.T) / 2), -curved.trace() / 2
    form = QuadraticForm(0, -delta / sd, gamma / (-2 * sd), root, -skew, skew, *MIXINGS[dist])
    ends = mean / sd, mean / sd + 16
    var = brentq(lambda y: form.eval(np.array([y]), 1)[1][0] - TAIL, *ends, xtol=1e-9)
    return sd * float(form.eval(np.array([var]), 1)[3][0] if is_es else var)


def books() -> Iterator[tuple[str, Inputs]]:
    """Dense books, then the three of 40 small ones that we served worst beside the peer."""
    for size in (3, 5, 10, 30, 100, 400):
        yield str(size), dense_book(size)
    delta, gamma, cov = dense_book(4)
    yield "4, gamma on one", (delta, np.diag(gamma[0] * np.eye(4)[0]), cov)
    delta, gamma, cov = dense_book(8)
    yield "8, all short gamma", (delta, -np.diag(np.abs(gamma.diagonal())), cov)
    delta, gamma, cov = dense_book(5, seed=1)
    yield "5, no gamma", (delta, 0 * gamma, cov)


def main() -> None:
    warnings.simplefilter("ignore", RuntimeWarning)  # The peer's, for a tail of 0.
    header(
        "Factors", "`dist`", "Skew", "VaR, ms", "of the peer's", "ES, ms", "of the peer's", "Gap"
    )
    for name, book in books():
        for dist in MIXINGS:
            for share in (0.0, -0.2)[dist.startswith("t") :]:
                skew, cells, gap = share * np.sqrt(book[2].diagonal()), [], 0.0
                for is_es in (False, True):
                    jobs = [partial(job, book, skew, dist, is_es) for job in (ours, peer)]
                    (own,), (other,) = block_seconds([jobs[:1], jobs[1:]], 0.3, time.process_time)
                    cells += [f"{own * 1e3:.2f}", f"{own / other:.2f}"]
                    gap = max(gap, abs(jobs[1]() / jobs[0]() - 1))
                row(name, f"`{dist}`", "yes" if share else "no", *cells, f"{gap:.0e}")


if __name__ == "__main__":
    main()
