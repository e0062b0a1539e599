import numpy as np
import pandas as pd
import pytest
from support import cohort_of

import survindex
from popmort import PopMort
from survindex.simulation.truth import CANCERS


def test_the_case_mix_is_the_tutorials(registry):
    assert (sum(c.men for c in CANCERS), sum(c.women for c in CANCERS)) == (249_663, 250_337)
    assert registry.cases["cancer"].nunique() == 18
    assert (registry.cases["cancer"] == "lung").mean() == pytest.approx(81_998 / 500_000, abs=0.01)


def test_a_seed_fixes_the_files():
    first, again, other = (survindex.simulate(records=200, seed=seed).cases for seed in (3, 3, 4))
    pd.testing.assert_frame_equal(first, again)
    assert not first.equals(other)


def test_the_truth_agrees_with_survivors_weighted_by_their_expected_survival():
    registry = survindex.simulate(records=200_000, seed=2)
    cohort, rates = cohort_of(registry.cases), PopMort(registry.popmort)
    truth = registry.truth.query("cancer == 'all'").groupby("time")["truth"].mean()
    for time, expected in truth.items():
        hazard = rates.cumulative_hazard(sex=cohort.sex, age=cohort.age, year=cohort.year, time=time)
        weighted = (cohort.time > time) * np.exp(hazard)
        assert abs(weighted.mean() - expected) < 3 * weighted.std() / np.sqrt(len(cohort))


def test_progress_is_not_proportional_over_follow_up(registry):
    cell = registry.truth.query("cancer == 'colon' and sex == 'male' and age_group == '65-74'")
    hazard = -np.log(cell.pivot_table(index="period", columns="time", values="truth"))
    ratios = hazard.iloc[-1] / hazard.iloc[0]
    assert (ratios < 1).all()
    assert np.ptp(ratios) > 0.02
