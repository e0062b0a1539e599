import numpy as np
import pandas as pd
import pytest
from support import cohort_of, excluded

from survindex import InputError, estimate_survival
from survindex.base.problems import Messages

BASE = {"sex": 1, "age": 60, "time": [1.234, 2.871, 3.456, 4.019], "status": [1, 0, 1, 0]}


def sizes(cases, by, **options):
    table = estimate_survival(cases, by=by, times=1, measure="observed", **options).estimates
    return dict(zip(table[by], table["patients"], strict=True))


@pytest.mark.parametrize(
    "ages",
    [[60, 99, 70, 98], [60.5, 99.0, 70, 98], ["60", "099", "70", "98.00"], pd.Categorical([60, 99, 70, 98])],
)
@pytest.mark.parametrize("unknown", ["age=99,98", ["age=99", "Age = 98.0"], {"age": [98, 99]}, "AgeDx=98,99"])
def test_codes_for_unknown_are_blanked_in_a_copy(ages, unknown):
    cases = pd.DataFrame({**BASE, "age": ages}).rename(columns={"age": "agedx"})
    before = cases.copy()
    assert excluded(cohort_of(cases, unknown=unknown)) == {"age missing or invalid": [2, 4]}
    pd.testing.assert_frame_equal(cases, before)


@pytest.mark.parametrize("code", ["1900-02-01", "01/02/1900"])
@pytest.mark.parametrize(
    "dates",
    [
        ["01/02/1900", "02/01/2001", "25/03/2001", "14/04/2001"],
        pd.to_datetime(["1900-02-01", "2001-01-02", "2001-03-25", "2001-04-14"]),
        ["19000201", "20010102", "20010325", "20010414"],
    ],
)
def test_a_date_matches_however_it_is_written(dates, code):
    cohort = cohort_of({**BASE, "dx": dates}, unknown=f"diagnosis_date={code}")
    assert excluded(cohort) == {"date or time missing or invalid": [1]}


def test_a_placeholder_is_found_among_very_many_values():
    size = 20_100
    cases = {"sex": 1, "age": 60, "time": 1.2, "status": 1, "ward": [f"W-{row}" for row in range(size)]}
    cohort = cohort_of(cases, unknown="ward=w-100")
    assert np.flatnonzero(cohort.table.frame["ward"].isna()).tolist() == [100]


def test_what_matches_nothing_is_a_warning_and_the_rest_is_counted():
    messages = Messages()
    cohort_of({**BASE, "age": [60, 99, 99, 70]}, messages, unknown="age=99,999", rename="sex:X=1")
    said = {problem.code: problem.message for problem in messages.problems}
    assert "2 records" in said["unknown-codes-applied"]
    assert "999" in said["unknown-code-absent"]
    assert "is X" in said["rename-value-absent"]


@pytest.mark.parametrize(
    ("values", "rename", "expected"),
    [
        (["Poona", "Pune", "poona ", "Goa"], "district:Poona=Pune", {"Goa": 1, "Pune": 3}),
        (["a", "a", "a", "b"], ["district:a=b", "district:b=a"], {"a": 1, "b": 3}),
        ([">=5", "a:b", "c, d", "e"], ["district:>=5=>=6", "district:a:b=e", "district:c, d=e"], {">=6": 1, "e": 3}),
        ([1, 2, 3, 3], "district:1,2=North", {"3": 2, "North": 2}),
        (["NA", None, "RM", "RM"], "district:NA=Napoli", {"Napoli": 1, "RM": 2, "missing": 1}),
    ],
)
def test_values_are_renamed_and_merged(values, rename, expected):
    cases = pd.DataFrame({**BASE, "district": values})
    before = cases.copy()
    assert sizes(cases, "district", rename=rename) == expected
    pd.testing.assert_frame_equal(cases, before)


def test_labelled_codes_are_renamed_by_code_or_label(tmp_path):
    path = tmp_path / "cases.dta"
    labels = {"extent": {1: "Local", 2: "Nodes", 3: "Regional", 4: "Distant"}}
    pd.DataFrame({**BASE, "extent": [1, 2, 3, 4]}).to_stata(path, value_labels=labels, write_index=False)
    found = sizes(path, "extent", rename=["stage:2=Regional", "extent:local=Within the organ"], unknown="stage=Distant")
    assert list(found.items()) == [("Within the organ", 1), ("Regional", 2), ("missing", 1)]


def test_a_new_name_serves_cancers_and_filters():
    cases = {**BASE, "site": ["Colon", "Rectum", "Lung", "Colon"]}
    cohort = cohort_of(cases, rename="cancer:Colon,Rectum=Bowel", where="cancer=bowel")
    assert (cohort.cancer.labels, len(cohort)) == (("Bowel",), 3)


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"unknown": "99"}, "unknown-option-syntax"),
        ({"unknown": "ward=9"}, "column-not-found"),
        ({"rename": "sex=1"}, "rename-option-syntax"),
        ({"rename": "ward:a=b"}, "column-not-found"),
        ({"rename": ["sex:1=M", "sex:1=F"]}, "rename-given-twice"),
    ],
)
def test_a_recoding_that_cannot_be_followed_is_refused(options, code):
    with pytest.raises(InputError) as stop:
        cohort_of(BASE, **options)
    assert stop.value.problems[0].code == code
