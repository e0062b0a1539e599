"""Each harder world's truth, against its own patients and against cases worked by hand."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats
from support import cli

import survindex
from survindex.simulation.options import SimulationOptions
from survindex.simulation.world import World

CELL = ["cancer", "sex", "age_group"]
EARLY = {"areas": 2, "area_hazards": 0.7, "area_early": 1.5 / 0.7}
AGES = {"areas": 2, "area_ages": (3, 0.5)}
SHOCK = {"shock_year": 1981, "shock": 2, "last_year": 1984}
EVERYTHING = {**EARLY, **AGES, **SHOCK, "area_sizes": (3, 1), "area_trends": 2, "no_plateau": True}


def truth_of(**options):
    return survindex.simulate(records=1, **options).truth.set_index(["area", "period", *CELL, "time"])["truth"]


def followed(registry):
    """The patients, with their cell and their years of follow-up."""
    cases = registry.cases
    born, diagnosed, left = (
        cases[f"{name}_date"].to_numpy().astype("datetime64[D]") for name in ("birth", "diagnosis", "exit")
    )
    age = (diagnosed - born).astype(int) / 365.25
    return cases.assign(
        sex=cases["sex"].map({1: "male", 2: "female"}),
        age_group=pd.cut(age, [15, 45, 55, 65, 75, 100], right=False, labels=registry.weights["age_group"].unique()),
        year=diagnosed.astype("datetime64[Y]").astype(int) + 1970,
        years=(left - diagnosed).astype(int) / 365.25,
    )


def errors_in_standard_errors(registry):
    """For each row of the truth, how far from it is the weighted share of its patients who are alive."""
    patients = followed(registry)
    weights = registry.weights.set_index(CELL)["weight"]
    errors = []
    for (area, period, time), rows in registry.truth.groupby(["area", "period", "time"]):
        chosen = patients["year"].between(int(period[:4]), int(period[-4:]))
        own = patients[chosen if area == "all" else chosen & (patients["district"] == area)]
        alive = (own["years"] > time).groupby([own[name] for name in CELL], observed=True).agg(["mean", "size"])
        cells = alive.join(weights)
        never_certain = (cells["mean"] * cells["size"] + 0.5) / (cells["size"] + 1)
        cells["variance"] = cells["weight"] ** 2 * never_certain * (1 - never_certain) / cells["size"]
        cells["term"] = cells["weight"] * cells["mean"]
        sums = cells.groupby("cancer").sum()
        sums.loc["all"] = sums.sum()
        truth = rows[rows["sex"] == "all"].set_index("cancer")["truth"]
        errors.append((sums["term"] - truth * sums["weight"]) / np.sqrt(sums["variance"]))
    return pd.concat(errors).dropna()


@pytest.mark.parametrize(
    "options",
    [EARLY, AGES, SHOCK, {**SHOCK, "periods": "1980,1981"}, {"no_plateau": True}, EVERYTHING],
    ids=["early", "ages", "shock within a period", "shock year alone", "no plateau", "everything"],
)
def test_the_truth_is_what_patients_with_no_other_deaths_show(options, monkeypatch):
    monkeypatch.setattr("survindex.simulation.patients._other_deaths", lambda *_: np.inf)
    errors = errors_in_standard_errors(survindex.simulate(records=80_000, seed=5, **{"last_year": 1984, **options}))
    assert errors["all"].abs().max() < 3.5
    assert np.sqrt((errors**2).mean()) < 1.4


def colon_survival(age, year, time):
    """A man's, written out afresh."""
    decades, era = (age - 65) / 10, (year - 1992.5) / 25
    odds = 0.4 / 0.6 * np.exp(-0.22 * decades - 0.02 * decades**2 + 0.7 * era * (1 - 0.1 * decades))
    scale = 1.2 * np.exp(-0.15 * decades - 0.02 * decades**2 + 0.7 * era)
    return (odds + np.exp(-((time / scale) ** 0.7))) / (1 + odds)


