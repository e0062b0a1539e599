"""Spline bases in log time and age, and the contrasts that turn difference penalties into ridges."""

import numpy as np

from survindex.base.conventions import Floats


def b_splines(x: Floats, knots: Floats, degree: int) -> Floats:
    """Cox and de Boor's recursion, a column for each B-spline. Importing scipy's takes a tenth of a large run."""
    interval = np.clip(np.searchsorted(knots, x, side="right") - 1, degree, len(knots) - degree - 2)
    basis = np.eye(len(knots) - 1)[interval]
    for order in range(1, degree + 1):
        span = knots[order:] - knots[:-order]
        rising = basis * (x[:, None] - knots[:-order]) / np.where(span > 0, span, 1)
        basis = rising[:, :-1] + (basis - rising)[:, 1:]
    return basis


class TimeBasis:
    """A cubic spline in log time, written as a level at `anchor` plus integrated slopes.

    Column 0 is constant. The others integrate quadratic B-splines, which are never negative, so
    positive coefficients give a curve that only rises. Outside the knots it is straight in log time.
    """

    def __init__(self, knots: Floats, anchor: float) -> None:
        self._ends = np.log(knots[[0, -1]])
        self.slopes = len(knots) + 1
        padded = np.pad(knots, 1, mode="edge")
        self.centres: Floats = np.sqrt(padded[1:] * padded[:-1])
        """The time at which each slope coefficient acts most."""
        self._knots = np.pad(np.log(knots), 3, mode="edge")
        self._origin = self._rise(np.array([anchor]))

    def __call__(self, times: Floats) -> Floats:
        return np.column_stack([np.ones(len(times)), self._rise(times) - self._origin])

    def _rise(self, times: Floats) -> Floats:
        log_time = np.log(times)
        inside = np.clip(log_time, self._ends[0], self._ends[1])
        # A quadratic B-spline's integral is its area times the sum of the cubic ones that follow it.
        later = b_splines(inside, self._knots, 3)[:, :0:-1].cumsum(axis=1)[:, ::-1]
        area = (self._knots[4:-1] - self._knots[1:-4]) / 3
        slope = b_splines(inside, self._knots[1:-1], 2)
        return np.asarray(area * later + slope * (log_time - inside)[:, None])


class AgeBasis:
    """Cubic B-splines on even knots. They sum to one and are never negative."""

    def __init__(self, youngest: float, oldest: float, segments: int) -> None:
        self._ends = (youngest, max(oldest, youngest + 1))
        self.size = segments + 3
        step = (self._ends[1] - youngest) / segments
        self.centres: Floats = youngest + step * np.arange(-1, segments + 2)
        self._knots = youngest + step * np.arange(-3, segments + 4)

    def __call__(self, ages: Floats) -> Floats:
        return b_splines(np.clip(ages, *self._ends), self._knots, 3)


def constant(size: int) -> Floats:
    return np.ones((size, 1))


def trend(size: int) -> Floats:
    """A centred straight line with mean square one; no column where there is one point."""
    line = np.arange(size) - (size - 1) / 2
    return (line / line.std())[:, None] if size > 1 else np.empty((size, 0))


def wiggles(size: int, order: int, most: int | None = None) -> Floats:
    """Columns Z such that a ridge on u is the difference penalty of this order on Z u.

    These are the penalty's eigenvectors over the roots of their eigenvalues, smoothest first (Wood
    2017, section 5.4.2), scaled to a total mean square of one. `most` keeps the smoothest few.
    """
    if size <= order:
        return np.empty((size, 0))
    differences = np.diff(np.eye(size), order, axis=0)
    values, vectors = np.linalg.eigh(differences.T @ differences)
    columns = (vectors[:, order:] / np.sqrt(values[order:]))[:, :most]
    return np.asarray(columns / np.sqrt((columns**2).sum() / size))
