import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from survindex.base.problems import Messages
from survindex.cohort.options import CaseOptions
from survindex.cohort.reading import EVERY_AGE, read_records, screen_cases
from survindex.cohort.tumours.edit_checks import edit_checks
from survindex.cohort.tumours.icd import category_name
from survindex.cohort.tumours.morphology import is_topography
from survindex.cohort.tumours.sites import SITE_GROUPS

BASE = {"sex": 2, "age": 60.5, "time": 1.234, "status": 1}
TOPOGRAPHIES = np.flatnonzero(is_topography(np.arange(3000)))


def records_of(columns, **options):
    return read_records(pd.DataFrame(BASE | columns), CaseOptions(**options), Messages(silent=True))


def outcomes(columns, **options):
    sites = records_of(columns, **options).sites
    names = np.array([*sites.cancer.labels, "none"], dtype=object)[sites.cancer.codes]
    return np.where(sites.not_malignant, "benign", np.where(sites.skin, "skin", names)).tolist()


def questions(columns, **options):
    messages = Messages(options.get("accept", ()), silent=True)
    screen_cases(pd.DataFrame(BASE | columns), CaseOptions(**options), messages, EVERY_AGE)
    return {
        question.code: question.message
        for question in messages.questions
        if "site" in question.code or "icd" in question.code
    }


def written(codes):
    return [f"{category_name(code)}.{code % 10}" for code in codes]


IARC = [
    ("C80.9", "8720/3", "C43.9", "melanoma"),
    ("C50.9", "8720/3", "C43.5", "melanoma"),
    ("C20.9", "8720/3", "C20", "rectum"),
    ("C16.9", "9699/3", "C88.4", "NHL"),
    ("C77.0", "9699/3", "C83.0", "NHL"),
    ("C44.7", "8890/3", "C49.2", "others"),
    ("C44.5", "9120/3", "C49.9", "others"),
    ("C44.5", "8832/3", "C44.5", "skin"),
    ("C80.9", "8247/3", "C44.9", "skin"),
    ("C50.9", "9180/3", "C41.9", "others"),
    ("C71.0", "9530/3", "C70.0", "others"),
    ("C80.9", "9440/3", "C71.9", "brain"),
    ("C42.1", "9984/3", "C92.0", "leukaemia"),
    ("C42.1", "9877/3", "C92.0", "leukaemia"),
    ("C42.1", "9966/3", "C92.7", "leukaemia"),
    ("C77.9", "9823/3", "C91.1", "leukaemia"),
    ("C34.9", "9766/3", "C83.8", "NHL"),
    ("C34.9", "9766/1", "C83.8", "NHL"),
    ("C50.9", "9715/3", "C84.7", "NHL"),
    ("C42.1", "9950/3", "D45", "others"),
    ("C42.1", "9989/3", "D46.9", "others"),
    ("C42.1", "9962/3", "D47.3", "others"),
    ("C42.1", "9765/1", "D47.2", "benign"),
    ("C42.1", "8000/3", "C80", "others"),
    ("C34.9", "8140/6", "C78.0", "others"),
    ("C44.5", "8010/6", "C79.2", "others"),
    ("C34.9", "8010/9", "C34.9", "lung"),
    ("C50.9", "8500/2", "D05.1", "benign"),
]


@pytest.mark.parametrize("groups", SITE_GROUPS)
def test_iarcs_conversions(groups):
    topography, morphology, icd10, expected = map(list, zip(*IARC, strict=True))
    found = outcomes({"topography": topography, "morphology": morphology}, site_groups=groups)
    assert found == outcomes({"icd10": icd10}, site_groups=groups)
    assert groups != "tutorial" or found == expected
    assert groups != "coarse" or found[icd10.index("D45")] == "haematological"


@settings(max_examples=10, deadline=None)
@given(st.integers(0, 2**32 - 1), st.sampled_from(SITE_GROUPS))
def test_any_tumour_fares_alike_in_both_codings(seed, groups):
    random = np.random.default_rng(seed)
    histology = np.arange(8000, 9994)
    tumours = {
        "sex": random.integers(1, 3, len(histology)),
        "topography": written(random.choice(TOPOGRAPHIES, len(histology))),
        "morphology": histology * 10 + random.choice([3, 6, 9], len(histology)),
    }
    icd10 = {"sex": tumours["sex"], "icd10": written(records_of(tumours).sites.code)}
    found = outcomes(tumours, site_groups=groups)
    assert found == outcomes(icd10, site_groups=groups)
    assert "none" not in found
    assert set(np.array(found)[histology >= 9590]) <= {"NHL", "leukaemia", "haematological", "others", "benign"}


