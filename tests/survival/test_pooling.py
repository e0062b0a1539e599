"""Standardised estimates in a window, for groups too small for the direct method. The patients are simulated."""

import numpy as np
import pandas as pd
import pytest

import survindex

STANDARD = pd.DataFrame({"age_group": ["15-44", "45-64", "65-99"], "weight": [0.1, 0.5, 0.4]})
HAZARDS = np.array([0.05, 0.15, 0.4])
AGES = np.array([30.5, 55.5, 75.5])


def period(cases, **options):
    options = {"standard": STANDARD, "approach": "period", "window": "2012-2014", "times": 4, **options}
    return survindex.estimate_survival(cases, **options).estimates


def simulated(size, shares=(0.05, 0.25, 0.7), seed=1):
    random = np.random.default_rng(seed)
    group = random.choice(3, size, p=shares)
    year = random.uniform(2005, 2015, size)
    death = random.exponential(1 / HAZARDS[group])
    time = np.minimum(death, 2015 - year)
    return pd.DataFrame({"sex": 1, "age": AGES[group], "year": year, "time": time, "status": (death == time) * 1})


def test_brenners_weights_come_from_diagnoses_and_not_from_the_survivors_who_enter_late():
    """Two young and four old were diagnosed, so the weights are 1/4 and 1/8. One old patient died before the window."""
    cases = pd.DataFrame(
        {
            "sex": 1,
            "age": [30.5, 30.5, 75.5, 75.5, 75.5, 75.5],
            "year": [2011.6, 2011.7, 2011.1, 2011.8, 2012.2, 2012.3],
            "time": [3.1, 0.93, 0.21, 0.77, 2.3, 2.4],
            "status": [0, 1, 1, 1, 0, 0],
        }
    )
    halves = pd.DataFrame({"age_group": ["15-64", "65-99"], "weight": [0.5, 0.5]})
    by_hand = (1 - (1 / 8) / (2 / 4 + 3 / 8)) * (1 - (1 / 4) / (2 / 4 + 2 / 8))
    assert period(cases, standard=halves, standardise="direct", times=1)["status"][0] == "not-estimable"
    for way in (None, "brenner"):
        assert period(cases, standard=halves, standardise=way, times=1)["estimate"][0] == pytest.approx(by_hand)


def test_a_sound_direct_estimate_is_left_alone():
    cases = simulated(3000)
    pd.testing.assert_frame_equal(period(cases), period(cases, standardise="direct"))


def test_a_pooled_estimate_says_so_and_does_not_depend_on_the_other_times():
    cases = simulated(600)
    cases = cases[(cases["age"] > 45) | (cases["year"] < 2010.5)]
    row = period(cases).iloc[0]
    assert (row["standardise"], row["note"]) == ("pooled", "thin age groups pooled: 15-64")
    assert period(cases, times="1,4,8")["estimate"][1] == pytest.approx(row["estimate"])


@pytest.mark.parametrize(
    ("shares", "status"), [((0, 0.4, 0.6), "borrowed"), ((0.4, 0.6, 0), "unreliable"), ((1, 0, 0), "not-estimable")]
)
def test_an_empty_age_group_costs_more_the_more_weight_it_has(shares, status):
    row = period(simulated(600, shares)).iloc[0]
    assert row["status"] == status
    assert "no patients aged" in row["note"]


@pytest.mark.parametrize("landmark", [0, 1])
def test_small_groups_are_estimable_and_near_the_truth(landmark):
    groups = 60
    cases = simulated(130 * groups).assign(district=np.arange(130 * groups) % groups)
    rows = period(cases, by="district", conditional_on=landmark)
    truth = STANDARD["weight"] @ np.exp(-HAZARDS * (4 - landmark))
    assert (rows["standardise"] == "pooled").mean() > 0.25
    assert rows["estimate"].notna().all()
    assert rows["estimate"].mean() == pytest.approx(truth, abs=0.03)
    assert ((rows["lower"] < truth) & (truth < rows["upper"])).mean() > 0.85
