"""Which column of a case file holds which field."""

import re
from collections.abc import Callable, Mapping, Sequence

from survindex.base.options import several
from survindex.base.problems import InputError, Phrase, Place, Setting, error, joined
from survindex.base.values import name_key
from survindex.cohort.options import CaseOptions
from survindex.cohort.sites import holds_codes
from survindex.files.table import Table

_NOT_A_FIELD = error("field-unknown", "<column>: {unknown:list} is not a field. The fields are {fields:list 30}.")
_NO_COLUMN = error("column-missing", "{place} has no column for {subject}. Name it with {choices}.{other} {columns}")
_ONE_SEX = Phrase(" If all the patients are of one sex, give <sex=female> or <sex=male>.")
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

_ALIASES = {
    "id": "id patientid patid pid patientidnumber regno registrationnumber",
    "sex": "sex gender",
    "cancer": "cancer cancergroup cancertype cancersite site sitegroup siterecodeicdo3who2008",
    "icd10": "icd10 i10 icd icd10code icdcode",
    "topography": "topography top topo primarysite icdo3topography icdotopography",
    "morphology": "morphology mor morph histology histologictypeicdo3 icdo3morphology icdo3histbehav",
    "behaviour": "behaviour behavior beh behaviorcodeicdo3",
    "age": "age agediag agedx ageatdiagnosis ageatdx diagnosisage ageyears agerecodewithsingleagesand85 "
    "agerecodewithsingleagesand90 agerecodewithsingleagesand100",
    "birth_date": "birthdate dateofbirth dob birthd datebirth bdate",
    "diagnosis_date": "diagnosisdate dateofdiagnosis dx dxdate datedx diagdate datediag incid incidencedate "
    "dateofincidence",
    "year": "year yydx yearofdiagnosis diagnosisyear yeardiag yeardx dxyear diagyear incidenceyear",
    "period": "period diagnosisperiod periodofdiagnosis",
    "exit_date": "exitdate exit dateofexit dateexit dlc dateoflastcontact lastcontact lastcontactdate "
    "dateoflastfollowup lastfollowupdate enddate",
    "death_date": "deathdate dateofdeath dod",
    "time": "time survtime survivaltime followup followuptime futime stime survmm survyy survdd survivalmonths "
    "survivaldays survivalyears timemonths timedays timeyears followupmonths followupdays followupyears",
    "status": "status dead event vitalstatus stat died vitalstatusrecode vitalstatusrecodestudycutoffused",
    "cause": "cause causeofdeath deathcause cod underlyingcause",
    "brate": "brate bhazard backgroundrate",
    "basis": "basis bas basisofdiagnosis",
    "dco": "dco deathcertificateonly",
    "reporting_source": "reportingsource typeofreportingsource",
    "confirmation": "confirmation diagnosticconfirmation",
    "sequence": "sequencenumber sequencenumbercentral",
    "death_source": "deathsource sourceofdeath",
    "stage": "stage extent extentofdisease summarystage",
    "record_status": "recordstatus tumourrecordstatus recs",
    "registry": "registryid",
    "tumour_id": "tumourid tumorid tumorrecordnumber tumourrecordnumber",
    "cause_revision": "icdrevisionnumber icdrevision",
}
_ALTERNATIVES: dict[tuple[str, ...], Phrase | None] = {
    ("sex",): Phrase("sex"),
    ("age", "birth_date"): Phrase("age or date of birth"),
    ("exit_date", "time"): Phrase("date of exit or follow-up time"),
    ("diagnosis_date", "year", "period"): None,
    ("status",): Phrase("vital status"),
    ("icd10", "topography"): None,
}
"""Fields that give one fact, best first, and what to call the fact if it is required."""
_OPTIONAL = {(field,): None for field in _ALIASES if not any(field in fields for fields in _ALTERNATIVES)}
_COUNTED_AGAINST = {
    "exit_date": ("diagnosis_date",),
    "death_date": ("diagnosis_date",),
    "birth_date": ("diagnosis_date", "year"),
}
"""A date gives a time or an age only with one of these fields."""


