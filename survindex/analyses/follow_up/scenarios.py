"""Survival under each assumption about the lost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from popmort.paths import Paths
from survindex.analyses.follow_up.bootstrap import Adjustment
from survindex.analyses.follow_up.tables import LEVELS, SCENARIOS, STEPWISE
from survindex.base.conventions import ALL, Bools, Floats, Ints
from survindex.base.cores import in_parallel
from survindex.base.intervals import Interval
from survindex.base.progress import Step
from survindex.cohort.categories import Categories, rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.cohort.losses import lost_before, with_lost
from survindex.cohort.standards import Standard
from survindex.estimators.measures import Estimator

_ADJUSTING = Step("loss-scenarios", "Adjusting for loss to follow-up")
_STEPWISE = Step("loss-stepwise", "Adjusting for the factors one by one")
_BY_LEVEL = Step("loss-levels", "Adjusting within each level of each factor")


@dataclass(frozen=True)
class Scenario:
    """An assumption about the lost. With none, they are censored when last seen."""

    name: str
    adjustment: Literal["stratified", "logistic"] | None = None
    """How they are given the death rates of similar patients who were followed."""
    lost_are: Literal["alive", "dead"] | None = None
    excludes_lost: bool = False
    """Whether those lost before a time are left out of the estimate for that time."""
    without_tracing: bool = False
    """Whether the deaths that only active tracing found count as lost too."""


_ACTUARIAL = Scenario("actuarial")
_STRATIFIED = Scenario("loss-adjusted-stratified", adjustment="stratified")
_LOGISTIC = Scenario("loss-adjusted-logistic", adjustment="logistic")
_EVERY_SCENARIO = (
    _ACTUARIAL,
    _STRATIFIED,
    _LOGISTIC,
    Scenario("lost-alive", lost_are="alive"),
    Scenario("lost-dead", lost_are="dead"),
    Scenario("lost-excluded", excludes_lost=True),
    Scenario("passive-only", lost_are="alive", without_tracing=True),
)


@dataclass(frozen=True, kw_only=True)
class Scenarios:
    cohort: Cohort
    factors: Mapping[str, Categories]
    breaks: Floats
    times: Floats
    interval: Interval
    resamples: int = 0
    traced: Bools | None = None
    """The deaths that only active tracing found."""
    paths: Paths | None = None
    standard: Standard | None = None

    def table(self, jobs: int | None = 1) -> pd.DataFrame:
        """Each cancer's survival under each scenario that the cases allow."""
        parts = in_parallel(_ADJUSTING, self._rows, self._possible(), jobs)
        actuarial = parts[0]["estimate"]
        table = pd.concat(rows.assign(difference=rows["estimate"] - actuarial) for rows in parts)
        order = {cancer: i for i, cancer in enumerate((ALL, *self.cohort.cancer.labels))}
        table = table.sort_values("cancer", key=lambda cancers: cancers.map(order), kind="stable", ignore_index=True)
        return table[SCENARIOS.names]

    def stepwise(self) -> pd.DataFrame:
        """Stratified adjustment, adding the factors one by one (Swaminathan 2012, Table 13)."""
        names = list(self.factors) if self.cohort.knows_loss else []
        parts = []
        for size in _STEPWISE.each(range(len(names) + 1)):
            if size:
                rows = self._adjusted(_STRATIFIED, names[:size], self._everyone, self.resamples)
                parts.append(rows.assign(adjusted_for=", ".join(names[:size])))
            else:
                parts.append(self._unadjusted(_ACTUARIAL, self._everyone).assign(adjusted_for="nothing"))
        return pd.concat(parts, ignore_index=True)[STEPWISE.names]

    def by_level(self) -> pd.DataFrame:
        """Each level of each factor, adjusted for the other factors (Swaminathan 2012, Table 14)."""
        if not self.factors or not self.cohort.knows_loss:
            return LEVELS.frame()
        levels = [(name, code) for name, factor in self.factors.items() for code in range(len(factor.labels))]
        parts = [self._level_rows(name, code) for name, code in _BY_LEVEL.each(levels)]
        return pd.concat(parts, ignore_index=True)[LEVELS.names]

    @property
    def _everyone(self) -> Bools:
        return np.ones(len(self.cohort), dtype=bool)

    def _possible(self) -> list[Scenario]:
        if not self.cohort.knows_loss:
            return [_ACTUARIAL]
        return [scenario for scenario in _EVERY_SCENARIO if self.traced is not None or not scenario.without_tracing]

    def _rows(self, scenario: Scenario) -> pd.DataFrame:
        rows = self._observed(scenario, self._everyone, self.resamples).assign(scenario=scenario.name)
        if self.paths is None or self.standard is None:
            return rows.assign(relative=np.nan, standardised=np.nan)
        relative = rows["estimate"] / self._expected(scenario, self._everyone)
        return rows.assign(relative=relative, standardised=self._standardised(scenario, self.standard))

    def _level_rows(self, name: str, code: int) -> pd.DataFrame:
        factor = self.factors[name]
        member = factor.codes == code
        counted = []
        for cancer, own in self._cancers(member).items():
            for time in self.times:
                left = self.cohort.likely_time[own] < time
                counted.append(
                    {
                        "cancer": cancer,
                        "time": time,
                        "patients": len(own),
                        "lost": (left & self.cohort.lost[own]).sum() / max(len(own), 1),
                        "died": (left & self.cohort.dead[own]).sum() / max(len(own), 1),
                    }
                )
        rows = pd.DataFrame(counted).assign(
            factor=name,
            level=factor.labels[code],
            actuarial=self._observed(_ACTUARIAL, member)["estimate"],
            stratified=self._observed(_STRATIFIED, member)["estimate"],
            logistic=self._observed(_LOGISTIC, member)["estimate"],
        )
        return rows[rows["patients"] > 0]

    def _cancers(self, member: Bools) -> dict[str, Ints]:
        """The members' rows: in all, and then by cancer."""
        rows = np.flatnonzero(member)
        cancer = self.cohort.cancer
        parts = rows_by_code(cancer.codes[rows], len(cancer.labels))
        return {ALL: rows} | {label: rows[part] for label, part in zip(cancer.labels, parts, strict=True)}

    def _observed(self, scenario: Scenario, member: Bools, resamples: int = 0) -> pd.DataFrame:
        """A row for each of `_cancers` and each time."""
        if scenario.adjustment is None:
            return self._unadjusted(scenario, member)
        return self._adjusted(scenario, list(self.factors), member, resamples)

    def _expected(self, scenario: Scenario, member: Bools) -> Floats:
        """Adjustment leaves expected survival as it is."""
        return self._unadjusted(scenario, member, "expected", self.paths)["estimate"].to_numpy()

    def _adjusted(self, scenario: Scenario, names: Sequence[str], member: Bools, resamples: int) -> pd.DataFrame:
        adjustment = Adjustment(
            factors=[self.factors[name] for name in names],
            logistic=scenario.adjustment == "logistic",
            breaks=self.breaks,
            resamples=resamples,
        )
        cancers = self._cancers(member)
        del cancers[ALL]
        return adjustment.table(self.cohort, cancers, self.times, self.interval.level)

    def _unadjusted(
        self, scenario: Scenario, member: Bools, measure: str = "observed", paths: Paths | None = None
    ) -> pd.DataFrame:
        """An ordinary actuarial table of the cohort as the scenario has it."""
        cohort = self._cohort_under(scenario)
        sample = cohort.sample(paths)
        estimator = Estimator(self.interval, self.breaks, longest=float(sample.exit.max()))
        rows = []
        for cancer, own in self._cancers(member).items():
            if scenario.excludes_lost:
                tables = [(own[~lost_before(cohort, time)[own]], np.array([time])) for time in self.times]
            else:
                tables = [(own, self.times)]
            for patients, times in tables:
                curve = estimator.curve(measure, sample[patients], times)
                for i, time in enumerate(times):
                    figures = {name: values[i] for name, values in curve.columns.items()}
                    rows.append({"cancer": cancer, "time": time, **figures, "note": ""})
        return pd.DataFrame(rows)

    def _cohort_under(self, scenario: Scenario) -> Cohort:
        if scenario.lost_are is None:
            return self.cohort
        lost = self.cohort.lost
        if scenario.without_tracing and self.traced is not None:
            lost = lost | self.traced
        return with_lost(self.cohort, scenario.lost_are, lost)

    def _standardised(self, scenario: Scenario, standard: Standard) -> Floats:
        """The weighted mean of the age groups' relative survival."""
        age_group = standard.age_groups.assign(self.cohort.age)
        total = np.zeros(1)
        for code in np.flatnonzero(standard.weights):
            member = age_group == code
            relative = self._observed(scenario, member)["estimate"] / self._expected(scenario, member)
            total = total + standard.weights[code] * relative.to_numpy()
        return total
