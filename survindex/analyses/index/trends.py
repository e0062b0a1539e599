"""The average yearly change: the slope of a straight line through an index's periods.

Each period stands at the mean year of diagnosis of the area's patients in it, and counts by their number. The slope is
then a weighted sum of cells, with their full covariance. A period whose index is mostly projected, or is only the whole
population's, is left out at that time.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from survindex.analyses.index.cells import CellEstimates
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.analyses.index.tables import TRENDS
from survindex.base.conventions import ALL, Floats, Ints
from survindex.base.intervals import normal_quantile
from survindex.estimators.steps import ratio

_MOSTLY = 0.5
_ALL_OF_IT = 1 - 1e-9


class Trends:
    def __init__(self, cells: CrossClassification, shares: Floats, year: Floats, times: Floats, level: float) -> None:
        """`year` is each patient's year of diagnosis."""
        self._cells = cells
        self._times = times
        self._z = normal_quantile(level)
        periods = len(cells.periods)
        self._year = np.floor(year)
        self._has_patients = cells.patients.any(axis=(0, 2))
        self._period_of_cell = cells.cell_block % periods
        self._cancers = [ALL, *cells.cancers]
        cancer_of_cell = cells.labels()["cancer"].to_numpy()
        members = np.array([(cancer_of_cell == cancer) | (cancer == ALL) for cancer in self._cancers])
        weights = members * cells.in_every_period(shares)
        self._weights = ratio(weights, weights.sum(axis=1, keepdims=True) / periods)

    def table(self, area: str, estimates: CellEstimates, rows: Ints) -> pd.DataFrame:
        """`rows` are the area's patients."""
        in_period = self._cells.count(rows).sum(axis=(0, 2)).astype(np.float64)
        year = self._cells.mean_by_period(self._year, rows)
        parts = [self._at(estimates.at(np.array([time])), in_period, year) for time in range(len(self._times))]
        columns = {name: np.column_stack([part[name] for part in parts]).ravel() for name in parts[0]}
        cancer = np.repeat(self._cancers, len(self._times))
        table = pd.DataFrame(
            {"area": area, "cancer": cancer, "time": np.tile(self._times, len(self._cancers)), **columns}
        )
        margin = self._z * table["se"]
        return table.assign(lower=table["yearly_change"] - margin, upper=table["yearly_change"] + margin)[TRENDS.names]

    def _at(self, estimates: CellEstimates, patients: Floats, year: Floats) -> dict[str, np.typing.ArrayLike]:
        """The columns for every cancer, from estimates at one time."""

        def share_of_index(status: str) -> Floats:
            return np.asarray(np.bincount(self._period_of_cell, self._weights[0] * estimates.has(status)[:, 0]))

        usable = (patients > 0) & (share_of_index("not-estimable") == 0)
        usable &= (share_of_index("projected") < _MOSTLY) & (share_of_index("borrowed") < _ALL_OF_IT)
        spanned = np.flatnonzero(usable if usable.sum() > 1 else self._has_patients)
        coefficients = _slope_coefficients(year, patients * usable)
        contrasts = self._weights * coefficients[self._period_of_cell]
        slope, se = estimates.weighted_sums(sparse.csr_array(contrasts))
        involved = np.abs(contrasts)
        shares = sparse.csr_array(ratio(involved, involved.sum(axis=1, keepdims=True)))
        return {
            "from_period": np.full(len(slope), self._cells.periods[spanned[0]]),
            "to_period": np.full(len(slope), self._cells.periods[spanned[-1]]),
            "yearly_change": slope,
            "se": se,
            "status": estimates.statuses(shares, slope),
        }


def _slope_coefficients(year: Floats, weight: Floats) -> Floats:
    """Weighted least squares: the slope is these times the estimates. They are all 0 with under two periods."""
    if np.count_nonzero(weight) < 2:
        return np.zeros(len(year))
    centred = year - np.average(year, weights=weight)
    return np.asarray(weight * centred / (weight @ centred**2))
