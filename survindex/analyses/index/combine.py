"""The index and its sub-indexes: weighted means of cells, with the cells' full covariance.

    index = sum of w S        se² = w' C w        se_independent² = sum of w² se²

These are equations 1 and 2 of Quaresma, Rubio and Rachet (2024), and the delta method. A sub-index
uses the same weights, divided by their sum over its cells.
"""

from dataclasses import replace
from itertools import pairwise, product
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from survindex.analyses.index.cells import CellEstimates
from survindex.analyses.index.counts import CellCounts
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.analyses.index.tables import CELLS, CHANGES, INDEX, WITHOUT
from survindex.base.conventions import ALL, STATUSES, Floats, first_status
from survindex.base.intervals import Interval, normal_quantile
from survindex.cohort.model_flags import STATUS_SHARE, Flag

_FACTORS = ("cancer", "sex", "age_group")
_PERCENTS = np.array(["under 1%", *(f"{part}%" for part in range(1, 101))], dtype=object)
_TINY = 1e-300


class WeightedIndex:
    """One set of weights, laid over the cells in every way that the tables need. It serves any area.

    Each table takes the columns that its schema declares, from those worked out here and those of the counts.
    """

    def __init__(self, cells: CrossClassification, shares: Floats, times: Floats, interval: Interval) -> None:
        self._times = times
        self._interval = interval
        self._cell_labels = cells.labels()
        self._cell_weight = cells.in_every_period(shares)
        self._each_cell = sparse.eye_array(len(cells), dtype=np.int64, format="csr")
        period_of_row = np.repeat(cells.cell_block % len(cells.periods), len(times))
        self._in_order_of_period = np.argsort(period_of_row, kind="stable")

        self._index_labels, self._members = _sub_indexes(self._cell_labels)
        weights = self._members @ sparse.diags_array(self._cell_weight)
        total = weights.sum(axis=1)
        self._weightless = total == 0
        self._weights = (sparse.diags_array(1 / np.where(self._weightless, 1, total)) @ weights).tocsr()
        self._weights.eliminate_zeros()

        self._change_labels, self._contrasts = _contrasts(cells, self._cell_weight)
        self._periods = len(cells.periods)

    def estimates(self, cells: Floats) -> Floats:
        """The `estimate` column of the index table, from the cells' estimates."""
        has_gap = self._weights @ np.isnan(cells) > 0
        return np.where(has_gap | self._weightless[:, None], np.nan, self._weights @ np.nan_to_num(cells)).ravel()

    def headline_rows(self, index_table: pd.DataFrame) -> pd.DataFrame:
        return index_table.head(self._periods * len(self._times))

    def headline(self, estimates: CellEstimates) -> dict[str, NDArray[Any]]:
        """The index of all patients together. Each column has a row for each period and time, in that order."""
        means = self._means(self._weights[: self._periods], estimates)
        return {name: values.ravel() for name, values in means.items()}

    def cell_table(self, area: str, estimates: CellEstimates, counts: CellCounts) -> pd.DataFrame:
        estimate = estimates.estimate
        is_empty = (counts.columns["patients"] == 0)[:, None] & np.isfinite(estimate) & ~estimates.has("borrowed")
        empty = Flag("borrowed", "no patients in the cell: follows those of its cancer, sex and age", is_empty)
        estimates = replace(estimates, flags=(*estimates.flags, empty))
        se = np.where(np.isnan(estimate), np.nan, np.sqrt(estimates.variances()))
        lower, upper = self._around(estimate, se, estimates) if estimates.limits is None else estimates.limits
        note = np.full(estimate.shape, "", dtype=object)
        for flag in estimates.flags:
            note[flag.applies] += f"; {flag.reason}"
        table = self._by_time(
            area,
            self._cell_labels,
            estimate=estimate,
            se=se,
            lower=lower,
            upper=upper,
            weight=self._cell_weight[:, None],
            status=first_status({status: estimates.has(status) for status in STATUSES}, estimate.shape),
            note=note,
        )
        table = counts.add_to(table, self._each_cell)[CELLS.names]
        return table.iloc[self._in_order_of_period].reset_index(drop=True)

    def index_table(self, area: str, estimates: CellEstimates, counts: CellCounts) -> pd.DataFrame:
        """`lost_alive` and `lost_dead` are left empty: each takes another run."""
        weights = self._weights
        means = self._means(weights, estimates)
        independent = np.sqrt(weights.power(2) @ estimates.variances())
        table = self._by_time(
            area,
            self._index_labels,
            **means,
            se_independent=np.where(np.isnan(means["se"]), np.nan, independent),
            borrowed_weight=np.minimum(weights @ estimates.has("borrowed").astype(float), 1.0),
            note=self._index_notes(estimates),
            lost_alive=np.nan,
            lost_dead=np.nan,
        )
        return counts.add_to(table, self._members)[INDEX.names]

    def without_table(self, estimates: CellEstimates, counts: CellCounts) -> pd.DataFrame:
        """The index with each cancer in turn left out, and the other weights scaled up."""
        labels = self._cell_labels[["cancer", "period"]].drop_duplicates()
        same_period = self._cell_labels["period"].to_numpy() == labels["period"].to_numpy()[:, None]
        same_cancer = self._cell_labels["cancer"].to_numpy() == labels["cancer"].to_numpy()[:, None]
        members = same_period & ~same_cancer
        weights = np.where(members, self._cell_weight, 0.0)
        scaled = sparse.csr_array(weights / np.maximum(weights.sum(axis=1, keepdims=True), _TINY))
        table = self._by_time(ALL, labels, **self._means(scaled, estimates), note="")
        return counts.add_to(table, sparse.csr_array(members.astype(np.int64)))[WITHOUT.names]

    def change_table(self, area: str, estimates: CellEstimates) -> pd.DataFrame:
        """Each cancer's part is its weights times its cells' changes, so the parts sum to the whole."""
        change, se = estimates.weighted_sums(self._contrasts)
        involved = abs(self._contrasts)
        weight_in_one_period = involved.sum(axis=1)[:, None] / 2
        change = np.where(weight_in_one_period == 0, 0.0, change)
        se = np.where(weight_in_one_period == 0, 0.0, se)
        margin = normal_quantile(self._interval.level) * se
        applies = {
            status: involved @ estimates.has(status) > STATUS_SHARE * weight_in_one_period for status in STATUSES
        }
        table = self._by_time(
            area,
            self._change_labels,
            change=change,
            se=se,
            lower=change - margin,
            upper=change + margin,
            status=np.where(np.isnan(change), "not-estimable", first_status(applies, change.shape)),
        )
        return table[CHANGES.names]

    def _means(self, weights: sparse.csr_array, estimates: CellEstimates) -> dict[str, NDArray[Any]]:
        """The columns that any weighted mean of cells has."""
        estimate, se = estimates.weighted_sums(weights)
        lower, upper = self._around(estimate, se, estimates)
        status = estimates.statuses(weights, estimate)
        return {"estimate": estimate, "se": se, "lower": lower, "upper": upper, "status": status}

    def _around(self, estimate: Floats, se: Floats, cells: CellEstimates) -> tuple[Floats, Floats]:
        return self._interval.around(estimate, se, bounded=cells.bounded)

    def _index_notes(self, estimates: CellEstimates) -> NDArray[Any]:
        notes = np.full((len(self._index_labels), len(self._times)), "", dtype=object)
        notes[self._weightless] = "these cells have no weight"
        for flag in estimates.flags:
            share = self._weights @ flag.applies.astype(float)
            percent = np.rint(100 * share[share > 0]).astype(int)
            note_for_percent = "; " + _PERCENTS + f" of the weight: {flag.reason}"
            notes[share > 0] += note_for_percent[percent]
        return notes

    def _by_time(self, area: str, labels: pd.DataFrame, **columns: NDArray[Any] | float | str) -> pd.DataFrame:
        """A row for each row of `labels` and each time. Each column broadcasts over those two."""
        shape = (len(labels), len(self._times))
        repeated = labels.iloc[np.repeat(np.arange(len(labels)), len(self._times))].reset_index(drop=True)
        columns["time"] = self._times
        figures = pd.DataFrame({name: np.broadcast_to(values, shape).ravel() for name, values in columns.items()})
        return pd.concat([repeated, figures], axis=1).assign(area=area)


