"""The patients as read, and the records that fail a registry's usual checks."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from survindex.analyses.check.tables import DISTRIBUTIONS, EDIT_CHECKS, FLAGGED_ROWS, OVERVIEW
from survindex.base.conventions import Bools
from survindex.base.values import SEX_NAMES
from survindex.cohort.cohort import Cohort
from survindex.files.table import ROWS_PER_PART, Table


def overview_table(cohort: Cohort) -> pd.DataFrame:
    rows = []
    for own in cohort.overview():
        row = {"sex": own.sex, "patients": own.patients, "deaths": own.deaths}
        row["youngest"], row["oldest"] = own.ages or (np.nan, np.nan)
        row["first_year"], row["last_year"] = own.years or (np.nan, np.nan)
        rows.append(row)
    ranges = ("youngest", "oldest", "first_year", "last_year")
    return OVERVIEW.frame(rows).astype(dict.fromkeys(ranges, float))


def distributions_table(cohort: Cohort) -> pd.DataFrame:
    """Every value from the lowest to the highest has a row, so that a gap shows."""
    parts = []
    for field, values in (("age", cohort.age), ("year", cohort.year)):
        if not len(values) or np.isnan(values).any():
            continue
        whole = values.astype(np.int64)
        scale = np.arange(whole.min(), whole.max() + 1)
        cell = ((cohort.sex - 1) * len(scale) + whole - scale[0]) * 2 + cohort.dead
        counts = np.bincount(cell, minlength=len(SEX_NAMES) * len(scale) * 2).reshape(len(SEX_NAMES), len(scale), 2)
        for sex, by_status in zip(SEX_NAMES.values(), counts, strict=True):
            columns = {"value": scale, "patients": by_status.sum(axis=1), "deaths": by_status[:, 1]}
            parts.append(pd.DataFrame({"field": field, "sex": sex, **columns}))
    return pd.concat(parts, ignore_index=True)[DISTRIBUTIONS.names] if parts else DISTRIBUTIONS.frame()


def edit_checks_table(failed: Mapping[str, Bools]) -> pd.DataFrame:
    return EDIT_CHECKS.frame({"check": check, "records": int(rows.sum())} for check, rows in failed.items())


def flagged_rows_table(failed: Mapping[str, Bools], cases: Table) -> pd.DataFrame:
    """In the order of the files."""
    if not failed:
        return FLAGGED_ROWS.frame()
    record, check = np.nonzero(np.column_stack(list(failed.values())))
    part, row = np.divmod(cases.frame.index.to_numpy()[record], ROWS_PER_PART)
    files = np.array(cases.parts or (cases.name,), dtype=object)
    return pd.DataFrame({"row": row, "check": np.array(list(failed), dtype=object)[check], "file": files[part]})
