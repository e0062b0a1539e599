"""Each rule of disclosure on a case worked by hand, and what the analyst and the reader then see."""

import zipfile

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pypdf import PdfReader
from support import index_of, life_table, patients, read_csv

import survindex
from survindex.publish.disclosure.bounds import Bounds, Sums
from survindex.publish.disclosure.control import disclose
from survindex.publish.disclosure.groups import Split
from survindex.publish.disclosure.limits import Limits
from survindex.publish.disclosure.means import refused

NOISE = np.full(100, 0.001**2 / 12)
NAME = "Okafor, 12 Hill Street"


def shown(result, minimum=25, rounded=True):
    return disclose(result, Limits(minimum, 0.1, rounded)).results


def totals(index, by="cancer"):
    others = [factor for factor in ("area", "sex", "age_group", "cancer") if factor not in by]
    return index[(index[others] == "all").all(axis=1) & (index["time"] == 1)]


def of_cancers(**sizes):
    return pd.concat([patients(size, seed=size).assign(cancer=name) for name, size in sizes.items()], ignore_index=True)


def warnings_of(caplog, code):
    return [record.problem.message for record in caplog.records if record.problem.code == code]


def all_text(folder):
    texts = []
    for path in folder.iterdir():
        if path.suffix == ".pdf":
            texts += [page.extract_text() for page in PdfReader(path).pages]
        elif path.suffix == ".xlsx":
            with zipfile.ZipFile(path) as book:
                texts += [book.read(name).decode() for name in book.namelist()]
        else:
            texts.append(path.read_text(encoding="utf-8"))
    return "\n".join(texts)


@pytest.mark.parametrize(("share", "is_refused"), [(0.015, False), (0.018, True)])
def test_by_hand_a_total_and_one_part_give_away_the_other_unless_it_is_lost_in_their_rounding(share, is_refused):
    """Its standard error is 0.001 / sqrt(12) * sqrt(2) / share: 0.027 and 0.023."""
    makeup = np.array([[1 - share, share], [1, 0], [0, 1]])
    assert list(refused(makeup, np.arange(2), np.array([2]), NOISE)) == [(1, 2)] * is_refused


@given(st.integers(0, 10**6))
def test_whatever_the_table_the_best_reckoning_of_a_secret_stays_unsure(seed):
    random = np.random.default_rng(seed)
    makeup = np.vstack([np.eye(6), (random.random((12, 6)) < 0.5) * random.uniform(0, 1, 6) ** 4])
    secrets = np.flatnonzero(random.random(6) < 0.3)
    order = random.permutation(np.setdiff1d(np.arange(18), secrets))
    kept = makeup[np.setdiff1d(order, [row for row, _ in refused(makeup, order, secrets, NOISE)])]
    covariance = np.linalg.inv(np.eye(6) / 0.25**2 + kept.T @ kept / NOISE[0])
    assert (np.diag(covariance)[secrets] > 0.0249**2).all()


def test_by_hand_rounded_counts_can_pin_a_hidden_one():
    """A total shown as 100, with parts shown as 50 and 55, leaves at most 102 - 48 - 53 for the third."""
    sums = Sums.of(Split("cancer", np.array([0]), np.array([1, 2, 3]), np.zeros(3, int)), np.array([102, 48, 53, 1]))
    bounds = Bounds([sums], np.array([98.0, 48, 53, 0]), np.array([102.0, 52, 57, 24]))
    assert (bounds.low[3], bounds.high[3]) == (0, 1)
    ((_, narrowing),) = bounds.resting_on(np.array([3]), np.array([True, True, True, False]))
    assert sorted(narrowing) == [0, 1, 2]


@pytest.fixture(scope="module")
def few_men():
    cases = of_cancers(lung=2000, colon=1500, breast=640)
    cases.loc[cases["cancer"] == "breast", "sex"] = 2
    cases.loc[cases.index[-16:], "sex"] = 1
    return index_of(cases, periods=10)


