"""The one step between the analyst's tables and anything published."""

import numpy as np
import pandas as pd

MINIMUM_PATIENTS = 25
_FIGURES = ["estimate", "se", "lower", "upper", "se_independent", "borrowed_weight"]


def publishable(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with the figures of small groups emptied.

    If any count is hidden they all are, since the rest and the total would give it away.
    """
    small = (rows["patients"] < MINIMUM_PATIENTS) & rows["estimate"].notna()
    safe = rows.assign(status=rows["status"].mask(small, "suppressed"), note="")
    safe.loc[small, _FIGURES] = np.nan
    return safe.assign(patients=np.nan) if small.any() else safe
