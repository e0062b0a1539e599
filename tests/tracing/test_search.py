"""The search for missed deaths: its life tables and limits, then its verdicts on whole registries."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pypdf import PdfReader
from scipy import stats
from support import index_of, life_table, patients, read_csv, shared

import survindex
from popmort import PopMort
from popmort.rates import follow
from survindex.estimators.undying import BREAKS, LifeTables

RISK = np.array([0.025])
TEN_YEARS = {"last_year": 1989, "follow_up_years": 5}


def tables_of(entry, exit_, dead, rate=0.1):
    size = len(exit_)
    people = {"sex": np.ones(size, int), "age": np.full(size, 70.0), "year": np.full(size, 2000.0), "strata": None}
    paths = follow(PopMort(life_table(rate=rate)), people, exit_, BREAKS[-1])
    return LifeTables.of(entry, exit_, exit_, dead, paths, np.zeros(size, int), (1, 1, 1))


@given(st.integers(0, 10**6))
@settings(max_examples=20)
def test_the_life_tables_are_those_of_a_slow_count(seed):
    random = np.random.default_rng(seed)
    exit_ = random.uniform(0, 15, 30)
    entry = exit_ * random.random(30) * (random.random(30) < 0.3)
    dead = random.random(30) < 0.6
    slow = np.zeros((5, len(BREAKS) - 1))
    for first, last, died in zip(entry, exit_, dead, strict=True):
        for interval, (start, end) in enumerate(zip(BREAKS, BREAKS[1:], strict=False)):  # noqa: RUF007
            years = min(last, end) - max(first, start)
            if years > 0:
                dies = died and last <= end
                exposed = end - max(first, start) if dies else years
                slow[:, interval] += [exposed / (end - start), dies, years, 0.1 * years * (interval > 0), 0]
    np.testing.assert_allclose(np.squeeze(list(vars(tables_of(entry, exit_, dead)).values())), slow, atol=1e-9)


def test_by_hand_a_fifth_who_never_die_are_a_fifth_missed():
    """Of 1,000, 800 die in the first year. The life table would have 78% of the other 200 die in 15 years."""
    exit_ = np.repeat([0.5, 15.0], [800, 200])
    tables = tables_of(np.zeros(1000), exit_, exit_ < 1)
    exact = stats.binomtest(200, 1000).proportion_ci(0.95)
    assert tables.upper_limit(0.025).item() == pytest.approx(exact.high)
    assert tables.estimate().item() == pytest.approx(0.2, abs=0.006)
    assert tables.lower_limit(RISK).item() == pytest.approx(exact.low, abs=0.005)


def test_a_fifth_who_are_cured_and_die_of_other_causes_are_not():
    exit_ = np.append(np.full(800, 0.5), np.minimum(1 + stats.expon.ppf(np.arange(0.5, 200) / 200, scale=10), 15))
    tables = tables_of(np.zeros(1000), exit_, exit_ < 15)
    assert tables.lower_limit(RISK).item() == 0
    assert tables.estimate().item() < 0.02


def test_the_limits_hold_where_the_life_table_is_as_harsh_as_is_allowed_for():
    covered = []
    for seed in range(60):
        random = np.random.default_rng(seed)
        death = random.exponential(np.where(random.random(300) < 0.7, 0.3, 1 / 0.07))
        exit_ = np.minimum(np.where(random.random(300) < 0.1, np.inf, death), random.uniform(5, 15, 300))
        tables = tables_of(np.zeros(300), exit_, exit_ == death)
        covered.append(tables.lower_limit(RISK).item() <= 0.1 <= tables.upper_limit(0.025).item())
    assert np.mean(covered) >= 0.95


@pytest.fixture(scope="module")
def state():
    """The first district misses a quarter of its deaths, and the second has truly better care."""
    world = {"areas": 4, "area_sizes": (1, 1, 1, 1), "area_missed": (0.25,), "area_hazards": (1, 0.7)}
    registry = survindex.simulate(records=40_000, seed=1, **TEN_YEARS, **world)
    cases = registry.cases[registry.cases["cancer"].isin(["lung", "colon", "pancreas"])]
    return cases, registry.popmort


@pytest.mark.parametrize("estimator", ["model", "pohar-perme"])
def test_an_area_that_misses_deaths_is_marked_and_neither_praised_nor_set_against_the_others(state, estimator):
    cases, popmort = state
    result = index_of(cases, popmort=popmort, area="district", times="5", estimator=estimator, report=False)
    missed = result.missed_deaths.set_index("area")
    assert missed["verdict"].tolist()[1:] == ["likely", "not-seen", "not-seen", "not-seen"]
    assert missed.loc["District 1", "lower"] < 0.25 < missed.loc["District 1", "upper"]
    for table in (result.index, result.cells, result.changes, result.trends, result.funnel, result.avoidable):
        assert set(table.query("area == 'District 1'")["status"]) <= {"unreliable", "not-estimable"}
    funnel = result.funnel.groupby("area").last()
    assert funnel["outlier"].tolist()[:2] == ["no", "high"]
    assert not result.index.query("area in ['District 2', 'District 3']")["note"].str.contains("missed").any()

    sound = index_of(
        cases.query("district != 'District 1'"), popmort=popmort, weights=result.weights, times="5", report=False
    )
    fair = sound.headline["estimate"].iloc[-1]
    assert funnel["target"].iloc[0] == pytest.approx(fair, abs=0.01)
    assert missed.loc["District 1", "lift"] == pytest.approx(result.headline["estimate"].iloc[-1] - fair, abs=0.015)
    assert "deaths-missed-in-areas" in {problem.code for problem in result.problems}


def test_check_gives_the_same_verdicts(state, tmp_path):
    cases, popmort = state
    survindex.check_cases(cases, popmort=popmort, area="district").save(tmp_path)
    table = read_csv(tmp_path / "missed_deaths.csv")
    assert list(table.columns[:6]) == ["area", "share", "lower", "upper", "verdict", "note"]
    assert table["verdict"].tolist()[1:] == ["likely", "not-seen", "not-seen", "not-seen"]
    assert (tmp_path / "missed_deaths.png").exists()


def test_a_registry_that_misses_deaths_carries_the_doubt_in_every_published_form(state, tmp_path):
    cases, popmort = state
    result = index_of(cases.query("district == 'District 1'"), popmort=popmort, times="1,5")
    for table in (result.index, result.without, result.stages, result.prognosis):
        assert set(table["status"]) <= {"unreliable", "not-estimable"}
    result.save(tmp_path)
    publish = tmp_path / "publish"
    texts = [
        PdfReader(publish / name).pages[page].extract_text() for name, page in (("report.pdf", 1), ("brief.pdf", 0))
    ]
    texts += [(publish / name).read_text(encoding="utf-8") for name in ("dashboard.html", "datapackage.json")]
    texts.append(pd.read_excel(publish / "tables.xlsx", engine="openpyxl").to_csv())
    assert all("Caution: these figures are too high" in text for text in texts)


def test_too_little_data_is_no_clean_bill():
    young = patients(300, excess=0.03, background=0.002, follow_up=3).assign(age=lambda rows: rows["age"] / 3 + 15)
    result = index_of(young, popmort=life_table(), report=False)
    (row,) = result.missed_deaths.itertuples()
    assert row.verdict == "cannot-tell"
    assert np.isnan(row.share)
    assert "no clean bill" in row.note
    assert "missed-deaths-unknown" in {problem.code for problem in result.problems}


@pytest.mark.parametrize(
    ("cases", "popmort"),
    [("colon.dta", "popmort.dta"), ("melanoma.dta", "popmort.dta"), ("slovenia_colrec.csv", "slovenia_popmort.csv")],
)
def test_registries_with_complete_follow_up_are_not_accused_even_by_a_harsh_life_table(cases, popmort):
    path = shared(f"lifetables/{popmort}")
    table = pd.read_stata(path) if popmort.endswith("dta") else pd.read_csv(path)
    harsh = table.assign(rate=1.2 * table["rate"], prob=np.exp(-1.2 * table["rate"]))
    assert survindex.check_cases(shared(f"cases/{cases}"), popmort=harsh).missed_deaths["verdict"].item() == "not-seen"


def test_survivors_cut_short_while_later_deaths_are_recorded_bring_no_clean_bill(state):
    cases, popmort = state
    own = cases.query("district == 'District 1'").copy()
    cut = (pd.to_datetime(own["diagnosis_date"]) + pd.Timedelta(days=730)).astype(str)
    own["exit_date"] = own["exit_date"].where(own["status"] == 1, cut)
    (row,) = survindex.check_cases(own, popmort=popmort).missed_deaths.itertuples()
    assert row.verdict != "not-seen"
    assert row.upper > 0.25


def test_a_link_that_has_lately_broken_brings_a_warning_and_no_clean_bill():
    registry = survindex.simulate(records=8000, seed=2, last_year=1989, follow_up_years=1)
    cases = registry.cases.copy()
    unlinked = (cases["status"] == 1) & (cases["exit_date"] >= "1989")
    cases.loc[unlinked, ["status", "exit_date"]] = [0, cases["exit_date"].max()]
    for table, verdict in ((registry.cases, "not-seen"), (cases, "cannot-tell")):
        result = survindex.check_cases(table, popmort=registry.popmort)
        assert result.missed_deaths["verdict"].item() == verdict
        assert ("deaths-fall-suddenly" in {problem.code for problem in result.problems}) == (table is cases)
