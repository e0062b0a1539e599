import numpy as np
import pandas as pd
import pytest
from support import index_of, patients

from survindex.analyses.index.cells import OwnEstimates, borrow_for_gaps, find_donors
from survindex.analyses.index.combine import WeightedIndex
from survindex.analyses.index.counts import CellCounts
from survindex.analyses.index.covariance import Errors
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.base.intervals import Interval, confidence_limits
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.losses import LossThresholds
from survindex.cohort.strata import Stratum

KEYS = ["period", "sex", "age_group", "cancer", "time"]


def headline(estimates, errors, strata, ages):
    """Two cells of equal weight, each with one loading."""
    shape = (strata, 1, ages, 1)
    both = (Stratum("a", 1), Stratum("b", 1))
    cells = CrossClassification(both[:strata], ("1",), AgeGroups((15, 60, 100)[: ages + 1]), np.arange(2))
    own = OwnEstimates(
        np.reshape(estimates, shape), (Errors.of(np.reshape(errors, (2, 1, 1)), np.arange(2) // ages),), ()
    )
    thresholds = LossThresholds(lost=1.0, excluded=1.0)
    one = np.ones(2, int)
    counts = CellCounts({"patients": one}, np.zeros((2, 1)), one[:, None], 0 * one, one, thresholds, passive=False)
    index = WeightedIndex(cells, np.full((strata, ages), 0.5), np.array([5.0]), Interval(0.95, "plain"))
    table = index.index_table("all", borrow_for_gaps(own, cells), counts)
    return table.iloc[0]


def test_two_independent_strata():
    row = headline([0.8, 0.6], [0.04, 0.03], strata=2, ages=1)
    assert row[["estimate", "se", "se_independent"]].tolist() == pytest.approx([0.7, 0.025, 0.025])
    assert row["upper"] == pytest.approx(0.7 + 1.959964 * 0.025)


def test_two_cells_that_move_together():
    row = headline([0.8, 0.6], [0.04, 0.03], strata=1, ages=2)
    assert row[["se", "se_independent"]].tolist() == pytest.approx([0.035, 0.025])


def test_a_borrowed_cell_moves_with_its_donor():
    row = headline([0.8, np.nan], [0.04, 0.0], strata=1, ages=2)
    assert row[["estimate", "se", "borrowed_weight"]].tolist() == pytest.approx([0.8, 0.04, 0.5])
    assert row["status"] == "borrowed"


def test_the_order_of_borrowing():
    known = np.zeros((3, 3, 3), dtype=bool)
    known[0, 0] = [True, False, True]
    known[2, 1, 0] = True
    donor = find_donors(known, np.array([1, 0, -1]))[0].reshape(known.shape)
    assert donor[0].tolist() == [[0, 2, 2], [0, 2, 2], [-1, -1, -1]]
    assert (donor[1] == donor[0]).all()


def test_every_row_is_the_calibrated_mean_of_its_cells(registry_index):
    cells = registry_index.cells
    for row in registry_index.index.sample(120, random_state=1).itertuples():
        part = cells
        for key in KEYS:
            part = part if getattr(row, key) == "all" else part[part[key] == getattr(row, key)]
        weight = part["weight"] / part["weight"].sum()
        assert row.estimate == pytest.approx(weight @ part["estimate"])
        assert row.se_independent == pytest.approx(np.sqrt(weight**2 @ part["se"] ** 2))
        assert row.patients == part["patients"].sum()
        assert row.borrowed_weight == pytest.approx(weight[part["patients"] == 0].sum())


def test_the_index_is_near_the_simulated_truth(registry, registry_index):
    both = registry_index.headline.merge(registry.truth)
    assert len(both) == 15
    assert ((both["estimate"] - both["truth"]).abs() < 3 * both["se"]).all()
    assert (both["se"] > 1.2 * both["se_independent"]).all()
    assert not registry_index.index.duplicated(KEYS).any()


def test_order_excluded_rows_jobs_and_times_change_nothing():
    cases = patients(cancers=("colon", "lung"))
    junk = cases.head(40).assign(sex=9, year=2015, time=3.0)
    other = index_of(pd.concat([cases, junk]).sample(frac=1, random_state=1), times="5,1,10,1", jobs=2)
    pd.testing.assert_frame_equal(other.index, index_of(cases, jobs=1).index, rtol=1e-9)


def test_an_estimate_does_not_depend_on_the_other_times_asked():
    five = index_of(patients(), times=5).headline["estimate"]
    np.testing.assert_allclose(index_of(patients(), times=[0.5, 5, 20]).headline.query("time == 5")["estimate"], five)


def test_times_past_a_periods_follow_up_are_projected():
    cases = patients(4000, excess=0.1)
    cut = (cases["year"] >= 2005) & (cases["time"] > 6)
    result = index_of(cases.assign(time=cases["time"].mask(cut, 6), status=cases["status"].mask(cut, 0)))
    assert result.headline["status"].tolist() == ["ok"] * 5 + ["projected"]
    assert set(result.cells.query("status == 'projected'")["time"]) == {10}


def test_a_period_without_patients_is_not_estimable():
    result = index_of(patients(), periods="2000-2009,2010-2014")
    assert result.headline["status"].tolist() == ["ok"] * 3 + ["not-estimable"] * 3


def test_many_empty_cells_bring_a_proposal():
    cases = patients()
    result = index_of(cases[(cases["age"] >= 55) | (cases["year"] >= 2005)])
    assert any(
        "coarsen=True would use the age groups 15-54, 55-74, 75-99" in warning for warning in result.run["warnings"]
    )
    early = result.cells.query("period == '2000-2004' and sex == 'male' and time == 5")
    assert early["status"].tolist() == ["borrowed", "borrowed", "ok", "ok", "ok"]
    assert early["estimate"].iloc[:3].nunique() == 1


@pytest.mark.parametrize("scale", ["log-log", "log", "plain"])
def test_intervals_nest_and_have_width(scale):
    estimate, se = np.array([0.0, 0.3, 0.99, 1.0, 1.1]), np.full(5, 0.02)
    lower, upper = np.stack([confidence_limits(estimate, se, level, scale) for level in (0.9, 0.95, 0.998)], axis=1)
    assert (np.diff(lower, axis=0) <= 0).all()
    assert (np.diff(upper, axis=0) > 0).all()
    assert ((lower >= 0) & (lower <= estimate) & (upper > estimate)).all()


def test_log_log_limits_by_hand():
    limits = confidence_limits(np.array([0.7]), np.array([0.05]), 0.95, "log-log")
    assert np.ravel(limits) == pytest.approx([0.58971, 0.78593], abs=1e-5)
