"""Parse a case file, once, for every analysis. Nothing is selected or excluded here."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import ALL, Bools, Ints
from survindex.base.options import Sources
from survindex.base.problems import InputError, Messages, Phrase, Place, error, note
from survindex.base.progress import Step
from survindex.base.values import to_numbers
from survindex.cohort.categories import Categories, one_category, read_categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.columns.fields import may_be_needed
from survindex.cohort.columns.profiles import identify_fields, marks_by_standard
from survindex.cohort.exclusions import Reason
from survindex.cohort.joins.joining import joined_files
from survindex.cohort.options import CaseOptions
from survindex.cohort.outcomes.status import Vital, read_status
from survindex.cohort.parsing.doubts import Doubt
from survindex.cohort.parsing.quoting import FEWEST_TO_QUOTE
from survindex.cohort.parsing.recoding import recoded
from survindex.cohort.patients.sex import read_sex
from survindex.cohort.times.contradictions import reconciled
from survindex.cohort.times.timeline import Timeline, read_timeline
from survindex.cohort.tumours.basis import known_from_death_only
from survindex.cohort.tumours.sites import Sites, read_sites
from survindex.files.reading import read_table
from survindex.files.table import Table

_NO_RECORDS = error("cases-empty", "{place} has column names but no records.")
_COLUMNS_USED = note("columns-used", "Columns used: {pairs:list 100}")
_READING = Step("read-cases", "Reading the cases")
_PARSING = Step("parse-cases", "Reading the dates and codes")


@dataclass(frozen=True)
class Records:
    """A case file as parsed. A study's analyses share one, so nothing may change it or its arrays."""

    everyone: Cohort
    vital: Ints
    timeline: Timeline
    sites: Sites
    death_only: Bools | None
    """None if the file cannot say."""
    marks: dict[Reason, Bools]
    """The records that the file itself marks for exclusion."""
    doubts: tuple[Doubt, ...]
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
        table = joined_files(table, options, messages)
    with _PARSING.running():
        return parse_records(table, options, messages)


def parse_records(as_read: Table, options: CaseOptions, messages: Messages) -> Records:
    file = identify_fields(as_read, options, messages)
    if not len(file):
        raise InputError(_NO_RECORDS(Place(as_read.name)))
    pairs = [f"{field} = {column}" for field, column in file.mapping.items()]
    messages.add(_COLUMNS_USED(Place(as_read.name), pairs=pairs))
    file = recoded(file)
    vital, timeline = reconciled(file, read_status(file), read_timeline(file))
    sex = read_sex(file)
    sites = read_sites(file, sex)
    everyone = _as_cohort(file.table, file.mapping, sex, sites.cancer, vital, timeline)
    death_only = known_from_death_only(file.table, file.mapping)
    marks = marks_by_standard(file)
    so_far = Messages(silent=True)
    so_far.repeat(messages)
    return Records(everyone, vital, timeline, sites, death_only, marks, tuple(file.doubts), so_far)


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
        rare_cancers=_rare_cancers(table, cancer) if "cancer" in mapping else {},
    )


def _rare_cancers(table: Table, cancer: Categories) -> dict[str, Phrase]:
    counts = np.bincount(cancer.codes + 1, minlength=len(cancer.labels) + 1)[1:]
    rare = {}
    for code in np.flatnonzero((counts > 0) & (counts < FEWEST_TO_QUOTE)).tolist():
        place = table.place(table.frame.index[int((cancer.codes == code).argmax())])
        rare[cancer.labels[code]] = Phrase("the cancer in {place.example}", place=place)
    return rare
