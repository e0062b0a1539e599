"""Which column of a case file holds which field."""

import re
from collections.abc import Callable, Mapping, Sequence

from survindex.base.options import several
from survindex.base.problems import InputError, Phrase, Place, Problem, Setting, error, joined
from survindex.base.values import name_key
from survindex.cohort.columns.field_names import OTHER_NAMES, USUAL_NAMES, VAGUE_NAMES, plain_key
from survindex.cohort.columns.profile_files import Profile, profile_for
from survindex.cohort.options import CaseOptions
from survindex.cohort.tumours.sites import holds_codes
from survindex.files.table import Table

_NOT_A_FIELD = error("field-unknown", "<column>: {unknown:list} is not a field. The fields are {fields:list 40}.")
_NO_COLUMN = error("column-missing", "{place} has no column for {subject}. Name it with {choices}.{other} {columns}")
_ONE_SEX = Phrase(" If all the patients are of one sex, give <sex=female> or <sex=male>.")
_BY_DEATH_DATE = Phrase(" If all who died have a date of death, and nobody else has, give <status_from=death-date>.")
_AMBIGUOUS = error(
    "column-ambiguous",
    "{place}: columns {columns:list} could each be the {field}. "
    "Choose one, for example with <column={field}={columns[0]}>.",
)
_NEEDS_DIAGNOSIS_DATE = error(
    "diagnosis-date-missing",
    "{place.file}: column {place.column} is of no use without the date of diagnosis. "
    "Name that with <column={field}=NAME>. {columns}",
)
_NOT_IN_EVERY_FILE = error(
    "column-not-everywhere", "{place.file} has no column {place.column}. Give all the files the same columns."
)
_NAMED_DIFFERENTLY = error(
    "column-named-differently",
    "{place}: the {field} has different names in different files or sheets: {columns:list}. "
    "Give that column the same name in all of them.",
)

_ALTERNATIVES: dict[tuple[str, ...], Phrase | None] = {
    ("sex",): Phrase("sex"),
    ("age", "birth_date"): Phrase("age or date of birth"),
    ("exit_date", "time"): Phrase("date of exit or follow-up time"),
    ("diagnosis_date", "year", "period"): None,
    ("status",): Phrase("vital status"),
    ("icd10", "topography"): None,
}
"""Fields that give one fact, best first, and what to call the fact if it is required."""
_OPTIONAL = {(field,): None for field in USUAL_NAMES if not any(field in fields for fields in _ALTERNATIVES)}
_COUNTED_AGAINST = {
    "exit_date": ("diagnosis_date",),
    "death_date": ("diagnosis_date",),
    "birth_date": ("diagnosis_date", "year"),
}
"""A date gives a time or an age only with one of these fields."""
_NEVER_IN_THE_WAY = ("record_status", "obsolete", "time_flag", "registry", "tumour_id", "cause_revision")
"""A run does not stop because two columns could be one of these, or because one of several files lacks it."""
_ONLY_BY_STANDARD = ("record_status",)
"""A name alone does not say what the codes mean, so without a profile such a column is asked about."""
_PERSONAL_OR_FREE_TEXT = re.compile(
    r"(first|last|family|given|middle|maiden|sur|full|patient|father|mother)?names?|(tele)?phone.*|address.*|street.*"
    r"|(notes?|comments?|remarks?|text)\d*"
)

Candidates = dict[str, list[str]]


def columns_for(table: Table, field: str) -> list[str]:
    """The columns that hold something, and whose names mean this field, best first."""
    columns = list(table.frame.columns)
    profile = profile_for(columns, "auto")
    by_standard = profile.columns(field, columns) if profile else []
    named = [*_usually_named(field, columns), *by_standard, *_matching(OTHER_NAMES.get(field), columns)]
    return _filled(table, list(dict.fromkeys(named)))


def ignored_columns(table: Table, options: CaseOptions) -> list[str]:
    return [table.column_named(name, "ignore") for name in several(options.ignore)]


