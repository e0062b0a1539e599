"""Parse a case file, once, for every analysis. Nothing is selected or excluded here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import ALL, Bools, Ints
from survindex.base.options import Sources
from survindex.base.problems import InputError, Messages, Place, error, note, question
from survindex.base.progress import Step
from survindex.base.values import convert, sex_code, to_numbers, value_key
from survindex.cohort.basis import known_from_death_only
from survindex.cohort.categories import Categories, one_category, read_categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.fields import map_columns, may_be_needed
from survindex.cohort.options import CaseOptions
from survindex.cohort.sites import Sites, read_sites
from survindex.cohort.status import Vital, read_status
from survindex.cohort.timeline import Timeline, read_timeline
from survindex.files.reading import read_table
from survindex.files.table import Table

_NO_RECORDS = error("cases-empty", "{place} has column names but no records.")
_COLUMNS_USED = note("columns-used", "Columns used: {pairs:list 100}")
_SEX_ZERO_ONE = question(
    "sex-coded-zero-one",
    "{place}: sex seems to be coded 0/1, which could be either way round. "
    "Code it 1 for male and 2 for female, or use words.",
)

_READING = Step("read-cases", "Reading the cases")
_PARSING = Step("parse-cases", "Reading the dates and codes")

_MOST_UNKNOWN_SEX = 0.02
"""In a file with no women, a larger share of zeros may be the other sex."""


@dataclass(frozen=True)
class Records:
    """A case file as parsed. A study's analyses share one, so nothing may change it or its arrays."""

    everyone: Cohort
    vital: Ints
    timeline: Timeline
    sites: Sites
    death_only: Bools | None
    """None if the file cannot say."""
    messages: Messages
    """The problems that were known when the parse ended, with any questions still open."""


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
    with _PARSING.running():
        return _parse(table, options, messages)


def _parse(table: Table, options: CaseOptions, messages: Messages) -> Records:
    mapping = map_columns(table, options.chosen_columns())
    if table.frame.empty:
        raise InputError(_NO_RECORDS(Place(table.name)))
    pairs = [f"{field} = {column}" for field, column in mapping.items()]
    messages.add(_COLUMNS_USED(Place(table.name), pairs=pairs))
    vital = read_status(table, mapping["status"], options, messages)
    timeline = read_timeline(table, mapping, options, messages)
    sex = _read_sex(table, mapping["sex"], messages)
    sites = read_sites(table, mapping, sex, options.site_groups, messages)
    everyone = _as_cohort(table, mapping, sex, sites.cancer, vital, timeline)
    so_far = Messages(silent=True)
    so_far.repeat(messages)
    return Records(everyone, vital, timeline, sites, known_from_death_only(table, mapping), so_far)


def _read_sex(table: Table, column: str, messages: Messages) -> Ints:
    """1 for male, 2 for female and 0 for unknown."""
    values = table.frame[column]
    sex = convert(values, lambda value: sex_code(table.label(column, value)) or sex_code(value))
    if not (sex == 2).any():
        zeros = convert(values, lambda value: value_key(value) == "0") & (sex == 0)
        if zeros.mean() > _MOST_UNKNOWN_SEX:
            messages.add(_SEX_ZERO_ONE(table.where(column, zeros)))
    return sex


def _as_cohort(
    table: Table, mapping: Mapping[str, str], sex: Ints, cancer: Categories, vital: Ints, timeline: Timeline
) -> Cohort:
    size = len(table.frame)
    period = read_categories(table, mapping["period"], by_code=True) if "period" in mapping else one_category(size, ALL)
    brate = to_numbers(table.frame[mapping["brate"]]) if "brate" in mapping else np.full(size, np.nan)
    lost = vital == Vital.LOST
    return Cohort(
        table=table,
        mapping=mapping,
        sex=sex,
        cancer=cancer,
        age=timeline.age,
        year=timeline.year,
        period=period,
        entry=np.zeros(size),
        time=timeline.time,
        potential=timeline.potential,
        exit_year=timeline.exit_year,
        dead=vital == Vital.DEAD,
        lost=lost,
        brate=brate,
        knows_loss=bool(lost.any()),
    )
