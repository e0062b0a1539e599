"""In a window or after a landmark, the shares lost and excluded are of the patients whom they bear on."""

import numpy as np
import pandas as pd
import pytest
from support import index_of, patients

import survindex


def test_the_index_sets_a_windows_certificates_against_its_diagnoses():
    row = np.arange(1000)
    certified = row % 10 == 0
    cases = patients(1000).assign(year=2000 + row // 100, basis=np.where(certified, 0, 7))
    cases.loc[certified, ["time", "status"]] = [0, 1]
    result = index_of(cases, approach="period", window="2008-2009", times=1, report=False, jobs=1)
    assert result.headline["excluded_share"].tolist() == pytest.approx([0.1])


def test_the_share_lost_leaves_out_those_who_enter_later_or_left_before_the_landmark():
    cases = pd.DataFrame(
        {
            "sex": 1,
            "age": 60,
            "year": [2001.3, 2002.4, 2008.1, 2008.2, 2008.3, 2008.4],
            "time": [8.3, 7.1, 0.23, 0.71, 1.3, 1.4],
            "status": ["alive", "alive", "dead", "lost", "alive", "dead"],
        }
    )

    def share(**design):
        return survindex.estimate_survival(cases, times=1, **design).estimates["lost_share"][0]

    assert share() == pytest.approx(1 / 6)
    assert share(conditional_on=0.5) == pytest.approx(1 / 5)
    assert share(approach="period", window="2008-2009") == pytest.approx(1 / 4)
