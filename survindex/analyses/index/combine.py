"""The index and its sub-indexes: weighted means of cells, with the cells' full covariance.

    index = sum of w S        se² = w' C w        se_independent² = sum of w² se²

These are equations 1 and 2 of Quaresma, Rubio and Rachet (2024), and the delta method. A sub-index
uses the same weights, divided by their sum over its cells.
"""

from itertools import pairwise, product

import numpy as np
import pandas as pd
from scipy import sparse

from survindex.analyses.index.cells import CellEstimates
from survindex.analyses.index.counts import Counts
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.analyses.index.tables import WITHOUT
from survindex.base.conventions import ALL, STATUSES, Floats, Ints, first_status
from survindex.base.intervals import Interval, normal_quantile

STATUS_SHARE = 0.10
"""An index takes a status from its cells when they hold more than this share of its weight."""

_FACTORS = ("cancer", "sex", "age_group")
_PERCENTS = np.array(["under 1%", *(f"{part}%" for part in range(1, 101))], dtype=object)


class Combiner:
    """One set of weights, laid over the cells in every way that the tables need. It serves any area."""

    def __init__(self, layout: CrossClassification, shares: Floats, times: Floats, interval: Interval) -> None:
        self._times, self._interval, self._keys = times, interval, layout.keys()
        self._weight = np.broadcast_to(shares[:, None, :], layout.shape).ravel()
        self._each_cell = sparse.eye_array(len(self._weight), format="csr")
        self._by_period = np.argsort(np.indices((*layout.shape, len(times)))[1].ravel(), kind="stable")
        self._groups, self._members = _groups(self._keys)
        weights = self._members @ sparse.diags_array(self._weight)
        self._total = weights.sum(axis=1)
        self._weights = (sparse.diags_array(1 / np.where(self._total > 0, self._total, 1)) @ weights).tocsr()
        self._weights.eliminate_zeros()
        self._change_keys, self._contrasts = _contrasts(layout, self._weight)

    def cell_table(self, area: str, cells: CellEstimates, counts: Counts) -> pd.DataFrame:
        estimate, se = cells.sums(self._each_cell)
        notes = np.full(estimate.shape, "", dtype=object)
        for flag in cells.flags:
            notes[flag.applies] += f"; {flag.reason}"
        columns: dict[str, Floats | Ints] = {
            "weight": self._weight,
            "patients": counts.patients,
            "deaths": counts.deaths,
        }
        table = self._long(area, self._keys, estimate, se, columns)
        if cells.limits is not None:
            table = table.assign(lower=cells.limits[0].ravel(), upper=cells.limits[1].ravel())
        status = first_status({status: cells.has(status) for status in STATUSES}, estimate.shape)
        table = counts.mark(table.assign(status=status.ravel(), note=notes.ravel()), self._each_cell)
        return table.iloc[self._by_period].reset_index(drop=True)

    def index_table(self, area: str, cells: CellEstimates, counts: Counts) -> pd.DataFrame:
        weights = self._weights
        estimate, se = cells.sums(weights)
        independent = np.sqrt(weights.power(2) @ np.array([errors.power(2).sum(axis=1) for errors in cells.errors]).T)
        columns = {
            "se_independent": np.where(np.isnan(se), np.nan, independent),
            "patients": self._members @ counts.patients,
            "borrowed_weight": np.minimum(weights @ cells.has("borrowed").astype(float), 1.0),
        }
        status = _status_of_means(weights, cells, estimate)
        notes = np.full(estimate.shape, "", dtype=object)
        notes[self._total == 0] = "these cells have no weight"
        for flag in cells.flags:
            share = weights @ flag.applies.astype(float)
            notes[share > 0] += ("; " + _PERCENTS + f" of the weight: {flag.reason}")[
                np.rint(100 * share[share > 0]).astype(int)
            ]
        table = self._long(area, self._groups, estimate, se, columns)
        return counts.mark(table.assign(status=status.ravel(), note=notes.ravel()), self._members)

    def without_table(self, cells: CellEstimates, counts: Counts) -> pd.DataFrame:
        """The index with each cancer in turn left out, and the other weights scaled up."""
        keys = self._keys[["cancer", "period"]].drop_duplicates()
        cancer, period = (self._keys[key].to_numpy() == keys[key].to_numpy()[:, None] for key in keys.columns)
        weights = (members := period & ~cancer) * self._weight
        scaled = sparse.csr_array(weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300))
        estimate, se = cells.sums(scaled)
        status = _status_of_means(scaled, cells, estimate)
        table = self._long(ALL, keys, estimate, se, {"patients": members @ counts.patients}).assign(
            status=status.ravel(), note=""
        )
        return counts.mark(table, sparse.csr_array(members * 1))[WITHOUT.names]

    def change_table(self, area: str, cells: CellEstimates) -> pd.DataFrame:
        """Each cancer's part is its weights times its cells' changes, so the parts sum to the whole."""
        change, se = cells.sums(self._contrasts)
        weightless = (abs(self._contrasts).sum(axis=1) == 0)[:, None]
        change, se = np.where(weightless, 0.0, change).ravel(), np.where(weightless, 0.0, se).ravel()
        margin, table = normal_quantile(self._interval.level) * se, self._repeated(area, self._change_keys)
        table.insert(2, "time", np.resize(self._times, len(table)))
        touched = {status: abs(self._contrasts) @ cells.has(status) for status in STATUSES}
        whole = abs(self._contrasts).sum(axis=1)[:, None] / 2
        status = first_status(
            {s: share > STATUS_SHARE * whole for s, share in touched.items()}, (len(whole), len(self._times))
        )
        status = np.where(np.isnan(change), "not-estimable", status.ravel())
        return table.assign(change=change, se=se, lower=change - margin, upper=change + margin, status=status)

    def _repeated(self, area: str, keys: pd.DataFrame) -> pd.DataFrame:
        table = keys.iloc[np.repeat(np.arange(len(keys)), len(self._times))].reset_index(drop=True)
        table.insert(0, "area", area)
        return table

    def _long(
        self, area: str, keys: pd.DataFrame, estimate: Floats, se: Floats, more: dict[str, Floats | Ints]
    ) -> pd.DataFrame:
        """One row per key and time."""
        lower, upper = self._interval.around(estimate, se)
        columns: dict[str, Floats | Ints] = {"time": self._times[None], "estimate": estimate, "se": se}
        columns |= {"lower": lower, "upper": upper, **{name: v.reshape(len(keys), -1) for name, v in more.items()}}
        figures = pd.DataFrame({name: np.broadcast_to(v, estimate.shape).ravel() for name, v in columns.items()})
        return pd.concat([self._repeated(area, keys), figures], axis=1)


