"""One survival analysis: a prepared cohort, from which any group's curve can be had."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from survindex.analyses.survival.groups import Group, split_groups
from survindex.analyses.survival.options import SurvivalOptions
from survindex.base.conventions import Bools, Floats
from survindex.base.intervals import Interval
from survindex.base.options import Source, comma_separated
from survindex.base.problems import InputError, Messages
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.approach import Approach, need_closing_date
from survindex.cohort.background import Background, with_valid_brate
from survindex.cohort.causes import cancer_deaths
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.cohort.losses import LossThresholds
from survindex.cohort.periods import assign_periods
from survindex.cohort.reading import read_cohort
from survindex.cohort.standards import BY_SITE, Standard, parse_age_range, read_standard, standard_for_site
from survindex.estimators.curves import Curve, weighted_mean
from survindex.estimators.exact import BLOCK_YEARS
from survindex.estimators.measures import RELATIVE, Estimator
from survindex.estimators.schedule import schedule
from survindex.estimators.steps import TIE, Sample
from survindex.files.reading import read_table


class Analysis:
    def __init__(self, options: SurvivalOptions, messages: Messages) -> None:
        self.messages = messages
        self.options = options = options.settled()
        popmort = options.popmort
        self.limits, self.passive = (
            LossThresholds(options.max_lost, options.max_excluded),
            options.follow_up == "passive",
        )
        self.schedule = schedule(
            options.times, options.breaks, options.conditional_on, messages, exact=options.method == "exact"
        )
        self._age_range, self._standards = parse_age_range(options.age_range), dict[str, Standard]()
        approach = Approach.from_options(options)
        if popmort is None and (
            needs := [m for m in options.measures if self.needs_rates(m)]
            + ["--censor-at-max-age"] * options.censor_at_max_age
        ):
            raise InputError(f"{needs[0]} needs the population's mortality. Give --popmort FILE.")
        cohort = read_cohort(options.cases, options, messages, self._ages_analysed())
        if "hakulinen" in options.measures:
            need_closing_date(cohort, "Hakulinen's method")
        cohort = approach.apply(cohort, float(self.schedule.times[-1]), messages)
        self.background = None
        if popmort is not None:
            table = read_table(popmort, "PopMort", messages)
            self.background = Background(cohort, table, options.max_age, options.extend_popmort, messages)
        self.cohort = self._last_exclusions(cohort)
        self.cohort.report_exclusions(messages)
        self.groups = split_groups(self.cohort, options)
        self.estimator = self._estimator()

    def needs_rates(self, measure: str) -> bool:
        return measure in (*RELATIVE, "expected") or (
            measure.startswith("crude") and self.options.crude_from == "expected"
        )

    def sample(self, horizon: float, *, as_recorded: bool, with_rates: bool | None = None) -> Sample:
        """Everyone, with their population's rates checked as far as the measures will need them."""
        cohort, measures, paths = self.cohort, self.options.measures, None
        time = cohort.likely_time
        if self.background and (any(map(self.needs_rates, measures)) if with_rates is None else with_rates):
            needed = np.minimum(cohort.time, time)
            for group in self.groups if {"ederer1", "hakulinen"} & set(measures) else ():
                potential = np.inf if "ederer1" in measures else cohort.potential[group.rows]
                needed[group.rows] = np.minimum(time[group.rows].max(), potential)
            reach = horizon + BLOCK_YEARS
            paths = self.background.paths(cohort, np.minimum(needed, horizon), reach, as_recorded=as_recorded)
        return replace(cohort.sample(paths), of_cancer=self._of_cancer)

    def sample_to(self, horizon: float) -> Sample:
        """Everyone, as this analysis's own method takes them."""
        return self.sample(horizon, as_recorded=self.estimator.breaks is not None)

    @property
    def shown_groups(self) -> list[Group]:
        return [group for group in self.groups if not self.is_suppressed(group)]

    def standard(self, group: Group) -> Standard | None:
        source = self.options.standard
        if isinstance(source, str) and source.lower() == BY_SITE:
            cancer = self.cohort.cancer
            source = standard_for_site([cancer.labels[c] for c in np.unique(cancer.codes[group.rows])], self.messages)
        return None if source is None else self._standard(source)

    def parts(self, group: Group) -> dict[str, tuple[float, Group]]:
        """The age groups of the group's standard that have weight, each with that weight."""
        standard = self.standard(group)
        if standard is None:
            return {"all": (1.0, group)}
        age = standard.age_groups.assign(self.cohort.age[group.rows])
        parts = zip(standard.age_groups.labels, standard.weights, strict=True)
        return {label: (w, Group(group.labels, group.rows[age == i], 0)) for i, (label, w) in enumerate(parts) if w > 0}

    def patients(self, group: Group) -> int:
        return int((self.cohort.likely_time[group.rows] >= self.schedule.landmark - TIE).sum())

    def is_suppressed(self, group: Group) -> bool:
        return self.patients(group) < self.options.min_patients

    def curve(self, measure: str, group: Group, sample: Sample, times: Floats, estimator: Estimator) -> Curve:
        """The group's estimates, standardised, flagged and suppressed as the options ask."""
        parts, everywhere = self.parts(group), np.ones(len(times), dtype=bool)
        if empty := [label for label, (_, part) in parts.items() if not len(part.rows)]:
            curve = estimator.curve(measure, sample[:0], times)
            curve = replace(curve, remarks={("not-estimable", f"no patients aged {', '.join(empty)}"): everywhere})
        elif measure == "model":
            curve = self._model(group, times)
        elif self.options.standard is None or self.options.standardise == "brenner":
            curve = estimator.curve(measure, self.weighted(group, sample), times)
        else:
            curves = {f"age {a}": estimator.curve(measure, sample[part.rows], times) for a, (_, part) in parts.items()}
            curve = weighted_mean(curves, np.array([weight for weight, _ in parts.values()]), estimator.interval)
        if (limit := self.options.max_se) is not None:
            curve = curve.remark("unreliable", f"standard error above {limit:g}", curve.se > limit)
        return self.hidden_if_small(curve, group)

    def hidden_if_small(self, curve: Curve, group: Group) -> Curve:
        if not self.is_suppressed(group):
            return curve
        reason = f"fewer than {self.options.min_patients} patients"
        return replace(curve, remarks={}).remark("suppressed", reason, np.ones(len(curve.se), dtype=bool))

    def weighted(self, group: Group, sample: Sample) -> Sample:
        weight = self._brenner_weights(group)
        rows = np.flatnonzero(weight)
        return replace(sample[rows], weight=weight[rows])

    def _brenner_weights(self, group: Group) -> Floats:
        """The standard's share over the age group's own share of those followed from diagnosis; 0 for others."""
        weight, incident = np.zeros(len(self.cohort)), self.cohort.entry == 0
        parts = self.parts(group).values()
        counts = np.array([incident[part.rows].sum() or len(part.rows) for _, part in parts])
        for (share, part), count in zip(parts, counts, strict=True):
            weight[part.rows] = share * counts.sum() / max(count, 1)
        return weight

    def _model(self, group: Group, times: Floats) -> Curve:
        from survindex.analyses.survival.modelled import model_curve

        weight = self._brenner_weights(group)
        rows = weight > 0
        incident = weight * (self.cohort.entry == 0)
        weight = incident if all(incident[part.rows].any() for _, part in self.parts(group).values()) else weight
        settings = (self.schedule.landmark, self.estimator.interval, self.options.jobs, self.messages)
        return model_curve(self.cohort.take(rows), self._hazard[rows], weight[rows], times, *settings)

    @cached_property
    def _hazard(self) -> Floats:
        return self.background.hazard_at_death(self.cohort) if self.background else self.cohort.brate

    @cached_property
    def _of_cancer(self) -> Bools:
        options = self.options
        if "cause-specific" in options.measures or (
            "crude-cancer" in options.measures and options.crude_from == "cause"
        ):
            return cancer_deaths(self.cohort, options.cancer_death, options.unknown_cause, self.messages)
        return np.zeros(len(self.cohort), dtype=bool)

    def _standard(self, source: Source) -> Standard:
        key = source if isinstance(source, str) else ""
        if key not in self._standards:
            self._standards[key] = read_standard(source, self._age_range, self.messages)
        return self._standards[key]

    def _ages_analysed(self) -> tuple[float, float]:
        standard, options = self.options.standard, self.options
        ranges = [self._age_range or (0, np.inf)]
        if options.age_groups is not None:
            ranges.append(AgeGroups.from_option(options.age_groups).range)
        if standard is not None and self._age_range is None:
            by_site = isinstance(standard, str) and standard.lower() == BY_SITE
            ranges.append(self._standard("icss1" if by_site else standard).age_groups.range)
        return max(low for low, _ in ranges), min(high for _, high in ranges)

    def _last_exclusions(self, cohort: Cohort) -> Cohort:
        options = self.options
        if options.periods is not None:
            cohort = cohort.without([(Reason.PERIOD, assign_periods(cohort, options.periods).codes < 0)])
        if options.censor_at_max_age and self.background:
            limit = self.background.rates.max_age + 1 - (cohort.exact_age if options.method == "exact" else cohort.age)
            cohort = cohort.censored_at(limit).without([(Reason.TOO_OLD, limit <= cohort.entry)])
        return with_valid_brate(cohort) if "model" in options.measures and not self.background else cohort

    def _estimator(self) -> Estimator:
        options, late = self.options, bool(self.cohort.entry.any())
        if late and (unfit := {"ederer1", "hakulinen"} & set(options.measures)):
            raise InputError(f"{unfit.pop()} follows everyone from diagnosis. In a window, use ederer2 or pohar-perme.")
        if late and options.method == "actuarial":
            self.messages.note("Some patients enter late, so the life table uses the hazard method.")
        if "crude" in comma_separated(options.measure):
            source = "recorded cause" if options.crude_from == "cause" else "expected mortality"
            self.messages.note(f"Crude probabilities come from {source} (--crude-from changes this).")
        return Estimator(
            Interval(options.level, options.ci),
            breaks=None if options.method == "exact" else self.schedule.breaks,
            by_hazard=late or options.method == "hazard",
            late_entry=late,
            landmark=self.schedule.landmark,
            longest=float(self.cohort.likely_time.max()),
            crude_by_cause=options.crude_from == "cause",
            cap=options.cap,
            no_rise=options.no_rise,
        )