@pytest.mark.parametrize(
    "codes",
    [
        ["18.0", "16.0", "50.9", "01.9", "71.0"],
        ["18,0", "16,0", "50,9", "1,9", "71,0"],
        ["18", "16", "50.9", "1.9", "71"],
        [18.0, 16.0, 50.9, 1.9, 71.0],
        np.array([18.0, 16.0, 50.9, 1.9, 71.0], dtype=np.float32),
        [180.0, 160.0, 509.0, 19.0, 710.0],
        ["180", "160", "509", "019", "710"],
        ["18.0", "160", "509", "19", "710"],
        pd.Categorical([180, 160, 509, 19, 710]),
        [18, 16, 50, 1, 71],
        ["C180", "c16.0", "C 50,9", "C01", "C71.0-Cerebrum"],
    ],
)
def test_topography_however_it_is_written(codes):
    columns = {"topography": codes, "morphology": 8000}
    assert list(map(category_name, records_of(columns).sites.code)) == ["C18", "C16", "C50", "C01", "C71"]
    assert not questions(columns)


def test_a_file_of_mouth_cancers_keeps_its_lost_zeros():
    columns = {"topography": [19, 20, 31, 49, 60] * 5, "morphology": 8070}
    assert outcomes(columns, site_groups="south-asia")[:2] == ["pharynx", "oral cavity"]
    assert not questions(columns)


def test_a_number_with_two_readings():
    assert "topography:50=C50" in questions({"topography": [50] * 9})["site-codes-ambiguous"]
    assert not questions({"topography": [50] * 9}, rename="topography:50=C50")
    assert outcomes({"topography": [50] * 9}, rename="topography:50=C50")[0] == "breast"
    assert outcomes({"topography": [50] * 9}, rename="topography:50=C05.0")[0] == "others"


@pytest.mark.parametrize("field", ["icd10", "topography"])
@pytest.mark.parametrize(
    "codes", [[153.9, 174.9, 162.9, 204.1], ["1539", "1749", "1629", "2041"], [153, 174, 162, 204]]
)
def test_sites_in_icd9(field, codes):
    columns = {field: codes * 5}
    assert list(questions(columns)) == ["site-codes-icd9"]
    assert not questions(columns, accept=["site-codes-icd9"])
    assert outcomes(columns)[:4] == ["colon", "breast", "lung", "leukaemia"]


@pytest.mark.parametrize(
    ("codes", "code"),
    [
        (list(range(1, 19)), "site-codes-local"),
        ([21041, 26000, 22030], "site-codes-invalid"),
        (["C18.2", "C28.1"], "site-codes-invalid"),
        ([101, 205, 307, 406], "site-codes-invalid"),
        (["C18.2", "Unknown"], "site-codes-missing"),
    ],
)
def test_other_codings_are_a_question(codes, code):
    columns = {"topography": codes * 6}
    assert list(questions(columns)) == [code]
    assert not questions(columns, column="cancer=topography")


def test_codes_that_decide_nothing_raise_no_question():
    assert not questions({"cancer": "colon", "icd10": [21041] * 9})


def test_topography_in_a_column_named_icd10():
    columns = {"icd10": ["C16.9", "C44.5", "C18.0"] * 5, "morphology": [9680, 8720, 8140] * 5}
    assert 'column="topography=icd10"' in questions(columns)["icd10-holds-topography"]
    assert not questions(columns, column="topography=icd10")
    assert outcomes(columns, column="topography=icd10")[:3] == ["NHL", "melanoma", "colon"]


def test_edit_checks():
    rows = [
        (2, 60, "C50.9", "8500/3", 7, None),
        (1, 60, "C53.9", "8070/3", 7, "sex and site"),
        (1, 60, "C80.9", "8441/3", 7, "sex and morphology"),
        (1, 60, "C18.0", "8170/3", 7, "site and morphology"),
        (2, 19.9, "C50.9", "8500/3", 7, "age and site"),
        (1, 60, "C64.9", "8960/3", 7, "age and morphology"),
        (1, 60, "C71.0", "8000/2", 7, "behaviour and site"),
        (1, 60, "C18.0", "8140/3", 1, "basis and morphology"),
    ]
    cases = pd.DataFrame(rows, columns=["sex", "age", "topography", "morphology", "basis", "fails"])
    failed = {name: np.flatnonzero(rows).tolist() for name, rows in edit_checks(records_of(dict(cases))).items()}
    assert failed == {name: [row] for row, name in enumerate(cases["fails"]) if row}
    assert list(edit_checks(records_of({"icd10": ["C50"]}))) == ["sex and site", "age and site"]
    assert edit_checks(records_of({"cancer": ["lung"]})) == {}
