"""Files made to a standard, and columns that mark records to leave out."""

import numpy as np
import pandas as pd
import pytest

from survindex.base.problems import InputError, Messages, Setting, facts_of
from survindex.cohort.columns.fields import map_columns, may_be_needed
from survindex.cohort.exclusions import Reason
from survindex.cohort.options import CaseOptions
from survindex.cohort.tumours.basis import known_from_death_only, microscopically_verified
from survindex.files.table import Table
from tests.support import cohort_of, excluded

SIZE = 200
MARKED = np.arange(SIZE) < 20


def registry():
    """Those who are `MARKED` died on the day of diagnosis."""
    random = np.random.default_rng(1)
    diagnosis = pd.Timestamp("2005-01-01") + pd.to_timedelta(random.integers(0, 1800, SIZE), unit="D")
    age = random.integers(40, 85, SIZE)
    birth = diagnosis - pd.to_timedelta(np.round((age + random.uniform(0.1, 0.9, SIZE)) * 365.25), unit="D")
    days = np.where(MARKED, 0, 1 + random.exponential(2000, SIZE).astype(int))
    death = diagnosis + pd.to_timedelta(days, unit="D")
    closing = pd.Timestamp("2014-12-31")
    dates = {"birth_date": birth, "diagnosis_date": diagnosis, "exit_date": death.where(death < closing, closing)}
    frame = pd.DataFrame({name: values.strftime("%Y%m%d") for name, values in dates.items()})
    sex = random.integers(1, 3, SIZE)
    return frame.assign(id=np.arange(SIZE) + 1, sex=sex, age=age, status=(death < closing).astype(int))


PLAIN = registry()
DEATHS = int(PLAIN["status"].sum())
CANREG_STYLES = {
    "short": "BIRTHD,INCID,DLC,REGNO,SEX,AGE,STAT,TOP,MOR,BEH,BAS,RECS",
    "english": "Birth Date,Incid.Date,Last Con.,Reg.No.,Sex,Age,-27-,Topog.,Morpg.,Behav.,Basis Diag.,Rec.Stat.",
    "full": "Birth date,Incidence date,Date last contact,Registry Number,Sex,Age,Status,Topography,Morphology,"
    "Behaviour,Basis diagnosis,Record status",
    "standard": "BirthDate,IncidenceDate,Lastcontact,PatientID,Sex,Age,STAT*,Topography,Morphology,Behaviour,"
    "BasisDiagnosis,TumourRecordStatus",
}


def canreg(style="short"):
    coded = PLAIN.assign(status=PLAIN["status"] + 1, top=349, mor=8140, beh=3, bas=np.where(MARKED, 0, 7), recs=1)
    return coded.set_axis(CANREG_STYLES[style].split(","), axis=1)


def count(cohort, reason):
    return len(excluded(cohort).get(reason.value, []))


def asked(cases, **options):
    with pytest.raises(InputError) as stop:
        cohort_of(cases, **options)
    return {problem.code: problem for problem in stop.value.problems}


def answer(problem, fact="answer"):
    setting: Setting = facts_of(problem)[fact]
    return {setting.name: setting.value}


@pytest.mark.parametrize("style", CANREG_STYLES)
def test_canreg_is_read_in_every_header_style(style):
    cases = canreg(style)
    cases.iloc[20:26, -1] = [0, 0, 0, 2, 2, 2]
    cohort = cohort_of(cases.assign(OBSOLETEFLAGTUMOURTABLE=(cases.index == 26).astype(int)))
    assert (count(cohort, Reason.DEATH_ONLY), count(cohort, Reason.UNCONFIRMED)) == (20, 7)
    assert cohort.dead.tolist() == (PLAIN["status"][27:] == 1).tolist()
    assert "id" in cohort.mapping


def test_canreg_descriptions_win_over_the_usual_codes_and_serve_alone():
    cases = canreg().assign(STAT=2 - PLAIN["status"])
    cases["STAT (desc)"] = np.where(PLAIN["status"], "Dead", "Alive")
    assert cohort_of(cases).dead.sum() == cohort_of(cases.drop(columns="STAT")).dead.sum() == DEATHS - 20


