"""Net survival at each stage of each cancer, or observed survival where there is no life table."""

import pandas as pd

from survindex.analyses.stages.tables import STAGES
from survindex.base.conventions import Floats
from survindex.base.intervals import Interval
from survindex.base.problems import Messages, Place, warning
from survindex.base.progress import Step
from survindex.cohort.background import Background
from survindex.cohort.categories import rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.cohort.factors import read_factor
from survindex.estimators.curves import FAR_ABOVE_ONE, Curve
from survindex.estimators.measures import Estimator
from survindex.estimators.steps import Sample

_MOST_STAGES = 12
_HIGHEST_PLAUSIBLE = 1.1  # lower than in `survival`, since a report shows no notes
_SPREAD = {"situ": -1, "region": 2, "local": 1, "distant": 3, "metast": 3, "unknown": 4, "missing": 4}

_BY_STAGE = Step("survival-by-stage", "Estimating survival by stage")
_TOO_MANY_STAGES = warning(
    "stages-too-many", "The report leaves out stage, which has over {most} levels. Join them into fewer."
)


def stages_table(
    cohort: Cohort, background: Background | None, times: Floats, interval: Interval, messages: Messages
) -> pd.DataFrame:
    column = cohort.mapping["stage"]
    stage = read_factor(cohort, column, None, None, messages)
    stages = len(stage.labels)
    if stages > _MOST_STAGES:
        messages.add(_TOO_MANY_STAGES(Place(cohort.table.name, column), most=_MOST_STAGES))
    if not 1 < stages <= _MOST_STAGES:
        return STAGES.frame()
    if background is None:
        measure = "observed"
        sample = cohort.sample()
    else:
        measure = "pohar-perme"
        sample = background.sample_in_exact_time(cohort, float(times[-1]))

    groups = rows_by_code(cohort.cancer.codes * stages + stage.codes, len(cohort.cancer.labels) * stages)
    rows = []
    for members in _BY_STAGE.each([members for members in groups if len(members)]):
        group = {
            "cancer": cohort.cancer.labels[cohort.cancer.codes[members[0]]],
            "stage": stage.labels[stage.codes[members[0]]],
            "measure": measure,
            "patients": len(members),
        }
        curve = _curve(measure, sample[members], times, interval)
        for i, status in enumerate(curve.statuses()):
            figures = {name: values[i] for name, values in curve.columns.items()}
            rows.append({**group, "time": times[i], **figures, "status": status})
    return STAGES.frame(sorted(rows, key=lambda row: _spread(str(row["stage"]))))


def _curve(measure: str, sample: Sample, times: Floats, interval: Interval) -> Curve:
    curve = Estimator(interval).curve(measure, sample, times)
    return curve.remark("unreliable", FAR_ABOVE_ONE, curve.estimate > _HIGHEST_PLAUSIBLE)


def _spread(stage: str) -> int:
    """The place of a stage that is named in words. Others keep their own order."""
    return next((place for word, place in _SPREAD.items() if word in stage.lower()), 0)
