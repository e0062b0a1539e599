"""Sheets and headers as people lay them out."""

from datetime import date

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt

from survindex import InputError
from survindex.base.problems import Messages
from survindex.files.reading import read_table

HEADER = ["id", "sex", "birth_date", "diagnosis_date", "time", "status"]


def records(count, first=1):
    return [[f"P{i}", "MF"[i % 2], "1950-03-04", "2010-05-06", i + 0.5, i % 2] for i in range(first, first + count)]


def workbook(path, sheets, hidden=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        sheet.sheet_state = "hidden" if title in hidden else "visible"
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def saved(tmp_path, rows, suffix=".csv"):
    if suffix == ".xlsx":
        return workbook(tmp_path / "a.xlsx", {"a": rows})
    pd.DataFrame(rows).to_csv(tmp_path / "a.csv", header=False, index=False)
    return tmp_path / "a.csv"


def read(path, **options):
    messages = Messages()
    table = read_table(path, "cases", messages, **options)
    return table, {problem.code: problem for problem in messages.problems + messages.questions}


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(
    ("headings", "changed"),
    [
        ([HEADER, ["", "M/F", "yyyy-mm-dd", "yyyy-mm-dd", "years", "0=alive 1=dead"]], {}),
        ([HEADER, ["", "", "", "", "(months)", ""]], {"time": "time (months)"}),
        ([HEADER, ["", "-", "", "", "-", "-"]], {}),
        ([HEADER, [1, 2, 3, 4, 5, 6]], {}),
        ([HEADER, ["Número", "Sexo", "Nacimiento", "Diagnóstico", "Tiempo", "Estado"]], {}),
        ([["Number", "M or F", "Born", "Found", "Followed for", "Outcome"], HEADER], {}),
        ([["Patient", "Patient", "Dates", "Dates", "Outcome", "Outcome"], HEADER], {}),
        ([["Patient", "", "Dates", "", "Outcome", ""], HEADER], {}),
        (
            [["id", "sex", "Date of", "", "time", "status"], ["", "", "birth", "diagnosis", "", ""]],
            {"birth_date": "date of birth", "diagnosis_date": "date of diagnosis"},
        ),
        ([["id", "sex", "Dates", "", "Outcome", ""], ["", "", *HEADER[2:]]], {}),
    ],
)
def test_a_second_row_of_headings_is_no_record(tmp_path, suffix, headings, changed):
    table, _ = read(saved(tmp_path, headings + records(6), suffix))
    assert list(table.frame.columns) == [changed.get(name, name) for name in HEADER]
    assert table.frame.index.tolist() == list(range(3, 9))
    assert table.column_named("time", "column") == changed.get("time", "time")


def test_a_first_record_full_of_unknowns_stays(tmp_path):
    table, problems = read(saved(tmp_path, [HEADER, ["P0", "M", "unknown", "unknown", "NK", "NK"], *records(6)]))
    assert (len(table.frame), problems) == (7, {})


def test_repeated_headers_are_passed_over_unless_their_order_changes(tmp_path):
    units = ["", "", "date", "date", "years", ""]
    table, problems = read(saved(tmp_path, [HEADER, units, *records(6), HEADER, units, *records(6, 7)]))
    assert table.frame["id"].tolist() == [f"P{i}" for i in range(1, 13)]
    assert problems["header-repeated"].place.row == 9
    swapped = ["id", "sex", "diagnosis_date", "birth_date", "time", "status"]
    with pytest.raises(InputError, match="row 8 is a second header"):
        read(saved(tmp_path, [HEADER, *records(6), swapped, *records(6, 7)]))


@pytest.mark.parametrize("born", ["08-Apr-1959", "April 8 1959", "unknown"])
def test_no_cell_of_a_first_record_becomes_a_name(tmp_path, born):
    rows = [[f"ZID{i}", f"Name {'abcdef'[i]}", "F", "08-Apr-1950" if i else born, "Dead"] for i in range(6)]
    table, _ = read(saved(tmp_path, rows))
    assert list(table.frame.columns) == [f"column {number}" for number in range(1, 6)]
    assert (len(table.frame), table.names_are_safe) == (6, False)


def test_year_sheets_are_alike_despite_a_spare_column(tmp_path):
    sheets = {
        "Notes": [["Exported by the registry"]] * 20,
        "2000": [HEADER, *records(5)],
        "2001": [[*HEADER, "remarks"], *records(4, 6)],
        "old": [HEADER, *records(30)],
    }
    path = workbook(tmp_path / "a.xlsx", sheets, hidden=["old"])
    assert 'Give sheet="all"' in read(path)[1]["sheets-alike"].message
    table, problems = read(path, sheet="all")
    assert table.frame["id"].tolist() == [f"P{i}" for i in range(1, 10)]
    assert {problem.severity for problem in problems.values()} == {"note"}
    assert len(read(path, sheet="old")[0].frame) == 30


def test_a_sheet_of_all_years_is_advised_over_its_extracts(tmp_path):
    path = workbook(tmp_path / "a.xlsx", {"Whole": [HEADER, *records(9)], "2001": [HEADER, *records(4, 6)]})
    assert 'give sheet="Whole"' in read(path)[1]["sheets-alike"].message


def test_all_sheets_never_drops_one_that_may_hold_records(tmp_path):
    path = workbook(tmp_path / "a.xlsx", {"2000": [HEADER, *records(9)], "2001": records(4, 10)})
    assert read(path, sheet="all")[1]["sheets-unlike"].severity == "question"


def test_hidden_rows_are_read_and_pointed_out(tmp_path):
    book = openpyxl.load_workbook(path := saved(tmp_path, [HEADER, *records(6)], ".xlsx"))
    book.active.row_dimensions[4].hidden = True
    book.save(path)
    table, problems = read(path)
    assert (len(table.frame), problems["rows-hidden"].place.row) == (6, 4)


@pytest.mark.parametrize("writer", ["1900", "1904", "openpyxl"])
def test_dates_before_excels_first_day(tmp_path, writer):
    born = [date(1891, 9, 4), date(1903, 2, 1), date(1950, 1, 1)]
    if writer == "openpyxl":
        workbook(tmp_path / "a.xlsx", {"a": [["id", "born"], *enumerate(born)]})
    else:
        options = {"date_1904": writer == "1904", "default_date_format": "yyyy-mm-dd"}
        with xlsxwriter.Workbook(tmp_path / "a.xlsx", options) as book:
            book.add_worksheet().write_column("B2", ["born", *born])
    assert read(tmp_path / "a.xlsx")[0].frame["born"].tolist() == born


def test_an_early_date_that_cannot_be_recovered_is_empty(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("a")
    for row, cell in enumerate(["born", -3040, 18264]):
        sheet.write(row, 0, cell, xlwt.easyxf(num_format_str="DD/MM/YYYY"))
    book.save(tmp_path / "a.xls")
    table, problems = read(tmp_path / "a.xls")
    assert table.frame["born"].tolist() == ["", date(1950, 1, 1)]
    assert problems["date-cells-unreadable"].place.row == 2


def test_stacking_keeps_date_cells_apart_from_text(tmp_path):
    header = ["id", "sex", "dx"]
    sheets = {"a": [header, [1, 1, date(2001, 2, 3)], [2, 1, "25/02/2001"]], "b": [header, [3, 2, "26/02/2002"]]}
    table, _ = read(workbook(tmp_path / "a.xlsx", sheets), sheet="all")
    assert table.frame["dx"].tolist() == [date(2001, 2, 3), "25/02/2001", "26/02/2002"]


@pytest.mark.parametrize("named", [["Age", "Sex"], ["Sex", "Age", "Year"]])
def test_a_files_own_header_wins_over_a_stale_dictionary(tmp_path, named):
    lines = ["[Variables]", *(f"Var{i}Name={name}" for i, name in enumerate(named, 1)), "[Format=Sex]", "1=Male"]
    (tmp_path / "a.dic").write_text("\n".join(lines), encoding="utf-8")
    table, problems = read(saved(tmp_path, [["Age", "Sex", "Year"], [70, 1, 2010]]))
    assert table.frame.to_dict("records") == [{"Age": "70", "Sex": "1", "Year": "2010"}]
    assert (table.label("Sex", 1), problems["dictionary-stale"].severity) == ("Male", "warning")
