"""A simulated registry that misses deaths."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.discrete.discrete_model import Logit
from statsmodels.tools import add_constant

import survindex

WORLD = {"records": 30_000, "areas": 3, "last_year": 1982, "follow_up_years": 6}


@pytest.fixture(scope="module")
def complete():
    return survindex.simulate(**WORLD)


def test_only_the_record_of_a_missed_death_changes(complete):
    lossy = survindex.simulate(**WORLD, loss=0.2).cases
    registry = survindex.simulate(**WORLD, loss=0.2, missed=0.3)
    changed = (registry.cases != lossy).any(axis=1)
    assert set(lossy["status"][changed]) == {"dead"}
    assert registry.cases[changed].equals(lossy[changed].assign(status="alive", exit_date="1988-12-31"))
    assert changed.sum() / (lossy["status"] == "dead").sum() == pytest.approx(0.3, abs=0.02)
    assert registry.outcomes["outcome_date"].tolist() == complete.cases["exit_date"].tolist()
    assert (registry.outcomes["outcome"] == "dead").tolist() == (complete.cases["status"] == 1).tolist()


def test_each_area_keeps_its_share_though_the_old_are_missed_more(complete):
    cases = survindex.simulate(**WORLD, missed=0.3, area_missed=(0, 0.6), missed_ages=4).cases
    deaths = cases[complete.cases["status"] == 1]
    missed = deaths["status"] == 0
    assert missed.groupby(deaths["district"]).mean().tolist() == pytest.approx([0, 0.6, 0.3], abs=0.03)
    age = (pd.to_datetime(deaths["diagnosis_date"]) - pd.to_datetime(deaths["birth_date"])).dt.days / 365.25
    own = deaths["district"] == "District 3"
    fit = Logit(missed[own].astype(float), add_constant(age[own] / 30)).fit(disp=False)
    assert fit.params.iloc[1] == pytest.approx(np.log(4), abs=3 * fit.bse.iloc[1])


def test_outcomes_are_saved_only_where_the_cases_hide_some(complete, tmp_path):
    survindex.simulate(records=20, last_year=1980, missed=1).save(tmp_path)
    assert pd.read_csv(tmp_path / "outcomes.csv").columns.tolist() == ["id", "outcome", "outcome_date"]
    complete.save(tmp_path)
    assert not (tmp_path / "outcomes.csv").exists()


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"area_missed": 0.2}, "area-missed-unfit"),
        ({"area_missed": 20, "areas": 2}, "area-missed-unfit"),
        ({"missed_ages": 2}, "simulation-missed-ages-alone"),
    ],
)
def test_options_that_make_no_world_are_refused(options, code):
    with pytest.raises(survindex.InputError) as raised:
        survindex.simulate(records=10, **options)
    assert raised.value.problems[0].code == code
