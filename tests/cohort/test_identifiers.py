import numpy as np
import pandas as pd
import pytest
from support import excluded, patients

from survindex import InputError
from survindex.base.problems import Messages
from survindex.cohort.options import CaseOptions
from survindex.cohort.reading import read_cohort

ONE_WOMAN = {"sex": 2, "time": 1.234, "status": 1}


def read(cases, **options):
    messages = Messages(silent=True)
    cohort = read_cohort(cases, CaseOptions(**options), messages)
    return cohort, {problem.code: problem for problem in messages.problems}


def tumours(years, **columns):
    return pd.DataFrame({**ONE_WOMAN, "year": years, "age": np.array(years) - 1950, **columns})


def question(cases):
    with pytest.raises(InputError) as raised:
        read(cases)
    (problem,) = [problem for problem in raised.value.problems if problem.code.startswith("ids-")]
    assert 'ignore="id"' in problem.message
    return problem.code


@pytest.mark.parametrize(
    ("shared", "code"),
    [
        ("1.23E+11", "ids-rounded"),
        ("1,23457E+11", "ids-rounded"),
        (123000000000, "ids-rounded"),
        ("123456789012345000", "ids-rounded"),
        (1.2345678901234567e18, "ids-rounded"),
        ("Unknown", "ids-placeholders"),
        (9999, "ids-placeholders"),
        (0, "ids-placeholders"),
        ("AB/17", "ids-placeholders"),
    ],
)
def test_identifiers_that_tell_nobody_apart(shared, code):
    cases = patients(100).assign(id=[shared] * 12 + list(range(200, 288)))
    cohort, problems = read(pd.concat([cases, cases.tail(1)], ignore_index=True))
    assert excluded(cohort) == {"duplicate": [101]}
    assert (problems[code].severity, problems[code].place.column, problems[code].place.count) == ("warning", "id", 12)
    assert str(shared) not in problems[code].message


def test_long_numbers_that_end_in_zeros_match_nobody():
    cases = patients(200).assign(sex=2, id=[f"{123456789012000 + row // 2}000" for row in range(200)])
    cohort, problems = read(cases)
    assert (len(cohort), problems["ids-rounded"].place.count) == (200, 200)


def test_a_patient_numbered_99_may_have_two_cancers():
    cohort, problems = read(tumours([2001, 2005, 2005], id=[99, 99, 100]))
    assert excluded(cohort) == {"later primary": [2]}
    assert problems["primaries-matched"].place.column == "id"


def test_shared_identifiers_in_a_file_of_one_sex():
    cases = patients(200).assign(sex=2, id=np.tile(range(100), 2), source=np.repeat(["a", "b"], 100))
    assert question(cases) == "ids-records-disagree"
    assert question(cases.drop(columns="year")) == "ids-often-repeated"
    assert len(read(cases, ignore="id")[0]) == len(read(cases, column="registry=source")[0]) == 200


def test_one_slip_is_a_warning():
    cohort, problems = read(tumours([2001, 2005], id=7, sex=[1, 2]))
    assert (len(cohort), problems["ids-records-disagree"].severity) == (1, "warning")


def test_files_that_each_number_from_one_and_files_that_split_a_registry(tmp_path):
    first, second = (patients(60, seed).assign(sex=2, id=range(1, 61)) for seed in (1, 2))
    later = first.head(9).assign(year=first["year"] + 3, age=first["age"] + 3)
    for name, cases in {"a": first, "b": second, "c": later}.items():
        cases.to_csv(tmp_path / f"{name}.csv", index=False)
    cohort, problems = read([tmp_path / "a.csv", tmp_path / "b.csv"])
    assert (len(cohort), problems["ids-by-file"].severity) == (120, "note")
    assert len(read([tmp_path / "a.csv", tmp_path / "c.csv"])[0]) == 60


def test_two_only_primaries_are_two_patients():
    cohort, problems = read(tumours([2001, 2005, 2005], id=1, sequencenumber="00"))
    assert excluded(cohort) == {"duplicate": [3]}
    assert "ids-shared-by-only-primaries" in problems


def test_first_per_site_goes_by_organ():
    codes = ["C73", "C22.0", "C18.2", "C18.7", "C65", "C67.9", "C83.3", "C82.9", "C92.0"]
    cohort, _ = read(tumours(list(range(2000, 2009)), id=1, icd10=codes), primaries="first-per-site")
    assert excluded(cohort) == {"later primary": [4, 6, 8]}


def test_a_sequence_number_may_count_tumours_that_are_not_malignant():
    rows = [(1, 1, 2), (1, 2, 3), (1, 3, 3), (2, 2, 2), (2, 3, 3), (3, 60, 0), (3, 2, 3)]
    ids, sequence, behaviour = map(list, zip(*rows, strict=True))
    cases = tumours(list(range(2000, 2007)), id=ids, sequencenumber=sequence, behaviour=behaviour)
    assert excluded(read(cases)[0]) == {"not malignant": [1, 4, 6], "later primary": [3, 5, 7]}