def test_both_sexes_breast_cancer_goes_before_womens_and_the_report_says_whose_it_shows(few_men, tmp_path, caplog):
    few_men.save(tmp_path)
    rows = totals(read_csv(tmp_path / "publish/index.csv"), by=("sex", "cancer"))
    hidden = rows.query("status == 'suppressed'")
    assert set(zip(hidden["sex"], hidden["cancer"], strict=True)) == {("all", "breast"), ("male", "breast")}
    women = rows.query("sex == 'female' and cancer == 'breast'")["estimate"].item()
    report = " ".join(page.extract_text() for page in PdfReader(tmp_path / "publish/report.pdf").pages)
    assert "Breast (women)" in report
    assert f"{100 * women:.1f} (" in report

    (warning,) = warnings_of(caplog, "large-rows-hidden")
    assert all(words in warning for words in ("breast, both sexes", "male, breast", "the label of a large group"))
    first = read_csv(tmp_path / "suppressed.csv").iloc[0]
    assert first[["table", "patients", "hidden", "rule"]].tolist() == ["index", 640, "the figures", 3]
    assert not (tmp_path / "publish/suppressed.csv").exists()


def test_the_account_says_how_to_join_a_small_area(tmp_path):
    cases = patients(900).assign(district=np.repeat(["North", "South", "Isle"], [500, 388, 12]))
    index_of(cases, area="district", periods=10).save(tmp_path)
    line = read_csv(tmp_path / "suppressed.csv").query("patients == 12").iloc[0]
    assert line["group"].startswith("Isle")
    assert "--rename district:Isle=OTHER" in line["cure"]


def test_text_that_few_patients_hold_reaches_no_published_file_or_warning_and_hides_no_large_row(tmp_path, caplog):
    cases = of_cancers(lung=600, colon=400).assign(district="North", stage="early", hospital="General")
    cases.loc[::2, ["district", "stage"]] = ["South", "late"]
    for row, column in enumerate(["district", "stage", "cancer", "hospital"]):
        cases.loc[10 * row : 10 * row + 3, column] = f"{NAME} {column}"
    cases.loc[50, "cancer"] = "Adeyemi"
    cases.loc[60:61, "cancer"] = "cervix"
    cases.loc[60:61, "sex"] = 2
    options = {"where": f"hospital!={NAME} hospital", "exclude_cancer": "Adeyemi", "area": "district", "periods": 10}
    result = index_of(cases, **options)
    caplog.clear()
    result.save(tmp_path)
    text = all_text(tmp_path / "publish")
    assert "Okafor" not in text + caplog.text
    assert "Adeyemi" not in text
    assert "certain values of hospital" in text
    assert "3 labels" in warnings_of(caplog, "rare-labels-not-published")[0]
    assert (tmp_path / "suppressed.csv").read_text(encoding="utf-8").count(NAME) >= 3
    status = totals(read_csv(tmp_path / "publish/index.csv")).set_index("cancer")["status"]
    assert status.index.tolist() == ["all", "cervix", "colon", "lung"]
    assert (status == "suppressed").tolist() == [False, True, False, False]


def test_a_label_that_five_patients_hold_is_listed_even_with_no_minimum_and_one_that_four_hold_is_not():
    public = shown(index_of(of_cancers(lung=300, five=5, four=4), periods=10), minimum=1)
    assert set(public.index["cancer"]) - {"all"} == set(public.cells["cancer"]) == {"five", "lung"}
    assert "suppressed" not in set(totals(public.index)["status"])


def test_weights_from_these_patients_are_withheld_however_they_come_and_others_are_not():
    cases = of_cancers(lung=900, colon=700)
    own = index_of(cases, periods=10, report=False).weights
    by_icss = index_of(cases, periods=10, weights="icss1", report=False).weights
    others = index_of(of_cancers(lung=901, colon=500), periods=10, report=False).weights
    for weights, is_withheld in ((own, True), (own.round({"weight": 4}), True), (by_icss, True), (others, False)):
        revised = index_of(cases.iloc[:-2], periods=10, weights=weights, report=False)
        assert shown(revised).cells["weight"].isna().all() == is_withheld


