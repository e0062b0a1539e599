"""Read and validate a case file, once, for every analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survindex.base.conventions import ALL, ONE_DAY, Bools, Ints
from survindex.base.options import Sources, several
from survindex.base.problems import InputError, Messages
from survindex.base.progress import Step
from survindex.base.values import convert, counted, sex_code, to_numbers, value_key
from survindex.cohort.basis import known_from_death_only
from survindex.cohort.categories import Categories, one_category, read_categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.cohort.fields import map_columns, may_be_needed
from survindex.cohort.filters import rows_where
from survindex.cohort.options import CaseOptions
from survindex.cohort.primaries import repeated_records
from survindex.cohort.rounding import find_rounding
from survindex.cohort.sites import Sites, read_sites
from survindex.cohort.status import Vital, read_status
from survindex.cohort.timeline import Timeline, read_timeline, whole_number_offset
from survindex.files.reading import read_table
from survindex.files.table import Table

_READING = Step("read-cases", "Reading the cases")


@dataclass(frozen=True)
class Records:
    """A case file as parsed, before any record is selected or excluded. A study's analyses share one."""

    everyone: Cohort
    vital: Ints
    timeline: Timeline
    sites: Sites
    death_only: Bools | None
    messages: Messages


@dataclass(frozen=True)
class Screening:
    """Every record as read, and the records that each reason for exclusion marks, in order."""

    everyone: Cohort
    reasons: list[tuple[Reason, Bools]]
    knows_basis: bool


def read_cohort(
    cases: Sources | Records, options: CaseOptions, messages: Messages, age_range: tuple[float, float] = (0, np.inf)
) -> Cohort:
    """The patients fit to analyse. `age_range` includes its start and not its end."""
    screening = screen_cases(cases, options, messages, age_range)
    messages.settle()
    everyone, marks = screening.everyone, dict(screening.reasons)
    ineligible = np.any([rows for reason, rows in screening.reasons if reason.is_ineligible], axis=0)
    set_aside = everyone.take((marks[Reason.DEATH_ONLY] | marks[Reason.NO_FOLLOW_UP]) & ~ineligible)
    return _settle(replace(everyone.without(screening.reasons), set_aside=set_aside), options, messages)


def read_records(
    cases: Sources | Records, options: CaseOptions, messages: Messages, only_with: Sequence[str] | None = None
) -> Records:
    """Parse the case file, unless that has been done. With `only_with`, a large file's other columns stay unread."""
    if isinstance(cases, Records):
        messages.repeat(cases.messages)
        return cases
    wanted = None if only_with is None else may_be_needed(options, only_with)
    with _READING.running():
        table = read_table(cases, "cases", messages, options.encoding, options.sheet, wanted)
        mapping = map_columns(table, options.chosen_columns())
        if table.frame.empty:
            raise InputError(f"{table.name} has column names but no records.")
        messages.note("Columns used: " + ", ".join(f"{field} = {column}" for field, column in mapping.items()))
        vital = read_status(table, mapping["status"], options, messages)
        timeline = read_timeline(table, mapping, options, messages)
        sex = _read_sex(table, mapping["sex"])
        sites = read_sites(table, mapping, sex, options.site_groups, messages)
        everyone = _as_cohort(table, mapping, sex, sites.cancer, vital, timeline)
        return Records(everyone, vital, timeline, sites, known_from_death_only(table, mapping), messages)


def screen_cases(
    cases: Sources | Records, options: CaseOptions, messages: Messages, age_range: tuple[float, float]
) -> Screening:
    records = read_records(cases, options, messages)
    cohort, vital, timeline, sites, death_only = (
        records.everyone,
        records.vital,
        records.timeline,
        records.sites,
        records.death_only,
    )
    mapping, sex = cohort.mapping, cohort.sex
    undated = np.isnan(timeline.year) & ("diagnosis_date" in mapping or "year" in mapping)
    marks = {
        Reason.WHERE: ~_selected(cohort, options),
        Reason.AFTER_CLOSING: timeline.potential < 0,
        Reason.NOT_MALIGNANT: sites.not_malignant,
        Reason.SKIN: sites.skin,
        Reason.AGE_RANGE: (timeline.age < age_range[0]) | (timeline.age >= age_range[1]),
        Reason.DEATH_ONLY: np.zeros(len(cohort), dtype=bool) if death_only is None else death_only,
        Reason.SEX: sex == 0,
        Reason.STATUS: vital == Vital.UNKNOWN,
        Reason.DATES: np.isnan(timeline.time) | undated | (cohort.period.codes < 0),
        Reason.ORDER: timeline.time < 0,
        Reason.AGE: np.isnan(timeline.age),
        Reason.CANCER: sites.cancer.codes < 0,
        Reason.WRONG_SEX: sites.wrong_sex,
    }
    sound = ~np.any(list(marks.values()), axis=0)
    deaths = timeline.time[sound & cohort.dead]
    rounding = find_rounding(deaths, options.time_rounding, from_rounded_dates=timeline.rounded_dates)
    cohort = _with_losses(replace(cohort, rounding=rounding).censored_at(cohort.potential), options)
    no_time = (cohort.time == 0) & ((rounding.unit == 0) | (cohort.potential == 0))
    marks[Reason.NO_FOLLOW_UP] = no_time & ~cohort.dead & (vital != Vital.UNKNOWN)
    is_primary = ~(sites.not_malignant | sites.skin | marks[Reason.AFTER_CLOSING])
    other_primary = Reason.EARLIER_PRIMARY if options.primaries == "last" else Reason.LATER_PRIMARY
    marks[Reason.DUPLICATE], marks[other_primary] = repeated_records(
        cohort, sites.code, is_primary, sound, options.primaries
    )
    return Screening(cohort, [(reason, marks[reason]) for reason in Reason if reason in marks], death_only is not None)


