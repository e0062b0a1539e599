import ast
import inspect
import logging
import pickle
import re
from collections import Counter

import declarations
import pytest
from support import cli, patients

import survindex
from popmort.problems import OPTION_IN_TEMPLATE
from survindex import InputError
from survindex.base.problems import Messages, Phrase, Place, Setting, as_flag, error, note, question, spelt
from survindex.study.settings import as_study_key

DOUBT = question("ages-odd", "{place}: odd ages. Give <age_is=exact>.")


def test_a_problem_is_data_and_its_sentence_is_made_from_that():
    kind = error("odd", "{place}: {count:# value} ({names:list 2}) in {years:spans}.{more} Give <dead=1,2> or <lost>.")
    place = Place("a.csv", "stat", count=1200, row=7, part="b.csv")
    more = Phrase(" Try {option}.", option=Setting("century_start", 1930))
    problem = kind(place, count=3, names=iter("xyz"), years=[1990, 1992, 1991, 1995], more=more)
    assert (problem.code, problem.severity, problem.place) == ("odd", "error", place)
    assert problem.options == ("century_start", "dead", "lost")
    assert problem.message == (
        "a.csv, column stat (1,200 rows, for example row 7 of b.csv): 3 values (x, y and 1 more) in 1990-1992, 1995. "
        'Try century_start=1930. Give dead="1,2" or lost=.'
    )


@pytest.mark.parametrize(
    ("written", "python", "flag", "study"),
    [
        ("<dead>", "dead=", "--dead", "[cases] dead"),
        ("<dead=1,2>", 'dead="1,2"', "--dead 1,2", '[cases] dead = "1,2"'),
        ("<max_age=99>", "max_age=99", "--max-age 99", "[popmort] max_age = 99"),
        ("<coarsen=True>", "coarsen=True", "--coarsen", "[index] coarsen = true"),
        ("<report=False>", "report=False", "--no-report", "[index] report = false"),
        ("<popmort=FILE>", 'popmort="FILE"', "--popmort FILE", '[popmort] file = "FILE"'),
        ("<column=age={name}>", 'column="age=My age"', '--column "age=My age"', '[cases] column.age = "My age"'),
        ("<jobs>", "jobs=", "--jobs", "jobs="),
    ],
)
def test_an_option_is_named_as_its_user_would_type_it(written, python, flag, study):
    kind = note("any", written)
    assert kind(name="My age").message == python
    with spelt(as_flag):
        assert kind(name="My age").message == flag
    with spelt(as_study_key()):
        assert kind(name="My age").message == study


def test_users_text_is_never_read_as_a_template():
    problem = note("any", "Column {name}.")(name="<dead> {place} --lost")
    assert (problem.message, problem.options) == ("Column <dead> {place} --lost.", ())


def test_one_fault_is_worded_for_each_front_door(tmp_path):
    patients(50).assign(status=[3, 4] * 25).to_csv(tmp_path / "a.csv", index=False)
    (tmp_path / "s.toml").write_text('format_version = 1\n[cases]\nfiles = ["a.csv"]\n', encoding="utf-8")
    with pytest.raises(InputError, match='dead="4" alive="3"') as raised:
        survindex.check_cases(tmp_path / "a.csv")
    assert "--" not in str(raised.value)
    (problem,) = raised.value.problems
    assert (problem.place.file, problem.place.column, problem.place.count, problem.place.row) == (
        "a.csv",
        "status",
        50,
        2,
    )
    assert problem.options[0] == "dead"
    assert "--dead 4 --alive 3" in cli("check", tmp_path / "a.csv", "--out", tmp_path / "o").stderr
    assert '[cases] dead = "4"' in cli("run", tmp_path / "s.toml", "--out", tmp_path / "o").stderr


def test_an_error_survives_pickling_and_may_be_made_from_plain_text():
    raised = InputError(DOUBT(Place("a.csv")), "Plain.")
    again = pickle.loads(pickle.dumps(raised))
    assert (again.problems, str(again)) == (raised.problems, str(raised))
    assert str(InputError("Plain.")) == "Plain."


def stop_of(*problems, accept=()):
    with pytest.raises(InputError) as raised, Messages(accept) as messages:
        list(map(messages.add, problems))
    return raised.value


def test_questions_are_asked_together_and_before_an_error_that_they_may_have_caused():
    other = question("sex-odd", "Odd sexes.")()
    stop = stop_of(DOUBT(Place("a.csv")), other, other, error("none-left", "Nobody is left.")())
    assert [problem.code for problem in stop.problems] == ["ages-odd", "sex-odd", "none-left"]
    assert stop.problems[0].options == ("age_is",)
    assert 'accept="ages-odd"' in stop.problems[0].message
    assert [problem.code for problem in stop_of(DOUBT(Place("a.csv")), other, accept=["sex-odd"]).problems] == [
        "ages-odd"
    ]


def test_an_accepted_question_is_kept_and_logged_as_a_warning(caplog):
    with Messages(["ages-odd"]) as messages:
        messages.add(DOUBT(Place("a.csv")))
    assert [(problem.code, problem.severity) for problem in messages.problems] == [("ages-odd", "question")]
    assert [(record.levelno, record.problem) for record in caplog.records] == [(logging.WARNING, messages.problems[0])]


def test_each_code_is_declared_once_and_each_option_that_it_names_exists():
    kinds = declarations.problem_kinds()
    assert len(kinds) > 200
    assert [code for code, times in Counter(kind.code for kind in kinds).items() if times > 1] == []
    assert [kind.code for kind in kinds if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)+", kind.code)] == []
    names = {option.name for option in declarations.options()}
    texts = [kind.template for kind in kinds] + [option.help for option in declarations.options()]
    assert {name for text in texts for name, _ in OPTION_IN_TEMPLATE.findall(text)} <= names
    assert [text for text in texts if re.search(r"--[a-z]", text)] == []


def test_no_error_is_raised_as_bare_prose():
    prose = [
        f"{module.__name__}:{node.lineno}"
        for module in declarations.modules()
        for node in ast.walk(ast.parse(inspect.getsource(module)))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") == "InputError"
        for argument in node.args
        if isinstance(argument, ast.Constant | ast.JoinedStr | ast.BinOp)
    ]
    assert prose == []
