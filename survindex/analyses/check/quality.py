"""Indicators of data quality, by cancer and year of diagnosis."""

import numpy as np
import pandas as pd

from survindex.base.conventions import ALL
from survindex.cohort.basis import microscopically_verified
from survindex.cohort.exclusions import Reason
from survindex.cohort.reading import Screening

SHARES = ("death_certificate_only", "microscopically_verified", "no_follow_up", "lost", "included")


def quality_table(screening: Screening) -> pd.DataFrame:
    """Shares of the eligible records. A share that the file cannot give is empty, and never 0."""
    cohort, marks = screening.everyone, dict(screening.reasons)
    eligible = ~np.any([rows for reason, rows in screening.reasons if reason.is_ineligible], axis=0)
    included, death_only = ~np.any(list(marks.values()), axis=0), marks[Reason.DEATH_ONLY]
    facts = (
        death_only if screening.knows_basis else None,
        microscopically_verified(cohort.table, cohort.mapping),
        marks[Reason.NO_FOLLOW_UP] & ~death_only,
        cohort.lost & included if cohort.knows_loss else None,
        included,
    )
    years, year = np.unique(np.nan_to_num(cohort.year, nan=1e9).astype(np.int64), return_inverse=True)
    labels = {"cancer": (*cohort.cancer.labels, "unknown"), "year": [str(y) if y < 1e9 else "unknown" for y in years]}
    if "period" in cohort.mapping:
        year, labels["year"] = cohort.period.codes % (len(cohort.period.labels) + 1), (*cohort.period.labels, "unknown")
    records = pd.DataFrame({name: np.nan if fact is None else fact for name, fact in zip(SHARES, facts, strict=True)})
    records = records.assign(records=1, cancer=cohort.cancer.codes % len(labels["cancer"]), year=year)[eligible]
    sums = records.groupby(["cancer", "year"]).sum(min_count=1).reset_index()
    totals = pd.concat([sums.assign(cancer=-1, year=-1), sums.assign(cancer=-1), sums.assign(year=-1), sums])
    table = totals.groupby(["cancer", "year"]).sum(min_count=1).reset_index()
    table = table.assign(**{key: np.array([*names, ALL])[table[key]] for key, names in labels.items()})
    shares = {share: table[share] / table["records"] for share in SHARES}
    return pd.DataFrame({**{key: table[key] for key in ("cancer", "year", "records")}, **shares})
