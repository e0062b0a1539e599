"""One survival analysis: a prepared cohort, from which any group's curve can be had."""

from collections.abc import Callable
from copy import copy
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from survindex.analyses.survival.groups import Group, read_factors, split_groups
from survindex.analyses.survival.options import SurvivalOptions
from survindex.analyses.survival.pooling import AgeMix, Pooling
from survindex.analyses.survival.standardising import AgePart, AgeStandards, brenner_weights, model_weights
from survindex.base.conventions import Bools, Floats, Ints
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
from survindex.cohort.reading import Records, read_cohort, read_records
from survindex.cohort.standards import Standard
from survindex.cohort.tracing.applying import with_tracing
from survindex.cohort.tracing.correction import NotFound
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
_TRACED_WITHOUT_CAUSE = error(
    "tracing-gives-no-cause",
    "{measure} needs the cause of every death, and <trace_results> gives none. "
    "With <popmort=FILE>, use pohar-perme, or crude with <crude_from=expected>.",
)
_CRUDE_SOURCE = note("crude-source", "Crude probabilities come from {source} (<crude_from> changes this).")
_CRUDE_SOURCES = {"cause": Phrase("recorded cause"), "expected": Phrase("expected mortality")}

Marks = dict[tuple[tuple[str, ...], str | None], str]
"""Why all of a group's figures are unreliable, by its key and its `ages`."""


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
        self.marks: Marks = {}
        self.measures = {row: MEASURE_OF_ROW[row] for row in options.measures}
        """Each value of the `measure` column, with the measure behind it."""
        self.limits = LossThresholds(options.max_lost, options.max_excluded)
        self.schedule = schedule(
            options.times, options.breaks, options.conditional_on, messages, exact=options.method == "exact"
        )
        self.standards = AgeStandards(options.standard, options.age_range, messages)
        self.approach = Approach(options.approach, window, options.min_follow_up)
        if options.popmort is None:
            self._refuse_what_needs_rates()
        if options.trace_results is not None:
            self._refuse_what_tracing_cannot_correct()

        self.records = read_records(cases, options, messages)
        self._recorded = read_cohort(self.records, options, messages, self._ages_analysed())
        for measure in self.measures.values():
            if measure.needs_closing_date:
                need_closing_date(self._recorded, Setting("measure", measure.name))
        cohort = self._traced(self._recorded)
        self.correction = cohort.correction
        self.background: Background | None = None
        self._standard_of: dict[tuple[str, ...], Standard | None] = {}
        self._follow(cohort)
        messages.settle()
        self._completed = [] if self.is_complete else self.completed("like the found")
        for first in self._completed[:1]:
            first.messages = messages

    def _traced(self, cohort: Cohort) -> Cohort:
        options = self.options
        if options.trace_results is None:
            return cohort
        factors = read_factors(cohort, options, Messages(silent=True))
        return with_tracing(cohort, options.trace_results, list(factors.values()), options, self.messages)

    def _follow(self, cohort: Cohort) -> None:
        """Settle all that depends on the patients' outcomes."""
        options = self.options
        messages = self.messages
        diagnosed = self.approach.with_enough_follow_up(cohort, float(self.schedule.times[-1]), messages)
        cohort = self.approach.through_window(diagnosed, messages)
        if options.popmort is not None and self.background is None:
            table = read_table(options.popmort, "PopMort", messages)
            self.background = Background(cohort, table, options.max_age, options.extend_popmort, messages)
        self.cohort = self._last_exclusions(self.in_periods(cohort))
        self.cohort.report_exclusions(messages)

        self._age_mix = None
        if self.window is not None and options.standard is not None and self.cohort.entry.any():
            self._age_mix = AgeMix.of(diagnosed, self.cohort, Window.from_option(self.window))
        self.groups = split_groups(self.cohort, diagnosed if self._age_mix else None, options, messages)
        self._group_with = {group.key: group for group in self.groups}
        self.estimator = self._estimator()
        self._of_cancer = self._cancer_deaths()
        self._hazard_at_death: Floats | None = None

    @property
    def is_complete(self) -> bool:
        """Whether no outcome has to be imputed."""
        return self.correction is None or self.correction.imputations == 1

    @property
    def runs(self) -> list["Analysis"]:
        """Those that figures come from: this analysis, or after tracing its like for each completed cohort."""
        return self._completed or [self]

    def completed(self, not_found: NotFound, most: int | None = None) -> list["Analysis"]:
        """Outcomes are imputed before any window is applied, since they decide who reaches it."""
        assert self.correction is not None, "a sample was traced"
        cohorts = self.correction.completed(self.correction.cohort, not_found)
        return [self._of(cohort) for cohort in islice(cohorts, most)]

    def as_recorded(self) -> "Analysis":
        return self._of(self._recorded)

    def _of(self, cohort: Cohort) -> "Analysis":
        """The same analysis of the same patients with other outcomes. It says nothing."""
        twin = copy(self)
        twin.messages = Messages(silent=True)
        twin.background = self.background and self.background.quietly()
        twin.correction = None
        twin._completed = []
        twin._follow(cohort)
        return twin

    def counterpart(self, group: Group) -> Group:
        """Its own patients of a group, or of an age group within one, from any analysis of the same patients."""
        own = self._group_with.get(group.key)
        if own is not None and group.ages is not None:
            own = next((part.group for part in self.parts(own) if part.ages == group.ages), None)
        return own or replace(group, rows=group.rows[:0])

    def mean_count(self, group: Group, count: Callable[["Analysis", Group], Floats | Ints | int]) -> Ints:
        """Over the runs, to the nearest whole number."""
        if not self._completed:
            return np.asarray(np.rint(count(self, group)), dtype=np.int64)
        counts = np.array([count(run, run.counterpart(group)) for run in self._completed])
        return np.asarray(np.rint(counts.mean(axis=0)), dtype=np.int64)

    @property
    def by(self) -> list[str]:
        """The columns that name a group."""
        return list(self.groups[0].labels)

    @property
    def shown_groups(self) -> list[Group]:
        return [group for group in self.groups if not self.is_suppressed(group)]

    def patients(self, group: Group) -> int:
        return int(self.mean_count(group, Analysis._reaching_landmark))

    def _reaching_landmark(self, group: Group) -> int:
        return int((self.cohort.likely_time[group.rows] >= self.schedule.landmark - TIE).sum())

    def is_suppressed(self, group: Group) -> bool:
        return self.patients(group) < self.options.min_patients

    def mark(self, group: Group) -> str:
        """An age group has its group's too."""
        return self.marks.get((group.key, group.ages)) or self.marks.get((group.key, None), "")

    def without_total(self) -> "Analysis":
        """For comparisons, whose groups must not overlap."""
        apart = copy(self)
        apart.groups = [group for group in self.groups if not group.is_total]
        return apart

    def standard(self, group: Group) -> Standard | None:
        if group.key not in self._standard_of:
            self._standard_of[group.key] = self.standards.of(self.cohort, group)
        return self._standard_of[group.key]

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

    def _model(self, parts: list[AgePart], times: Floats) -> Curve:
        from survindex.analyses.survival.modelled import model_curve

        if self._hazard_at_death is None:
            rates = self.background
            self._hazard_at_death = self.cohort.brate if rates is None else rates.hazard_at_death(self.cohort)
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

    def _refuse_what_tracing_cannot_correct(self) -> None:
        for measure in self.measures.values():
            if self._needs_cause(measure):
                raise InputError(_TRACED_WITHOUT_CAUSE(measure=Setting("measure", measure.name)))
            if measure.modelled and self.options.popmort is None:
                raise InputError(_NEEDS_POPMORT(user=Phrase("With <trace_results>, the model")))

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

    def in_periods(self, cohort: Cohort) -> Cohort:
        if self.options.periods is None:
            return cohort
        return cohort.without([(Reason.PERIOD, assign_periods(cohort, self.options.periods).codes < 0)])

    def _last_exclusions(self, cohort: Cohort) -> Cohort:
        options = self.options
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