def map_columns(table: Table, chosen: Mapping[str, str], options: CaseOptions | None = None) -> dict[str, str]:
    """The column for each field in use. A field that the user chose wins over its alternatives."""
    options = options or CaseOptions()
    if unknown := [field for field in chosen if field not in USUAL_NAMES]:
        raise InputError(_NOT_A_FIELD(unknown=unknown, fields=list(USUAL_NAMES)))
    given = {field: table.column_named(name, Setting("column", f"{field}={name}")) for field, name in chosen.items()}
    profile = profile_for(table.frame.columns, options.profile)
    ranks = _ranked_candidates(table, given, ignored_columns(table, options), profile)
    candidates = _best_ranked(ranks)
    _weigh_candidates(table, candidates, given)
    excused = _excused(candidates, options)
    mapping: dict[str, str] = {}
    faults: list[Problem] = []
    for fields, subject in (_ALTERNATIVES | _OPTIONAL).items():
        available = [field for field in fields if field in given] or [field for field in fields if candidates[field]]
        if available:
            _take(table, available[0], candidates[available[0]], mapping, faults)
        elif subject and fields[0] not in excused:
            faults.append(_missing(table, fields, subject, candidates))
    if "time" in mapping:
        mapping.pop("death_date", None)
    _add_what_dates_need(table, mapping, ranks, faults)
    for field, column in mapping.items():
        if column not in table.lacking or field in _NEVER_IN_THE_WAY:
            continue
        if names := _names_by_file(table, field, column):
            faults.append(_NAMED_DIFFERENTLY(Place(table.name), field=field, columns=names))
        else:
            faults.append(_NOT_IN_EVERY_FILE(Place(table.lacking[column], column)))
    if faults:
        raise InputError(*faults)
    return mapping


def _usually_named(field: str, columns: Sequence[str]) -> list[str]:
    names = USUAL_NAMES[field].split()
    return [column for column in columns if name_key(column) in names]


def _usually_headed(table: Table, field: str, columns: Sequence[str]) -> list[str]:
    """Columns with a usual name, to which the row below the heading added a unit."""
    return [column for column in columns if _usually_named(field, [table.headings.get(column, "")])]


def _matching(pattern: str | None, columns: Sequence[str]) -> list[str]:
    return [column for column in columns if pattern and re.fullmatch(pattern, plain_key(column))]


def _filled(table: Table, columns: Sequence[str]) -> list[str]:
    return [column for column in columns if table.frame.empty or table.frame[column].notna().any()]


def _ranked_candidates(
    table: Table, given: Mapping[str, str], ignored: Sequence[str], profile: Profile | None
) -> list[Candidates]:
    """Each field's columns: as given or by the usual names, by the profile, by other names, and by vague ones."""
    ranks: list[Candidates] = [{}, {}, {}, {}]
    for field in USUAL_NAMES:
        # A stage may also be what shows that a tumour is in situ, or known only from a death certificate
        taken = {*ignored, *(() if field == "stage" else given.values())}
        free = [column for column in table.frame.columns if column not in taken]
        by_profile = _filled(table, profile.columns(field, free)) if profile else []
        usual = [] if field in _ONLY_BY_STANDARD else _filled(table, _usually_named(field, free))
        if field in given:
            usual = [given[field]]
        elif by_profile and (len(usual) > 1 or (profile and not profile.is_standard)):
            usual = by_profile[:1]
        other = _filled(table, _matching(OTHER_NAMES.get(field), free) or _usually_headed(table, field, free))
        vague = _filled(table, _matching(VAGUE_NAMES.get(field), free))
        for rank, columns in zip(ranks, (usual, by_profile[:1], other, vague), strict=True):
            rank[field] = columns
    return ranks


def _best_ranked(ranks: Sequence[Candidates]) -> Candidates:
    """For each fact, the columns of the first rank that has any."""
    usual = ranks[0]
    candidates: Candidates = {}
    for fields in _ALTERNATIVES | _OPTIONAL:
        best = next((rank for rank in ranks if any(rank[field] for field in fields)), usual)
        candidates |= {field: best[field] for field in fields}
    if not usual["topography"] and not candidates["morphology"]:
        candidates["topography"] = []  # alone, it would have melanomas excluded as other skin cancers
    return candidates


