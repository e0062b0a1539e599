"""Against Stata's strs, stnet and stpp, R's relsurv, and a printed life table."""

import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from support import ROOT, shared

import survindex
from survindex.estimators import exact
from survindex.estimators.steps import ratio

LAST_DIGIT, CLOSE = 0.000051, 0.002
MEASURES = {
    "cp": "observed",
    "cp_e2": "expected",
    "cr_e1": "ederer1",
    "cr_e2": "ederer2",
    "cr_hak": "hakulinen",
    "cns_pp": "pohar-perme",
    "cns": "pohar-perme",
    "PP": "pohar-perme",
    "ci_dc": "crude-cancer",
    "ci_do": "crude-other",
}
FIGURES = {
    **{name: (measure, "estimate") for name, measure in MEASURES.items()},
    **{
        f"{side}_{name}": (m, limit)
        for name, m in MEASURES.items()
        for side, limit in (("lo", "lower"), ("hi", "upper"))
    },
    **dict.fromkeys(("locns", "lci"), ("pohar-perme", "lower")),
    **dict.fromkeys(("upcns", "uci"), ("pohar-perme", "upper")),
    "secns": ("pohar-perme", "se"),
    "se_cp": ("observed", "se"),
}
LIFE_TABLE = {"n": "entered", "d": "deaths", "w": "censored", "p": "interval_observed"}
LIFE_TABLE |= {"p_star": "interval_expected", "r": "interval_relative"}
BRENNER = pd.DataFrame({"age_group": [0, 45, 60, 75], "weight": [0.3039627, 0.2955711, 0.2927739, 0.1076923]})
LOCAL, BY_MONTHS = {"where": "stage=1"}, {"column": "time=surv_mm"}
STPP = {**BY_MONTHS, "method": "exact", "age_is": "exact", "ci": "log"}


def finnish(cases, **options):
    options = {"popmort": shared("lifetables/popmort.dta"), "max_age": 99, "method": "actuarial", **options}
    return survindex.estimate_survival(shared(f"cases/{cases}.dta"), **options)


def printed(name, run=None):
    table = pd.read_csv(shared(f"expected/{name}.csv")).rename(columns={"end": "time"}).astype({"time": float})
    return table[table["run"] == run] if run else table


def compare(theirs, cases, tolerance, loose=(), life_table=True, **options):
    figures = {column: FIGURES[column] for column in theirs.columns if column in FIGURES}
    measures = {measure.removesuffix("-cancer").removesuffix("-other") for measure, _ in figures.values()}
    result = finnish(cases, measure=measures, times=theirs["time"].unique(), **options)

    def beside(ours):
        group = pd.factorize(ours[options["by"]])[0] if "by" in options else 0
        keys = theirs[["time"]].assign(group=pd.factorize(theirs["stratum"], use_na_sentinel=False)[0])
        return keys.merge(ours.assign(group=group), how="left")

    for column, (measure, figure) in figures.items():
        ours = beside(result.estimates[result.estimates["measure"] == measure])[figure]
        np.testing.assert_allclose(
            ours, theirs[column], atol=CLOSE if column in loose else tolerance, rtol=0, err_msg=column
        )
    for column in set(LIFE_TABLE) & set(theirs.columns) if life_table else ():
        ours = beside(result.life_table.rename(columns={"end": "time"}))[LIFE_TABLE[column]]
        np.testing.assert_allclose(ours, theirs[column], atol=tolerance, rtol=0, err_msg=column)


@pytest.mark.parametrize(
    ("name", "cases", "options"),
    [
        ("web_colon_ederer2", "colon", {**LOCAL, **BY_MONTHS, "by": "sex"}),
        (
            "web_colon_four_methods",
            "colon",
            {**LOCAL, "by": "year8594", "closing_date": "1995-12-31", "extend_popmort": True, "loose": ["cr_hak"]},
        ),
        ("web_colon_pohar_icss1", "colon", {**LOCAL, "by": "sex", "standard": "icss1"}),
        ("web_colon_pohar_ht", "colon", {"method": "hazard"}),
        ("web_colon_pohar_conditional", "colon", {"method": "hazard", "conditional_on": 1}),
        ("sj_colon_cuminc", "colon", {"where": "age>74"}),
        ("sol203_mel_period", "melanoma", {**LOCAL, "by": "sex", "approach": "period", "window": "1994-1995"}),
        (
            "sol241_mel_brenner",
            "melanoma",
            {
                **BY_MONTHS,
                "where": ["stage=1", "year8594=1"],
                "standard": BRENNER,
                "standardise": "brenner",
                "loose": ["lo_cr_e2", "hi_cr_e2"],  # strs takes the weights for counts; our variance squares them
                "life_table": False,
            },
        ),
    ],
)
def test_yearly_stata_tables_to_the_last_digit(name, cases, options):
    compare(printed(name), cases, LAST_DIGIT / 9 if "icss1" in name else LAST_DIGIT, **options)


