"""Which column of a case file holds which field."""

from collections.abc import Mapping

from popmort.errors import InputError
from popmort.values import listed, name_key
from survindex.files.table import Table

_ALIASES = {
    "id": "id patientid patid pid patientidnumber regno registrationnumber",
    "sex": "sex gender",
    "cancer": "cancer cancergroup cancertype cancersite site sitegroup",
    "icd10": "icd10 i10 icd icd10code icdcode",
    "age": "age agediag agedx ageatdiagnosis ageatdx diagnosisage ageyears",
    "birth_date": "birthdate dateofbirth dob birthd datebirth",
    "diagnosis_date": "diagnosisdate dateofdiagnosis dx dxdate datedx diagdate datediag incid incidencedate "
    "dateofincidence",
    "year": "year yydx yearofdiagnosis diagnosisyear yeardiag yeardx dxyear diagyear incidenceyear",
    "period": "period diagnosisperiod periodofdiagnosis",
    "exit_date": "exitdate exit dateofexit dateexit dlc dateoflastcontact lastcontact lastcontactdate "
    "dateoflastfollowup lastfollowupdate enddate",
    "time": "time survtime survivaltime followup followuptime futime stime survmm survyy survdd survivalmonths "
    "survivaldays survivalyears timemonths timedays timeyears followupmonths followupdays followupyears",
    "status": "status dead event vitalstatus stat died",
    "cause": "cause causeofdeath deathcause cod underlyingcause",
    "brate": "brate bhazard backgroundrate",
}
_WAYS = (
    (("sex",), "sex"),
    (("age", "birth_date"), "age or date of birth"),
    (("exit_date", "time"), "date of exit or follow-up time"),
    (("diagnosis_date", "year", "period"), ""),
    (("status",), "vital status"),
    (("cancer", "icd10"), ""),
    (("cause",), ""),
    (("brate",), ""),
    (("id",), ""),
)
"""Fields that give one fact, best first, and what to call the fact if it is required."""


def map_columns(table: Table, chosen: Mapping[str, str]) -> dict[str, str]:
    """The column for each field in use. A field that the user chose wins over its alternatives."""
    if unknown := [field for field in chosen if field not in _ALIASES]:
        raise InputError(f"--column: {listed(unknown)} is not a field. The fields are {listed(_ALIASES, 20)}.")
    given = {field: table.column_named(name, f"--column {field}") for field, name in chosen.items()}
    free = [column for column in table.frame.columns if column not in given.values()]
    candidates = {
        field: [given[field]] if field in given else [c for c in free if name_key(c) in aliases.split()]
        for field, aliases in _ALIASES.items()
    }
    if not candidates["diagnosis_date"] and (candidates["time"] and "exit_date" not in given):
        candidates["exit_date"] = []
    if len(candidates["id"]) > 1:
        candidates["id"] = []  # it only feeds a warning, which is not worth a question
    mapping: dict[str, str] = {}
    for fields, fact in _WAYS:
        available = [f for f in fields if f in given] or [f for f in fields if candidates[f]]
        if available:
            mapping[available[0]] = _only(table, available[0], candidates[available[0]])
        elif fact:
            raise InputError(
                f"{table.name} has no column for {fact}. Name it with "
                f"{' or '.join(f'--column {field}=NAME' for field in fields)}. {table.column_list()}"
            )
    _add_what_dates_need(table, mapping, candidates)
    return mapping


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
