import configparser

import numpy as np
import pandas as pd
import pytest
from support import cli, life_table, patients, shared

import survindex
from popmort.messages import Messages
from survindex import InputError
from survindex.cohort.standards import standard_for_site

TABLE = life_table()
CASES = patients(1200, cancers=("colon", "melanoma")).assign(stage=np.tile(["I", "II", "=III", None], 300))


def survival(cases=CASES, popmort=TABLE, **options):
    return survindex.estimate_survival(cases, popmort=popmort, **options)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"measure": "cause-specific"}, "cancer_death="),
        ({"measure": "crude", "popmort": None}, "cancer_death="),
        ({"measure": "cause-specific", "cancer_death": 7}, "no death"),
        ({"measure": "hakulinen"}, "closing_date="),
        ({"approach": "cohort"}, "closing_date="),
        ({"presume_alive": True}, "closing_date="),
        ({"approach": "period"}, "window="),
        ({"approach": "period", "window": "2006-2005"}, "window="),
        ({"standardise": "brenner"}, "standard="),
        ({"standard": "icss1", "age_range": "0-70"}, "whole age groups"),
        ({"by": "grade"}, "no single column named grade"),
        ({"measure": "net"}, "measure="),
    ],
)
def test_a_missing_input_names_its_option(options, message):
    with pytest.raises(InputError, match=message):
        survival(**options)


WINDOW = {"approach": "period", "window": "2005-2006"}
SERIALS = CASES.assign(serial=np.arange(len(CASES)) % 51)


@pytest.mark.parametrize(
    ("options", "table", "code", "named", "message"),
    [
        ({"measure": "ederer2", "popmort": None}, "estimates", "survival-needs-popmort", ["popmort"], "^ederer2 needs"),
        (
            {"measure": "crude", "crude_from": "expected", "popmort": None},
            "estimates",
            "survival-needs-popmort",
            ["popmort"],
            "^crude-cancer needs",
        ),
        (
            {"censor_at_max_age": True, "popmort": None},
            "estimates",
            "survival-needs-popmort",
            ["censor_at_max_age", "popmort"],
            "^censor_at_max_age=True needs",
        ),
        ({**WINDOW, "measure": "ederer1"}, "estimates", "measure-refuses-window", [], "ederer2 or pohar-perme"),
        (
            {"method": "actuarial", "breaks": "0:10:1", "times": 2.5},
            "estimates",
            "times-not-at-breaks",
            ["breaks"],
            "Add 2.5 to breaks=",
        ),
        ({"breaks": "1,2"}, "estimates", "breaks-unreadable", ["breaks"], "from 0"),
        ({"breaks": "0:10:0"}, "estimates", "breaks-unreadable", ["breaks"], "from 0"),
        ({"breaks": "0:10"}, "estimates", "breaks-unreadable", ["breaks"], "from 0"),
        ({"conditional_on": 10}, "estimates", "times-before-landmark", ["times", "conditional_on"], "from diagnosis"),
        ({"by": "time"}, "estimates", "group-name-taken", ["by"], 'by="time": .* Rename'),
        ({}, "contributions", "contributions-need-standard", ["standard"], 'standard="icss1"'),
        ({}, "comparisons", "comparison-needs-groups", ["by"], 'by="stage"'),
        ({"cases": SERIALS, "by": "serial"}, "comparisons", "comparison-too-many-levels", ["by"], "has 51 levels"),
        ({"popmort": None}, "case_listing", "listing-needs-popmort", ["popmort"], "popmort="),
    ],
)
def test_an_error_has_a_code_and_the_options_that_settle_it(options, table, code, named, message):
    with pytest.raises(InputError, match=message) as raised:
        getattr(survival(**options), table)
    assert [(problem.code, list(problem.options)) for problem in raised.value.problems] == [(code, named)]


def test_groups_keep_children_and_missing_values():
    cases = pd.concat([CASES, CASES.head(30).assign(age=4.2)])
    rows = survival(cases, by="stage,age_group", times=1).estimates
    assert list(rows.columns[:4]) == ["stage", "age_group", "measure", "time"]
    assert rows["patients"].sum() == len(cases)
    assert {"missing", "0-14"} <= {*rows["stage"], *rows["age_group"]}


def test_direct_standardisation_is_the_sum_of_its_contributions():
    result = survival(standard="icss1", times=5)
    by_age = survival(by="age_group", times=5).estimates
    weights = np.array([0.07, 0.12, 0.23, 0.29, 0.29])
    np.testing.assert_allclose(result.contributions["contribution"], weights * by_age["estimate"])
    row = result.estimates.iloc[0]
    assert (row["estimate"], row["se"]) == pytest.approx(
        (weights @ by_age["estimate"], np.sqrt(weights**2 @ by_age["se"] ** 2))
    )


