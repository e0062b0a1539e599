import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import cohort_of, excluded, patients

import survindex
from survindex import InputError
from survindex.cohort.age_groups import AgeGroups, parse_age_label
from survindex.cohort.tumours.sites import icd_range

BASE = {"age": 60.5, "time": 1.234, "status": 1}


def groups(sex=2, **columns):
    options = {key: columns.pop(key) for key in ("site_groups",) if key in columns}
    cohort = cohort_of({**BASE, "sex": sex, **columns}, **options)
    return [cohort.cancer.labels[code] for code in cohort.cancer.codes]


@pytest.mark.parametrize("column", ["icd10", "I10", "cancer", "site"])
def test_icd10_with_or_without_the_dot(column):
    codes = ["C18.2", "c182", "C20", "C50.9", "C57.0", "C57.9", "C83.3", "C920", "C61X"]
    expected = ["colon", "colon", "rectum", "breast", "ovary", "others", "NHL", "leukaemia", "prostate"]
    assert groups([2] * 8 + [1], **{column: codes}) == expected


def test_morphology_finds_lymphoma_leukaemia_and_melanoma():
    top = ["C16.9", "169", "C42.1", "445", "C69.3", "C779", "19", "C44.5"]
    mor = ["8140/3", "9699", "98613", "8743", "8720", "9650", "8070", "9700"]
    assert groups(Top=top, Mor=mor) == ["stomach", "NHL", "leukaemia", "melanoma", "others", "others", "others", "NHL"]


def test_other_sets_of_groups():
    codes = ["C02.1", "C13", "C32", "C23", "C22"]
    assert groups(icd10=codes, site_groups="south-asia") == ["oral cavity", "pharynx", "larynx", "gallbladder", "liver"]
    assert set(groups(icd10=codes, site_groups="coarse")) == {"others", "upper digestive"}
    own = pd.DataFrame({"cancer": ["head", "belly"], "icd10": ["C00-14, C32", "C15 - C26"]})
    assert groups(icd10=codes, site_groups=own) == ["head"] * 3 + ["belly"] * 2
    with pytest.raises(InputError, match="row 2"):
        groups(icd10=codes, site_groups=own.assign(icd10=["C00", "liver"]))


def test_the_order_of_exclusions():
    rows = [
        (1, 1, "D05.1", 3, 0, "2000-01-01", 1),
        (2, 1, "C44.1", 2, 7, "2000-01-01", 1),
        (3, 9, "C44.1", 3, 0, "2000-01-01", 1),
        (4, 9, "C18", 3, 0, "2000-01-01", 1),
        (5, 1, "C53", 3, 7, "2000-01-01", 1),
        (6, 1, "C18", 3, 7, "2000-01-01", 0),
        (6, 1, "C18", 3, 7, "2000-01-01", 1),
        (6, 1, "C34", 3, 7, "2001-01-01", 1),
        (3, 1, "C34", 3, 7, "2001-01-01", 1),
        (7, 1, "I21", 3, 7, "2001-01-01", 1),
    ]
    cases = pd.DataFrame(rows, columns=["id", "sex", "icd10", "beh", "basis", "dx", "status"])
    assert excluded(cohort_of(cases.assign(age=60, exit="2003-03-03"))) == {
        "not malignant": [1, 2],
        "non-melanoma skin cancer": [3],
        "death certificate or autopsy only": [4],
        "unknown cancer": [10],
        "sex at odds with site": [5],
        "duplicate": [6],
        "later primary": [8],
    }


@pytest.mark.parametrize(
    ("rule", "rows"), [("first", [2, 4, 5]), ("first-per-site", [1, 2, 4, 5]), ("last", [3, 4, 5])]
)
def test_which_primary(rule, rows):
    cases = {**BASE, "sex": 1, "id": ["a7", "A7 ", "a7", "", ""], "cancer": ["lung", *["colon"] * 4]}
    cohort = cohort_of({**cases, "year": [2002, 2001, 2003, 2001, 2001]}, primaries=rule)
    assert cohort.table.frame.index.tolist() == rows


def test_a_first_primary_outside_the_filter_still_comes_first():
    cases = {**BASE, "sex": 1, "id": [1, 1, 2], "cancer": ["lung", "colon", "colon"], "year": [2001, 2002, 2002]}
    assert excluded(cohort_of(cases, where="cancer=colon"))["later primary"] == [2]


def test_identifiers_that_are_not_patients_are_a_question():
    with pytest.raises(InputError, match='primaries="all"'):
        cohort_of(patients(200).assign(id=np.tile(range(100), 2)))


def test_a_date_of_death_wins_over_the_last_contact():
    cases = {"sex": 1, "age": 60, "dx": "2000-01-01", "dlc": "2004-01-01", "dod": ["2008-01-01", ""], "status": [1, 0]}
    assert cohort_of(cases).time.tolist() == [8, 4]


def test_quality_shares_and_the_loud_warning():
    cases = pd.DataFrame({"basis": [0, 7, 7, 2], "exit": ["2000-05-05", "2000-05-05", "2002-01-01", "2009-12-31"]})
    cases = cases.assign(sex=1, age=60, dx="2000-05-05", status=[1, 0, 0, 0])
    result = survindex.check_cases(cases, closing_date="2009-12-31")
    assert result.quality.iloc[0].tolist() == ["all", "all", 4, 0.25, 0.5, 0.25, 0.25, 0.5]
    assert any("50% OF THE ELIGIBLE" in warning for warning in result.run["warnings"])
    unknown = survindex.check_cases(cases.drop(columns="basis"), closing_date="2009-12-31", follow_up="passive").quality
    assert unknown[["death_certificate_only", "microscopically_verified", "lost"]].isna().all(axis=None)


@given(st.text("CDc0123456789.-–xX ²٣", max_size=10))
def test_any_text_is_an_icd_range_or_not(text):
    found = icd_range(text)
    assert found is None or all(0 <= code < 26_000 for code in found)
    result = survindex.check_cases(pd.DataFrame({**BASE, "sex": [1], "topography": text, "morphology": text}))
    assert result.run["counts"]["read"] == 1


@given(st.text("0123456789,-+ eninf.", max_size=12))
def test_any_text_gives_age_groups_or_a_message(text):
    label = parse_age_label(text)
    assert label is None or label[0] >= 0
    with contextlib.suppress(InputError):
        assert len(AgeGroups.from_option(text)) >= 1


@given(st.text("agesx=<>!, 16'", max_size=10))
def test_any_text_is_a_filter_or_a_message(text):
    with contextlib.suppress(InputError):
        assert len(cohort_of({**BASE, "sex": [1, 2]}, where=text)) <= 2
