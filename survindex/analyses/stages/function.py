"""Net survival at each stage of each cancer, or observed survival where there is no life table."""

import pandas as pd

from survindex.analyses.stages.tables import STAGES
from survindex.base.conventions import Floats
from survindex.base.intervals import Interval
from survindex.base.problems import Messages
from survindex.cohort.background import Background
from survindex.cohort.categories import rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.cohort.factors import read_factor
from survindex.estimators.measures import Estimator

_MOST_STAGES = 12
_SPREAD = {"situ": -1, "region": 2, "local": 1, "distant": 3, "metast": 3, "unknown": 4, "missing": 4}


def stages_table(
    cohort: Cohort, background: Background | None, times: Floats, interval: Interval, messages: Messages
) -> pd.DataFrame:
    stage, rows = read_factor(cohort, cohort.mapping["stage"], None, None), []
    measure, size = "pohar-perme" if background else "observed", len(stage.labels)
    if size > _MOST_STAGES:
        messages.warn(f"The report leaves out stage, which has over {_MOST_STAGES} levels. Join them into fewer.")
    if not 1 < size <= _MOST_STAGES:
        return pd.DataFrame(columns=STAGES.names)
    sample = background.sample_in_exact_time(cohort, float(times[-1])) if background else cohort.sample()
    groups = rows_by_code(cohort.cancer.codes * size + stage.codes, len(cohort.cancer.labels) * size)
    for code, own in enumerate(groups):
        if len(own):
            curve = Estimator(interval).curve(measure, sample[own], times)
            if interval.scale == "log-log" and background and (curve.estimate + curve.se > 1).any():
                # Net survival can pass 100%, and log-log limits run to 0% as it nears that.
                curve = Estimator(Interval(interval.level, "log")).curve(measure, sample[own], times)
            curve = curve.remark("unreliable", "far above 100%", curve.estimate > 1.1)
            keys = (cohort.cancer.labels[code // size], stage.labels[code % size], measure, len(own))
            rows += [(*keys, *row) for row in zip(times, *curve.figures, curve.statuses(), strict=True)]
    return pd.DataFrame(sorted(rows, key=lambda row: _spread(str(row[1]))), columns=STAGES.names)


def _spread(stage: str) -> int:
    """The place of a stage that is named in words. Others keep their own order."""
    return next((place for word, place in _SPREAD.items() if word in stage.lower()), 0)
