"""The scenarios in short, for the index's report."""

import numpy as np
import pandas as pd

from survindex.analyses.follow_up.scenarios import Scenarios
from survindex.analyses.follow_up.tables import SCENARIO_SUMMARY
from survindex.base.intervals import Interval
from survindex.cohort.cohort import Cohort
from survindex.cohort.factors import read_factor
from survindex.estimators.schedule import regular_breaks

_MOST_LEVELS = 12


def scenario_summary(cohort: Cohort, interval: Interval) -> pd.DataFrame:
    names = ["age_group", *([cohort.mapping["stage"]] if "stage" in cohort.mapping else [])]
    factors = {name: f for name in names if len((f := read_factor(cohort, name, None, None)).labels) <= _MOST_LEVELS}
    years = float(np.clip(cohort.time.max() // 1, 1, 5))
    scenarios = Scenarios(
        cohort, factors, regular_breaks(years, 1 / 12), np.array([years]), interval, 0, None, None, None
    )
    return scenarios.table()[SCENARIO_SUMMARY.names]
