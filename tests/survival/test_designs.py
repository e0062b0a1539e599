"""Windows, totals, deaths, the shares excluded, and what each table says of itself. The patients are simulated."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import life_table, patients

import survindex

TABLE = life_table()
CASES = patients(500)
FLAT = life_table(rate=0.05)
TABLES = ("estimates", "life_table", "medians", "contributions", "comparisons", "case_listing")


def survival(cases=CASES, **options):
    return survindex.estimate_survival(cases, **options)


def codes(result):
    return {problem.code for problem in result.problems}


def test_deaths_are_those_after_the_landmark_and_by_each_time():
    cases = pd.DataFrame({"sex": 1, "age": 60, "time": [0.41, 1.37, 2, 2.73, 3.19, 7.7], "status": [1, 1, 1, 0, 1, 1]})
    assert survival(cases, times="2,5").estimates["deaths"].tolist() == [3, 4]
    assert survival(cases, times="2,5", conditional_on=1).estimates["deaths"].tolist() == [2, 3]
    by_table = survival(cases, times="2,5", method="actuarial")
    assert by_table.estimates["deaths"].tolist() == by_table.life_table["deaths"].cumsum()[[1, 4]].tolist() == [2, 4]
    assert repr(by_table).splitlines()[5].split()[2:4] == ["6", "4"]
    assert survival(cases, min_patients=10).estimates["deaths"].isna().all()


def test_the_total_is_the_run_without_groups_and_is_compared_with_nothing():
    options = {"popmort": TABLE, "standard": "icss1", "times": 2}
    result, apart = survival(by="sex", total=True, **options), survival(by="sex", **options)
    assert result.estimates["sex"].tolist() == ["male", "female", "all"]
    total = result.estimates.tail(1).drop(columns="sex").reset_index(drop=True)
    pd.testing.assert_frame_equal(total, survival(**options).estimates)
    pd.testing.assert_frame_equal(result.comparisons, apart.comparisons)


def test_a_total_is_not_confused_with_a_group_and_does_not_quietly_undo_suppression():
    with pytest.raises(survindex.InputError, match="keeps the label `all`"):
        survival(CASES.assign(ward=["All", "east"] * 250), by="ward", total=True)
    cases = CASES.assign(ward=["north"] * 497 + ["east"] * 3)
    assert "total-reveals-suppressed" in codes(survival(cases, by="ward", total=True, min_patients=5))


@pytest.mark.parametrize("approach", ["period", "hybrid"])
def test_each_of_several_windows_is_its_own_run(approach):
    options = {"approach": approach, "by": "sex", "standard": "icss1", "times": 2, "popmort": TABLE}
    windows = ["2004-2007", "2007-07-01:2010-12-31"]
    together = survival(window=",".join(windows), **options)
    alone = [survival(window=window, **options) for window in windows]
    assert together.estimates["window"].unique().tolist() == windows
    for name in ("estimates", "life_table", "comparisons", "case_listing"):
        expected = pd.concat([getattr(one, name) for one in alone], ignore_index=True)
        pd.testing.assert_frame_equal(getattr(together, name), expected)


def test_a_comma_between_two_years_still_makes_one_window():
    result = survival(approach="period", window="2004,2006", times=1)
    assert result.estimates["window"].tolist() == ["2004-2006"]
    assert "window-comma-is-range" in codes(result)
    assert survival(approach="period", window=[2004, 2006], times=1).estimates["window"].tolist() == ["2004", "2006"]


def test_every_table_and_chart_says_what_it_is():
    design = {"approach": "period", "window": "2005-2009", "standard": "icss2", "conditional_on": 1, "level": 0.9}
    result = survival(popmort=TABLE, by="sex", times=3, **design)
    for name in TABLES[:-1]:
        table = getattr(result, name)
        assert table[list(design)].drop_duplicates().to_dict("records") == [design], name
        assert set(table["measure"]) == {"ederer2" if name == "life_table" else "pohar-perme"}
    axes = Figure().subplots()
    result.plot(axes)
    for text in (repr(result), result._repr_html_(), result.plot().get_suptitle(), axes.get_title()):
        for words in ("Pohar Perme", "Period approach", "2005-2009", "icss2", "alive 1 year", "90%"):
            assert words in " ".join(text.split())


def test_each_cancer_names_its_own_standard():
    result = survival(patients(500, cancers=("colon", "thyroid")), by="cancer", standard="icss", total=True, times=1)
    assert result.estimates["standard"].tolist() == ["icss1", "icss2", "icss1"]


def test_a_group_may_have_the_name_of_a_column_of_the_design():
    result = survival(CASES.assign(level=["low", "high"] * 250), by="level", times=1)
    assert result.estimates["level"].tolist() == ["high", "low"]
    assert result.estimates["survival_level"].tolist() == [0.95, 0.95]
    assert result.comparisons["level"].tolist() == [0.95, 0.95]


def test_files_are_groups(tmp_path):
    files = [tmp_path / "colon.csv", tmp_path / "skin.csv"]
    for file, part in zip(files, (CASES[:200], CASES[200:]), strict=True):
        part.drop(columns="cancer").to_csv(file, index=False)
    rows = survival(files, by="file", times=1).estimates
    assert rows[["file", "patients"]].to_numpy().tolist() == [["colon.csv", 200], ["skin.csv", 300]]
    assert "files-pooled" in codes(survival(files, by="cancer", times=1))


def test_a_window_with_no_diagnoses_points_to_the_hybrid_approach():
    cases = CASES.assign(year=CASES["year"] + np.linspace(0, 0.99, 500))
    options = {"window": "2010", "method": "hazard", "times": 2}
    period = survival(cases, approach="period", **options)
    assert "window-without-diagnoses" in codes(period)
    assert period.estimates["status"].tolist() == ["unreliable"]
    assert "window-without-diagnoses" not in codes(survival(cases, approach="hybrid", **options))


def listing(kind, size=4000):
    """Diagnoses in 2008-2014 with a hazard of 0.4, as files give them that have no true date of diagnosis."""
    random = np.random.default_rng(3)
    year = random.integers(2008, 2015, size)
    death = random.exponential(1 / 0.4, size)
    cases = pd.DataFrame({"sex": 1, "age": 60.5, "status": (death < 2014.5 - year).astype(int)}, range(size))
    if kind == "months":
        return cases.assign(year=year, survival_months=np.floor(12 * np.minimum(death, 2014.5 - year)))
    diagnosed = pd.to_datetime([f"{own}-07-01" for own in year])
    left = pd.Series(diagnosed + pd.to_timedelta(np.ceil(death * 365.25), "D")).clip(upper=pd.Timestamp("2014-12-31"))
    return cases.assign(dx=diagnosed, exit=left)


@pytest.mark.parametrize("kind", ["months", "dates"])
@pytest.mark.parametrize("closing", [None, "2014-12-31"])
def test_a_window_of_one_year_has_no_hole_where_diagnoses_are_by_year(kind, closing):
    rows = survival(listing(kind), approach="period", window="2012,2013,2014", times=3, closing_date=closing).estimates
    assert (np.abs(rows["estimate"] - np.exp(-1.2)) < 3 * rows["se"]).all()


@pytest.mark.parametrize("kind", ["months", "dates"])
def test_adjacent_windows_count_each_death_once(kind):
    cases = listing(kind)
    rows = survival(cases, approach="period", window=range(2008, 2015), times=10).estimates
    assert rows["deaths"].sum() == cases["status"].sum()


@pytest.mark.parametrize("unit", [1 / 12, 1])
@pytest.mark.parametrize(("rounding", "rounded"), [("down", np.floor), ("nearest", np.round)])
def test_rounded_times_do_not_bias_a_window(unit, rounding, rounded):
    random = np.random.default_rng(5)
    year = random.uniform(2008, 2015, 30_000)
    time = unit * rounded(random.exponential(1 / 0.4, len(year)) / unit)
    cases = pd.DataFrame({"sex": 1, "age": 60.5, "year": year, "time": time.clip(max=9), "status": (time < 9) * 1})
    rows = survival(cases, approach="period", window="2013", times="1,3", time_rounding=rounding).estimates
    np.testing.assert_allclose(rows["estimate"], np.exp(-0.4 * rows["time"]), atol=0.015)


def test_a_death_on_new_years_day_is_in_one_window():
    cases = pd.DataFrame({"sex": 1, "age": 60, "dx": ["2009-06-01", "2009-03-05", "2010-02-03"], "status": [1, 0, 0]})
    cases["exit"] = ["2010-01-01", "2012-01-01", "2012-01-01"]
    assert survival(cases, approach="period", window=[2009, 2010], times=1).estimates["deaths"].tolist() == [1, 0]


def with_certificates(size=2000):
    """In each year from 2000 to 2009, one record in ten is death certificate only."""
    row = np.arange(size)
    cases = patients(size, excess=0.6).assign(year=2000 + row // (size // 10), basis=np.where(row % 10, 7, 0))
    return cases.assign(time=cases["time"].where(row % 10 > 0, 0), status=cases["status"].where(row % 10 > 0, 1))


@pytest.mark.parametrize(
    "design",
    [
        {"periods": "2008-2009"},
        {"periods": "2002-2002,2009-2009", "by": "period", "total": True},
        {"approach": "period", "window": "2001,2005,2009"},
        {"approach": "hybrid", "window": "2010"},
        {"approach": "cohort", "closing_date": "2009-12-31", "times": 8},
        {"min_follow_up": 8, "closing_date": "2009-12-31"},
    ],
    ids=str,
)
def test_the_share_excluded_is_of_the_same_diagnoses_as_the_patients(design):
    result = survival(with_certificates(), **{"times": 1, **design})
    np.testing.assert_allclose(result.estimates["excluded_share"], 0.1)
    assert "cases-many-excluded" not in codes(result)


def test_each_age_group_has_its_own_share_excluded():
    cases = with_certificates()
    by_hand = (cases["basis"] == 0).groupby(pd.cut(cases["age"], [15, 45, 55, 65, 75, 100], right=False), observed=True)
    shares = survival(cases, standard="icss1", times=1).contributions["excluded_share"]
    np.testing.assert_allclose(shares, by_hand.mean())


def test_the_alarm_at_many_exclusions_goes_by_the_records_that_each_fault_met():
    row = np.arange(500)
    few_ages_unknown = CASES.assign(age=CASES["age"].where(row % 25 > 0))
    assert "cases-many-excluded" not in codes(survival(few_ages_unknown, age_range="20-24", times=1))
    many_sexes_unknown = CASES.assign(sex=CASES["sex"].where(row % 4 > 0))
    alarm = [
        p.message
        for p in survival(many_sexes_unknown, periods="2009-2009", times=1).problems
        if "ELIGIBLE" in p.message
    ]
    assert alarm[0].startswith("25% ")


def censored(excess):
    return patients(4000, excess=excess, background=0.05, follow_up=6.1)


def test_wide_intervals_are_a_warning_only_where_they_bias():
    def warned(cases, **options):
        return "intervals-too-wide" in codes(survival(cases, popmort=FLAT, method="hazard", **options))

    assert warned(censored(0.15), breaks="0,0.25,1,5", times=5)
    assert not warned(censored(0.15), breaks="0,0.25,1,5", times=5, measure="ederer2")
    assert not warned(censored(0.15), breaks="yearly", times=5)
    assert warned(censored(1.5), breaks="yearly", times=1)
    assert not warned(censored(1.5), breaks="monthly", times=1)


def test_a_life_table_beside_exact_estimates_is_checked_too():
    result = survival(censored(0.05).assign(age=80.5), popmort=TABLE, breaks="0,5", times=5)
    assert "intervals-too-wide" not in codes(result)
    assert len(result.life_table) == 1
    assert "intervals-too-wide" in codes(result)
