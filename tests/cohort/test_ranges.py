"""Ranges of numbers and dates in `--where`."""

import pandas as pd
import pytest
from support import cohort_of

from survindex import InputError

DAYS = pd.to_datetime(["2004-12-31", "2005-01-01", "2005-03-04", "2005-04-03", "2009-12-31", "2010-01-01"])
CASES = pd.DataFrame({"sex": 1, "age": [14.9, 15, 30, 44.6, 45, 70], "time": 1.3, "status": [0, 1] * 3})


def chosen(cases, where, **options):
    """The positions of the records that are kept."""
    kept = cohort_of(cases.assign(n=range(len(cases))), where=where, **options)
    return kept.table.frame["n"].astype(int).tolist()


def dated(style):
    return CASES.assign(dx=DAYS.strftime(style), surgery=DAYS.strftime(style))


@pytest.mark.parametrize("cases", [CASES.assign(year=DAYS.year), dated("%Y-%m-%d")])
def test_years_and_ages_are_completed_years(cases):
    for where in ("year=2005-2009", "year=2005:2009", "year = 2005 to 2009", "year=2005–2009"):
        assert chosen(cases, where) == [1, 2, 3, 4]
    assert chosen(cases, "year!=2005-2009") == [0, 5]
    assert chosen(cases, "year=2004,2009-2020") == [0, 4, 5]
    assert chosen(cases, "age=15-44") == [1, 2, 3]


@pytest.mark.parametrize("style", ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d-%m-%Y", "%d%b%Y", "%Y%m%d", "%b %d, %Y"])
@pytest.mark.parametrize("column", ["dx", "surgery"])
def test_dates_are_written_as_in_the_file_or_as_year_month_day(style, column):
    cases = dated(style)
    march, last = DAYS[2].strftime(style), DAYS[4].strftime(style)
    assert chosen(cases, f"{column}>{march}") == [3, 4, 5]
    assert chosen(cases, f"{column}={march}-{last}") == [2, 3, 4]
    assert chosen(cases, f"{column}=2005-01-01:2005-03-04") == [1, 2]
    assert chosen(cases, f"{column}=2005-2009") == [1, 2, 3, 4]
    assert chosen(cases, f"{column}<=2005-03") == [0, 1, 2]
    assert chosen(cases, f"{column}>2005") == [4, 5]


def test_date_cells_and_day_counts_are_dates_too():
    assert chosen(CASES.assign(dx=DAYS, surgery=DAYS), ["dx>=2005-01-01", "surgery<2009-12-31"]) == [1, 2, 3]
    counts = (DAYS - pd.Timestamp("1960-01-01")).days
    cases = CASES.assign(dx=counts, surgery=counts)
    assert chosen(cases, ["dx>=2005-01-01", "surgery<2009-12-31"], date_origin="stata") == [1, 2, 3]
    assert chosen(cases, f"dx>={counts[4]}", date_origin="stata") == [4, 5]


def test_a_label_that_looks_like_a_range_is_still_a_label():
    cases = CASES.assign(band=["0", "15-44", "15-44", "20", "45+", "45+"], era=["1980-1984", "1985-1989"] * 3)
    assert chosen(cases, "band=15-44") == [1, 2]
    assert chosen(cases, "era=1980-1984") == [0, 2, 4]


@pytest.mark.parametrize(
    ("where", "code"),
    [
        ("year=2009-2005", "where-range-backwards"),
        ("year=2005-09", "where-range-backwards"),
        ("year=1990-1995", "where-value-absent"),
        ("band=0-59", "where-value-absent"),
        ("dx>=04/03/2005", "where-date-ambiguous"),
        ("dx>=2005-02-30", "where-needs-numbers"),
        ("age>=2005-01-01", "where-needs-numbers"),
    ],
)
def test_a_range_or_date_in_doubt_is_refused(where, code):
    with pytest.raises(InputError) as raised:
        chosen(dated("%Y-%m-%d").assign(band=["0", "15-44", "20"] * 2), where)
    assert raised.value.problems[-1].code == code
