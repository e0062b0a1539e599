"""Against Stata's strs, stnet and stpp, R's relsurv, and a printed life table."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from agreement import STATA, STPP, beside_relsurv, finnish, gaps_from_stata, printed
from support import ROOT, has_r

import survindex
from survindex.estimators import exact
from survindex.estimators.steps import ratio

LAST_DIGIT, CLOSE = 0.000051, 0.002
LOOSE = {"sol241_mel_brenner": ["lo_cr_e2", "hi_cr_e2"]}
"""The columns of yearly tables that do not agree to the last digit. docs/validation.md says why."""


@pytest.mark.parametrize("name", STATA)
def test_stata_tables(name):
    gaps, yearly = gaps_from_stata(name), "breaks" not in STATA[name][2] and not name.startswith("stpp")
    tolerance = {"web_colon_pohar_icss1": LAST_DIGIT / 9, "stpp_colon:R_pp3": 0.006}.get(
        name, LAST_DIGIT if yearly else CLOSE
    )
    assert not gaps.empty
    for column, gap in gaps.items():
        np.testing.assert_allclose(gap, 0, atol=CLOSE if column in LOOSE.get(name, ()) else tolerance, err_msg=column)


def test_stpps_direct_standardisation_differs_by_two_conventions(monkeypatch):
    """It takes exp(-hazard) in place of the product limit, and holds each age group's estimate from its last death."""
    theirs = printed("stpp_colon", "R_pp3")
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
    both = beside_relsurv()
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
    if not has_r("relsurv"):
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