def _status_of_means(weights: sparse.csr_array, cells: CellEstimates, estimate: Floats) -> np.typing.NDArray[np.str_]:
    applies = {status: weights @ cells.has(status).astype(float) > STATUS_SHARE for status in STATUSES}
    return first_status({**applies, "not-estimable": np.isnan(estimate)}, estimate.shape)


def _groups(keys: pd.DataFrame) -> tuple[pd.DataFrame, sparse.csr_array]:
    """The headline, then each split by one or two factors, and the cells that belong to each."""
    splits = sorted((kept for kept in product((False, True), repeat=3) if not all(kept)), key=sum)
    stacked = pd.concat(
        [keys.assign(**{f: ALL for f, keep in zip(_FACTORS, kept, strict=True) if not keep}) for kept in splits]
    )
    group = stacked.groupby(list(keys.columns), sort=False).ngroup().to_numpy()
    cell = np.tile(np.arange(len(keys)), len(splits))
    return stacked.drop_duplicates(), sparse.csr_array((np.ones(len(cell), np.int64), (group, cell)))


def _contrasts(layout: CrossClassification, weight: Floats) -> tuple[pd.DataFrame, sparse.csr_array]:
    """Between successive periods with patients, and from the first to the last: in all, and for each cancer."""
    held = np.flatnonzero(layout.count().any(axis=(0, 2))).tolist()
    pairs = [*pairwise(held), *([(held[0], held[-1])] if len(held) > 2 else [])]
    stratum, period, _ = np.indices(layout.shape).reshape(3, -1)
    cancer = np.array([name for name, _ in layout.strata])[stratum]
    rows = [(name, first, last) for first, last in pairs for name in (ALL, *dict.fromkeys(cancer.tolist()))]
    signs = [
        ((cancer == name) | (name == ALL)) * ((period == last) * 1.0 - (period == first)) for name, first, last in rows
    ]
    keys = [(name, layout.periods[first], layout.periods[last]) for name, first, last in rows]
    contrasts = sparse.csr_array(np.reshape(signs, (len(rows), len(weight))) * weight)
    return pd.DataFrame(keys, columns=["cancer", "from_period", "to_period"]), contrasts
