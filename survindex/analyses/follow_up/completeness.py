"""Who was lost, and when."""

import numpy as np
import pandas as pd

from survindex.analyses.follow_up.tables import COMPLETENESS
from survindex.base.conventions import ALL
from survindex.cohort.categories import rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.cohort.losses import lost_before

HORIZON_YEARS = 5.0
_BANDS = {
    "lost_under_1": (0.0, 1.0),
    "lost_1_to_3": (1.0, 3.0),
    "lost_3_to_5": (3.0, HORIZON_YEARS),
    "lost_later": (HORIZON_YEARS, np.inf),
}


def completeness_table(cohort: Cohort) -> pd.DataFrame:
    """Shares of each cancer's patients. Follow-up is complete at five years for all who were not lost by then."""
    marks = {"lost": cohort.lost, "complete_at_5": ~lost_before(cohort, HORIZON_YEARS)}
    for name, (start, end) in _BANDS.items():
        marks[name] = lost_before(cohort, end) & ~lost_before(cohort, start)
    cancers = cohort.cancer.labels
    by_cancer = zip(cancers, rows_by_code(cohort.cancer.codes, len(cancers)), strict=True)
    rows = []
    for cancer, members in [(ALL, np.arange(len(cohort))), *by_cancer]:
        row = {"cancer": cancer, "patients": len(members), "note": "" if cohort.knows_loss else "not measurable"}
        for name, marked in marks.items():
            row[name] = marked[members].mean() if cohort.knows_loss else np.nan
        rows.append(row)
    return COMPLETENESS.frame(rows)