def test_brenners_weights_act_as_copies_of_the_patients():
    young, old = CASES[CASES["age"] < 60].head(200), CASES[CASES["age"] >= 60].head(200)
    standard = pd.DataFrame({"age_group": ["15-59", "60-99"], "weight": [25, 75]})
    weighted = survival(
        pd.concat([young, old]), standard=standard, standardise="brenner", measure="pohar-perme,ederer1"
    )
    copies = survival(pd.concat([young, old, old, old]), measure="pohar-perme,ederer1")
    np.testing.assert_allclose(weighted.estimates["estimate"], copies.estimates["estimate"])


@pytest.mark.parametrize("how", ["direct", "brenner"])
def test_an_empty_age_group_gives_a_status(how):
    rows = survival(CASES[CASES["age"] >= 45], standard="icss1", standardise=how).estimates
    assert set(rows["status"]) == {"not-estimable"}
    assert set(rows["note"]) == {"no patients aged 15-44"}


def test_an_age_range_rescales_the_standard_and_says_so(caplog):
    parts = survival(standard="icss1", age_range="0-74", times=1).contributions
    assert parts["ages"].tolist() == ["0-44", "45-54", "55-64", "65-74"]
    np.testing.assert_allclose(parts["weight"], np.array([7, 12, 23, 29]) / 71)
    assert "scaled to sum to 1" in caplog.text


def test_icss_is_chosen_by_site():
    rows = survival(standard="icss", by="cancer").estimates
    for cancer, name in (("colon", "icss1"), ("melanoma", "icss2")):
        alone = survival(standard=name, where=f"cancer={cancer}").estimates
        np.testing.assert_allclose(rows[rows["cancer"] == cancer]["estimate"], alone["estimate"])
    sites = {"Hodgkin lymphoma": "icss3", "Non-Hodgkin": "icss1", "Small intestine": "icss1", "Testis": "icss3"}
    sites |= {"Prostate": "icss-prostate", "Cervix uteri": "icss2", "Choroid melanoma": "icss1", "ALL": "icss3"}
    assert {site: standard_for_site({site: site}, Messages()) for site in sites} == sites


def test_designs():
    cases = pd.DataFrame(
        {
            "sex": 1,
            "age": 60,
            "dx": ["2003-12-31", "2004-01-01", "2006-06-01", "2007-06-01", "2002-01-01"],
            "exit": ["2008-12-31", "2005-01-01", "2008-12-31", "2008-03-01", "2007-01-01"],
            "status": [0, 0, 0, 1, 1],
        }
    )

    def listing(**options):
        return survival(cases, closing_date="2008-12-31", times=5, **options).case_listing.set_index("row")

    assert listing(approach="cohort").index.tolist() == [1, 5]
    assert listing(min_follow_up=2).index.tolist() == [1, 2, 3, 5]
    assert listing(presume_alive=True)["time"][2] == 1826 / 365.25
    period, hybrid = (listing(approach=name, window="2008")["entry"] * 365.25 for name in ("period", "hybrid"))
    assert period.to_dict() == pytest.approx({1: 1462, 3: 579, 4: 214})
    assert hybrid.to_dict() == pytest.approx({1: 1462, 3: 579, 4: 0})


def test_causes_by_label_code_or_icd_range(caplog):
    time, options = [1.1, 2.3, 3.7, 4.2, 9.9], {"popmort": None, "measure": "cause-specific", "times": 5}
    base = pd.DataFrame({"sex": 1, "age": 60, "time": time})
    labelled = base.assign(status=["Dead: cancer", "Dead: other", "Dead: cancer", "Dead: other", "Alive"])
    coded = base.assign(status=[1, 2, 1, 2, 0])
    icd = base.assign(status=[1, 1, 1, 1, 0], cause=["C18.7", "C50", "c209", "", ""])
    for cases, more in (
        (labelled, {}),
        (coded, {"dead": "1,2", "cancer_death": 1}),
        (icd, {"cancer_death": "C18-C20"}),
    ):
        assert survival(cases, **options, **more, time_rounding="none").estimates["estimate"][0] == pytest.approx(
            4 / 5 * 2 / 3
        )
    assert "(1 row, for example row 4): the cause of death is unknown" in caplog.text
    rows = survival(icd, **options, cancer_death="C18-C20", unknown_cause="cancer", time_rounding="none").estimates
    assert rows["estimate"][0] == pytest.approx(4 / 5 * 2 / 3 / 2)


def test_medians():
    cases = patients(20_000, excess=0.3, background=0.1)
    for method in ("exact", "actuarial"):
        medians = survival(
            cases, life_table(rate=0.1), measure="observed,pohar-perme", method=method, breaks="monthly"
        ).medians
        assert (
            (medians["lower"] < np.log(2) / np.array([0.4, 0.3]))
            & (np.log(2) / np.array([0.4, 0.3]) < medians["upper"])
        ).all()
    assert survival(patients(excess=0.01), None).medians["median"].isna().all()