@pytest.mark.parametrize(
    ("name", "run", "cases", "options"),
    [
        ("tech_colonnet_cuminc", None, "colon_net", {"breaks": "monthly"}),
        ("tech_colonnet_cuminc_ht", None, "colon_net", {"breaks": "0:10:0.08333", "method": "hazard"}),
        (
            "sj_colonnet_stnet_period",
            None,
            "colon_net",
            {"breaks": "monthly", "approach": "period", "window": "1990-1994"},
        ),
        ("stpp_colon", "R_pp1", "colon", STPP),
        ("stpp_colon", "R_pp2", "colon", {**STPP, "by": "sex"}),
        ("stpp_colon", "R_pp4", "colon", {**STPP, "by": "sex", "standard": "icss1", "standardise": "brenner"}),
    ],
)
def test_other_stata_tables(name, run, cases, options):
    compare(printed(name, run), cases, CLOSE, life_table=False, **options)


def test_stpps_direct_standardisation_differs_by_two_conventions(monkeypatch):
    """It takes exp(-hazard) in place of the product limit, and holds each age group's estimate from its last death."""
    theirs = printed("stpp_colon", "R_pp3")
    compare(theirs, "colon", 0.006, **STPP, by="sex", standard="icss1")
    monkeypatch.setattr(exact, "product_limit", lambda n, d, squares: (np.exp(-ratio(d, n)), ratio(squares, n**2)))
    months = np.arange(0.5, 120) / 12
    parts = finnish("colon", **STPP, by="sex", standard="icss1", times=months).contributions
    at_deaths = parts[parts.groupby(["sex", "ages"])["estimate"].diff() < 0]
    ours = [
        at_deaths[(at_deaths["sex"] == sex) & (at_deaths["time"] < time)].groupby("ages")["contribution"].last().sum()
        for sex in ("male", "female")
        for time in (1, 5, 10)
    ]
    np.testing.assert_allclose(ours, theirs["PP"], atol=CLOSE)


def test_relsurv_on_the_slovene_registry():
    files = shared("cases/slovenia_colrec.csv"), shared("lifetables/slovenia_popmort.csv")
    ours = survindex.estimate_survival(
        files[0], popmort=files[1], measure="pohar-perme,ederer2,ederer1,crude"
    ).estimates
    both = printed("relsurv_slovenia").merge(ours, on=["measure", "time"])
    assert len(both) == 15
    np.testing.assert_allclose(both["estimate_y"], both["estimate_x"], atol=0.0001)
    np.testing.assert_allclose(both["se_y"], both["se_x"], rtol=0.02)


def test_table_3_of_swaminathans_thesis():
    censored, deaths = [166, 275, 37, 30, 20], [365, 301, 278, 191, 106]
    middles = np.arange(5) + 0.5
    time = np.concatenate([np.repeat(middles, censored), np.repeat(middles, deaths), np.full(1520, 6.0)])
    cases = pd.DataFrame({"sex": 2, "age": 50, "time": time, "status": np.repeat([0, 1, 0], [528, 1241, 1520])})
    result = survindex.estimate_survival(cases, method="actuarial", breaks="0:5:1")
    assert result.estimates["estimate"].tolist() == pytest.approx([0.886, 0.784, 0.683, 0.613, 0.573], abs=0.001)
    assert result.life_table["entered"].tolist() == [3289, 2758, 2182, 1867, 1646]


def test_r_gives_the_same_log_rank_type_test_and_crude_probabilities_by_cause(tmp_path):
    if not shutil.which("Rscript") or subprocess.call(["Rscript", "-e", "library(relsurv)"]):
        pytest.skip("R with relsurv is not installed")
    registry = survindex.simulate(records=1500, seed=4)
    registry.save(tmp_path)
    code = f"""source("{(ROOT / "benchmarks/peer.R").as_posix()}")
    cases <- read_cases("cases.csv"); rates <- read_ratetable("popmort.csv")
    cases$status[cases$days > 1826] <- 0; cases$days <- pmin(cases$days, 1826)
    test <- rs.diff(Surv(days, status) ~ sex, cases, rates, rmap = list(age = age_days, sex = sex, year = diagnosed))
    fit <- summary(survfit(Surv(days, factor(status * (1 + id %% 2))) ~ 1, cases), times = 1826)
    cat(test$test.stat, fit$pstate[2:3], fit$std.err[2:3])"""
    (tmp_path / "peer.R").write_text(code, encoding="utf-8")
    theirs = list(map(float, subprocess.check_output(["Rscript", "peer.R"], cwd=tmp_path, text=True).split()[-5:]))
    net = survindex.estimate_survival(registry.cases, popmort=registry.popmort, by="sex", times=5)
    assert net.comparisons["statistic"][0] == pytest.approx(theirs[0], rel=0.002)
    cases = registry.cases.assign(cause=np.where(registry.cases["id"] % 2, "I21", "C18.2"))
    crude = survindex.estimate_survival(cases, measure="crude", cancer_death="C00-C97", times=5).estimates
    assert [*crude["estimate"], *crude["se"]] == pytest.approx(theirs[1:], rel=1e-4)
