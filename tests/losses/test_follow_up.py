import subprocess

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from support import cli, has_r, index_of, life_table, patients

import survindex
from survindex import InputError
from survindex.analyses.follow_up.tables import FollowUpTables
from survindex.base.progress import Cancelled
from survindex.base.tables import schemas
from survindex.estimators.loss_adjusted import _logistic_rates

ADJUSTED = ["loss-adjusted-stratified", "loss-adjusted-logistic"]


def assess(cases, **options):
    return survindex.assess_follow_up(cases, **{"resamples": 20, **options})


def wide(result, column="estimate"):
    return result.scenarios.query("cancer == 'all'").pivot_table(column, "time", "scenario")


def with_losses(size=600, seed=1, rate=0.3):
    """Staggered entry up to the end of 2009. Stage b is lost more, and dies sooner."""
    random = np.random.default_rng([seed, 9])
    cases = pd.concat(
        [patients(size // 2, seed + i, excess=e).assign(stage=s) for i, (e, s) in enumerate(((0.1, "a"), (0.6, "b")))]
    )
    unseen = random.exponential(1, len(cases)) / np.maximum(np.where(cases["stage"] == "a", rate / 4, rate), 1e-9)
    status = np.where(unseen < cases["time"], "lost", np.where(cases["status"] == 1, "dead", "alive"))
    year, source = (
        cases["year"] + random.random(len(cases)) * 0.99,
        random.choice(["linkage", "home visit"], len(cases)),
    )
    return cases.assign(time=np.minimum(unseen, cases["time"]), status=status, year=year, death_source=source)


def test_the_worked_check():
    fates = [("A", 0.5, "dead", 10), ("A", 1.5, "dead", 9), ("A", 3, "alive", 81), ("B", 0.5, "dead", 30)]
    fates += [("B", 1.5, "dead", 10), ("B", 0.5, "lost", 40), ("B", 1.5, "lost", 10), ("B", 3, "alive", 10)]
    table = pd.DataFrame(fates, columns=["stratum", "time", "status", "n"]).assign(sex=1, age=60)
    result = assess(table.loc[table.index.repeat(table["n"])], factors="stratum", breaks="0:2:1")
    estimates = wide(result)
    np.testing.assert_allclose(estimates[ADJUSTED].T, [[0.70, 0.53]] * 2, atol=1e-5)
    np.testing.assert_allclose(estimates["actuarial"], [0.7778, 0.6493], atol=5e-5)
    np.testing.assert_allclose(
        estimates[["lost-alive", "lost-dead", "lost-excluded"]].T, [[0.8, 0.705], [0.6, 0.455], [0.75, 91 / 150]]
    )
    assert result.completeness.iloc[0, 1:8].tolist() == [200, 0.25, 0.2, 0.05, 0, 0, 0.75]
    assert result.levels.query("cancer == 'all' and level == 'B'")["stratified"].tolist() == pytest.approx([0.5, 0.25])
    assert result.stepwise.query("cancer == 'all' and time == 2")["estimate"].tolist() == pytest.approx(
        [0.6493, 0.53], abs=5e-5
    )


def test_the_recursion_equals_a_patient_by_patient_version():
    cases = with_losses().assign(potential=lambda t: 2009 + 364 / 365 - t["year"])
    cases = cases.assign(status=cases["status"].where(cases["time"] <= cases["potential"], "alive"))
    cases = cases.assign(time=np.minimum(cases["time"], cases["potential"]))
    lost, alive, survival = cases["status"] == "lost", np.ones(len(cases)), 1.0
    for start in range(5):
        leaves, deaths, at_risk = cases["time"].between(start, start + 1, inclusive="left"), 0.0, 0.0
        for stage in "ab":
            own = cases["stage"] == stage
            followed = (own & (cases["time"] >= start) & ~(leaves & lost)) * np.where(
                leaves & (cases["status"] == "alive"), 0.5, 1
            )
            rate = (own & leaves & (cases["status"] == "dead")).sum() / followed.sum()
            pooled = own & lost & (cases["time"] < start + 1) & (cases["potential"] >= start)
            pool = (alive * pooled * np.where(cases["potential"] < start + 1, 0.5, 1)).sum()
            deaths, at_risk = deaths + rate * (followed.sum() + pool), at_risk + followed.sum() + pool
            alive = np.where(pooled, alive * (1 - rate), alive)
        survival *= 1 - deaths / at_risk
    assert wide(assess(cases, factors="stage", closing_date="2009-12-31"))[ADJUSTED[0]][5] == pytest.approx(survival)


def test_the_batched_logistic_fit_equals_statsmodels():
    levels = np.indices((3, 2)).reshape(2, -1).T
    trials, deaths = np.array([40.0, 25, 60, 10, 33, 18]), np.array([4.0, 7, 12, 5, 20, 9])
    design = np.column_stack([np.ones(6), levels[:, 0] == 1, levels[:, 0] == 2, levels[:, 1]])
    theirs = sm.GLM(np.column_stack([deaths, trials - deaths]), design, sm.families.Binomial()).fit().fittedvalues
    np.testing.assert_allclose(
        _logistic_rates(levels, deaths[None, :, None], trials[None, :, None]).ravel(), theirs, atol=1e-4
    )


@settings(max_examples=6)
@given(st.integers(0, 10**6), st.sampled_from([0, 0.4]), st.sampled_from(["yearly", "monthly"]))
def test_the_scenarios_are_ordered_and_agree_without_loss(seed, rate, breaks):
    estimates = wide(assess(with_losses(200, seed, rate), closing_date="2009-12-31", breaks=breaks, resamples=0))
    assert (estimates["lost-dead"] <= estimates["actuarial"] + 1e-12).all()
    assert (estimates["actuarial"] <= estimates["lost-alive"] + 1e-12).all()
    assert (estimates["lost-alive"] <= estimates["passive-only"]).all()
    if not rate:
        np.testing.assert_allclose(estimates.drop(columns="passive-only"), estimates[["actuarial"] * 6])


def test_adjustment_removes_the_bias_of_loss_by_stage():
    world = {"records": 20_000, "seed": 11}
    truth = survindex.estimate_survival(survindex.simulate(**world).cases, times=5).estimates["estimate"][0]
    registry = survindex.simulate(**world, loss=1.0, closing_date="2004-12-31")
    result = assess(registry.cases, factors="stage", breaks="monthly", times=5, closing_date="2004-12-31")
    error = wide(result).loc[5] - truth
    assert error["actuarial"] >= 0.04
    assert (error[ADJUSTED].abs() <= 0.01).all()
    assert "Both loss and death depend on stage" in result.run["advice"][1]
    assert result.run["advice"][-1].startswith("Adjustment is recommended")


def test_the_bootstrap_repeats_and_agrees_with_greenwood_without_loss():
    first, again = (assess(with_losses(rate=0), closing_date="2009-12-31", resamples=400) for _ in range(2))
    pd.testing.assert_frame_equal(first.scenarios, again.scenarios)
    np.testing.assert_allclose(wide(first, "se")[ADJUSTED[0]], wide(first, "se")["actuarial"], rtol=0.12)


def test_cox_coefficients_match_r(tmp_path):
    if not has_r("survival"):
        pytest.skip("R is not installed")
    cases = with_losses(1500).assign(time=lambda t: np.ceil(t["time"] * 365.25) / 365.25)
    cases.to_csv(tmp_path / "a.csv", index=False)
    code = """library(survival); d <- read.csv("a.csv")
    for (fate in c("lost", "dead")) cat(coef(coxph(
        Surv(pmin(time, 5), status == fate & time < 5) ~ stage + factor(sex), d)), "")"""
    theirs = list(map(float, subprocess.check_output(["Rscript", "-e", code], cwd=tmp_path, text=True).split()))
    ours = assess(cases, factors="stage,sex").determinants.query("model == 'cox' and note == ''")
    np.testing.assert_allclose(np.log(ours["ratio"]), theirs, atol=1e-5)


def test_separation_missing_levels_and_an_empty_stratum_are_reported():
    cases = with_losses().reset_index(drop=True)
    cases.loc[:19, "stage"] = None
    cases.loc[cases.index[cases["status"] == "lost"][-8:], "stage"] = "c"
    result = assess(cases, factors="stage")
    deaths = result.determinants.query("outcome == 'death' and model == 'cox'").set_index("level")
    assert "separation" in deaths.loc["c", "note"]
    assert deaths.loc[["b", "missing"], "ratio"].notna().all()
    assert result.scenarios.query("scenario == 'loss-adjusted-stratified'")["note"].str.contains("overall rate").any()
    assert wide(result).notna().all(axis=None)
    assert (
        assess(cases.assign(copy=cases["stage"]), factors="stage,copy").determinants["note"].str.contains("same").any()
    )


def test_relative_survival_beside_it_is_the_survival_commands():
    cases, table = with_losses(2000), life_table()
    rows = assess(cases, popmort=table).scenarios.query("cancer == 'all' and scenario == 'actuarial'")
    for column, options in (("relative", {}), ("standardised", {"standard": "icss1"})):
        theirs = survindex.estimate_survival(
            cases, popmort=table, measure="ederer2", method="actuarial", times="1,3,5", **options
        )
        np.testing.assert_allclose(rows[column], theirs.estimates["estimate"])


def test_unknown_and_passive_follow_up(tmp_path):
    with pytest.raises(InputError, match=r'lost=.*closing_date=.*follow_up="passive"') as raised:
        assess(patients())
    assert raised.value.problems[0].code == "loss-unknown"
    patients().to_csv(tmp_path / "a.csv", index=False)
    run = cli("follow-up", tmp_path / "a.csv", "--follow-up", "passive", "--out", tmp_path / "out")
    assert "not measurable" in run.stdout
    assert "Trace a random sample" in run.stdout
    assert (tmp_path / "out/scenarios.png").exists()
    rows = index_of(patients(), follow_up="passive").headline
    assert rows["lost_share"].isna().all()
    assert rows["note"].str.contains("not measurable").all()


def test_index_and_survival_carry_the_shares_and_the_range():
    cases = with_losses(2000).assign(basis=np.tile([0] + [7] * 9, 200), year=2005)
    kept = cases[cases["basis"] == 7]
    lost = [((kept["status"] == "lost") & (kept["time"] < time)).mean() for time in (0.5, 5)]
    index = index_of(cases, times="0.5,5", lost_range=True).headline
    for rows in (index, survindex.estimate_survival(cases, times="0.5,5", by="cancer,period").estimates):
        np.testing.assert_allclose(rows[["lost_share", "excluded_share"]].T, [lost, [0.1, 0.1]])
        assert rows["status"].tolist() == ["ok", "unreliable"]
    assert ((index["lost_dead"] < index["estimate"]) & (index["estimate"] < index["lost_alive"])).all()
    assert set(index_of(cases, max_lost=0.9).headline["status"]) == {"ok"}
    assert set(index_of(cases, max_lost=0.9, max_excluded=0.05).headline["status"]) == {"unreliable"}


def problems_of(result):
    return {problem["code"] for problem in result.run["problems"]}


@pytest.mark.parametrize("options", [{"factors": "stage", "popmort": life_table()}, {"follow_up": "passive"}])
def test_every_table_has_its_declared_columns(options):
    result = assess(with_losses(), **options)
    for name, schema in schemas(FollowUpTables).items():
        assert list(getattr(result, name).columns) == schema.names


def test_a_level_that_is_never_lost_predicts_loss_only_if_it_is_large():
    cases = with_losses().reset_index(drop=True)
    followed = cases.index[(cases["status"] != "lost") & (cases["stage"] == "a")]
    for size, telling in ((8, False), (150, True)):
        result = assess(cases.assign(town=np.where(cases.index.isin(followed[:size]), "x", "y")), factors="town")
        assert "ratios-not-estimable" in problems_of(result)
        assert ("town" in result.run["advice"][1]) == telling
    assert "ratios-not-estimable" not in problems_of(assess(cases, factors="stage"))


def test_the_advice_spells_factors_for_its_reader(tmp_path):
    assert assess(with_losses()).run["advice"][-1].endswith("with factors=.")
    with_losses().to_csv(tmp_path / "a.csv", index=False)
    run = cli("follow-up", tmp_path / "a.csv", "--resamples", 0, "--out", tmp_path / "out")
    assert "with --factors." in " ".join(run.stdout.split())


@pytest.mark.parametrize(
    ("step", "total"), [("loss-determinants", 4), ("loss-scenarios", 7), ("loss-stepwise", 3), ("loss-levels", 4)]
)
def test_each_long_step_reports_its_parts_and_can_be_cancelled(step, total):
    def stop_after_one_part(event):
        if event.step == step and event.done == 1:
            raise Cancelled(event.total)

    with pytest.raises(Cancelled, match=f"^{total}$"):
        assess(with_losses(), factors="stage,sex", progress=stop_after_one_part)
