from pathlib import Path

import pandas as pd
import pytest

from popmort.values import unguard
from survindex import InputError
from survindex.files.writing import staged_folder, write_csv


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