def _sub_indexes(cell_labels: pd.DataFrame) -> tuple[pd.DataFrame, sparse.csr_array]:
    """The headline, then each split by one or two factors, and the cells that belong to each."""
    copies = []
    for split_by in sorted(product((False, True), repeat=len(_FACTORS)), key=sum):
        totals = {factor: ALL for factor, split in zip(_FACTORS, split_by, strict=True) if not split}
        if totals:
            copies.append(cell_labels.assign(**totals))
    return group_cells(copies)


def group_cells(copies: list[pd.DataFrame]) -> tuple[pd.DataFrame, sparse.csr_array]:
    """From several labellings of the cells: each distinct label, and a row that marks the cells that bear it."""
    stacked = pd.concat(copies)
    group = stacked.groupby(list(stacked.columns), sort=False).ngroup().to_numpy()
    cell = np.tile(np.arange(len(copies[0])), len(copies))
    return stacked.drop_duplicates(), sparse.csr_array((np.ones(len(cell), np.int64), (group, cell)))


def _contrasts(cells: CrossClassification, weight: Floats) -> tuple[pd.DataFrame, sparse.csr_array]:
    """Between successive periods with patients, and from the first to the last: in all, and for each cancer."""
    with_patients = np.flatnonzero(cells.count().any(axis=(0, 2))).tolist()
    pairs = list(pairwise(with_patients))
    if len(pairs) > 1:
        pairs.append((with_patients[0], with_patients[-1]))
    stratum, period, _ = np.indices(cells.shape).reshape(3, -1)
    cancer = np.array([name for name, _ in cells.strata])[stratum]
    labels = []
    contrasts = []
    for earlier, later in pairs:
        signed = np.select([period == later, period == earlier], [weight, -weight], 0.0)
        for name in (ALL, *cells.cancers):
            labels.append({"cancer": name, "from_period": cells.periods[earlier], "to_period": cells.periods[later]})
            contrasts.append(signed if name == ALL else np.where(cancer == name, signed, 0.0))
    table = pd.DataFrame(labels, columns=["cancer", "from_period", "to_period"])
    return table, sparse.csr_array(np.reshape(contrasts, (len(labels), len(cells))))
