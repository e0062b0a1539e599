"""From the records of a case file to the patients fit to analyse."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from survindex.base.conventions import ONE_DAY, Bools
from survindex.base.options import Sources, several
from survindex.base.problems import Messages, Place, note
from survindex.base.progress import Step
from survindex.cohort.balance import check_balance
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.cohort.options import CaseOptions
from survindex.cohort.outcomes.presumption import as_followed
from survindex.cohort.outcomes.status import Vital
from survindex.cohort.parsing.filters import Selection
from survindex.cohort.patients.primaries import repeated_records
from survindex.cohort.records import Records, read_records
from survindex.cohort.rounding import find_rounding, interval_starts, warn_if_coarse
from survindex.cohort.rounding_doubts import doubt_rounding
from survindex.cohort.times.stray_years import check_stray_years
from survindex.cohort.times.timeline import whole_number_offset
from survindex.cohort.tumours.in_situ_groups import warn_of_groups_in_situ

__all__ = ["Records", "Screening", "read_cohort", "read_records", "screen_cases", "with_losses"]

_WHOLE_AGES = note(
    "ages-whole-years", "Ages are whole years, so age x stands for x + 0.5 (<age_is=exact> turns this off)."
)
_WHOLE_YEARS = note("diagnosis-mid-year", "A year of diagnosis stands for the middle of that year.")
_ROUNDING = note("time-rounding-used", "Times of death are taken as {rounding} (<time_rounding> changes this).")
_SAME_DAY = note("deaths-on-diagnosis-day", "{deaths:# death} on the day of diagnosis got one day of survival.")

_SCREENING = Step("screen-cases", "Checking the records")
_EXCLUDING = Step("exclude-cases", "Leaving out the excluded records")

EVERY_AGE = (0, np.inf)


@dataclass(frozen=True)
class Screening:
    """Every record as read, and the records that each reason for exclusion marks."""

    everyone: Cohort
    marks: dict[Reason, Bools]
    """In the order in which the reasons apply. A record may have several."""
    knows_basis: bool

    @cached_property
    def eligible(self) -> Bools:
        return np.asarray(~np.any([rows for reason, rows in self.marks.items() if reason.is_ineligible], axis=0))

    @cached_property
    def included(self) -> Bools:
        return np.asarray(~np.any(list(self.marks.values()), axis=0))

    @property
    def at_fault(self) -> Bools:
        faults = [rows for reason, rows in self.marks.items() if not reason.by_choice]
        return np.asarray(self.eligible & np.any(faults, axis=0))


def read_cohort(
    cases: Sources | Records,
    options: CaseOptions,
    messages: Messages,
    age_range: tuple[float, float] = EVERY_AGE,
    *,
    years_set_periods: bool = False,
) -> Cohort:
    """The patients fit to analyse. It stops if a question is open. `age_range` includes its start and not its end."""
    screening = screen_cases(cases, options, messages, age_range, years_set_periods=years_set_periods)
    messages.settle()
    with _EXCLUDING.running():
        unfollowed = screening.marks[Reason.DEATH_ONLY] | screening.marks[Reason.NO_FOLLOW_UP]
        set_aside = screening.everyone.take(unfollowed & screening.eligible)
        at_fault = screening.everyone.take(screening.at_fault)
        cohort = screening.everyone.without(screening.marks.items())
        return _with_conventions(replace(cohort, set_aside=set_aside, at_fault=at_fault), options, messages)


def screen_cases(
    cases: Sources | Records,
    options: CaseOptions,
    messages: Messages,
    age_range: tuple[float, float],
    *,
    years_set_periods: bool = False,
) -> Screening:
    """Mark the records to exclude. Any questions are left waiting in `messages`."""
    records = read_records(cases, options, messages)
    with _SCREENING.running():
        records = replace(records, everyone=as_followed(records, options, messages))
        selection = Selection(records.everyone, options, messages)
        marks = _marks_as_recorded(records, selection, age_range)
        _weigh_doubts(records, selection, ~marks[Reason.UNCONFIRMED], messages)
        sound = ~np.any(list(marks.values()), axis=0)
        cohort = _followed_to_closing(records, sound, options, messages)

        no_time = (cohort.time == 0) & ((cohort.rounding.unit == 0) | (cohort.potential == 0))
        no_time |= cohort.rounding.up & (records.everyone.time == 0)
        no_time |= records.marks.get(Reason.NO_FOLLOW_UP, False)
        marks[Reason.NO_FOLLOW_UP] = no_time & ~cohort.dead & ~marks[Reason.STATUS]

        duplicate, other = repeated_records(cohort, records.sites, marks, sound, options.primaries, messages)
        marks[Reason.DUPLICATE] = duplicate
        marks[Reason.EARLIER_PRIMARY if options.primaries == "last" else Reason.LATER_PRIMARY] = other
    in_order = {reason: marks[reason] for reason in Reason if reason in marks}
    screening = Screening(cohort, in_order, knows_basis=records.death_only is not None)
    warn_of_groups_in_situ(cohort, screening.included, messages)
    check_balance(cohort, in_order, screening.eligible, messages)
    check_stray_years(cohort, screening.included, messages, set_periods=years_set_periods)
    return screening


def _weigh_doubts(records: Records, selection: Selection, confirmed: Bools, messages: Messages) -> None:
    """A record that was left out by the very column in doubt may belong in the selection."""
    for doubt in records.doubts:
        in_use = (selection.rows & confirmed, selection.if_misread(doubt.column) & confirmed)
        doubt.weigh(max(in_use, key=doubt.share_of), messages)


def _marks_as_recorded(records: Records, selection: Selection, age_range: tuple[float, float]) -> dict[Reason, Bools]:
    """The reasons that a record shows by itself, before the rounding of times is known."""
    everyone = records.everyone
    first_age, end_age = age_range
    undated = np.isnan(everyone.year) & ("diagnosis_date" in everyone.mapping or "year" in everyone.mapping)
    return {
        Reason.UNCONFIRMED: records.marks.get(Reason.UNCONFIRMED, np.zeros(len(everyone), dtype=bool)),
        Reason.WHERE: ~selection.rows,
        Reason.AFTER_CLOSING: everyone.potential < 0,
        Reason.NOT_MALIGNANT: records.sites.not_malignant,
        Reason.SKIN: records.sites.skin,
        Reason.AGE_RANGE: (everyone.age < first_age) | (everyone.age >= end_age),
        Reason.DEATH_ONLY: np.zeros(len(everyone), dtype=bool) if records.death_only is None else records.death_only,
        Reason.SEX: everyone.sex == 0,
        Reason.STATUS: records.vital == Vital.UNKNOWN,
        Reason.DATES: np.isnan(everyone.time) | undated | (everyone.period.codes < 0),
        Reason.ORDER: everyone.time < 0,
        Reason.AGE: np.isnan(everyone.age),
        Reason.CANCER: everyone.cancer.codes < 0,
        Reason.WRONG_SEX: records.sites.wrong_sex,
    }


def _followed_to_closing(records: Records, sound: Bools, options: CaseOptions, messages: Messages) -> Cohort:
    """Everyone, censored at the closing date, with the rounding that the sound records' deaths show."""
    everyone = records.everyone
    time = everyone.time[sound]
    dead = everyone.dead[sound]
    rounding = find_rounding(time, dead, options.time_rounding, from_rounded_dates=records.timeline.rounded_dates)
    if options.time_rounding == "auto":
        doubt_rounding(rounding, time, dead, Place(everyone.table.name, everyone.mapping.get("time")), messages)
    if rounding.up:
        starts = everyone.time.copy()
        starts[sound] = interval_starts(rounding, time, dead, everyone.potential[sound])
        everyone = replace(everyone, time=starts)
    censored = replace(everyone, rounding=rounding).censored_at(everyone.potential)
    return with_losses(censored, options)


