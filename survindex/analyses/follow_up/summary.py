"""The scenarios in short, for the index's report."""

import numpy as np
import pandas as pd

from survindex.analyses.follow_up.completeness import HORIZON_YEARS
from survindex.analyses.follow_up.scenarios import Scenarios
from survindex.analyses.follow_up.tables import SCENARIO_SUMMARY
from survindex.base.conventions import ONE_MONTH
from survindex.base.intervals import Interval
from survindex.cohort.cohort import Cohort
from survindex.cohort.factors import read_factor
from survindex.estimators.schedule import regular_breaks

_MOST_LEVELS = 12


def scenario_summary(cohort: Cohort, interval: Interval) -> pd.DataFrame:
    """At five years, or the last whole year of follow-up. Adjustment is for age group, and for stage if it is known."""
    names = ["age_group"]
    if "stage" in cohort.mapping:
        names.append(cohort.mapping["stage"])
    factors = {name: read_factor(cohort, name, None, None) for name in names}
    years = float(np.clip(cohort.time.max() // 1, 1, HORIZON_YEARS))
    scenarios = Scenarios(
        cohort=cohort,
        factors={name: factor for name, factor in factors.items() if len(factor.labels) <= _MOST_LEVELS},
        breaks=regular_breaks(years, ONE_MONTH),
        times=np.array([years]),
        interval=interval,
    )
    return scenarios.table()[SCENARIO_SUMMARY.names]
