import re

import numpy as np
import pandas as pd
import pytest
from support import cohort_of

from survindex import InputError, estimate_survival
from survindex.base.problems import Messages


def cases(values, counts, column="sex", **others):
    frame = pd.DataFrame({column: np.repeat(np.array(values, dtype=object), counts)})
    columns = {name: np.repeat(of_groups, counts) for name, of_groups in others.items()}
    return frame.assign(age=60, time=1.234, status=1, **columns)


def men_and_women(frame, **options):
    return np.bincount(cohort_of(frame, **options).sex, minlength=3)[1:].tolist()


def asked(frame, **options):
    """The one question's code, and its first answer."""
    with pytest.raises(InputError) as stop:
        cohort_of(frame, **options)
    (problem,) = stop.value.problems
    first = re.search(r'(\w+="[^"]+" ?)+', problem.message)[0]
    return problem.code, dict(re.findall(r'(\w+)="([^"]+)"', first))


@pytest.mark.parametrize("values", [("H", "M"), ("M", "W"), ("m", "k"), ("H", "F"), ("M", "Ž"), ("Varón", "Mujer")])
def test_pairs_of_initials_and_words_are_certain(values):
    assert men_and_women(cases([*values, "9"], [20, 30, 5])) == [20, 30]


@pytest.mark.parametrize(
    ("column", "values"), [("male", (1, 0)), ("Female", (0, 1)), ("is_female", (False, True)), ("male", ("Yes", "no"))]
)
def test_a_column_named_for_one_sex_says_yes_or_no(column, values):
    assert men_and_women(cases(values, [20, 30], column), column={"sex": column}) == [20, 30]


@pytest.mark.parametrize(
    ("values", "options", "expected"),
    [
        ((0, 1, 9), {"male": 0}, [20, 30]),
        ((0, 1, None), {"female": "1"}, [20, 30]),
        ((1, 1, 1), {"female": 1}, [0, 55]),
        ((1, 1, 1), {"male": 0, "female": 1}, [0, 55]),
        ((2, 1, 9), {"female": 1}, [20, 30]),
        (("Female", "Male", ""), {"male": "female"}, [20, 30]),
        (("M", "F", "Fem."), {"female": "Fem."}, [20, 35]),
        ((1, 2, 3), {"male": 1, "female": 2}, [20, 30]),
        ((1, 2, 0), {}, [20, 30]),
        ((2, 2, None), {"sex": "female"}, [0, 55]),
    ],
)
def test_the_options_name_any_coding(values, options, expected):
    assert men_and_women(cases(values, [20, 30, 5]), **options) == expected


@pytest.mark.parametrize("values", [(1, 2), (1, 1), ("A", "B")])
def test_a_stated_sex_must_agree_with_the_column(values):
    with pytest.raises(InputError) as stop:
        cohort_of(cases(values, [20, 30]), sex="female")
    assert stop.value.problems[0].code == "sex-option-contradicted"


def test_groups_and_filters_follow_the_sex_as_read():
    no_column = cases([2], [30]).drop(columns="sex")
    table = estimate_survival(no_column, sex="female", by="sex", where="sex=female", times=1).estimates
    assert table[["sex", "patients"]].to_numpy().tolist() == [["female", 30]]
    for where in ("sex=female", "sex=1", "sex!=male", "sex=F"):
        assert men_and_women(cases((0, 1), [20, 30]), male=0, where=where) == [0, 30]
    assert men_and_women(cases(("H", "M"), [20, 30]), where="sex=M") == [0, 30]


def test_zero_and_one_are_settled_only_by_cancers_of_one_sex():
    assert men_and_women(cases((0, 0, 1), [20, 10, 40], icd10=["C61", "C18", "C18"])) == [30, 40]
    assert men_and_women(cases((1, 0, 0), [20, 10, 40], cancer=["Lung", "Lung", "Ovary"])) == [20, 50]
    assert asked(cases((0, 1), [20, 30]))[0] == "sex-coded-zero-one"
    assert asked(cases((0, 1), [5, 95], cancer=["prostate"] * 2))[0] == "sex-coded-zero-one"
    by_breast = cases((0, 1), [20, 30], cancer=["lung", "breast"])
    assert men_and_women(by_breast, **asked(by_breast)[1]) == [20, 30]


@pytest.mark.parametrize(
    ("frame", "code", "expected"),
    [
        (cases(("Male", "Wmn"), [20, 30]), "sex-label-unknown", [20, 30]),
        (cases(("V", "M"), [20, 30], cancer=["próstata", "colon"]), "sex-label-unknown", [20, 30]),
        (cases((1, 2, 3), [20, 30, 6]), "sex-third-code", [20, 30]),
        (cases((2, 1), [20, 30], topography=["619", "539"]), "sexes-swapped", [20, 30]),
        (cases(("F", "M"), [2, 48], cancer=["Breast"] * 2), "sexes-swapped", [2, 48]),
        (cases((1, 1), [20, 30], icd10=["C18", "C50.9"]), "sexes-swapped", [0, 50]),
    ],
)
def test_the_first_answer_to_a_question_gives_the_right_sexes(frame, code, expected):
    found, answer = asked(frame)
    assert (found, men_and_women(frame, **answer)) == (code, expected)


@pytest.mark.parametrize(
    "frame",
    [
        cases((1, 9), [90, 10], cancer=["prostate"] * 2),
        cases((2, 0, 1), [95, 4, 1], cancer=["breast"] * 3),
        cases((1, 1), [980, 20], cancer=["lung", "breast"]),
        cases(("Male",), [40], cancer=["breast"]),
        cases((1, 2, 2), [50, 2, 48], cancer=["prostate", "prostate", "cervical lymph nodes"]),
    ],
)
def test_ordinary_files_raise_no_question(frame):
    messages = Messages()
    cohort_of(frame, messages)
    assert not any(problem.code.startswith("sex") for problem in messages.problems)


def test_a_misspelt_sex_in_a_filter_is_asked_about():
    assert asked(cases((1, 2), [20, 30]), where="sex!=femal") == ("where-value-misspelt", {"where": "sex!=female"})