def columns_for(table: Table, field: str) -> list[str]:
    """The columns that hold something, and whose names mean this field."""
    named = [column for column in table.frame.columns if name_key(column) in _ALIASES[field].split()]
    return [column for column in named if table.frame[column].notna().any() or table.frame.empty]


def map_columns(table: Table, chosen: Mapping[str, str], options: CaseOptions | None = None) -> dict[str, str]:
    """The column for each field in use. A field that the user chose wins over its alternatives."""
    options = options or CaseOptions()
    if unknown := [field for field in chosen if field not in _ALIASES]:
        raise InputError(_NOT_A_FIELD(unknown=unknown, fields=list(_ALIASES)))
    given = {field: table.column_named(name, Setting("column", f"{field}={name}")) for field, name in chosen.items()}
    candidates = _candidates(table, given, [table.column_named(name, "ignore") for name in several(options.ignore)])
    _weigh_candidates(table, candidates, given)
    only_deaths_dated = bool(candidates["death_date"]) and not candidates["exit_date"] and not candidates["time"]
    excused = {"exit_date", "status"} if only_deaths_dated else set()
    if options.sex:
        excused.add("sex")
    mapping: dict[str, str] = {}
    for fields, subject in (_ALTERNATIVES | _OPTIONAL).items():
        available = [field for field in fields if field in given] or [field for field in fields if candidates[field]]
        if available:
            best = available[0]
            mapping[best] = _only(table, best, candidates[best])
        elif subject and fields[0] not in excused:
            choices = joined(" or ", (Setting("column", f"{field}=NAME") for field in fields))
            other = _ONE_SEX if fields[0] == "sex" else ""
            facts = {"subject": subject, "choices": choices, "other": other, "columns": table.column_list()}
            raise InputError(_NO_COLUMN(Place(table.name), field=fields[0], **facts))
    if "time" in mapping:
        mapping.pop("death_date", None)
    _add_what_dates_need(table, mapping, candidates)
    for column in mapping.values():
        if column in table.lacking:
            raise InputError(_NOT_IN_EVERY_FILE(Place(table.lacking[column], column)))
    return mapping


def _candidates(table: Table, given: Mapping[str, str], ignored: Sequence[str]) -> dict[str, list[str]]:
    """For each field, the column given; or else those that have one of its names, and hold something."""
    taken = {*given.values(), *ignored}
    found = {field: [column for column in columns_for(table, field) if column not in taken] for field in _ALIASES}
    return found | {field: [column] for field, column in given.items()}


def _weigh_candidates(table: Table, candidates: dict[str, list[str]], given: Mapping[str, str]) -> None:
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


def _add_what_dates_need(table: Table, mapping: dict[str, str], candidates: Mapping[str, list[str]]) -> None:
    for field, needed in _COUNTED_AGAINST.items():
        if field not in mapping or any(other in mapping for other in needed):
            continue
        available = [other for other in needed if candidates[other]]
        if not available:
            place = Place(table.name, mapping[field])
            raise InputError(_NEEDS_DIAGNOSIS_DATE(place, field="diagnosis_date", columns=table.column_list()))
        best = available[0]
        mapping[best] = _only(table, best, candidates[best])


def _only(table: Table, field: str, columns: list[str]) -> str:
    if len(columns) > 1:
        raise InputError(_AMBIGUOUS(Place(table.name), field=field, columns=columns))
    return columns[0]


def may_be_needed(options: CaseOptions, others: Sequence[str]) -> Callable[[str], bool]:
    """Whether a column could be a field, is filtered on, or is one of `others`."""
    filtered = [re.split(r"[<>=!]", condition)[0] for condition in several(options.where)]
    renamed = [change.partition(":")[0] for change in several(options.rename)]
    named = [*options.chosen_columns().values(), *filtered, *renamed, *several(options.ignore), *others]
    keys = {alias for aliases in _ALIASES.values() for alias in aliases.split()}
    keys.update(map(name_key, named))
    keys.discard("")
    return lambda column: name_key(column) in keys