def test_comparisons_between_two_groups():
    result = survival(by="cancer,sex", times=5)
    tests, (male, female) = result.comparisons, result.estimates.head(2).itertuples()
    assert tests["test"].tolist() == ["log-rank", "z"] * 2
    assert tests["statistic"][1] == pytest.approx((female.estimate - male.estimate) / np.hypot(male.se, female.se))
    apart = pd.concat([patients(400, excess=0.1).assign(cancer="a"), patients(400, 2, excess=0.4)])
    assert (survival(apart, by="cancer", times=5, standard="icss1").comparisons["p_value"] < 1e-6).all()


def test_seer_stats_options():
    cases = patients(300, excess=0.01, background=0.0)
    plain = survival(cases, measure="ederer2", method="actuarial", breaks="monthly", times=np.arange(1, 121) / 12)
    preset = survival(cases, preset="seerstat").estimates
    lowest = np.minimum.accumulate(np.minimum(plain.estimates["estimate"], 1))
    assert plain.estimates["estimate"].max() > 1
    np.testing.assert_allclose(preset["estimate"], lowest[[11, 59, 119]])
    assert preset["note"].str.contains("capped|held").all()
    assert survival(max_se=0.02, by="cancer", times=1).estimates["status"].tolist() == ["ok", "ok"]
    assert survival(max_se=0.01, by="cancer", times=1).estimates["status"].tolist() == ["unreliable"] * 2


def test_a_threshold_of_25_suppresses_24_everywhere():
    result = survival(
        CASES.head(75).assign(stage=np.repeat(["a", "b", "c"], [24, 25, 26])), by="stage", min_patients=25, times=1
    )
    assert result.estimates["status"].tolist() == ["suppressed", "ok", "ok"]
    assert result.estimates.iloc[0][["estimate", "se", "lower", "upper", "patients", "at_risk"]].isna().all()
    assert {*result.life_table["stage"], *result.medians["stage"], *result.comparisons["group_1"]} == {"b", "c", "all"}


def test_wongs_breaks():
    months = survival(measure="crude", method="actuarial", breaks="wong").life_table["end"] * 12
    assert months.round().tolist() == [*range(1, 7), *range(9, 25, 3), *range(30, 61, 6), *range(72, 121, 12)]


def read_dictionary(path):
    parser = configparser.ConfigParser(interpolation=None)
    parser.read(path, encoding="utf-8")
    return parser


def test_the_jpsurv_export_has_seer_stats_layout(tmp_path):
    result = survival(by="year,cancer", measure="ederer2", method="actuarial")
    result.save(tmp_path / "out.csv", jpsurv=tmp_path / "export")
    ours, theirs = (
        read_dictionary(tmp_path / "export.dic"),
        read_dictionary(shared("formats/Tutorial_JPSurv_01242022.dic")),
    )
    for section in ("Export Options", "Format=Interval"):
        assert dict(ours[section]) == dict(theirs[section])
    assert list(ours["Life Page Variables"].items())[5:] == list(theirs["Life Page Variables"].items())[5:]
    assert ours["Format=Year of diagnosis"]["0"] == "2000"
    numbers = pd.read_csv(tmp_path / "export.txt", sep="\t", header=None)
    assert numbers.shape[1] == 17
    assert numbers[12][4] == pytest.approx(result.estimates["estimate"][1], abs=1e-6)


def test_the_command_writes_every_file_or_none(tmp_path):
    CASES.to_csv(tmp_path / "cases.csv", index=False)
    TABLE.to_csv(tmp_path / "popmort.csv", index=False)
    command = ["survival", tmp_path / "cases.csv", "--popmort", tmp_path / "popmort.csv", "--by", "stage"]
    command += ["--measure", "pohar-perme", "--measure", "crude", "--out", tmp_path / "out/survival.csv"]
    names = ("life-table", "medians", "comparisons", "case-listing", "contributions")
    command += [part for name in names for part in (f"--{name}", tmp_path / f"out/{name}.csv")]
    assert cli(*command, "--standard", "icss1", "--plot", tmp_path / "out/curves.doc").exit_code == 2
    assert not (tmp_path / "out").exists()
    run = cli(*command, "--standard", "icss1", "--plot", tmp_path / "out/curves.svg")
    assert "Net survival, Pohar Perme, % (95% interval)" in run.stdout
    assert len(list((tmp_path / "out").iterdir())) == 7
    written = pd.read_csv(tmp_path / "out/survival.csv")
    assert (
        " ".join(written.columns)
        == "stage measure time estimate se lower upper patients at_risk status note lost_share excluded_share "
        "deaths method approach window standard standardise conditional_on level "
        "recorded not_found_alive not_found_dead"
    )
    assert "'=III" in set(written["stage"])
