"""The index and its sub-indexes: weighted means of cells, with the cells' full covariance.

    index = sum of w S        se² = w' C w        se_independent² = sum of w² se²

These are equations 1 and 2 of Quaresma, Rubio and Rachet (2024), and the delta method. A sub-index
uses the same weights, divided by their sum over its cells.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy import sparse

from survindex.conventions import ALL, STATUSES, Bools, Floats, Ints, first_status
from survindex.index.cells import Cells, Flag, find_donors
from survindex.index.layout import Layout
from survindex.index.shortfalls import Shortfalls
from survindex.intervals import Interval

STATUS_SHARE = 0.10
"""An index takes a status from its cells when they hold more than this share of its weight."""

_FACTORS = ("cancer", "sex", "age_group")


def combine(
    layout: Layout, cells: Cells, shares: Floats, times: Floats, interval: Interval, dead: Bools, shortfalls: Shortfalls
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """index.csv and cells.csv. Cells whose estimates end at different times borrow at each time afresh."""
    known = np.isfinite(cells.estimate)
    parts = (
        [(cells, times)] if (known == known[..., :1]).all() else [(cells.at(i), times[[i]]) for i in range(len(times))]
    )
    combiners = [Combiner.of(layout, part, shares, at, interval) for part, at in parts]
    index, by_cell = (
        pd.concat(tables).sort_index(kind="stable").reset_index(drop=True)
        for tables in (
            [c.index_table(shortfalls) for c in combiners],
            [c.cell_table(dead, shortfalls) for c in combiners],
        )
    )
    return index, by_cell


@dataclass(frozen=True)
class Combiner:
    """Cells with their gaps filled, ready to be summed in any way."""

    layout: Layout
    cells: Cells
    donor: Ints
    flags: tuple[tuple[Flag, Bools], ...]
    """Each flag, with where it applies by cell and time. A borrowed cell has its donor's flags too."""
    weight: Floats
    times: Floats
    interval: Interval

    @classmethod
    def of(cls, layout: Layout, cells: Cells, shares: Floats, times: Floats, interval: Interval) -> "Combiner":
        position = {stratum: i for i, stratum in enumerate(layout.strata)}
        other_sex = np.array([position.get((cancer, 3 - sex), -1) for cancer, sex in layout.strata])
        donor, borrowing = find_donors(np.isfinite(cells.estimate[..., 0]), other_sex)
        source = np.where(donor < 0, np.arange(len(donor)), donor)
        inherited = [(flag, cells.flat(flag.applies)[source]) for flag in cells.flags]
        flags = (*((flag, cells.flat(flag.applies)) for flag in borrowing), *inherited)
        weight = np.broadcast_to(shares[:, None, :], layout.shape).ravel()
        return cls(layout, cells, donor, flags, weight, times, interval)

    def weighted_sums(self, weights: sparse.csr_array) -> tuple[Floats, Floats]:
        """The estimate and standard error of each row of weights over the cells, at each time."""
        size, known = len(self.donor), np.flatnonzero(self.donor >= 0)
        lending = sparse.csr_array((np.ones(len(known)), (known, self.donor[known])), shape=(size, size))
        moved = (weights @ lending).tocsc()
        estimate = moved @ np.nan_to_num(self.cells.flat(self.cells.estimate))
        variance = np.zeros_like(estimate)
        per_stratum = size // len(self.layout.strata)
        for position, loadings in enumerate(self.cells.loadings):
            part = moved[:, position * per_stratum : (position + 1) * per_stratum].tocsr()
            rows = np.flatnonzero(np.diff(part.indptr))
            summed = (part[rows] @ loadings.reshape(per_stratum, -1)).reshape(len(rows), *loadings.shape[2:])
            variance[rows] += (summed**2).sum(axis=-1)
        lacking = (abs(weights) @ (self.donor < 0) > 0) | (abs(weights).sum(axis=1) == 0)
        estimate[lacking], variance[lacking] = np.nan, np.nan
        return estimate, np.sqrt(variance)

    def cell_table(self, dead: Bools, shortfalls: Shortfalls) -> pd.DataFrame:
        estimate, se = self._cell_estimates()
        notes = np.full(estimate.shape, "", dtype=object)
        for flag, applies in self.flags:
            notes[applies] += f"{flag.reason}; "
        counts = {"patients": self.layout.count().ravel(), "deaths": self.layout.count(dead).ravel()}
        table = self._long(self.layout.keys(), estimate, se, {"weight": self.weight, **counts})
        if self.cells.limits is not None:
            lower, upper = (self.cells.flat(limit)[self.donor].ravel() for limit in self.cells.limits)
            table = table.assign(lower=lower, upper=upper).where(table.notna())
        status = first_status({status: self._has(status) for status in STATUSES}, estimate.shape)
        table = table.assign(status=status.ravel(), note=[note.removesuffix("; ") for note in notes.ravel()])
        table = shortfalls.mark(table, sparse.eye_array(len(self.donor), format="csr"), self.times)
        period = np.indices((*self.layout.shape, len(self.times)))[1].ravel()
        return table.iloc[np.argsort(period, kind="stable")].reset_index(drop=True)

    def index_table(self, shortfalls: Shortfalls | None = None) -> pd.DataFrame:
        keys, members = self._groups()
        weights = members @ sparse.diags_array(self.weight)
        total = weights.sum(axis=1)
        weights = (sparse.diags_array(1 / np.where(total > 0, total, 1)) @ weights).tocsr()
        weights.eliminate_zeros()
        estimate, se = self.weighted_sums(weights)
        independent = np.sqrt(weights.power(2) @ self._cell_estimates()[1] ** 2)
        columns = {
            "se_independent": np.where(np.isnan(se), np.nan, independent),
            "patients": members @ self.layout.count().ravel(),
            "borrowed_weight": np.minimum(weights @ self._has("borrowed").astype(float), 1.0),
        }
        applies = {status: weights @ self._has(status).astype(float) > STATUS_SHARE for status in STATUSES}
        status = first_status({**applies, "not-estimable": np.isnan(estimate)}, estimate.shape)
        notes = np.full(estimate.shape, "", dtype=object)
        notes[total == 0] = "these cells have no weight; "
        for flag, flagged in self.flags:
            share = weights @ flagged.astype(float)
            notes[share > 0] += [f"{_percent(part)} of the weight: {flag.reason}; " for part in share[share > 0]]
        table = self._long(keys, estimate, se, columns)
        table = table.assign(status=status.ravel(), note=[note.removesuffix("; ") for note in notes.ravel()])
        return shortfalls.mark(table, members, self.times) if shortfalls else table

    def _cell_estimates(self) -> tuple[Floats, Floats]:
        return self.weighted_sums(sparse.eye_array(len(self.donor), format="csr"))

    def _has(self, status: str) -> Bools:
        marked = [applies for flag, applies in self.flags if flag.status == status]
        return np.asarray(np.any([np.zeros((len(self.donor), len(self.times)), dtype=bool), *marked], axis=0))

    def _groups(self) -> tuple[pd.DataFrame, sparse.csr_array]:
        """The headline, then each split by one or two factors, and the cells that belong to each."""
        keys = self.layout.keys()
        splits = sorted((kept for kept in product((False, True), repeat=3) if not all(kept)), key=sum)
        stacked = pd.concat(
            [keys.assign(**{f: ALL for f, keep in zip(_FACTORS, kept, strict=True) if not keep}) for kept in splits]
        )
        group = stacked.groupby(list(keys.columns), sort=False).ngroup().to_numpy()
        cell = np.tile(np.arange(len(keys)), len(splits))
        return stacked.drop_duplicates(), sparse.csr_array((np.ones(len(cell), np.int64), (group, cell)))

    def _long(self, keys: pd.DataFrame, estimate: Floats, se: Floats, more: dict[str, Floats | Ints]) -> pd.DataFrame:
        """One row per key and time."""
        lower, upper = self.interval.around(estimate, se)
        columns: dict[str, Floats | Ints] = {
            "time": self.times[None],
            "estimate": estimate,
            "se": se,
            "lower": lower,
            "upper": upper,
        }
        columns |= {name: values.reshape(len(keys), -1) for name, values in more.items()}
        table = keys.iloc[np.repeat(np.arange(len(keys)), len(self.times))].reset_index(drop=True)
        table.insert(0, "area", ALL)
        return table.assign(**{name: np.broadcast_to(v, estimate.shape).ravel() for name, v in columns.items()})


def _percent(share: float) -> str:
    return "under 1%" if share < 0.005 else f"{share:.0%}"
