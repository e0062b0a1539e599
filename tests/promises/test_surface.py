"""The first promise: nothing that a program can rely on is removed or renamed."""

import dataclasses
import inspect
from pathlib import Path

import click
import declarations
import pandas as pd
import pytest
from support import index_of

import popmort
import survindex
from survindex.base.problems import Place
from survindex.cli.main import main
from survindex.study.settings import sections

HERE = Path(__file__).parent


def parameters(name, function):
    yield name
    for position, parameter in enumerate(
        p for p in inspect.signature(function).parameters.values() if p.name != "self"
    ):
        place = "keyword" if parameter.kind == parameter.KEYWORD_ONLY else f"argument {position + 1}"
        yield f"{name}: {place} {parameter.replace(annotation=parameter.empty)}"


def members(name, thing):
    for attribute in (a for a in dir(thing) if not a.startswith("_")):
        value = getattr(thing, attribute)
        if isinstance(value, pd.DataFrame):
            yield from columns(f"{name}.{attribute}", value)
        else:
            yield from parameters(f"{name}.{attribute}", value) if callable(value) else [f"{name}.{attribute}"]


def columns(name, table):
    return [f"{name}: column {position} {column}" for position, column in enumerate(table.columns, 1)]


def commands(name, command):
    yield name
    for option in command.params:
        spelling = option.opts[-1] + (" (flag)" if getattr(option, "is_flag", False) else "")
        default = f"={option.default}" if type(option.default) in (str, int, float) else ""
        yield f"{name}: {spelling}{default}{' (required)' * option.required}{' (repeatable)' * option.multiple}"
        yield from (f"{name}: {spelling} {choice}" for choice in getattr(option.type, "choices", ()))
    for word, inner in command.commands.items() if isinstance(command, click.Group) else ():
        yield from commands(f"{name} {word}", inner)


def outputs(folder):
    old = HERE / "format_1"
    cases, files = old / "simulated_cases.csv", {"popmort": old / "popmort.csv", "extend_popmort": True}
    results = {
        "estimate_index()": index_of(cases, **files, area="district", times=5),
        "estimate_survival()": survindex.estimate_survival(cases, **files, by="sex", standard="icss1", times=1),
        "assess_follow_up()": survindex.assess_follow_up(cases, **files, factors="stage", resamples=0),
        "check_cases()": survindex.check_cases(cases),
        "draw_tracing_sample()": survindex.draw_tracing_sample(cases, closing_date="2015-12-31", size=20),
        "check_popmort()": survindex.check_popmort(files["popmort"]),
        "simulate()": survindex.simulate(records=10, areas=2),
        "popmort.PopMort()": popmort.PopMort(pd.read_csv(files["popmort"])),
    }
    for name, result in results.items():
        yield from members(name, result)
        if hasattr(result, "plot"):
            assert result.plot().axes
            result.save(folder / name[:-2])
    for path in (path for path in folder.rglob("*") if path.is_file()):
        name = f"file {path.relative_to(folder).as_posix()}"
        yield from columns(name, pd.read_csv(path, nrows=0)) if path.suffix == ".csv" else [name]
    yield from columns("build_popmort()", survindex.build_popmort(old / "simulated_life_tables.csv", by="residence"))
    yield from columns("make_weights()", survindex.make_weights(cases))
    yield from columns("list_weights()", survindex.list_weights())
    yield from (f"weights named {name}" for name in survindex.list_weights()["name"])


@pytest.fixture(scope="module")
def surface(tmp_path_factory):
    lines = {*commands("survindex", main), *outputs(tmp_path_factory.mktemp("outputs"))}
    lines |= {f"study [{section}] {key}" for section, keys in sections().items() for key in keys}
    lines |= {f"problem {kind.code}" for kind in declarations.problem_kinds()}
    lines |= {f"progress {step.name}" for step in declarations.steps()}
    for kind in (survindex.Problem, survindex.Progress, Place):
        lines |= {f"{kind.__name__}.{field.name}" for field in dataclasses.fields(kind) if field.name[0] != "_"}
    for package in (survindex, popmort):
        for name in package.__all__:
            full = f"{package.__name__}.{name}"
            lines |= (
                {full}
                if inspect.isclass(getattr(package, name)) and name != "PopMort"
                else set(parameters(full, getattr(package, name)))
            )
    return lines


PROMISED = set((HERE / "surface.txt").read_text(encoding="utf-8").splitlines())


def test_all_that_was_promised_is_still_there(surface):
    assert sorted(PROMISED - surface) == []


def test_nothing_becomes_public_by_accident(surface):
    assert not surface - PROMISED, "To promise these, add them to surface.txt:\n" + "\n".join(
        sorted(surface - PROMISED)
    )


@pytest.mark.parametrize(
    ("command", "function", "only_here"),
    [
        ("index", "estimate_index", {"out", "no_report", "template", "font", "min_patients"}),
        (
            "survival",
            "estimate_survival",
            {"out", "life_table", "medians", "contributions", "comparisons", "case_listing", "jpsurv", "plot"},
        ),
        ("follow-up", "assess_follow_up", {"out"}),
        ("check", "check_cases", {"out"}),
        ("trace", "draw_tracing_sample", {"out"}),
        ("init", "init_study", set()),
        ("run", "run_study", set()),
        ("report", "publish_report", {"copy_template"}),
        ("simulate", "simulate", {"out"}),
        ("demo", "run_demo", set()),
    ],
)
def test_options_have_the_same_names_in_python(command, function, only_here):
    options = {option.name for option in main.commands[command].params} - only_here - {"quiet"}
    assert options == set(inspect.signature(getattr(survindex, function)).parameters) - {"quiet", "report", "progress"}


def test_a_wrong_keyword_is_named():
    with pytest.raises(TypeError, match=r"estimate_index\(\).*'closing'"):
        survindex.estimate_index("cases.csv", closing="2020-12-31")
