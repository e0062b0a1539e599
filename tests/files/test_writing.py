from functools import partial
from pathlib import Path

import pandas as pd
import pytest

from popmort.values import unguard
from survindex import Cancelled, InputError
from survindex.base.progress import watched_by
from survindex.files.formats import save_table
from survindex.files.writing import save_together, staged_folder, write_csv

FIVE_ROWS = pd.DataFrame({"label": list("abcde"), "number": [0.5, None, 2, 3, 4]})


def contents(folder):
    return {str(p.relative_to(folder)): p.is_file() and p.read_bytes() for p in folder.rglob("*")}


def write_two(folder, then=lambda: None):
    with staged_folder(folder, outdated=["old.pdf"]) as staging:
        for name in ("a.csv", "b.csv"):
            (staging / name).write_bytes(b"new")
        then()


@pytest.fixture
def folder(tmp_path):
    for name in ("a.csv", "b.csv", "old.pdf", "mine.txt"):
        (tmp_path / name).write_bytes(b"old")
    return tmp_path


def test_new_files_replace_ours_and_leave_the_users(folder):
    write_two(folder)
    assert contents(folder) == {"a.csv": b"new", "b.csv": b"new", "mine.txt": b"old"}


def test_an_interruption_loses_nothing(folder):
    def interrupt():
        raise KeyboardInterrupt

    before = contents(folder)
    for target in (folder, folder / "fresh"):
        with pytest.raises(KeyboardInterrupt):
            write_two(target, interrupt)
    assert contents(folder) == before


@pytest.fixture
def blocks_of_two_rows(monkeypatch):
    monkeypatch.setattr("survindex.files.writing._CSV_BLOCK_ROWS", 2)
    monkeypatch.setattr("survindex.files.formats._SHEET_BLOCK_ROWS", 2)


@pytest.mark.usefixtures("blocks_of_two_rows")
@pytest.mark.parametrize(
    ("name", "read"), [("a.csv", pd.read_csv), ("a.xlsx", partial(pd.read_excel, engine="openpyxl"))]
)
def test_only_a_large_table_reports_progress(tmp_path, name, read):
    events = []
    with watched_by(events.append):
        save_table(FIVE_ROWS[:2], tmp_path / name)
        save_table(FIVE_ROWS, tmp_path / name)
    assert [(event.step, event.done, event.total) for event in events] == [("write-table", i, 3) for i in range(4)]
    pd.testing.assert_frame_equal(read(tmp_path / name), FIVE_ROWS)


@pytest.mark.usefixtures("blocks_of_two_rows")
@pytest.mark.parametrize("name", ["a.csv", "a.xlsx", "new/nested/a.csv"])
@pytest.mark.parametrize("stop", [Cancelled(), ValueError("stop"), BrokenPipeError(32, "Broken pipe")], ids=repr)
def test_a_cancelled_write_raises_the_same_exception_and_leaves_no_trace(folder, name, stop):
    def cancel(event):
        if event.done == 2:
            raise stop

    before = contents(folder)
    with watched_by(cancel), pytest.raises(type(stop)) as raised:
        save_table(FIVE_ROWS, folder / name)
    assert raised.value is stop
    assert contents(folder) == before


def test_a_full_disk_is_a_plain_error_and_loses_nothing(folder):
    def fill_the_disk():
        raise OSError(28, "No space left on device")

    before = contents(folder)
    with pytest.raises(InputError, match="No space left") as raised:
        write_two(folder, fill_the_disk)
    assert raised.value.problems[0].code == "output-unwritable"
    assert contents(folder) == before


def test_a_file_locked_by_excel_loses_nothing(folder, monkeypatch):
    before, replace = contents(folder), Path.replace

    def locked(source, target):
        if source == folder / "b.csv":
            raise PermissionError(13, "Permission denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(InputError, match="open in Excel"):
        write_two(folder)
    assert contents(folder) == before


def test_formulas_stay_text_and_read_back(tmp_path):
    labels = ["=1+1", "-x", "@a", "'=b", "A & B", "'t Veld"]
    write_csv(pd.DataFrame({"label": labels, "number": -1.5}), tmp_path / "a.csv")
    written = pd.read_csv(tmp_path / "a.csv")
    assert written["label"].tolist() == ["'=1+1", "'-x", "'@a", "''=b", "A & B", "'t Veld"]
    assert written["label"].map(unguard).tolist() == labels
    assert (written["number"] == -1.5).all()


def test_a_locked_file_in_one_folder_keeps_the_old_files_in_every_folder(folder, monkeypatch):
    (folder / "inner").mkdir()
    (folder / "inner/c.csv").write_bytes(b"old")
    before, replace = contents(folder), Path.replace
    paths = [folder / "a.csv", folder / "inner/c.csv"]
    for locked_path in paths:

        def locked(source, target, locked_path=locked_path):
            if source == locked_path:
                raise PermissionError(13, "Permission denied")
            return replace(source, target)

        monkeypatch.setattr(Path, "replace", locked)
        with pytest.raises(InputError, match="open in Excel"):
            save_together([(path, partial(write_csv, FIVE_ROWS)) for path in paths])
        assert contents(folder) == before
