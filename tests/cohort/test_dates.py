import contextlib
from datetime import date, datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from popmort.messages import Messages
from survindex import InputError
from survindex.cohort.options import CaseOptions
from survindex.cohort.times.dates import decimal_years, read_dates
from survindex.files.table import Table


def read(*values, **options):
    table = Table("cases.csv", pd.DataFrame({"dx": pd.Series(values, dtype=object)}))
    days = read_dates(table, ["dx"], CaseOptions(**options), Messages())["dx"].days
    return [None if np.isnan(day) else str(np.datetime64(int(day), "D")) for day in days]


@pytest.mark.parametrize(
    "value",
    [
        *("2020-11-24", " 2020/11/24 ", "20201124", "24/11/2020", "11/24/2020", "24.11.2020", "24nov2020"),
        *("24-Nov-2020", "November 24, 2020", "2020-11-24T13:05:00", "11/24/2020 1:05 PM", "24112020"),
        *(20201124, 20201124.0, date(2020, 11, 24), datetime(2020, 11, 24, 9), pd.Timestamp("2020-11-24")),
    ],
)
def test_spellings(value):
    assert read(value) == ["2020-11-24"]


def test_partial_dates():
    assert read("202011", "2020-11", "99/11/2020", "Nov 2020", "20201199") == ["2020-11-15"] * 5
    assert read("99/99/2004", "2004", "20049999") == ["2004-07-01"] * 3


def test_missing_and_impossible_dates():
    good = ["2001-01-01"] * 3
    assert read("", None, "99999999", "2001-02-30", "9999-12-31", *good) == [None] * 5 + good


@pytest.mark.parametrize(
    ("values", "option", "expected"),
    [
        (["03/04/2015"], {"date_order": "mdy"}, "2015-03-04"),
        (["03/04/2015", "13/04/2015", "04/13/2015"], {"date_order": "dmy"}, "2015-04-03"),
        (["44159"], {"date_origin": "excel"}, "2020-11-24"),
        ([0, -365, 2000], {"date_origin": "stata"}, "1960-01-01"),
        (["24/11/85"], {"century_start": 1930}, "1985-11-24"),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(values, option, expected):
    with pytest.raises(InputError, match=f"{next(iter(option))}=") as stop:
        read(*values)
    (problem,) = stop.value.problems
    assert problem.options == tuple(option)
    assert (problem.place.file, problem.place.column) == ("cases.csv", "dx")
    assert read(*values, **option)[0] == expected


@given(st.lists(st.text("0123456789-/. :anjT,²٣", max_size=14), min_size=1, max_size=4))
def test_any_text_gives_dates_or_a_message(values):
    with contextlib.suppress(InputError):
        assert all(day is None or "1800" <= day < "2201" for day in read(*values))


@given(st.dates(date(1850, 1, 1), date(2150, 1, 1)))
def test_calendar_time_stays_in_its_year(day):
    assert int(decimal_years(np.array([(day - date(1970, 1, 1)).days], dtype=float))[0]) == day.year