@pytest.mark.parametrize("dropped", [[], ["BAS"]])
def test_canreg_status_the_other_way_round_is_not_guessed(dropped):
    cases = canreg().assign(STAT=2 - PLAIN["status"]).drop(columns=dropped)
    assert any("dead" in problem.options for problem in asked(cases).values())
    assert cohort_of(cases, dead=1, alive=2).dead.sum() == DEATHS - (0 if dropped else 20)


def test_canreg_status_with_other_codes_or_no_profile_is_asked():
    assert asked(canreg().assign(STAT=PLAIN["status"] * 2 + 1))
    assert asked(canreg(), profile="none")


def test_canreg_age_99_is_unknown_unless_the_dates_or_the_width_say_otherwise():
    cases = canreg()
    cases.loc[20:22, ["AGE", "INCID"]] = 99, "20050101"
    cases.loc[20:22, "BIRTHD"] = ["99999999", "19050601", "19440601"]
    cohort = cohort_of(cases)
    assert (count(cohort, Reason.AGE), cohort.age[:2].tolist()) == (1, [99, 60])
    cases.loc[23, ["AGE", "BIRTHD"]] = 999, "99999999"
    cases.loc[22, "BIRTHD"] = "19050601"
    assert cohort_of(cases, Messages(["age-heaped"])).age[:3].tolist() == [99, 99, 99]


def test_a_deleted_record_is_no_earlier_primary():
    cases = canreg()
    earlier = cases.iloc[[30]].assign(RECS=2, INCID="20040101", TOP=189)
    assert len(cohort_of(pd.concat([cases, earlier], ignore_index=True))) == SIZE - 20


def test_records_nearly_all_pending_are_a_question():
    cases = canreg().assign(RECS=np.where(np.arange(SIZE) < 195, 0, 2))
    assert set(asked(cases)) == {"records-mostly-pending"}
    assert len(cohort_of(cases, Messages(["records-mostly-pending"]))) == 175
    assert len(cohort_of(cases, rename="RECS:0=Confirmed")) == 175


@pytest.mark.parametrize(
    "headings",
    [
        "dateOfBirth,dateOfDiagnosis,dateOfLastContact,patientIdNumber,sexAssignedAtBirth,ageAtDiagnosis,vitalStatus,"
        "behaviorCodeIcdO3",
        "Date of Birth,Date of Diagnosis,Date of Last Contact,Patient ID Number,Sex,Age at Diagnosis,Vital Status,"
        "Behavior Code ICD-O-3",
        "240,390,1750,20,220,230,1760,523",
    ],
)
def test_naaccr_is_read_by_ids_names_or_numbers(headings):
    cases = PLAIN.assign(status=1 - PLAIN["status"], behaviour=np.where(MARKED, 2, 3))
    if "AtBirth" not in headings:
        cases.loc[100:, "sex"] += 4
    cohort = cohort_of(cases.set_axis(headings.split(","), axis=1))
    assert (cohort.sex.tolist(), cohort.dead.sum()) == (PLAIN["sex"][20:].tolist(), DEATHS - 20)


def test_everyday_names_are_not_taken_for_a_standard():
    names = ["Date of birth", "Date of diagnosis", "Last contact", "ID", "Sex", "Age at diagnosis", "Vital status"]
    assert any("dead" in problem.options for problem in asked(PLAIN.set_axis(names, axis=1)).values())


def seer(**columns):
    listing = {
        "Sex": ["Female", "Male"] * 2,
        "Age recode with single ages and 90+": "60 years",
        "Year of diagnosis": 2010,
        "Survival months": ["0000", "0000", "0007", "0030"],
        "Vital status recode (study cutoff used)": ["Alive", "Dead", "Dead", "Alive"],
    }
    return pd.DataFrame(listing | columns)


@pytest.mark.parametrize(
    "values", [[2, 5, 4, 3], ["In situ", "No longer reportable in ICD-O-3", "Malignant", "Malignant"]]
)
@pytest.mark.parametrize("name", ["Behavior recode for analysis", "Behavior recode for analysis (1973+)"])
def test_seer_behaviour_recode(name, values):
    assert excluded(cohort_of(seer(**{name: values}))) == {Reason.NOT_MALIGNANT.value: [1, 2]}


