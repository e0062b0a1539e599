"""The files of R, SPSS, Stata and SAS: their encodings, and what they call missing."""

import gzip
import struct

import numpy as np
import pandas as pd
import pyreadstat
import pytest

from survindex import InputError
from survindex.base.problems import Messages
from survindex.base.values import as_text
from survindex.files.reading import read_sheets, read_table

NA = -(2**31)


def read(path, **options):
    return read_table(path, "cases", Messages(), **options)


def labelled(table, column):
    return [table.label(column, value) for value in table.frame[column]]


def ints(*numbers):
    return struct.pack(f">{len(numbers)}i", *numbers)


def r_string(text):
    """Bytes stand for a string with no mark of its encoding."""
    if text is None:
        return ints(9, -1)
    raw = text if isinstance(text, bytes) else text.encode()
    return ints(9 if raw is text else 9 | 8 << 12, len(raw)) + raw


def r_pairs(items):
    return b"".join(ints(2 | 1 << 10, 1) + r_string(name) + item for name, item in items.items()) + ints(254)


def r_vector(kind, values, **attributes):
    """A vector as R serialises it."""
    code, pack = {
        "integer": (13, ints),
        "double": (14, struct.Struct(">d").pack),
        "character": (16, r_string),
        "list": (19, bytes),
    }[kind]
    flags = code | bool(attributes) << 9 | ("class_" in attributes) << 8
    named = {name.rstrip("_"): item for name, item in attributes.items()}
    return ints(flags, len(values)) + b"".join(map(pack, values)) + (r_pairs(named) if named else b"")


def words(*texts):
    return r_vector("character", texts)


def r_frame(**columns):
    return r_vector("list", columns.values(), names=words(*columns), class_=words("tbl_df", "data.frame"))


def r_file(path, item):
    start = b"" if path.suffix == ".rds" else b"RDX2\n"
    path.write_bytes(gzip.compress(start + b"X\n" + ints(2, 0x30603, 0x20300) + item))
    return path


def test_r_factors_dates_and_missing_values(tmp_path):
    midnight_in_india = 14831 * 86400 - 19800
    parts = [r_vector("integer", [part, NA]) for part in (0, 30, 23, 10, 7, 110)]
    frame = r_frame(
        sex=r_vector("integer", [2, NA], levels=words("Male", "Female"), class_=words("factor")),
        age=r_vector("integer", [NA, 70]),
        dx=r_vector("double", [14831, np.nan], class_=words("Date")),
        zoned=r_vector("double", [midnight_in_india, np.nan], class_=words("POSIXct"), tzone=words("Asia/Kolkata")),
        local=r_vector("double", [midnight_in_india, np.nan], class_=words("POSIXct"), tzone=words("")),
        in_parts=r_vector("list", parts, class_=words("POSIXlt", "POSIXt")),
        time=r_vector("double", [30, 400], class_=words("difftime"), units=words("days")),
        status=r_vector("double", [1, 2], labels=r_vector("double", [1, 2], names=words("Alive", "Dead"))),
        area=words("São José", None),
    )
    table = read(r_file(tmp_path / "a.rds", frame))
    assert {column: labelled(table, column) for column in table.frame} == {
        "sex": ["Female", ""],
        "age": ["", "70"],
        **{column: ["2010-08-10", ""] for column in ("dx", "zoned", "local", "in_parts")},
        "time (days)": ["30", "400"],
        "status": ["Alive", "Dead"],
        "area": ["São José", ""],
    }


def test_r_text_in_a_code_page(tmp_path):
    path = r_file(tmp_path / "a.rds", r_frame(cancer=words("лёгкое".encode("cp1251"))))
    assert labelled(read(path, encoding="cp1251"), "cancer") == ["лёгкое"]


def test_a_workspace_has_its_data_frames_as_sheets(tmp_path):
    items = {"first": r_frame(age=words("1", "2")), "title": words("x"), "second": r_frame(age=words("3"))}
    path = r_file(tmp_path / "a.RData", r_pairs(items))
    assert labelled(read(path, sheet="second"), "age") == ["3"]
    assert labelled(read(path, sheet="all"), "age") == ["1", "2", "3"]
    assert [sheet.title for sheet in read_sheets(path, Messages())] == ["first", "second"]


@pytest.mark.parametrize(
    ("name", "item", "code"),
    [
        ("a.rds", words("x"), "r-file-no-data-frame"),
        ("a.rds", r_frame(age=words("1", "2"))[:-30], "r-file-damaged"),
        ("a.csv", r_pairs({"x": words("x")}), "file-misnamed"),
    ],
)
def test_an_r_file_that_cannot_be_read_says_why(tmp_path, name, item, code):
    with pytest.raises(InputError) as raised:
        read(r_file(tmp_path / name, item))
    assert raised.value.problems[0].code == code


def test_spss_codes_declared_missing(tmp_path):
    pyreadstat.write_sav(
        pd.DataFrame({"status": [0, 1, 8, 9, np.nan], "age": [61, 72, 99, 999, 50]}),
        tmp_path / "a.sav",
        variable_value_labels={"status": {0: "Alive", 1: "Dead", 8: "Unknown", 9: "Perdu de vue"}, "age": {99: "Lost"}},
        missing_ranges={"status": [{"lo": 8, "hi": 9}], "age": [99, 999]},
    )
    table = read(tmp_path / "a.sav")
    assert list(map(as_text, table.frame["status"])) == ["0", "1", "", "9", ""]
    assert labelled(table, "age") == ["61", "72", "", "", "50"]


def test_statas_extended_missing_values(tmp_path):
    pyreadstat.write_dta(
        pd.DataFrame({"status": [1, 1, "a", "b", np.nan], "age": [61, 72, "a", 55, 50]}),
        tmp_path / "a.dta",
        variable_value_labels={"status": {0: "Alive", 1: "Dead", "a": "Lost"}, "age": {"a": "Withheld"}},
        missing_user_values={"status": ["a", "b"], "age": ["a"]},
    )
    table = read(tmp_path / "a.dta")
    assert labelled(table, "status") == ["Dead", "Dead", "Lost", "", ""]
    assert labelled(table, "age") == ["61", "72", "", "55", "50"]


@pytest.mark.parametrize("suffix", [".dta", ".xpt"])
@pytest.mark.parametrize(("text", "encoding"), [("желудок", "cp1251"), ("močť", "windows-1250")])
def test_the_encoding_reaches_stata_and_sas_files(tmp_path, suffix, text, encoding):
    path = tmp_path / f"a{suffix}"
    frame = pd.DataFrame({"cancer": ["Q" * len(text)]})
    if suffix == ".dta":
        frame.to_stata(path, version=117)
    else:
        pyreadstat.write_xport(frame, path)
    path.write_bytes(path.read_bytes().replace(b"Q" * len(text), text.encode(encoding)))
    assert labelled(read(path, encoding=encoding), "cancer") == [text]
    read_table(path, "cases", messages := Messages())
    assert [problem.code for problem in messages.problems] == ["encoding-guessed"]