def test_a_lone_small_stage_takes_the_least_read_other_with_it():
    cases = patients(2000).assign(stage=np.repeat(["I", "II", "III", "IV"], [900, 700, 388, 12]))
    stages = shown(index_of(cases, periods=10)).stages.query("time == 1")
    assert stages.query("status == 'suppressed'")["stage"].tolist() == ["III", "IV"]


def test_that_all_died_is_told_neither_by_a_count_nor_by_a_figure():
    cases = patients(600).assign(stage=np.repeat(["early", "late"], 300), age=np.repeat([50, 80], 300), sex=1)
    cases.loc[300:, ["status", "time"]] = np.column_stack([np.ones(300), np.linspace(0.01, 3, 300)])
    public = shown(index_of(cases, periods=10, times="1,5"))
    assert public.cells.query("age_group == '75-99'")["patients"].tolist() == [300, 300]
    assert public.cells.query("age_group == '75-99'")["deaths"].isna().all()
    late = public.stages.query("stage == 'late'")
    assert late["status"].tolist() == ["ok", "not-estimable"]
    assert late["estimate"].isna().tolist() == [False, True]


def test_a_template_turns_the_rounding_off_and_report_keeps_that(few_men, tmp_path):
    (tmp_path / "office.toml").write_text("[disclosure]\nround_counts = false\n", encoding="utf-8")
    few_men.save(tmp_path / "out", template=tmp_path / "office.toml")
    survindex.publish_report(tmp_path / "out")
    own, public = (read_csv(tmp_path / "out" / name) for name in ("index.csv", "publish/index.csv"))
    has_count = public["patients"].notna()
    assert (public["patients"] == own["patients"])[has_count].all()
    assert (own["patients"] % 5 != 0)[has_count].any()
    assert "rounded to the nearest 5" not in all_text(tmp_path / "out/publish")


@pytest.mark.parametrize("small", [["Isle"] * 24 + ["Ilse Okafor"], [""] * 15])
def test_neither_a_stray_label_nor_having_no_area_leaves_a_small_rest_bare(small):
    cases = patients(500 + len(small)).assign(district=["North"] * 200 + ["South"] * 300 + small)
    options = {"estimator": "pohar-perme", "popmort": life_table(rate=0.02), "times": "1", "periods": 10}
    rows = totals(shown(index_of(cases, area="district", **options)).index, by="area")
    assert rows.dropna(subset="estimate")["area"].tolist() == ["all", "South"]


def test_a_count_that_a_standard_error_gives_exactly_is_taken_as_known():
    """Each stage's observed survival is a plain fraction. They sum to 799, and the women are published as 800."""
    cases = patients(799).assign(cancer="breast", sex=[1] + [2] * 798, stage=np.repeat(["I", "II"], [400, 399]))
    public = shown(index_of(pd.concat([cases, patients(3000).assign(stage="I")]), periods=10))
    women = totals(public.index, by=("sex", "cancer")).query("sex == 'female' and cancer == 'breast'")
    assert women["patients"].isna().all() or public.stages.query("cancer == 'breast'")["se"].isna().any()
    assert women["estimate"].notna().all()


def test_one_patient_with_five_cancers_is_not_five_holders_of_a_label():
    cases = patients(600, cancers=("lung", "colon")).assign(id=np.arange(600) + 1, district="North")
    five = {
        "id": 9999,
        "district": NAME,
        "sex": 1,
        "status": 0,
        "age": np.arange(60, 65),
        "year": np.arange(2000, 2005),
    }
    cases = pd.concat([cases, patients(5).assign(**five, time=np.arange(11, 6, -1))], ignore_index=True)
    result = index_of(cases, area="district", primaries="all", periods=10)
    assert NAME in set(result.index["area"])
    assert set(shown(result).index["area"]) == {"all", "North"}