@pytest.mark.parametrize("zero", [0, "Complete dates are available and there are 0 days of survival"])
def test_seer_survivors_with_no_days_are_excluded(zero):
    more = "Complete dates are available and there are more than 0 days of survival" if zero else 1
    cohort = cohort_of(seer(**{"Survival months flag": [zero, zero, more, more]}))
    assert excluded(cohort) == {Reason.NO_FOLLOW_UP.value: [1]}


@pytest.mark.parametrize(
    ("field", "labels", "death_only", "verified"),
    [
        ("basis", {"0": "DC only", "7": "Histology of primary"}, [0], [7]),
        ("basis", {"0": "Cheti cha kifo", "7": "Tishu", "1": "Kliniki"}, [0], [7]),
        ("basis", {"0": "Clínica", "1": "Histología", "7": "Sólo certificado de defunción"}, [7], [1]),
        ("basis", {"1": "Certificat de décès seul", "2": "Cytologie", "5": "Sans histologie"}, [1], [2]),
        ("basis", {"9": "Somente declaração de óbito", "1": "Histologia do tumor primário"}, [9], [1]),
        (
            "confirmation",
            {
                "2": "Positive exfoliative cytology, no positive histology",
                "4": "Positive microscopic confirm, method not specified",
                "3": "Pos hist AND immunophenotyping AND/OR pos genetic studies",
                "6": "Direct visualization without microscopic confirmation",
                "9": "Unknown whether or not microscopically confirmed",
            },
            None,
            [2, 4, 3],
        ),
    ],
)
def test_words_and_codes_of_the_basis_count_alike(field, labels, death_only, verified):
    codes = np.array(list(map(int, labels)))
    table = Table("cases", pd.DataFrame({"x": codes}), {"x": labels})
    found = known_from_death_only(table, {field: "x"})
    assert (None if found is None else codes[found].tolist()) == death_only
    assert codes[microscopically_verified(table, {field: "x"})].tolist() == verified


def test_a_basis_in_another_coding_is_a_question():
    cases = PLAIN.assign(basis=np.where(MARKED, 9, np.arange(SIZE) % 3))
    problem = asked(cases)["basis-other-coding"]
    assert excluded(cohort_of(cases, **answer(problem))) == {Reason.DEATH_ONLY.value: list(range(1, 21))}


def test_a_basis_with_no_known_code_is_a_question():
    cases = PLAIN.assign(basis=np.where(np.arange(SIZE) % 2, "A", "B"))
    assert "basis-codes-unknown" in asked(cases)
    assert len(cohort_of(cases, ignore="basis")) == SIZE


@pytest.mark.parametrize(
    ("name", "marked", "others", "reason"),
    [
        ("base_diagnostico", 0, [1, 7], Reason.DEATH_ONLY),
        ("how_found", "DCO", ["Histology", "Clinical"], Reason.DEATH_ONLY),
        ("v17", 4, [0, 1, 2], Reason.DEATH_ONLY),
        ("dco_flag", "Sí", ["No"], Reason.DEATH_ONLY),
        ("comportamiento", 2, [3], Reason.NOT_MALIGNANT),
        ("tipo", "Incierto", ["Maligno"], Reason.NOT_MALIGNANT),
        ("code", "8500/2", ["8500/3", "8140/3"], Reason.NOT_MALIGNANT),
        ("invasive", 0, [1], Reason.NOT_MALIGNANT),
        ("stage", "In situ", ["1", "2", "3"], Reason.NOT_MALIGNANT),
        ("tnm", "Stage 0", ["Stage I", "Stage IIA"], Reason.NOT_MALIGNANT),
        ("record_status", 2, [1], Reason.UNCONFIRMED),
        ("remark", "duplicate", ["", "checked"], Reason.UNCONFIRMED),
        ("is_deleted", True, [False], Reason.UNCONFIRMED),
        ("estado_registro", "D", ["A"], Reason.WHERE),
    ],
)
def test_an_unused_column_that_marks_records_is_a_question(name, marked, others, reason):
    cases = PLAIN.assign(**{name: [marked] * 20 + (others * SIZE)[: SIZE - 20]})
    if reason != Reason.DEATH_ONLY:
        cases.loc[MARKED, ["exit_date", "status"]] = "20141231", 0
    (problem,) = asked(cases).values()
    assert problem.place.column == name
    assert excluded(cohort_of(cases, **answer(problem))) == {reason.value: list(range(1, 21))}
    assert len(cohort_of(cases, **answer(problem, "ignore"))) == SIZE


