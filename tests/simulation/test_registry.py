import numpy as np
import pandas as pd
import pytest
from support import cohort_of

import survindex
from popmort import PopMort
from survindex.base.tables import schemas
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


def test_the_tables_are_as_declared():
    registry = survindex.simulate(records=50, areas=2)
    declared = {name: schema.names for name, schema in schemas(registry).items()}
    assert declared == {
        name: list(getattr(registry, name)) for name in ("cases", "popmort", "weights", "truth", "outcomes")
    }


def test_each_step_is_seen_from_start_to_end():
    events = []
    survindex.simulate(records=50, progress=events.append)
    steps = ["simulate-patients", "simulate-follow-up", "simulate-truth"]
    assert [event.step for event in events if event.done == 0] == steps
    assert [event.step for event in events if event.done == event.total] == steps


@pytest.mark.parametrize(
    ("options", "code", "named"),
    [
        ({"closing_date": "2004-12-30"}, "simulation-closing-date", ("closing_date",)),
        ({"closing_date": "2016-01-01"}, "simulation-closing-date", ("closing_date",)),
        ({"area_hazards": "1.2"}, "area-factors-unfit", ("area_hazards", "areas")),
        ({"areas": 2, "area_trends": "1,0"}, "area-factors-unfit", ("area_trends", "areas")),
    ],
)
def test_a_world_that_cannot_be_simulated_is_refused(options, code, named):
    with pytest.raises(survindex.InputError) as raised:
        survindex.simulate(records=50, **options)
    assert [(problem.code, problem.options) for problem in raised.value.problems] == [(code, named)]