@pytest.mark.parametrize(
    ("options", "time", "expected"),
    [
        # S(t) = 0.4 + 0.6 exp(-(t / 1.2) ** 0.7) is 0.829834 at 0.25, 0.749014 at 0.5 and 0.439710 at 5 years.
        ({}, 5, 0.439710),
        (EARLY, 0.25, 0.829834**1.5),
        (EARLY, 5, 0.749014**1.5 * (0.439710 / 0.749014) ** 0.7),
        (AGES, 5, 0.439710),
        ({"shock_year": 1992}, 5, 0.439710**1.2),
        ({"shock_year": 1993}, 5, 0.439710),
        ({"last_year": 1995}, 5, 0.439710),
        ({"no_plateau": True}, 5, 0.439710),
        ({"no_plateau": True}, 10, 1 / (1 + 0.560290 / 0.439710 * 2**0.7)),
    ],
)
def test_a_man_of_65_with_colon_cancer_in_mid_1992(options, time, expected):
    world = World.from_options(SimulationOptions(**options))
    stratum = next(each for each in world.strata if each.cancer.name == "colon")
    patient = (stratum, world.areas.departure(np.array([0])), np.array([65.0]), np.array([1992.5]))
    assert world.net_survival(*patient, time) == pytest.approx(expected, abs=1e-4)
    assert world.death_times(*patient, np.array([expected])) == pytest.approx(time, rel=1e-2)


def test_a_cell_with_a_shock_inside_its_period_agrees_with_adaptive_integration():
    def survival(age, year, shock):
        factor = shock * 0.7 * 3 ** ((age - 65) / 30) * 2 ** ((year - 1982.5) / 5)
        early = colon_survival(age, year, 0.5)
        return (early**2 * colon_survival(age, year, 5) / early) ** factor * np.exp(-(((age - 71) / 12) ** 2) / 2)

    spans = [(1980, 1981, 1, 366), (1981, 1982, 2, 365), (1982, 1985, 1, 1096)]
    total = sum(
        integrate.dblquad(survival, start, end, 75, 100, args=(shock,))[0] / (end - start) * days / 1827
        for start, end, shock, days in spans
    )
    patients = np.diff(stats.norm.cdf([75, 100], 71, 12)).item() * 12 * np.sqrt(2 * np.pi)
    truth = truth_of(areas=1, area_hazards=0.7, area_early=2, area_ages=3, area_trends=2, **SHOCK)
    assert truth["all", "1980-1984", "colon", "male", "75-99", 5] == pytest.approx(total / patients, abs=1e-9)


def test_a_shock_changes_only_its_own_year_and_fewer_years_keep_the_trend():
    usual = truth_of(periods=1)
    shocked = truth_of(periods=1, last_year=1986, shock_year=1983)
    change = (shocked - usual[shocked.index]).groupby("period").agg(["min", "max"])
    assert list(change.index) == [str(year) for year in range(1980, 1987)]
    assert change.loc["1983", "max"] < 0
    assert change.drop("1983").abs().max(axis=None) < 1e-12


def test_without_a_plateau_five_year_survival_is_the_same_and_ten_year_survival_is_lower():
    change = (truth_of(no_plateau=True) - truth_of()).unstack("time")
    assert change[5].abs().max() < 1e-12
    assert change.xs("all", level="cancer")[10].max() < -0.03


def test_areas_have_the_sizes_asked_for_and_their_own_case_mix():
    cases = survindex.simulate(records=40_000, areas=3, area_sizes="50,49,1").cases
    shares = cases["district"].value_counts(normalize=True).sort_index()
    assert list(shares) == pytest.approx([0.5, 0.49, 0.01], rel=0.1, abs=0)
    assert shares.iloc[0] == pytest.approx(0.5, abs=0.008)
    assert stats.chi2_contingency(pd.crosstab(cases["district"], cases["cancer"])).pvalue < 1e-6


