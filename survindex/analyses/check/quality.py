"""Indicators of data quality, by cancer and year of diagnosis."""

import numpy as np
import pandas as pd

from survindex.analyses.check.tables import QUALITY
from survindex.base.conventions import ALL, Bools
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.cohort.reading import Screening
from survindex.cohort.tumours.basis import microscopically_verified

_UNKNOWN = "unknown"
_NO_YEAR = 10**9
"""Stands for a missing year, and sorts after every real one."""
_TOTAL = -1
"""The code of a total: it sorts first, and picks the last label."""


def quality_table(screening: Screening) -> pd.DataFrame:
    """Shares of the eligible records. A share that the file cannot give is empty, and never 0."""
    indicators = _indicators(screening)
    groups = {"cancer": _with_unknown(screening.everyone.cancer), "year": _years(screening.everyone)}
    cells = _cells(groups["cancer"], groups["year"], screening.eligible, indicators)
    margins = [cells.assign(cancer=_TOTAL, year=_TOTAL), cells.assign(cancer=_TOTAL), cells.assign(year=_TOTAL)]
    table = _sums(pd.concat([*margins, cells]))
    for name, group in groups.items():
        table[name] = np.array([*group.labels, ALL])[table[name]]
    for name in indicators:
        table[name] = table[name] / table["records"]
    return table[QUALITY.names]


def _cells(cancer: Categories, year: Categories, eligible: Bools, indicators: dict[str, Bools | None]) -> pd.DataFrame:
    """The eligible records of each cancer and year, and how many of them count towards each share."""
    cell = cancer.codes * len(year.labels) + year.codes
    records = np.bincount(cell.compress(eligible))
    filled = np.flatnonzero(records)
    cancer_code, year_code = np.divmod(filled, len(year.labels))
    cells = pd.DataFrame({"cancer": cancer_code, "year": year_code, "records": records[filled]})
    for name, marked in indicators.items():
        if marked is None:
            cells[name] = np.nan
        else:
            cells[name] = np.bincount(cell.compress(marked & eligible), minlength=len(records))[filled]
    return cells


def _indicators(screening: Screening) -> dict[str, Bools | None]:
    """For each share, the records that count towards it; None if the file cannot say."""
    everyone = screening.everyone
    included = screening.included
    death_only = screening.marks[Reason.DEATH_ONLY]
    return {
        "death_certificate_only": death_only if screening.knows_basis else None,
        "microscopically_verified": microscopically_verified(everyone.table, everyone.mapping),
        "no_follow_up": screening.marks[Reason.NO_FOLLOW_UP] & ~death_only,
        "lost": everyone.lost & included if everyone.knows_loss else None,
        "included": included,
    }


def _years(cohort: Cohort) -> Categories:
    """The file's own periods, if it has them, or else the years of diagnosis."""
    if "period" in cohort.mapping:
        return _with_unknown(cohort.period)
    codes, years = pd.factorize(np.nan_to_num(cohort.year, nan=_NO_YEAR).astype(np.int64), sort=True)
    return Categories(codes, tuple(_UNKNOWN if year == _NO_YEAR else str(year) for year in years))


def _with_unknown(groups: Categories) -> Categories:
    return Categories(np.where(groups.codes < 0, len(groups.labels), groups.codes), (*groups.labels, _UNKNOWN))


def _sums(records: pd.DataFrame) -> pd.DataFrame:
    return records.groupby(["cancer", "year"]).sum(min_count=1).reset_index()
