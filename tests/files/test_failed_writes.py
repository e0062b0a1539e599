"""A write that the disk cuts short is an error in every format, and the old file is kept."""

import os
import subprocess
import sys

import pytest
from support import ROOT

SCRIPT = """
import gc, resource, sys
from functools import partial
from pathlib import Path

import survindex
from support import index_of, life_table, patients
from survindex.files.formats import write_table
from survindex.files.life_table_form import write_form
from survindex.files.shipped import shipped
from survindex.files.writing import save_together, write_figure
from survindex.publish.dashboard import write_dashboard
from survindex.publish.disclosure.control import disclose
from survindex.publish.disclosure.limits import Limits
from survindex.publish.pdf.blocks import Blocks
from survindex.publish.pdf.brief import write_brief
from survindex.publish.pdf.pages import Pages
from survindex.publish.publication import Publication
from survindex.publish.template import read_template
from survindex.results.vouching import write_record
from matplotlib.figure import Figure

table = life_table([2000])
figure = Figure(figsize=(1, 1))
look = read_template(None, None, None, None, {})
index = index_of(patients(200), report=False, quiet=True)
publication = Publication(disclose(index, Limits(25, 0.1)).results, look)
writers = {f"table.{ending}": partial(write_table, table) for ending in ("csv", "xlsx", "dta", "sav", "xpt")}
writers |= {f"chart.{ending}": partial(write_figure, figure) for ending in ("png", "svg", "pdf")}
writers |= {
    "form.xlsx": partial(write_form, periods=["2000"]),
    "brief.pdf": lambda path: write_brief(Blocks(publication, Pages(look)), path),
    "dashboard.html": partial(write_dashboard, publication),
    "run.json": partial(write_record, index.run),
    "look.toml": lambda path: path.write_bytes(shipped("reports", "default.toml").read_bytes()),
}
no_limit, most = resource.getrlimit(resource.RLIMIT_FSIZE)
for name, write in writers.items():
    path = Path(name)
    save_together([(path, write)])
    old = path.read_bytes()
    for limit in (80, len(old) // 160 * 80, len(old) - 80):
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, most))
        try:
            save_together([(path, write)])
        except survindex.InputError as error:
            assert error.problems[0].code == "output-unwritable" and "too large" in str(error), (name, limit, error)
        else:
            sys.exit(f"{name} passed for written at {limit} bytes")
        resource.setrlimit(resource.RLIMIT_FSIZE, (no_limit, most))
        assert path.read_bytes() == old
gc.collect()
assert {path.name for path in Path().iterdir()} == set(writers)

from survindex.cli.main import main

resource.setrlimit(resource.RLIMIT_FSIZE, (80, most))
main(["report", "--copy-template", "new.toml"])
"""


def test_a_limit_on_file_size_is_an_error_in_every_format(tmp_path):
    pytest.importorskip("resource")
    places = {"PYTHONPATH": os.pathsep.join(map(str, (ROOT, ROOT / "tests"))), "TMPDIR": str(tmp_path)}
    run = subprocess.run(
        [sys.executable, "-B", "-c", SCRIPT], cwd=tmp_path, env=os.environ | places, capture_output=True, check=False
    )
    said = run.stderr.decode()
    assert (run.returncode, "Traceback" in said) == (2, False), said
    assert said.splitlines()[-1].startswith("Error: Cannot write")
    assert not (tmp_path / "new.toml").exists()
