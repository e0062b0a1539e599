import gzip

import numpy as np
import pandas as pd
import pytest
from support import shared

from popmort.messages import Messages
from popmort.values import to_numbers, value_key
from survindex import InputError
from survindex.base.problems import as_flag, spelt
from survindex.files.reading import read_table

CLEAN = "sex,age,cancer\n1,60.5,côlon\n2,0.25,lung\n1,7,lung\n"


def read(tmp_path, data, name="life tables é/cases.v2.2020.csv"):
    path = tmp_path / name
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return read_table(path, "cases", Messages())


@pytest.mark.parametrize(
    "data",
    [
        CLEAN,
        *(CLEAN.encode(encoding) for encoding in ("utf-8-sig", "utf-16", "utf-16-le", "cp1252")),
        *(CLEAN.replace("\n", ending) for ending in ("\r\n", "\r", "\n\n", ",\n", "\n,,\n")),
        *(CLEAN.replace(",", separator) for separator in ("\t", "|", "   ", ", ")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("lung", '"lung"').rstrip(),
        "Registry export, 2020\n\n" + CLEAN,
        "Registry export,,\n,,\n" + CLEAN + "Total,3,\n",
        "sep=,\n" + CLEAN + "\nSource: the registry\n",
        gzip.compress(CLEAN.encode(), mtime=0),
    ],
)
def test_files_as_people_save_them(tmp_path, data):
    frame = read(tmp_path, data).frame
    assert to_numbers(frame["age"]).tolist() == [60.5, 0.25, 7]
    assert frame["cancer"].str.strip().tolist() == ["côlon", "lung", "lung"]


def test_rows_are_numbered_as_a_spreadsheet_shows_them(tmp_path):
    assert read(tmp_path, "Title\n" + CLEAN.replace("2,0", "\n2,0")).frame.index.tolist() == [3, 5, 6]


@pytest.mark.parametrize(
    ("data", "name", "message", "code"),
    [
        ("", "a.csv", "empty", "file-empty"),
        (CLEAN + "2,5", "a.csv", "row 5.*cut short", "rows-uneven"),
        (CLEAN + "2,5,lung,extra\n", "a.csv", "row 5", "rows-uneven"),
        (CLEAN.replace("côlon", '"côlon'), "a.csv", "quote", "rows-uneven"),
        (bytes(range(256)), "a.csv", "not text", "file-not-text"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "a.csv.gz", "cut short", "file-damaged"),
        (CLEAN, "a.zip", "not a zip", "zip-damaged"),
        (CLEAN, "a.parquet", "not a Parquet", "parquet-damaged"),
        ('<NaaccrData><Patient><Item naaccrId="sex">1</Item></Patient>', "a.xml", "cut short", "xml-damaged"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><NaaccrData>&b;</NaaccrData>', "a.xml", "entities", "xml-declares-entities"),
        pytest.param("a," * 2500 + "\n" + "1," * 2500, "a.csv", "limit is 2,000", "file-too-wide", id="columns"),
        pytest.param(CLEAN + "1,2," + "x" * 200_000, "a.csv", "limit", "file-field-too-long", id="field"),
        pytest.param(gzip.compress(b"0" * 70_000_000, 6), "a.csv.gz", "packed size", "file-too-large", id="bomb"),
        (CLEAN, "a.dta", "not a .dta file", "dataset-damaged"),
        (CLEAN, "a.xlsx", "not a workbook", "workbook-damaged"),
    ],
)
def test_damage_is_an_error_and_never_a_smaller_table(tmp_path, data, name, message, code):
    with pytest.raises(InputError, match=message) as raised:
        read(tmp_path, data, name)
    assert [(problem.code, problem.place.file) for problem in raised.value.problems] == [(code, name)]


def test_a_missing_column_names_the_option_that_asked_for_it(tmp_path):
    table = read(tmp_path, CLEAN, "a.csv")
    assert table.column_named("Can-cer", "area") == "cancer"
    with spelt(as_flag), pytest.raises(InputError) as raised:
        table.column_named("district", "area")
    (problem,) = raised.value.problems
    assert problem.message == "--area: a.csv has no single column named district. Its columns are sex, age, cancer."
    assert (problem.code, problem.options) == ("column-not-found", ("area",))


def test_a_guessed_encoding_points_to_the_row_and_the_option(tmp_path):
    (tmp_path / "a.csv").write_bytes(CLEAN.encode("cp1252"))
    messages = Messages()
    read_table(tmp_path / "a.csv", "cases", messages)
    (problem,) = messages.problems
    assert (problem.code, problem.place.row, problem.options) == ("encoding-guessed", 2, ("encoding",))
    assert "read as Windows-1252" in problem.message


def test_a_truncated_stata_file_is_an_error(tmp_path):
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path, shared("cases/colon.dta").read_bytes()[:200_000], "colon.dta")


def test_a_file_without_a_header_is_not_quoted(tmp_path):
    table = read(tmp_path, "Asha Rao,1961-02-03,2\nB Roy,1950-01-01,1\n")
    with pytest.raises(InputError, match="add a header row") as raised:
        table.column_named("district", "area")
    assert "Rao" not in str(raised.value)


def test_stata_dates_and_labels(tmp_path):
    day = pd.to_datetime(["1977-03-04", None])
    frame = pd.DataFrame({"day": day, "month": day, "stage": [1, 2]})
    frame.to_stata(
        tmp_path / "a.dta", convert_dates={"day": "td", "month": "tm"}, value_labels={"stage": {1: "Localised"}}
    )
    table = read_table(tmp_path / "a.dta", "cases", Messages())
    assert table.frame.loc[1, ["day", "month"]].tolist() == ["1977-03-04", "1977-03"]
    assert table.frame.loc[2, ["day", "month"]].isna().all()
    assert (table.label("stage", 1.0), table.label("stage", 2)) == ("Localised", "2")


@pytest.mark.parametrize(
    ("texts", "numbers"),
    [
        (["1,234", "17", "12,345.5"], [1234, 17, 12345.5]),
        (["1,234", "0,5", "1.234,5"], [1.234, 0.5, 1234.5]),
        (["1\u00a0234", " .5", "−2", "1,5E-03"], [1234, 0.5, -2, 0.0015]),
        (["inf", "", "two"], [np.nan] * 3),
    ],
)
def test_numbers(texts, numbers):
    np.testing.assert_array_equal(to_numbers(pd.Series(texts)), numbers)


def test_one_damaged_byte_does_not_garble_the_rest(tmp_path):
    data = (CLEAN + "1,5,côlon\n").encode().replace(b"7,lung", b"7,lung\xff")
    assert read(tmp_path, data).frame["cancer"].tolist()[::3] == ["côlon", "côlon"]


def test_codes_match_in_any_number_format():
    assert {value_key(code) for code in (2, 2.0, "02", "2,00", "2.000E+00", "\uff12")} == {"2"}
