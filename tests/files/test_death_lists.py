"""A joined list of deaths that has lost some of them."""

import numpy as np
import pandas as pd
import pytest

import survindex

NUMBER = np.arange(1200)
DIAGNOSED = pd.Timestamp("2008-01-01") + pd.to_timedelta(NUMBER * 2, "D")
DIED = DIAGNOSED + pd.to_timedelta(20 + NUMBER * 37 % 331, "D")
TUMOURS = pd.DataFrame({"id": NUMBER + 1001, "sex": 1 + NUMBER // 2 % 2, "age": 40 + NUMBER % 41, "dx": DIAGNOSED})
DEATHS = pd.DataFrame({"id": TUMOURS["id"].astype(str), "death_date": DIED})[::2]
SOME = DEATHS.index % 3 == 0


def survival(deaths):
    options = {"presume_alive": True, "closing_date": "2015-12-31", "measure": "observed", "times": 1}
    result = survindex.estimate_survival(TUMOURS, join=deaths, **options)
    return result.estimates["estimate"][0], {problem.code for problem in result.problems if problem.severity != "note"}


@pytest.mark.parametrize(
    ("deaths", "code"),
    [
        (DEATHS.assign(death_date=DEATHS["death_date"].mask(SOME)), "join-deaths-undated"),
        (DEATHS.assign(id=DEATHS["id"].mask(SOME)), "join-ids-empty"),
        (DEATHS.assign(id=DEATHS["id"].mask(SOME, "R" + DEATHS["id"])), "join-ids-differ"),
        (DEATHS.assign(id=DEATHS["id"].mask(SOME, DEATHS["id"].str.replace("1", "1,", n=1))), "join-ids-differ"),
        (DEATHS[::2], "deaths-missing-for-sex"),
        (DEATHS[DEATHS["death_date"].dt.year != 2011], "deaths-missing-for-period"),
        (DEATHS[DEATHS["death_date"].dt.year > 2010], "deaths-start-late"),
    ],
)
def test_lost_deaths_are_a_question(deaths, code):
    with pytest.raises(survindex.InputError) as raised:
        survival(deaths)
    assert code in [problem.code for problem in raised.value.problems]


def test_sound_lists_ask_nothing():
    estimate, said = survival(DEATHS)
    assert estimate == pytest.approx(0.5)
    everyone = pd.DataFrame({"id": TUMOURS["id"], "death_date": DEATHS["death_date"]})
    assert survival(everyone) == (estimate, said)
    strangers = pd.DataFrame({"id": "B" + TUMOURS["id"].astype(str), "death_date": DIED})
    assert survival(pd.concat([DEATHS, strangers])) == (estimate, said | {"join-deaths-unmatched"})


def test_a_field_with_another_name_in_each_file():
    first = TUMOURS.assign(time=1.5, status="dead")
    for column in (None, {"sex": "sex"}):
        with pytest.raises(survindex.InputError, match=r"sex.*gender") as raised:
            survindex.estimate_survival(
                [first, first.rename(columns={"sex": "gender"})], measure="observed", column=column
            )
        assert [problem.code for problem in raised.value.problems] == ["column-named-differently"]