def with_losses(cohort: Cohort, options: CaseOptions) -> Cohort:
    """Survivors last seen well before the closing date are lost too. Passive follow-up hides all loss."""
    if options.follow_up == "passive":
        return replace(cohort, knows_loss=False)
    doubt_about_diagnosis = 0.0 if "diagnosis_date" in cohort.mapping else 0.5
    leeway = options.lost_after + cohort.rounding.unit + doubt_about_diagnosis
    unseen = ~cohort.dead & np.isfinite(cohort.potential) & (cohort.potential - cohort.time > leeway)
    known = cohort.knows_loss or options.closing_date is not None or bool(several(options.lost))
    return replace(cohort, lost=cohort.lost | unseen, knows_loss=known)


def _with_conventions(cohort: Cohort, options: CaseOptions, messages: Messages) -> Cohort:
    """Apply the conventions that depend on the records kept, and say what they are."""
    mapping = cohort.mapping
    file = cohort.table.name
    age_offset = whole_number_offset(cohort.age) if "age" in mapping and options.age_is == "auto" else 0.0
    if age_offset:
        messages.add(_WHOLE_AGES(Place(file, mapping["age"])))
    year_offset = 0.0 if "diagnosis_date" in mapping else whole_number_offset(cohort.year)
    if year_offset:
        messages.add(_WHOLE_YEARS(Place(file, mapping["year"])))
    messages.add(_ROUNDING(Place(file), rounding=cohort.rounding))
    warn_if_coarse(cohort.rounding, Place(file), messages)
    time = cohort.time
    same_day = cohort.dead & (time == 0)
    if not cohort.rounding.unit and same_day.any():
        messages.add(_SAME_DAY(Place(file), deaths=int(same_day.sum())))
        time = np.where(same_day, ONE_DAY, time)
    return replace(cohort, time=time, age_offset=age_offset, year_offset=year_offset)