def test_a_stage_can_give_the_behaviour_once_its_code_is_named():
    cases = PLAIN.assign(stage=np.arange(SIZE) % 4)
    cohort = cohort_of(cases, column="behaviour=stage", rename="stage:0=In situ")
    assert (count(cohort, Reason.NOT_MALIGNANT), cohort.mapping["stage"]) == (SIZE // 4, "stage")


def test_ordinary_spare_columns_raise_nothing():
    spare = {
        "grade": [1, 2, 3, 3],
        "stage": [0, 1, 2, 3],
        "her2": ["Positive", "Negative", "Borderline", "Negative"],
        "1p19q": ["deleted", "intact"] * 2,
        "treatment": ["pending", "done"] * 2,
        "informant": ["Death certificate", "Hospital", "Hospital", "Relative"],
    }
    messages = Messages()
    cohort_of(PLAIN.assign(**{name: values * 50 for name, values in spare.items()}), messages)
    assert not [problem for problem in messages.problems if problem.code.endswith("unused")]


@pytest.mark.parametrize(
    "names",
    [
        "Fecha de nacimiento,Fecha de diagnóstico,Fecha último contacto,id,Sexo,Edad,Estado vital",
        "date_naissance,Date du diagnostic,Date des dernières nouvelles,id,Sexe,Âge,Statut vital",
        "data_nascimento,DataDiagnostico,Data do último contato,id,SEXO,Idade,Situação vital",
    ],
)
def test_columns_are_found_in_other_languages(names):
    assert cohort_of(PLAIN.set_axis(names.split(","), axis=1), dead=1).dead.sum() == DEATHS


def test_a_foreign_name_gives_the_unit_of_time():
    cases = {"sexo": [1, 2], "edad": [50, 60], "supervivencia_meses": [6, 18], "status": [1, 0]}
    assert cohort_of(cases).time.tolist() == [0.5, 1.5]


def test_the_usual_names_win_and_all_missing_columns_are_reported():
    table = Table("cases", PLAIN.drop(columns="age").assign(sexo=1, edad=50, estado="Jalisco"))
    assert not {"sexo", "edad", "estado"} & set(map_columns(table, {}).values())
    with pytest.raises(InputError) as stop:
        cohort_of(PLAIN.drop(columns=["sex", "status"]))
    assert [facts_of(problem)["field"] for problem in stop.value.problems] == ["sex", "status"]


def test_a_large_file_keeps_any_column_that_could_mark_records():
    wanted = may_be_needed(CaseOptions(), ["address"])
    assert [wanted(name) for name in ("v17", "Surname", "Address")] == [True, False, True]


def test_a_profile_of_ones_own(tmp_path):
    path = tmp_path / "ours.toml"
    path.write_text('[[variable]]\nfield = "status"\nnames = ["hali"]\ncodes = { 5 = "Alive", 6 = "Dead" }\n')
    assert cohort_of(PLAIN.assign(hali=PLAIN["status"] + 5, status=0), profile=path).dead.sum() == DEATHS
    for text, code in (
        ('[[variable]]\nfield = "vital"\nnames = ["hali"]', "profile-invalid"),
        ('[[variable]]\nfield = "status"\nnames = "hali"', "profile-invalid"),
        ('[[variable]]\nfield = "status"\nname = ["hali"]', "setting-unknown"),
        ('name = "Ours"', "profile-invalid"),
    ):
        path.write_text(text)
        assert set(asked(PLAIN, profile=path)) == {code}
    assert set(asked(PLAIN, profile="canreg")) == {"profile-not-found"}
