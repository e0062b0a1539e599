"""Flags, stamps and codes that mark records to leave out, and columns that only look like them."""

import numpy as np
import pytest

from survindex.base.problems import Messages
from tests.cohort.test_profiles import MARKED, PLAIN, SIZE, answer, asked
from tests.support import cohort_of, excluded

FIRST_TWENTY = list(range(1, 21))
FOLLOWED = PLAIN.assign(exit_date=PLAIN["exit_date"].mask(MARKED, "20141231"), status=PLAIN["status"].mask(MARKED, 0))


def with_column(name, marked, others):
    return FOLLOWED.assign(**{name: (marked * 20)[:20] + (others * SIZE)[: SIZE - 20]})


def left_out(cases, **options):
    return sorted(row for rows in excluded(cohort_of(cases, **options)).values() for row in rows)


@pytest.mark.parametrize(
    ("name", "marked", "others"),
    [
        ("in_situ", [1], [2]),
        ("in_situ", [2], [1]),
        ("in_situ", [1], [0, 0, 9]),
        ("invasive", [2], [1, 1, 9]),
        ("Dignität", [2], [3]),
        ("invasive", [1], [2, 2, None]),
        ("diag_code", ["D05.1", "D32", "D414"], [f"C{site}.9" for site in range(15, 55)] + ["D46.9"]),
        ("record_status", ["Inactive", "Rejected"], ["Active"]),
        ("record_status", ["On hold"], ["Accepted", "Accepted", "Validated", None]),
        ("deleted", [1], [2]),
        ("deleted", [2], [1]),
        ("geloescht", ["ja"], ["nein"]),
        ("exclude", [1], [0]),
        ("valid", ["N"], ["Y"]),
        ("is_active", [False], [True]),
        ("deleted_at", ["2020-02-03", "2021-01-01"], [None]),
        ("date_deleted", ["2020-02-03"], ["1900-01-01"]),
        ("duplicate_of", list(range(101, 121)), [0, None]),
        ("remarks", ["cancelled"], ["", "checked"]),
    ],
)
def test_the_offered_answer_leaves_out_the_marked_records(name, marked, others):
    cases = with_column(name, marked, others)
    (problem,) = asked(cases).values()
    assert left_out(cases, **answer(problem)) == FIRST_TWENTY
    assert left_out(cases, **answer(problem, "ignore")) == []


@pytest.mark.parametrize(("field", "name"), [("behaviour", "in_situ"), ("record_status", "deleted")])
def test_a_flag_whose_usual_reading_would_leave_out_most_is_asked(field, name):
    cases, column = with_column(name, [2], [1]), f"{field}={name}"
    problem = asked(cases, column=column)["flag-codes-unclear"]
    assert left_out(cases, column=column, **answer(problem, "two_is_yes")) == FIRST_TWENTY
    assert left_out(cases, column=column, **answer(problem, "one_is_yes")) == list(range(21, SIZE + 1))


@pytest.mark.parametrize("options", [{}, {"column": "behaviour=behaviour"}])
def test_a_behaviour_that_contradicts_the_morphology_is_asked(options):
    cases = with_column("morphology", ["8140/2"], ["8140/3"]).assign(topography="C18.7", behaviour=3)
    problem = asked(cases, **options)["behaviour-contradicts-morphology"]
    assert left_out(cases, **answer(problem)) == FIRST_TWENTY
    assert len(cohort_of(cases, Messages([problem.code]))) == SIZE


def test_the_answer_keeps_out_what_only_the_behaviour_marks():
    cases = with_column("morphology", ["8140/2"], ["8140/3"]).assign(behaviour=np.where(FOLLOWED.index == 20, 2, 3))
    assert "behaviour!=2" in asked(cases)["behaviour-contradicts-morphology"].message
    assert left_out(cases, ignore="behaviour", where="behaviour!=2") == [*FIRST_TWENTY, 21]


def test_columns_about_other_things_raise_nothing():
    spare = {
        "treatment_status": ["pending", "cancelled", "completed", "completed"],
        "catheter": ["removed", "none", "none", "none"],
        "transplant": ["rejected", "accepted", "accepted", "accepted"],
        "active": ["Y", "N"] * 2,
        "comorbidity": ["I10", "E11.9", "D25.9", "C61"],
        "prior_tumour": ["D05.1", "C50.9"] * 2,
        "deleted_at": [None] * 4,
        "deleted": [2] * 4,
        "in_situ": [2] * 4,
    }
    messages = Messages()
    assert len(cohort_of(FOLLOWED.assign(**{name: values * 50 for name, values in spare.items()}), messages)) == SIZE
    assert not [problem for problem in messages.problems if problem.code.endswith("unused")]


@pytest.mark.parametrize(
    ("spare", "asks"),
    [
        ({"stage": ["0", "I", "II", "IV"], "icd10": ["C50.9"] * 4}, True),
        ({"stage": ["0", "I", "II", "IV"], "icd10": ["C91.1"] * 4}, False),
        ({"ckd_stage": ["0", "I", "II", "IV"]}, False),
        ({"ypT": ["Tis", "T1", "T2", "T3"]}, False),
        ({"smoking_behaviour": [0, 1, 2, 3]}, False),
        ({"rec_status": [0, 0, 0, 1]}, False),
        ({"status_source": ["Hospital", "Hospital", "Hospital", "Death certificate only"]}, False),
    ],
)
def test_a_stage_0_or_a_status_of_something_else_is_no_mark(spare, asks):
    cases = FOLLOWED.assign(sex=2, **{name: values * 50 for name, values in spare.items()})
    cases["status"] = cases["status"].mask(np.arange(SIZE) % 4 == 0, 0)
    if asks:
        assert "behaviour-column-unused" in asked(cases)
    else:
        assert len(cohort_of(cases)) == SIZE
