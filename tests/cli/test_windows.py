"""What differs on Windows, as far as it can be imitated."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import cli, life_table, patients, read_csv, snapshot

WITHOUT_UNIX = """
import os, sys, warnings
vars(os).pop("fork", None)
warnings.filterwarnings("error", category=EncodingWarning, module="survindex|popmort")
from survindex.cli.main import main
for line in sys.argv[1:]:
    main(line.split(), standalone_mode=False)
"""


@pytest.mark.parametrize("code_page", ["cp1252", "cp437"])
def test_every_command_runs_under_a_code_page_with_no_fork_and_no_default_encoding(tmp_path, code_page):
    patients(600, cancers=("Łódź ≥", "colon")).to_csv(tmp_path / "cases.csv", index=False, encoding="utf-8")
    life_table().to_csv(tmp_path / "popmort.csv", index=False)
    commands = ["init cases.csv --out study.toml", "run study.toml --out out", "report out", "check cases.csv --out c"]
    commands += ["weights show out/weights.csv", "popmort check popmort.csv", "report --copy-template t.toml"]
    commands += [
        "survival cases.csv --popmort popmort.csv --by cancer --method actuarial --jpsurv j --out s.csv",
        "index --help",
    ]
    commands += ["follow-up cases.csv --closing-date 2021-12-31 --resamples 5 --out f"]
    plain = {"LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0", "PYTHONIOENCODING": code_page}
    run = subprocess.run(
        [sys.executable, "-X", "warn_default_encoding", "-c", WITHOUT_UNIX, *commands],
        cwd=tmp_path,
        env=os.environ | plain,
        capture_output=True,
        encoding=code_page,
        check=False,
    )
    assert run.returncode == 0, run.stderr
    assert "\\u0141ód" in run.stdout
    assert "Łódź ≥" in set(read_csv(tmp_path / "out/publish/index.csv")["cancer"])


def test_a_workbook_open_in_excel_gives_a_plain_message(tmp_path, monkeypatch):
    patients(600).to_excel(tmp_path / "cases.xlsx", index=False, engine="openpyxl")
    command = ("index", tmp_path / "cases.xlsx", "--out", tmp_path / "out")
    cli(*command)
    before = snapshot(tmp_path)
    for method, name in (("replace", "tables.xlsx"), ("open", "cases.xlsx")):

        def locked(path, *arguments, real=getattr(Path, method), name=name, **options):  # noqa: B008
            if path.name == name:
                raise PermissionError(errno.EACCES, "Permission denied", str(path))
            return real(path, *arguments, **options)

        with monkeypatch.context() as patch:
            patch.setattr(Path, method, locked)
            run = cli(*command, "--times", 2)
        assert run.exit_code == 2
        assert name in run.stderr.splitlines()[-1]
        assert "open in Excel" in run.stderr
        assert snapshot(tmp_path) == before
