"""The declared measures, tables and steps of `survival`."""

import numpy as np
import pandas as pd
import pytest
from support import life_table, patients

import survindex
from survindex.analyses.survival import tables
from survindex.base.measures import MEASURE_OF_ROW, MEASURES
from survindex.base.progress import Cancelled, watched_by
from survindex.base.tables import Role
from survindex.estimators.measures import UNITS

TABLE = life_table()
CASES = patients(600).assign(cause=np.tile(["C18", "C18", "I21"], 200))
KINDS = {"string": "O", "integer": "i", "number": "fi", "boolean": "b"}


def survival(cases=CASES, popmort=TABLE, **options):
    return survindex.estimate_survival(cases, popmort=popmort, **options)


def test_every_measure_has_a_unit_unless_it_is_modelled():
    assert set(UNITS) == {row for row, measure in MEASURE_OF_ROW.items() if not measure.modelled}


@pytest.mark.parametrize("measure", MEASURES.values(), ids=MEASURES)
def test_a_measure_works_with_just_what_it_declares_it_needs(measure):
    needed = {"popmort": TABLE if measure.needs_rates else None}
    if measure.needs_cause or measure.divides_deaths:
        needed["cancer_death"] = "C18"
    if measure.needs_closing_date:
        needed["closing_date"] = "2022-12-31"
    result = survival(measure=measure.name, by="sex", standard="icss1", times=2, **needed)
    assert result.estimates["measure"].tolist() == [*measure.titles] * 2
    assert result.estimates["estimate"].between(0, 1, inclusive="neither").all()
    assert len(result.medians) == (2 if measure.has_median else 0)
    assert result.plot().get_axes()


@pytest.mark.parametrize(
    ("measure", "popmort", "tested"),
    [
        ("observed,expected,crude", TABLE, "observed"),
        ("observed,cause-specific", TABLE, "cause-specific"),
        ("cause-specific,ederer2", TABLE, "pohar-perme"),
        ("model", TABLE, "pohar-perme"),
        ("model", None, "observed"),
    ],
)
def test_the_log_rank_test_goes_with_the_measures(measure, popmort, tested):
    options = {"by": "sex", "times": 2, "cancer_death": "C18"}
    row = survival(popmort=popmort, measure=measure, **options).comparisons.iloc[0]
    assert row["measure"] == tested
    assert row["statistic"] == survival(measure=tested, **options).comparisons["statistic"][0]


def test_each_table_has_the_groups_and_then_its_declared_columns():
    result = survival(by="cancer,sex", standard="icss1", times=2)
    both = ["cancer", "sex"]
    for table, by, schema in (
        (result.estimates, both, tables.ESTIMATES),
        (result.contributions, both, tables.CONTRIBUTIONS),
        (result.life_table, both, tables.LIFE_TABLE_BY_AGE),
        (survival(popmort=None).life_table, [], tables.LIFE_TABLE),
        (result.medians, both, tables.MEDIANS),
        (result.comparisons, ["cancer"], tables.COMPARISONS),
        (result.case_listing, [], tables.CASE_LISTING),
    ):
        assert list(table.columns) == [*by, *schema.names]
        for column in schema.columns:
            assert table[column.name].dtype.kind in KINDS[column.type], column.name
    assert {column.role for column in tables.CASE_LISTING.columns} == {Role.PRIVATE}


def test_a_table_with_no_rows_keeps_its_headings():
    result = survival(by="sex", standard="icss1", min_patients=1000)
    for table in (result.life_table, result.medians, result.contributions):
        assert table.empty
        assert table.columns[0] == "sex"


def test_a_standardised_estimate_drops_only_the_remarks_on_an_age_groups_limits():
    cases = pd.DataFrame({"sex": 1, "age": [50, 70] * 10, "year": 2000, "time": 3.3, "status": 0})
    standard = pd.DataFrame({"age_group": ["15-59", "60-99"], "weight": [0.5, 0.5]})
    result = survival(cases, standard=standard, times=2, cap=True)
    assert result.contributions["note"].str.contains("binomial").all()
    assert result.estimates["note"][0] == "age 15-59: capped at 100%; age 60-99: capped at 100%"


def test_each_group_and_further_table_is_a_step():
    events = []
    result = survival(by="sex", measure="observed,ederer2", standard="icss1", progress=events.append)
    with watched_by(events.append):
        for name in ("life_table", "medians", "contributions", "comparisons", "case_listing"):
            getattr(result, name)
    finished = {e.step: e.total for e in events if e.step.startswith("survival") and e.done == e.total}
    assert finished == {
        "survival-estimates": 4,
        "survival-life-table": 2,
        "survival-medians": 4,
        "survival-contributions": 4,
        "survival-comparisons": 1,
        "survival-case-listing": 1,
    }


def test_a_caller_can_cancel_between_groups():
    def stop(event):
        if event.step == "survival-estimates" and event.done == 1:
            raise Cancelled

    with pytest.raises(Cancelled):
        survival(by="sex", progress=stop)
