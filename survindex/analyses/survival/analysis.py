"""One survival analysis: a prepared cohort, from which any group's curve can be had."""

from copy import copy
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from survindex.analyses.survival.groups import Group, split_groups
from survindex.analyses.survival.options import SurvivalOptions
from survindex.analyses.survival.pooling import POOLED, AgeMix, Pooling
from survindex.analyses.survival.standardising import AgePart, AgeStandards, brenner_weights, model_weights
from survindex.base.conventions import Bools, Floats
from survindex.base.intervals import Interval
from survindex.base.measures import MEASURE_OF_ROW, Measure
from survindex.base.options import Sources
from survindex.base.problems import InputError, Messages, Phrase, Setting, error, note
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.approach import Approach, need_closing_date
from survindex.cohort.background import Background, with_valid_brate
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.cohort.losses import LossThresholds
from survindex.cohort.outcomes.causes import cancer_deaths
from survindex.cohort.periods import assign_periods
from survindex.cohort.reading import Records, read_cohort
from survindex.cohort.standards import Standard
from survindex.cohort.windows import Window
from survindex.estimators.curves import Curve, weighted_mean
from survindex.estimators.exact import BLOCK_YEARS
from survindex.estimators.measures import Estimator
from survindex.estimators.schedule import schedule
from survindex.estimators.steps import TIE, Sample
from survindex.files.reading import read_table

_NEEDS_POPMORT = error("survival-needs-popmort", "{user} needs the population's mortality. Give <popmort=FILE>.")
_NO_LATE_ENTRY = error(
    "measure-refuses-window", "{measure} follows everyone from diagnosis. In a window, use ederer2 or pohar-perme."
)
_BY_HAZARD = note("late-entry-by-hazard", "Some patients enter late, so the life table uses the hazard method.")
_POOLED = note(
    "age-groups-pooled",
    "Where an age group has too few at risk in the window, it is pooled with its neighbours and keeps its weight. "
    "The rows' notes say which (<standardise=direct> turns this off).",
)
_CRUDE_SOURCE = note("crude-source", "Crude probabilities come from {source} (<crude_from> changes this).")
_CRUDE_SOURCES = {"cause": Phrase("recorded cause"), "expected": Phrase("expected mortality")}