def _weigh_candidates(table: Table, candidates: Candidates, given: Mapping[str, str]) -> None:
    """Set aside what cannot be used, and see a `cancer` column that holds codes for what it is."""
    if not candidates["diagnosis_date"] and candidates["time"] and "exit_date" not in given:
        candidates["exit_date"] = []
    if "cancer" not in given:
        coded = [column for column in candidates["cancer"] if holds_codes(table, column)]
        named = [] if {"icd10", "topography"} & set(given) else candidates["cancer"]
        candidates["cancer"] = [column for column in named if column not in coded]
        if coded and not candidates["icd10"] and not candidates["topography"]:
            candidates["topography" if candidates["morphology"] else "icd10"] = coded
    if len(candidates["stage"]) > 1:
        candidates["stage"] = []  # it only adds a chart to the report, which is not worth a question
    for field in _NEVER_IN_THE_WAY:
        candidates[field] = candidates[field][:1]


def _excused(candidates: Candidates, options: CaseOptions) -> set[str]:
    """The required fields that this file can do without."""
    only_deaths_dated = candidates["death_date"] and not candidates["exit_date"] and not candidates["time"]
    excused = {"exit_date", "status"} if only_deaths_dated else set()
    if candidates["death_date"] and options.status_from == "death-date":
        excused.add("status")
    if options.sex:
        excused.add("sex")
    return excused


def _take(table: Table, field: str, columns: list[str], mapping: dict[str, str], faults: list[Problem]) -> None:
    mapping[field] = columns[0]
    if len(columns) > 1 and not _names_by_file(table, field, columns[0]):
        faults.append(_AMBIGUOUS(Place(table.name), field=field, columns=columns))


def _names_by_file(table: Table, field: str, column: str) -> list[str]:
    """This column, and those that hold its field in the files that lack it. Empty if there are no such."""
    if column not in table.lacking:
        return []
    filled = table.frame[column].notna()
    others = [other for other in columns_for(table, field) if other in table.lacking and other != column]
    elsewhere = [other for other in others if not table.frame[other][filled].notna().any()]
    return [column, *elsewhere] if elsewhere else []


def _missing(table: Table, fields: Sequence[str], subject: Phrase, candidates: Candidates) -> Problem:
    other_ways = {"sex": _ONE_SEX, "status": _BY_DEATH_DATE if candidates["death_date"] else ""}
    return _NO_COLUMN(
        Place(table.name),
        field=fields[0],
        subject=subject,
        choices=joined(" or ", (Setting("column", f"{field}=NAME") for field in fields)),
        other=other_ways.get(fields[0], ""),
        columns=table.column_list(),
    )


def _add_what_dates_need(
    table: Table, mapping: dict[str, str], ranks: Sequence[Candidates], faults: list[Problem]
) -> None:
    for field, needed in _COUNTED_AGAINST.items():
        if field not in mapping or any(other in mapping for other in needed):
            continue
        available = [(other, rank[other]) for rank in ranks for other in needed if rank[other]]
        if not available:
            place = Place(table.name, mapping[field])
            faults.append(_NEEDS_DIAGNOSIS_DATE(place, field="diagnosis_date", columns=table.column_list()))
            return
        _take(table, *available[0], mapping, faults)


def may_be_needed(options: CaseOptions, others: Sequence[str]) -> Callable[[str], bool]:
    """Whether to read a column. Any may mark records to exclude, except personal details and free text."""
    filtered = [re.split(r"[<>=!]", condition)[0] for condition in several(options.where)]
    renamed = [change.partition(":")[0] for change in several(options.rename)]
    named = [*options.chosen_columns().values(), *filtered, *renamed, *several(options.ignore), *others]
    keys = set(map(name_key, named))
    return lambda column: name_key(column) in keys or not _PERSONAL_OR_FREE_TEXT.fullmatch(name_key(column))
