import numpy as np
import pandas as pd
import pytest
from support import cohort_of, life_table

from survindex import InputError, estimate_survival
from survindex.base.problems import Messages
from survindex.cohort.parsing.near_matches import near_matches
from survindex.files.table import Table


def cases(values, counts=5, column="group"):
    frame = pd.DataFrame({column: np.repeat(np.array(values, dtype=object), counts)})
    return frame.assign(sex=1, age=60, year=2000, time=1.234, status=1)


def sizes(frame, **options):
    table = estimate_survival(frame, by="group", times=1, **options).estimates
    return dict(zip(table["group"], table["patients"], strict=True))


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        (["None", "-", "NA", "", None, "NULL", ".", "#N/A"], {"None": 5, "-": 5, "NA": 5, "missing": 25}),
        (["Missing", "+", None], {"+": 5, "Missing": 5, "missing (blank)": 5}),
        (["Local", "NA"], {"Local": 5, "missing": 5}),
        (["EU", "NA"], {"EU": 5, "NA": 5}),
    ],
)
def test_real_levels_are_kept_apart_from_blanks(values, expected):
    frame = cases(values)
    assert sizes(frame) == expected
    assert {level: len(cohort_of(frame, where=f"group={level}")) for level in expected} == expected


def test_records_set_aside_count_against_their_own_level():
    frame = cases(["None", None, "None"]).assign(dco=[0] * 10 + [1] * 5)
    table = estimate_survival(frame, by="group", times=1).estimates
    assert table["excluded_share"].tolist() == [0.5, 0]


def test_a_dash_names_no_cancer():
    assert cohort_of(cases(["Lung", "-", "NA"], column="cancer")).cancer.labels == ("Lung",)


def said_of(values, counts=5):
    messages = Messages()
    near_matches(Table("cases", cases(values, counts)), "group", messages)
    return " ".join(problem.message for problem in messages.problems)


@pytest.mark.parametrize(
    "pair",
    [
        "Sao Jose|São José",
        "NorthHills|North-Hills",
        "St Mary's|St. Marys",
        "Stomach|Stomch",
        "Lung|Lnug",
        "Bihar 2|Behar 2",
    ],
)
def test_labels_that_nearly_match_come_with_their_rename(pair):
    old, new = pair.split("|")
    assert f'rename="group:{old}={new}"' in said_of([old, new], [5, 6])
    assert sizes(cases([old, new], [5, 6]), rename=f"group:{old}={new}") == {new: 11}


@pytest.mark.parametrize(
    "labels",
    [
        "District 1|District 2|District 12|District 1.2",
        "Stage I|Stage II|Stage III|Stage I-II|Stage IIIA|Stage IIIB|StageIV|StageV",
        "North|South|Noreste|Noroeste|North East|North West|Este|Oeste",
        "ER+|ER-|ER|HER2+ve|HER2-ve|<50|>50|Group A|Group B|Male|Female|Typical|Atypical|Ileum|Ilium",
    ],
)
def test_levels_of_one_series_do_not_nearly_match(labels):
    assert not said_of(labels.split("|"))


def test_a_rare_spelling_is_given_by_its_row():
    said = said_of(["Nagpur", "Nagpor"], [5, 1])
    assert "row" in said
    assert "Nagpor" not in said


def test_cancers_and_groups_are_both_looked_at():
    frame = cases(["Kolhapur", "Kolapur"]).assign(cancer=["Oesophagus", "Oesophagos"] * 5)
    problems = estimate_survival(frame, by="group", times=1).problems
    assert [problem.place.column for problem in problems if problem.code == "labels-nearly-match"] == [
        "cancer",
        "group",
    ]


STAGES = cases(["Localised", "Regional", "Unknown", "Distant, nodes"])


@pytest.mark.parametrize(
    ("typed", "meant", "patients"),
    [("=Localised,Regionl", "=Localised,Regional", 10), ("!=Unkown", "!=Unknown", 15), ("!=unk", "!=Unknown", 15)],
)
def test_a_misspelt_value_stops_the_run(typed, meant, patients):
    with pytest.raises(InputError, match=f'where="group{meant}"') as stop:
        cohort_of(STAGES, where=f"group{typed}")
    assert stop.value.problems[0].code == "where-value-misspelt"
    assert len(cohort_of(STAGES, where=f"group{meant}")) == patients


@pytest.mark.parametrize(
    ("frame", "where", "absent", "patients"),
    [
        (cases([1, 2, 3]), "group=1,2,9", "9", 10),
        (STAGES, "group!=In situ", "In situ", 20),
        (STAGES, "group=Distant, nodes,Regional,Other", "Other", 10),
        (cases(["II", "III"]), "group!=I", "I", 10),
    ],
)
def test_a_value_that_is_merely_absent_is_a_warning(frame, where, absent, patients):
    messages = Messages()
    assert len(cohort_of(frame, messages, where=where)) == patients
    (said,) = (problem.message for problem in messages.problems if problem.code == "where-value-unused")
    assert f"has {absent} in" in said


@pytest.mark.parametrize(
    ("column", "table"),
    [("start", "life_table"), ("ages", "life_table"), ("median", "medians"), ("weight", "contributions")],
)
def test_a_table_that_would_overwrite_the_groups_is_refused(column, table):
    frame = cases(["a", "b"], column=column)
    result = estimate_survival(frame, popmort=life_table(), by=column, times=1, standard="icss1")
    assert result.estimates[column].tolist() == ["a", "b"]
    with pytest.raises(InputError, match=f"`{table}` has a column of that name"):
        getattr(result, table)