def _as_cohort(
    table: Table, mapping: Mapping[str, str], sex: Ints, cancer: Categories, vital: Ints, timeline: Timeline
) -> Cohort:
    size = len(table.frame)
    return Cohort(
        table=table,
        mapping=mapping,
        sex=sex,
        cancer=cancer,
        age=timeline.age,
        year=timeline.year,
        period=read_categories(table, mapping["period"], by_code=True)
        if "period" in mapping
        else one_category(size, ALL),
        entry=np.zeros(size),
        time=timeline.time,
        potential=timeline.potential,
        exit_year=timeline.exit_year,
        dead=vital == Vital.DEAD,
        lost=vital == Vital.LOST,
        brate=to_numbers(table.frame[mapping["brate"]]) if "brate" in mapping else np.full(size, np.nan),
        knows_loss=bool((vital == Vital.LOST).any()),
    )


def _with_losses(cohort: Cohort, options: CaseOptions) -> Cohort:
    """Survivors last seen well before the closing date are lost too. Passive follow-up hides all loss."""
    if options.follow_up == "passive":
        return replace(cohort, knows_loss=False)
    leeway = options.lost_after + cohort.rounding.unit + (0.0 if "diagnosis_date" in cohort.mapping else 0.5)
    unseen = ~cohort.dead & np.isfinite(cohort.potential) & (cohort.potential - cohort.time > leeway)
    known = cohort.knows_loss or options.closing_date is not None or bool(several(options.lost))
    return replace(cohort, lost=cohort.lost | unseen, knows_loss=known)


def _read_sex(table: Table, column: str) -> Ints:
    values = table.frame[column]
    sex = convert(values, lambda value: sex_code(table.label(column, value)) or sex_code(value))
    if not (sex == 2).any():
        zeros = convert(values, lambda value: value_key(value) == "0") & (sex == 0)
        if zeros.mean() > 0.02:
            raise InputError(
                f"{table.where(column, zeros)}: sex seems to be coded 0/1, which could be either way round. "
                "Code it 1 for male and 2 for female, or use words."
            )
    return sex


def _selected(cohort: Cohort, options: CaseOptions) -> Bools:
    selected = np.ones(len(cohort), dtype=bool)
    for condition in several(options.where):
        cancer = pd.Categorical.from_codes(cohort.cancer.codes, pd.Index(cohort.cancer.labels))
        derived = {"age": np.floor(cohort.age), "year": np.floor(cohort.year), "cancer": cancer}
        selected &= rows_where(cohort.table, condition, cohort.mapping, derived)
    return selected


def _settle(cohort: Cohort, options: CaseOptions, messages: Messages) -> Cohort:
    """Apply the conventions that depend on the records kept, and say what they are."""
    mapping = cohort.mapping
    age_offset = whole_number_offset(cohort.age) if "age" in mapping and options.age_is == "auto" else 0.0
    year_offset = 0.0 if "diagnosis_date" in mapping else whole_number_offset(cohort.year)
    if age_offset:
        messages.note("Ages are whole years, so age x stands for x + 0.5 (--age-is exact turns this off).")
    if year_offset:
        messages.note("A year of diagnosis stands for the middle of that year.")
    messages.note(f"Times of death are taken as {cohort.rounding} (--time-rounding changes this).")
    time = cohort.time
    if not cohort.rounding.unit and (same_day := cohort.dead & (time == 0)).any():
        messages.note(f"{counted(int(same_day.sum()), 'death')} on the day of diagnosis got one day of survival.")
        time = np.where(same_day, ONE_DAY, time)
    return replace(cohort, time=time, age_offset=age_offset, year_offset=year_offset)
