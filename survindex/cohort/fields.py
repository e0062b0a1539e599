"""Which column of a case file holds which field."""

import re
from collections.abc import Callable, Mapping, Sequence

from survindex.base.options import several
from survindex.base.problems import InputError
from survindex.base.values import listed, name_key
from survindex.cohort.options import CaseOptions
from survindex.cohort.sites import holds_codes
from survindex.files.table import Table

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
}
_WAYS = (
    (("sex",), "sex"),
    (("age", "birth_date"), "age or date of birth"),
    (("exit_date", "time"), "date of exit or follow-up time"),
    (("diagnosis_date", "year", "period"), ""),
    (("status",), "vital status"),
    (("icd10", "topography"), ""),
)
"""Fields that give one fact, best first, and what to call the fact if it is required. The rest are optional."""


def map_columns(table: Table, chosen: Mapping[str, str]) -> dict[str, str]:
    """The column for each field in use. A field that the user chose wins over its alternatives."""
    if unknown := [field for field in chosen if field not in _ALIASES]:
        raise InputError(f"--column: {listed(unknown)} is not a field. The fields are {listed(_ALIASES, 30)}.")
    given = {field: table.column_named(name, f"--column {field}") for field, name in chosen.items()}
    free = [column for column in table.frame.columns if column not in given.values()]
    free = [column for column in free if table.frame[column].notna().any() or table.frame.empty]
    candidates = {
        field: [given[field]] if field in given else [c for c in free if name_key(c) in aliases.split()]
        for field, aliases in _ALIASES.items()
    }
    _weigh_candidates(table, candidates, given)
    mapping: dict[str, str] = {}
    optional = [((field,), "") for field in _ALIASES if not any(field in fields for fields, _ in _WAYS)]
    for fields, fact in (*_WAYS, *optional):
        available = [f for f in fields if f in given] or [f for f in fields if candidates[f]]
        if available:
            mapping[available[0]] = _only(table, available[0], candidates[available[0]])
        elif fact:
            raise InputError(
                f"{table.name} has no column for {fact}. Name it with "
                f"{' or '.join(f'--column {field}=NAME' for field in fields)}. {table.column_list()}"
            )
    _add_what_dates_need(table, mapping, candidates)
    if absent := [column for column in mapping.values() if column in table.lacking]:
        raise InputError(f"{table.lacking[absent[0]]} has no column {absent[0]}. Give all the files the same columns.")
    return {field: column for field, column in mapping.items() if field != "death_date" or "exit_date" in mapping}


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
    for field, starts in (("exit_date", ("diagnosis_date",)), ("birth_date", ("diagnosis_date", "year"))):
        if field in mapping and not any(start in mapping for start in starts):
            start = next((start for start in starts if candidates[start]), None)
            if start is None:
                raise InputError(
                    f"{table.name}: column {mapping[field]} is of no use without the date of diagnosis. "
                    f"Name that with --column diagnosis_date=NAME. {table.column_list()}"
                )
            mapping[start] = _only(table, start, candidates[start])


def _only(table: Table, field: str, columns: list[str]) -> str:
    if len(columns) > 1:
        raise InputError(
            f"{table.name}: columns {listed(columns)} could each be the {field}. "
            f"Choose one, for example with --column {field}={columns[0]}."
        )
    return columns[0]


def may_be_needed(options: CaseOptions, others: Sequence[str]) -> Callable[[str], bool]:
    """Whether a column could be a field, is filtered on, or is one of `others`."""
    filtered = (re.split(r"[<>=!]", condition)[0] for condition in several(options.where))
    keys = {
        *" ".join(_ALIASES.values()).split(),
        *map(name_key, (*options.chosen_columns().values(), *filtered, *others)),
    }
    return lambda column: name_key(column) in keys - {""}
