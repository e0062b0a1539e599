"""Who was lost, and when."""

from itertools import pairwise

import numpy as np
import pandas as pd

from survindex.base.conventions import ALL
from survindex.cohort.cohort import Cohort
from survindex.cohort.losses import lost_before

HORIZON_YEARS = 5.0
_BANDS = {"lost_under_1": 1.0, "lost_1_to_3": 3.0, "lost_3_to_5": HORIZON_YEARS, "lost_later": np.inf}


def completeness_table(cohort: Cohort) -> pd.DataFrame:
    """Shares of each cancer's patients. Follow-up is complete at five years for all who were not lost by then."""
    so_far = [lost_before(cohort, time) for time in (0.0, *_BANDS.values())]
    facts = {"lost": cohort.lost, **{name: b & ~a for name, (a, b) in zip(_BANDS, pairwise(so_far), strict=True)}}
    patients = pd.DataFrame({**facts, "complete_at_5": ~lost_before(cohort, HORIZON_YEARS)})
    parts = [
        (ALL, patients),
        *zip(cohort.cancer.labels, (part for _, part in patients.groupby(cohort.cancer.codes)), strict=True),
    ]
    note = "" if cohort.knows_loss else "not measurable"
    return pd.DataFrame(
        {"cancer": cancer, "patients": len(part), **part.mean() * (np.nan if note else 1), "note": note}
        for cancer, part in parts
    )
