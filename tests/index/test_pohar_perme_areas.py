import numpy as np
import pandas as pd
import pytest
from support import cohort_of, life_table

from survindex.analyses.index.cross_classification import cross_classify
from survindex.analyses.index.pohar_perme import pohar_perme_by_area
from survindex.base.intervals import Interval
from survindex.base.problems import Messages
from survindex.cohort.age_groups import AgeGroups
from survindex.cohort.background import Background
from survindex.cohort.strata import strata_present
from survindex.files.reading import read_table

# Follow-up ends in 2010. Area 1 is empty, and the last patient is in no area.
ROWS = [
    (0, 40, 2000.5, 9.5, 0),
    (0, 50, 2000.5, 1.3, 1),  # could have been followed for five years, and died
    (0, 60, 2008.1, 1.1, 1),  # could not
    (0, 70, 2000.5, 2.2, 0),  # was lost
    (2, 40, 2007.2, 2.8, 0),
    (-1, 80, 2000.5, 7.7, 1),
]


@pytest.fixture(scope="module")
def areas():
    cases = pd.DataFrame(ROWS, columns=["district", "age", "year", "time", "status"]).assign(sex=1, cancer="colon")
    cohort = cohort_of(cases, time_rounding="none")
    messages = Messages(silent=True)
    background = Background(cohort, read_table(life_table(rate=0.0), "PopMort", messages), None, False, messages)
    cells = cross_classify(cohort, strata_present(cohort), cohort.period, AgeGroups())
    sample = background.sample_in_exact_time(cohort, 5.0)
    return pohar_perme_by_area(sample, cohort, cells, cases["district"].to_numpy(), 3, np.array([1.0, 5.0]), Interval())


def test_a_cell_has_an_estimate_only_where_its_patients_could_be_followed(areas):
    survivor, died, too_recent, lost, nobody = areas[0].estimate[0, 0, :, 1]
    assert (survivor, died) == (1, 0)
    assert 0 < lost < 1
    assert np.isnan([too_recent, nobody]).all()
    assert np.isnan(areas[1].estimate).all()
    np.testing.assert_array_equal(areas[2].estimate[0, 0, 0], [1, np.nan])


def test_a_cell_of_one_patient_is_never_certain(areas):
    first = areas[0]
    assert (first.se[np.isfinite(first.estimate)] > 0.05).all()
    assert first.limits[:, 0, 0, 0, 1] == pytest.approx([0.025, 1])
    assert first.limits[:, 0, 0, 1, 1] == pytest.approx([0, 0.975])
    (filled,) = (flag.applies for flag in first.flags if flag.status == "borrowed")
    assert np.argwhere(filled).tolist() == [[0, 0, 3, 1]]
