"""Read and validate a case file, once, for every analysis."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from popmort.arguments import several
from popmort.errors import InputError
from popmort.messages import Messages
from popmort.values import convert, counted, sex_code, to_numbers, value_key
from survindex.cohort.categories import Categories, one_category, read_categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.cohort.fields import map_columns
from survindex.cohort.filters import rows_where
from survindex.cohort.options import CaseOptions
from survindex.cohort.rounding import find_rounding
from survindex.cohort.status import Vital, read_status
from survindex.cohort.timeline import Timeline, read_timeline, whole_number_offset
from survindex.conventions import ALL, ONE_DAY, Bools, Ints
from survindex.files.reading import Source, read_table
from survindex.files.table import Table

_MOST_CANCERS = 200


def read_cohort(
    cases: Source, options: CaseOptions, messages: Messages, age_range: tuple[float, float] = (0, np.inf)
) -> Cohort:
    """The patients fit to analyse. `age_range` includes its start and not its end."""
    table = read_table(cases, "cases", messages, options.encoding)
    mapping = map_columns(table, options.chosen_columns())
    if table.frame.empty:
        raise InputError(f"{table.name} has column names but no records.")
    messages.note("Columns used: " + ", ".join(f"{field} = {column}" for field, column in mapping.items()))
    vital = read_status(table, mapping["status"], options, messages)
    timeline = read_timeline(table, mapping, options, messages)
    everyone = _as_cohort(table, mapping, vital, timeline)

    dated = "diagnosis_date" in mapping or "year" in mapping
    selected = _selected(table, mapping, timeline, options)
    outside = (timeline.age < age_range[0]) | (timeline.age >= age_range[1])
    design = [(Reason.WHERE, ~selected), (Reason.AFTER_CLOSING, timeline.potential < 0), (Reason.AGE_RANGE, outside)]
    faults = [
        (Reason.SEX, everyone.sex == 0),
        (Reason.STATUS, vital == Vital.UNKNOWN),
        (Reason.DATES, np.isnan(timeline.time) | (dated & np.isnan(timeline.year)) | (everyone.period.codes < 0)),
        (Reason.ORDER, timeline.time < 0),
        (Reason.AGE, np.isnan(timeline.age)),
        (Reason.CANCER, everyone.cancer.codes < 0),
    ]
    sound = ~np.any([rows for _, rows in design + faults], axis=0)
    rounding = find_rounding(
        timeline.time[sound & everyone.dead], options.time_rounding, from_rounded_dates=timeline.rounded_dates
    )
    closed = replace(everyone, rounding=rounding).censored_at(everyone.potential)
    survivor = ~closed.dead & (vital != Vital.UNKNOWN)
    unfollowed = survivor & (closed.time == 0) & ((rounding.unit == 0) | (closed.potential == 0))
    cohort = closed.without([*design, (Reason.NO_FOLLOW_UP, unfollowed), *faults])
    return _settle(cohort, options, messages)


def _as_cohort(table: Table, mapping: Mapping[str, str], vital: Ints, timeline: Timeline) -> Cohort:
    size = len(table.frame)
    return Cohort(
        table=table,
        mapping=mapping,
        sex=_read_sex(table, mapping["sex"]),
        cancer=_read_cancer(table, mapping),
        age=timeline.age,
        year=timeline.year,
        period=(
            read_categories(table, mapping["period"], by_code=True) if "period" in mapping else one_category(size, ALL)
        ),
        entry=np.zeros(size),
        time=timeline.time,
        potential=timeline.potential,
        exit_year=timeline.exit_year,
        dead=vital == Vital.DEAD,
        lost=vital == Vital.LOST,
        brate=to_numbers(table.frame[mapping["brate"]]) if "brate" in mapping else np.full(size, np.nan),
    )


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


def _read_cancer(table: Table, mapping: Mapping[str, str]) -> Categories:
    if "icd10" in mapping:
        raise InputError(
            f"{table.name}, column {mapping['icd10']}: ICD codes are not grouped into cancers. Add a column "
            f"named cancer, or take each code as its own group with --column cancer={mapping['icd10']}."
        )
    if "cancer" not in mapping:
        return one_category(len(table.frame), "cancer")
    cancer = read_categories(table, mapping["cancer"])
    if len(cancer.labels) > _MOST_CANCERS:
        raise InputError(
            f"{table.name}, column {mapping['cancer']}: {len(cancer.labels):,} different values, and the limit is "
            f"{_MOST_CANCERS} cancer groups. Name the column of groups with --column cancer=NAME."
        )
    if ALL in cancer.labels:
        place = table.where(mapping["cancer"], cancer.codes == cancer.labels.index(ALL))
        raise InputError(f"{place}: the results keep the label `all` for the total. Rename this group.")
    return cancer


def _selected(table: Table, mapping: Mapping[str, str], timeline: Timeline, options: CaseOptions) -> Bools:
    selected = np.ones(len(table.frame), dtype=bool)
    for condition in several(options.where):
        derived = {"age": np.floor(timeline.age), "year": np.floor(timeline.year)}
        selected &= rows_where(table, condition, mapping, derived)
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
    if "id" in mapping and (repeated := _repeated(cohort.table, mapping["id"])).any():
        messages.warn(
            f"{cohort.table.where(mapping['id'], repeated)}: the patient has an earlier row too. All rows are "
            "analysed; remove duplicates and later primaries to count each patient once."
        )
    return replace(cohort, time=time, age_offset=age_offset, year_offset=year_offset)


def _repeated(table: Table, column: str) -> Bools:
    ids = table.frame[column]
    repeated = np.zeros(len(ids), dtype=bool)
    codes, values = pd.factorize(ids, use_na_sentinel=False)
    if len(values) < len(ids):
        repeated = pd.Series(codes).duplicated().to_numpy(copy=True)
        repeated[repeated] = convert(ids[repeated], value_key) != ""
    return repeated