class Analysis:
    """Making one reads and checks the input, and settles every question. Nothing is estimated until it is asked for."""

    def __init__(
        self, cases: Sources | Records, window: str | None, options: SurvivalOptions, messages: Messages
    ) -> None:
        options = options.settled()
        self.options = options
        self.window = window
        """The label of the one window, of those in the options, that this analysis is for."""
        self.messages = messages
        self.measures = {row: MEASURE_OF_ROW[row] for row in options.measures}
        """Each value of the `measure` column, with the measure behind it."""
        self.limits = LossThresholds(options.max_lost, options.max_excluded)
        self.schedule = schedule(
            options.times, options.breaks, options.conditional_on, messages, exact=options.method == "exact"
        )
        self.standards = AgeStandards(options.standard, options.age_range, messages)
        approach = Approach(options.approach, window, options.min_follow_up)
        if options.popmort is None:
            self._refuse_what_needs_rates()

        cohort = read_cohort(cases, options, messages, self._ages_analysed())
        for measure in self.measures.values():
            if measure.needs_closing_date:
                need_closing_date(cohort, Setting("measure", measure.name))
        diagnosed = approach.with_enough_follow_up(cohort, float(self.schedule.times[-1]), messages)
        cohort = approach.through_window(diagnosed, messages)
        self.background = None
        if options.popmort is not None:
            table = read_table(options.popmort, "PopMort", messages)
            self.background = Background(cohort, table, options.max_age, options.extend_popmort, messages)
        self.cohort = self._last_exclusions(cohort)
        self.cohort.report_exclusions(messages)

        self._age_mix = None
        if window is not None and options.standard is not None and self.cohort.entry.any():
            self._age_mix = AgeMix.of(diagnosed, self.cohort, Window.from_option(window))
        self.groups = split_groups(self.cohort, diagnosed if self._age_mix else None, options, messages)
        self._standard_of: dict[tuple[str, ...], Standard | None] = {}
        self.estimator = self._estimator()
        self._of_cancer = self._cancer_deaths()
        messages.settle()

    @property
    def by(self) -> list[str]:
        """The columns that name a group."""
        return list(self.groups[0].labels)

    @property
    def shown_groups(self) -> list[Group]:
        return [group for group in self.groups if not self.is_suppressed(group)]

    def patients(self, group: Group) -> int:
        return int((self.cohort.likely_time[group.rows] >= self.schedule.landmark - TIE).sum())

    def is_suppressed(self, group: Group) -> bool:
        return self.patients(group) < self.options.min_patients

    def without_total(self) -> "Analysis":
        """For comparisons, whose groups must not overlap."""
        apart = copy(self)
        apart.groups = [group for group in self.groups if not group.is_total]
        return apart

    def standard(self, group: Group) -> Standard | None:
        key = tuple(group.labels.values())
        if key not in self._standard_of:
            self._standard_of[key] = self.standards.of(self.cohort, group)
        return self._standard_of[key]

    def parts(self, group: Group) -> list[AgePart]:
        """The group's age groups, each with its share of the group's other records."""
        parts = self.standards.parts(self.cohort, group)
        standard = self.standard(group)
        if standard is None:
            return parts
        age_groups = standard.age_groups
        of_set_aside = age_groups.assign(group.set_aside_ages)
        of_diagnosed = age_groups.assign(self._age_mix.diagnosed.age[group.diagnosed] if self._age_mix else np.empty(0))
        shared = []
        for part in parts:
            code = age_groups.labels.index(part.ages)
            own = replace(part.group, diagnosed=group.diagnosed[of_diagnosed == code])
            shared.append(
                replace(part, group=own.with_set_aside(group.set_aside_ages[of_set_aside == code], self.cohort))
            )
        return shared

    def sample(self, horizon: float, *, as_recorded: bool, with_rates: bool) -> Sample:
        """Everyone, with their population's rates checked as far as the measures will need them."""
        paths = None
        if with_rates and self.background is not None:
            needed = np.minimum(self._rates_needed_to(), horizon)
            paths = self.background.paths(self.cohort, needed, horizon + BLOCK_YEARS, as_recorded=as_recorded)
        return replace(self.cohort.sample(paths), of_cancer=self._of_cancer)

    def sample_to(self, horizon: float) -> Sample:
        """Everyone, as this analysis's own method and measures take them."""
        with_rates = any(map(self.needs_rates, self.measures.values()))
        return self.sample(horizon, as_recorded=self.estimator.breaks is not None, with_rates=with_rates)

    def curve(self, measure: str, group: Group, sample: Sample, times: Floats, estimator: Estimator) -> Curve:
        """The group's estimates, standardised, flagged and suppressed as the options ask."""
        curve = self.standardised(measure, group, sample, times, estimator)
        if self._age_mix is not None and any(POOLED in remark.reason for remark in curve.remarks):
            self.messages.add(_POOLED())
        if self._misses_earliest_deaths:
            curve = curve.remark("unreliable", "nobody was diagnosed in the window", np.isfinite(curve.estimate))
        max_se = self.options.max_se
        if max_se is not None:
            curve = curve.remark("unreliable", f"standard error above {max_se:g}", curve.se > max_se)
        return self.hidden_if_small(curve, group)

    def standardised(self, measure: str, group: Group, sample: Sample, times: Floats, estimator: Estimator) -> Curve:
        parts = self.parts(group)
        if self._age_mix is None or MEASURE_OF_ROW[measure].modelled or self.options.standardise == "direct":
            return self._over_age_groups(measure, parts, sample, times, estimator)
        estimate = partial(estimator.curve, measure, times=times)
        if self.options.standardise == "brenner":
            return Pooling(parts, self._age_mix.counts(parts, 0.0), sample, times, estimate).all_together()
        direct = self._over_age_groups(measure, parts, sample, times, estimator)
        pooling = Pooling(parts, self._age_mix.counts(parts, estimator.landmark), sample, times, estimate)
        return pooling.where_thin(direct, estimator.landmark, estimator.interval)

    def _over_age_groups(
        self, measure: str, parts: list[AgePart], sample: Sample, times: Floats, estimator: Estimator
    ) -> Curve:
        if empty := [part.ages for part in parts if not len(part.group.rows)]:
            return Curve.not_estimable(len(times), f"no patients aged {', '.join(empty)}")
        if MEASURE_OF_ROW[measure].modelled:
            return self._model(parts, times)
        if self.options.standard is None or self.options.standardise == "brenner":
            weight = brenner_weights(self.cohort, parts)
            rows = np.flatnonzero(weight)
            return estimator.curve(measure, replace(sample[rows], weight=weight[rows]), times)
        curves = {f"age {part.ages}": estimator.curve(measure, sample[part.group.rows], times) for part in parts}
        return weighted_mean(curves, np.array([part.weight for part in parts]), estimator.interval)

    @cached_property
    def _misses_earliest_deaths(self) -> bool:
        return bool(self.cohort.entry.min() > self.schedule.landmark + TIE)

    def hidden_if_small(self, curve: Curve, group: Group) -> Curve:
        if not self.is_suppressed(group):
            return curve
        reason = f"fewer than {self.options.min_patients} patients"
        return replace(curve, remarks={}).remark("suppressed", reason, np.ones(len(curve.se), dtype=bool))

    def _model(self, parts: list[AgePart], times: Floats) -> Curve:
        from survindex.analyses.survival.modelled import model_curve

        rows = brenner_weights(self.cohort, parts) > 0
        return model_curve(
            self.cohort.take(rows),
            self._hazard_at_death[rows],
            model_weights(self.cohort, parts)[rows],
            times,
            self.schedule.landmark,
            self.estimator.interval,
            self.options.jobs,
            self.messages,
        )

    @cached_property
    def _hazard_at_death(self) -> Floats:
        return self.cohort.brate if self.background is None else self.background.hazard_at_death(self.cohort)

    def needs_rates(self, measure: Measure) -> bool:
        return measure.needs_rates or (measure.divides_deaths and self.options.crude_from == "expected")

    def _needs_cause(self, measure: Measure) -> bool:
        return measure.needs_cause or (measure.divides_deaths and self.options.crude_from == "cause")

    def _refuse_what_needs_rates(self) -> None:
        for row, measure in self.measures.items():
            if self.needs_rates(measure):
                raise InputError(_NEEDS_POPMORT(user=row))
        if self.options.censor_at_max_age:
            raise InputError(_NEEDS_POPMORT(user=Setting("censor_at_max_age", True)))

    def _rates_needed_to(self) -> Floats:
        """Each patient's exit; or, where their match outlives them, as far as anyone in their group is followed."""
        cohort = self.cohort
        needed = np.minimum(cohort.time, cohort.likely_time)
        matched = [measure for measure in self.measures.values() if measure.follows_from_diagnosis]
        if not matched:
            return needed
        to_closing_date = all(measure.needs_closing_date for measure in matched)
        for group in self.groups:
            longest = cohort.likely_time[group.rows].max()
            needed[group.rows] = np.minimum(longest, cohort.potential[group.rows]) if to_closing_date else longest
        return needed

    def _cancer_deaths(self) -> Bools:
        if not any(map(self._needs_cause, self.measures.values())):
            return np.zeros(len(self.cohort), dtype=bool)
        return cancer_deaths(self.cohort, self.options.cancer_death, self.options.unknown_cause, self.messages)

    def _ages_analysed(self) -> tuple[float, float]:
        if self.options.age_groups is None:
            return self.standards.ages_covered()
        grouped_from, grouped_to = AgeGroups.from_option(self.options.age_groups).range
        covered_from, covered_to = self.standards.ages_covered()
        return max(covered_from, grouped_from), min(covered_to, grouped_to)

    def _last_exclusions(self, cohort: Cohort) -> Cohort:
        options = self.options
        if options.periods is not None:
            cohort = cohort.without([(Reason.PERIOD, assign_periods(cohort, options.periods).codes < 0)])
        if self.background is None:
            modelled = any(measure.modelled for measure in self.measures.values())
            return with_valid_brate(cohort, self.messages) if modelled else cohort
        if options.censor_at_max_age:
            age = cohort.exact_age if options.method == "exact" else cohort.age
            years_left = self.background.rates.max_age + 1 - age
            cohort = cohort.censored_at(years_left).without([(Reason.TOO_OLD, years_left <= cohort.entry)])
        return cohort

    def _estimator(self) -> Estimator:
        options = self.options
        late_entry = bool(self.cohort.entry.any())
        for measure in self.measures.values():
            if late_entry and measure.follows_from_diagnosis:
                raise InputError(_NO_LATE_ENTRY(measure=measure.name))
        if late_entry and options.method == "actuarial":
            self.messages.add(_BY_HAZARD())
        if any(measure.divides_deaths for measure in self.measures.values()):
            self.messages.add(_CRUDE_SOURCE(source=_CRUDE_SOURCES[str(options.crude_from)]))
        return Estimator(
            Interval(options.level, options.ci),
            breaks=None if options.method == "exact" else self.schedule.breaks,
            by_hazard=late_entry or options.method == "hazard",
            late_entry=late_entry,
            landmark=self.schedule.landmark,
            longest=float(self.cohort.likely_time.max()),
            crude_by_cause=options.crude_from == "cause",
            cap=options.cap,
            no_rise=options.no_rise,
        )
