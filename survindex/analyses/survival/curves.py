"""Any group's curve, pooled over the completed cohorts if a sample was traced."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.groups import Group
from survindex.analyses.survival.pooling import POOLED
from survindex.base.conventions import Floats, Ints
from survindex.base.problems import note
from survindex.estimators.curves import Curve, mean_of_imputations
from survindex.estimators.measures import Estimator
from survindex.estimators.steps import TIE, Sample

_VERY_OLD = 90
_MOST_VERY_OLD = 0.1
_TOO_OLD_TO_IMPUTE = f"many patients were {_VERY_OLD} or over, where tracing leaves net survival too high"

_POOLED = note(
    "age-groups-pooled",
    "Where an age group has too few at risk in the window, it is pooled with its neighbours and keeps its weight. "
    "The rows' notes say which (<standardise=direct> turns this off).",
)


class Curves:
    """Up to `horizon`, from the analysis's own runs unless others are given."""

    def __init__(self, analysis: Analysis, horizon: float, runs: list[Analysis] | None = None) -> None:
        self.analysis = analysis
        self._samples = {run: run.sample_to(horizon) for run in runs or analysis.runs}
        self._misses_earliest_deaths = bool(analysis.cohort.entry.min() > analysis.schedule.landmark + TIE)

    def samples(self, group: Group) -> Iterator[Sample]:
        """The group's patients in each run."""
        return (sample[run.counterpart(group).rows] for run, sample in self._samples.items())

    def at_risk(self, group: Group, times: Floats) -> Ints:
        mean = np.mean([sample.at_risk(times) for sample in self.samples(group)], axis=0)
        return np.asarray(np.rint(mean), dtype=np.int64)

    def of_group(self, measure: str, group: Group, times: Floats, estimator: Estimator) -> Curve:
        """Standardised, flagged and suppressed as the options ask."""
        curve = self.standardised(measure, group, times, estimator)
        if any(POOLED in remark.reason for remark in curve.remarks):
            self.analysis.messages.add(_POOLED())
        if self._misses_earliest_deaths:
            curve = curve.remark("unreliable", "nobody was diagnosed in the window", np.isfinite(curve.estimate))
        max_se = self.analysis.options.max_se
        if max_se is not None:
            curve = curve.remark("unreliable", f"standard error above {max_se:g}", curve.se > max_se)
        return self._as_shown(measure, curve, group)

    def of_age_group(self, measure: str, part: Group, times: Floats) -> Curve:
        estimator = self.analysis.estimator
        curve = self._pooled(part, times, lambda _, own, sample: estimator.curve(measure, sample[own.rows], times))
        return self._as_shown(measure, curve, part)

    def standardised(self, measure: str, group: Group, times: Floats, estimator: Estimator) -> Curve:
        return self._pooled(
            group, times, lambda run, own, sample: run.standardised(measure, own, sample, times, estimator)
        )

    def _pooled(self, group: Group, times: Floats, estimate: Callable[[Analysis, Group, Sample], Curve]) -> Curve:
        curves = []
        for run, sample in self._samples.items():
            own = run.counterpart(group)
            curves.append(
                estimate(run, own, sample) if len(own.rows) else Curve.not_estimable(len(times), "no patients")
            )
        correction = self.analysis.correction
        interval = self.analysis.estimator.interval
        return mean_of_imputations(curves, correction.spread(interval.level) if correction else 0.0, interval)

    def _has_many_very_old(self, group: Group) -> bool:
        is_very_old = self.analysis.cohort.age[group.rows] >= _VERY_OLD
        return bool(is_very_old.sum() > _MOST_VERY_OLD * len(is_very_old))

    def _as_shown(self, measure: str, curve: Curve, group: Group) -> Curve:
        if self.analysis.is_suppressed(group):
            reason = f"fewer than {self.analysis.options.min_patients} patients"
            return replace(curve, remarks={}).remark("suppressed", reason, np.ones(len(curve.se), dtype=bool))
        if measure == "pohar-perme" and not self.analysis.is_complete and self._has_many_very_old(group):
            curve = curve.remark("unreliable", _TOO_OLD_TO_IMPUTE, np.isfinite(curve.estimate))
        mark = self.analysis.mark(group)
        return curve.remark("unreliable", mark, np.isfinite(curve.estimate)) if mark else curve