def test_only_the_options_of_shape_and_size_add_each_areas_cancers():
    plain = truth_of(areas=2, area_hazards=1.2)
    fuller = truth_of(areas=2, area_hazards=1.2, area_early=1)
    assert set(plain["District 1"].index.unique("cancer")) == {"all"}
    assert len(fuller) - len(plain) == 2 * 18 * 5 * 3
    pd.testing.assert_series_equal(fuller[plain.index], plain)


def test_follow_up_ends_so_many_years_after_the_last_diagnosis():
    cases = survindex.simulate(records=5000, last_year=1986, follow_up_years=1).cases
    assert cases["diagnosis_date"].max().startswith("1986-12")
    assert set(cases.loc[cases["status"] == 0, "exit_date"]) == {"1987-12-31"}
    dated = survindex.simulate(records=5000, last_year=1986.0, closing_date="1987-12-31")
    pd.testing.assert_frame_equal(cases, dated.cases)
    assert "diagnosed 1980-1986" in str(dated)


def test_changing_one_simulations_truth_leaves_the_next_alone():
    first = survindex.simulate(records=1).truth
    expected = first.copy()
    first.loc[:, "truth"] = 0.0
    pd.testing.assert_frame_equal(survindex.simulate(records=1, seed=2).truth, expected)


def test_the_command_takes_the_options(tmp_path):
    flags = "--areas 2 --area-early 2 --area-ages 1.5 --area-sizes 3,1 --shock-year 1981 --no-plateau --periods 1"
    run = cli("simulate", "--out", tmp_path, "--records", "50", "--last-year", "1982", *flags.split())
    assert run.exit_code == 0
    options = {"area_early": 2, "area_ages": 1.5, "area_sizes": (3, 1), "shock_year": 1981, "no_plateau": True}
    expected = truth_of(areas=2, periods=1, last_year=1982, **options)
    assert list(pd.read_csv(tmp_path / "truth.csv")["truth"]) == pytest.approx(list(expected))


@pytest.mark.parametrize(
    ("options", "code", "named"),
    [
        ({"area_early": 2}, "area-factors-unfit", "area_early"),
        ({"areas": 2, "area_ages": "1,0"}, "area-factors-unfit", "area_ages"),
        ({"areas": 2, "area_early": "steep"}, "option-not-numbers", "area_early"),
        ({"areas": 3, "area_sizes": "2,1"}, "area-sizes-unfit", "area_sizes"),
        ({"areas": 2, "area_sizes": "1,0"}, "area-sizes-unfit", "area_sizes"),
        ({"shock": 1.2}, "simulation-shock-without-year", "shock"),
        ({"shock_year": 1979}, "simulation-shock-year", "shock_year"),
        ({"shock_year": 1990, "last_year": 1989}, "simulation-shock-year", "shock_year"),
        ({"shock_year": 1990.5}, "simulation-years-not-whole", "shock_year"),
        ({"follow_up_years": 1.5}, "simulation-years-not-whole", "follow_up_years"),
        ({"last_year": 1979}, "simulation-last-year", "last_year"),
        ({"last_year": 2016}, "simulation-last-year", "last_year"),
        ({"periods": "2000-2005"}, "simulation-periods", "periods"),
        ({"periods": "1979-1984"}, "simulation-periods", "periods"),
        ({"periods": 0}, "periods-invalid", "periods"),
        ({"follow_up_years": 12}, "simulation-follow-up-years", "follow_up_years"),
        ({"follow_up_years": 0, "closing_date": "2005-12-31"}, "simulation-two-ends", "closing_date"),
        ({"last_year": 2010, "closing_date": "2009-12-31"}, "simulation-closing-date", "closing_date"),
    ],
)
def test_a_world_that_cannot_be_simulated_is_refused(options, code, named):
    with pytest.raises(survindex.InputError) as raised:
        survindex.simulate(records=50, **options)
    assert [(problem.code, problem.options[0]) for problem in raised.value.problems] == [(code, named)]
