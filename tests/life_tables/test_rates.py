import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import index_of, life_table, patients, shared

from popmort import InputError, PopMort
from popmort.messages import Messages
from popmort.problems import Place
from popmort.rates import hazard_of
from survindex.files.reading import read_table

TABLE = life_table()
RATES = PopMort(TABLE)


def rate(sex, age, year):
    return TABLE.set_index(["sex", "_age", "_year"]).at[(sex, age, year), "rate"]


def test_cumulative_hazard_worked_by_hand():
    expected = 0.25 * rate(1, 70, 2000) + 0.25 * rate(1, 70, 2001) + 0.5 * rate(1, 71, 2001)
    assert RATES.cumulative_hazard(sex=1, age=70.5, year=2000.75, time=1) == pytest.approx([expected], rel=1e-12)


@given(st.sampled_from([1, 2]), st.floats(0, 105), st.floats(1995, 2010), st.floats(0, 14))
def test_cumulative_hazard_is_the_sum_over_birthdays_and_new_years(sex, age, year, time):
    cuts = np.concatenate([[0, time], np.arange(120) - age, np.arange(1995, 2026) - year])
    cuts = np.unique(cuts[(cuts >= 0) & (cuts <= time)])
    middles = (cuts[1:] + cuts[:-1]) / 2
    slow = RATES.hazard(sex=sex, age=age + middles, year=year + middles) @ np.diff(cuts) if time else 0
    assert RATES.cumulative_hazard(sex=sex, age=age, year=year, time=time) == pytest.approx([slow], abs=1e-10)


def test_ages_past_the_table_or_max_age_keep_the_last_rate():
    assert RATES.hazard(sex=2, age=102, year=2000) == [rate(2, 100, 2000)]
    assert PopMort(TABLE, max_age=90).hazard(sex=2, age=95, year=2000) == [rate(2, 90, 2000)]


@pytest.mark.parametrize(
    "table",
    [
        TABLE.assign(prob=np.exp(-TABLE["rate"])).drop(columns="rate"),
        TABLE.rename(columns=str.upper),
        TABLE.assign(sex=TABLE["sex"].map({1: "Male", 2: " female"})),
        TABLE.sample(frac=1, random_state=1),
        TABLE.astype(str),
        pd.concat([TABLE, TABLE[TABLE["sex"] == 1].assign(sex="Both sexes")]),
    ],
)
def test_other_spellings_give_the_same_rates(table):
    assert PopMort(table).hazard(sex=2, age=60.2, year=2003.9) == pytest.approx([rate(2, 60, 2003)])


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE.assign(rate=TABLE["rate"] * 1e5), "rates per 100,000"),
        (TABLE.assign(rate=TABLE["rate"] * 1e3), "rates per 1,000"),
        (TABLE.assign(rate=TABLE["rate"] / 365.25), "rates per day"),
        (TABLE.rename(columns={"rate": "prob"}), "chances of dying"),
        (TABLE.assign(sex=TABLE["sex"] - 1), "coded 0/1"),
        (pd.concat([TABLE, TABLE.iloc[[5]]]), "repeated keys in 1 row, for example sex 1, year 1995, age 5"),
        (TABLE.drop(columns="_year"), "no column for year"),
        (TABLE.assign(rate=-TABLE["rate"]), "negative"),
        (TABLE.assign(_age=TABLE["_age"].astype(str) + "-9"), "single years"),
    ],
)
def test_unusable_tables_are_named(table, message):
    with pytest.raises(InputError, match=message):
        PopMort(table)


def test_a_missing_year_stops_unless_extended():
    table = TABLE[TABLE["_year"] != 2005]
    people = {"sex": 1, "age": 60, "year": [2000, 2004.5, 2003], "time": [2, 1, 9]}
    with pytest.raises(InputError, match=r"year 2005, needed for 2 records.*use extend=True") as raised:
        PopMort(table).cumulative_hazard(**people)
    assert raised.value.problems[0].code == "popmort-lacks-years"
    assert raised.value.touched.tolist() == [False, True, True]
    carried = PopMort(table, extend=True).hazard(sex=1, age=60, year=[2005, 1980, 2040])
    assert carried.tolist() == [rate(1, 60, 2004), rate(1, 60, 1995), rate(1, 60, 2024)]


def test_extending_does_not_fill_a_missing_age():
    with pytest.raises(InputError, match="sex 1, age 61, year 2001, needed for 1 record") as raised:
        PopMort(TABLE[TABLE["_age"] != 61], extend=True).cumulative_hazard(sex=1, age=60, year=2000, time=5)
    assert raised.value.problems[0].options == ("max_age",)


def test_an_analysis_knows_extend_as_extend_popmort():
    with pytest.raises(InputError, match="use extend_popmort=True") as raised:
        index_of(patients(), popmort=TABLE[TABLE["_year"] < 2003], extend_popmort=False)
    assert raised.value.problems[0].options == ("extend_popmort",)
    with pytest.raises(InputError, match="use extend_popmort=True"):
        hazard_of(RATES, {"sex": 1, "age": 60, "year": 2030, "strata": None})


def test_a_bad_value_has_its_place():
    with pytest.raises(InputError) as raised:
        PopMort(TABLE.assign(rate=TABLE["rate"].mask(TABLE.index.isin([7, 9]), -1)), name="rates.csv")
    (problem,) = raised.value.problems
    assert problem.code == "popmort-rate-negative"
    assert problem.place == Place("rates.csv", "rate", count=2, row=7)


def test_strata():
    table = pd.concat([TABLE.assign(region="North"), TABLE.assign(region="South", rate=TABLE["rate"] * 2)])
    rates = PopMort(table, by=["region"])
    found = rates.hazard(sex=[1, 1], age=50, year=2000, strata={"region": ["south ", "NORTH"]})
    assert found.tolist() == [2 * rate(1, 50, 2000), rate(1, 50, 2000)]
    with pytest.raises(InputError, match="1 record, such as sex 1, region East"):
        rates.hazard(sex=[1, 1], age=50, year=2000, strata={"region": ["East", "North"]})
    with pytest.raises(InputError, match="split by region"):
        PopMort(table)


def test_the_stata_and_sas_copies_of_the_finnish_table_agree():
    tables = [read_table(shared(f"lifetables/popmort.{kind}"), "", Messages()).frame for kind in ("dta", "sas7bdat")]
    stata, sas = (PopMort(t).cumulative_hazard(sex=2, age=70.5, year=1980.2, time=15) for t in tables)
    assert stata == pytest.approx(sas, rel=1e-5)
