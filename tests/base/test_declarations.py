"""One declaration gives the keyword, the flag, the study key and the record."""

import inspect
import json
import subprocess
import sys
import typing
from importlib import metadata

import numpy as np
import pytest
from support import ROOT, cli, index_of, patients

import popmort
import survindex
from survindex.base.options import declared
from survindex.cli.main import main
from survindex.study.options import IndexJobOptions

FUNCTIONS = [
    function
    for function in (
        *(getattr(package, name) for package in (survindex, popmort) for name in package.__all__),
        survindex.IndexResult.save,
        survindex.SurvivalResult.save,
    )
    if inspect.isfunction(function)
]


@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__qualname__)
def test_every_parameter_is_typed_and_described(function):
    names = set(inspect.signature(function).parameters) - {"self"}
    described = inspect.getdoc(function).partition("Parameters\n----------\n")[2]
    assert names <= {line.split()[0] for line in described.splitlines() if line[:1].strip()}
    assert names <= set(typing.get_type_hints(function))


def test_a_type_checker_sees_every_keyword(tmp_path):
    lines = [
        "import survindex",
        'net = survindex.estimate_survival("c.csv", measure="observed", dead=[1, 2], level=0.9)',
        'survindex.estimate_survival("c.csv", mesure="observed")',
        'survindex.estimate_index(cases="c.csv", level="high")',
        'net.save("a.csv", medians="b.csv")',
        'survindex.load_results("r").save("s", templet="t.toml")',
        "survindex.estimate_indx",
    ]
    (tmp_path / "script.py").write_text("\n".join(lines), encoding="utf-8")
    command = [sys.executable, "-m", "mypy", "--follow-imports=silent", tmp_path / "script.py"]
    said = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=False).stdout
    errors = [line.partition("script.py:")[2] for line in said.splitlines() if ": error: " in line]
    assert [error.split(":")[0] for error in errors] == ["3", "4", "6", "7"], said
    assert 'Unexpected keyword argument "mesure"' in errors[0]


def test_help_loads_no_heavy_library():
    script = (
        "import sys\nfrom survindex.cli.main import main\n"
        "for name, command in main.commands.items():\n"
        "    for words in [[name, inner] for inner in getattr(command, 'commands', ())] or [[name]]:\n"
        "        main([*words, '--help'], standalone_mode=False)\n"
        "print(sorted({'numpy', 'pandas', 'pyarrow', 'rich', 'scipy'} & set(sys.modules)))"
    )
    run = subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True, text=True, check=True)
    assert run.stdout.count("Usage:") > len(main.commands)
    assert run.stdout.splitlines()[-1] == "[]"


def test_help_leads_with_what_most_runs_need_and_lists_each_option_once():
    text = cli("index", "--help").stdout
    headings = [line for line in text.splitlines() if line.endswith(":") and line[0] != " "]
    assert headings[:2] == ["Most runs need:", "Cells and weights:"]
    flags = [line.split()[0] for line in text.splitlines() if line.startswith("  --")]
    assert flags[:2] == ["--out", "--popmort"]
    assert sorted(flags) == sorted(p.opts[0] for p in main.commands["index"].params if p.name != "cases")


def test_the_record_lists_each_option_that_could_change_a_result_as_plain_json(tmp_path):
    index_of(patients(300), level=np.float64(0.9), max_age=np.int64(99), dead=1, ci=None, report=False).save(tmp_path)
    settings = json.loads((tmp_path / "run.json").read_text(encoding="utf-8"))["settings"]
    unrecorded = {"cases", "popmort", "weights", "trace_results", "compare", "scheduler", "jobs", "quiet", "progress"}
    assert set(declared(IndexJobOptions)) - set(settings) == unrecorded
    assert [settings[name] for name in ("level", "max_age", "dead", "ci")] == [0.9, 99, ["1"], "log-log"]


@pytest.mark.parametrize(
    ("options", "code"),
    [
        ({"level": 95}, "option-out-of-bounds"),
        ({"level": float("nan")}, "option-out-of-bounds"),
        ({"max_lost": "much"}, "option-out-of-bounds"),
        ({"level": None}, "option-out-of-bounds"),
        ({"jobs": 0}, "option-out-of-bounds"),
        ({"ci": "logit"}, "option-not-a-choice"),
        ({"measure": ["observed", "ederer3"]}, "option-not-a-choice"),
        ({"measure": "observed,ederer3"}, "option-not-a-choice"),
    ],
)
def test_a_value_is_checked_by_its_declaration(options, code):
    with pytest.raises(survindex.InputError) as raised:
        survindex.estimate_survival(patients(50), **options)
    assert [(problem.code, problem.options[0]) for problem in raised.value.problems] == [(code, *options)]


def test_a_number_may_come_as_text_or_as_an_array():
    plain, odd = (survindex.estimate_survival(patients(50), level=level) for level in (0.9, np.array(0.9)))
    assert odd.estimates.equals(plain.estimates)
    assert survindex.check_cases(patients(50), century_start="1930").run["settings"]["century_start"] == 1930


def test_the_version_is_the_installed_one():
    assert survindex.__version__ == metadata.version("survindex")
