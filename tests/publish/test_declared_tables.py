"""Saving, opening and disclosure follow the tables' declarations. The checks here share no code with disclosure."""

import dataclasses
import json
import shutil

import numpy as np
import pandas as pd
import pytest
from support import ROOT, cohort_of, index_of, patients, read_csv, snapshot

import survindex
from survindex.base.problems import Messages, Place, Problem
from survindex.base.progress import Cancelled
from survindex.base.tables import CANCER, Column, Groups, Role, Tables, TableSchema, count, holds, schemas
from survindex.publish.contents import SCHEMAS
from survindex.publish.disclosure.control import disclose
from survindex.publish.disclosure.limits import Limits
from survindex.results.folder import read_results, write_folder
from survindex.results.record import describe_run, problems_of

MINIMUM = 25
MAX_SE = 0.1
PUBLISHED = [name for name, schema in SCHEMAS.items() if schema.hidden_by]
INDEX_TABLES = {"index", "cells", "changes", "trends", "funnel", "avoidable"}


@pytest.fixture(scope="module")
def folder(sparse, tmp_path_factory):
    folder = tmp_path_factory.mktemp("sparse")
    sparse.save(folder)
    return folder


def with_declaration(result, schema, table):
    """The result that a later release would give, had it declared this table."""
    field = (schema.name, pd.DataFrame, holds(schema))
    later = dataclasses.make_dataclass("Later", [field], bases=(type(result),), frozen=True, kw_only=True, eq=False)
    return later(**{name: getattr(result, name) for name in SCHEMAS} | {schema.name: table}, run=result.run)


def with_columns(schema, *columns):
    return dataclasses.replace(schema, columns=[*schema.columns, *columns])


def as_values(column):
    return [None if pd.isna(value) or value == "" else value for value in column]


def shown(results):
    return disclose(results, Limits(MINIMUM, MAX_SE)).results


HOW_FAR = {
    Role.FIGURE: 0.0005,
    Role.FINE_FIGURE: 0.00005,
    Role.STANDARD_ERROR: 0.00005,
    Role.YEARLY: 0.00005,
    Role.WEIGHT: 0.00005,
    Role.COUNT: 2,
    Role.OUTCOME_COUNT: 2,
    Role.EXPECTED_COUNT: 0.5,
    Role.SHARE: 0.05,
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_each_published_table_has_hidden_and_shown_rows_and_each_column_is_rounded_by_its_role(sparse, folder, name):
    schema = SCHEMAS[name]
    labels = schema.with_role(Role.LABEL, Role.OWN_LABEL)
    public = read_csv(folder / f"publish/{name}.csv")
    assert list(public.columns) == [column.name for column in schema.published_columns]
    own = public[labels].merge(getattr(sparse, name), how="left")
    is_hidden = public["status"] == "suppressed"
    assert is_hidden.any() or name == "missed_deaths"  # no area is small over all periods
    assert public.drop(columns=[*labels, "status"])[is_hidden].replace("", np.nan).isna().all(axis=None)
    assert public[~is_hidden].merge(getattr(sparse, name)[labels]).shape[0] == (~is_hidden).sum() > 0
    for column in schema.saved_columns:
        if column.role in HOW_FAR and column.type != "string":
            values = public[column.name].dropna().astype(float)
            step = {2: 5, 0.05: 0.01}.get(HOW_FAR[column.role], 2 * HOW_FAR[column.role])
            twice_rounded = 2 if (name, column.role) == ("without", Role.COUNT) else 1
            np.testing.assert_allclose(values / step, (values / step).round(), atol=1e-6, err_msg=column.name)
            gap = abs(values - own[column.name][values.index])
            assert (gap <= twice_rounded * HOW_FAR[column.role] + 1e-9).all(), column.name


def test_the_tables_that_are_published_are_these_and_each_count_in_them_is_rounded(folder):
    names = [*INDEX_TABLES, "without", "stages", "prognosis", "scenarios", "exclusions", "missed_deaths"]
    assert sorted(path.stem for path in folder.glob("publish/*.csv")) == sorted(PUBLISHED) == sorted(names)
    roles = {column.role for name in PUBLISHED for column in SCHEMAS[name].columns if column.type == "integer"}
    assert roles == {Role.COUNT, Role.OUTCOME_COUNT}


def test_rows_are_matched_by_their_keys_and_not_by_their_order(sparse):
    by_time = {name: getattr(sparse, name).sort_values(["time", "area"], kind="stable") for name in ("index", "cells")}
    usual = shown(sparse)
    reordered = shown(dataclasses.replace(sparse, **by_time))
    for name, table in by_time.items():
        expected = getattr(usual, name).loc[table.index].reset_index(drop=True)
        pd.testing.assert_frame_equal(getattr(reordered, name), expected)
    pd.testing.assert_frame_equal(reordered.changes, usual.changes)


def test_a_row_whose_size_is_not_known_is_hidden(sparse):
    unknown = {"stages": sparse.stages.drop(columns="patients"), "scenarios": sparse.scenarios.assign(cancer="kidney")}
    public = shown(dataclasses.replace(sparse, **unknown))
    assert set(public.stages["status"]) == set(public.scenarios["status"]) == {"suppressed"}


def test_a_newly_declared_count_is_rounded_and_hidden_with_no_other_change(sparse, folder, tmp_path):
    schema = with_columns(SCHEMAS["stages"], count("screened", "Patients found by screening"))
    screened = sparse.stages["patients"] // 3
    with_declaration(sparse, schema, sparse.stages.assign(screened=screened)).save(tmp_path)
    assert read_csv(tmp_path / "stages.csv")["screened"].tolist() == screened.tolist()
    for public in (
        read_csv(tmp_path / "publish/stages.csv"),
        pd.read_excel(tmp_path / "publish/tables.xlsx", "stages", engine="openpyxl"),
    ):
        is_shown = public["screened"].notna()
        assert is_shown.any()
        assert (screened[is_shown] >= MINIMUM).all()
        assert (public["screened"] == 5 * (screened / 5).round())[is_shown].all()
        usual = read_csv(folder / "publish/stages.csv")
        pd.testing.assert_frame_equal(public.drop(columns="screened"), usual, check_dtype=False)
    package = json.loads((tmp_path / "publish/datapackage.json").read_text(encoding="utf-8"))
    fields = {resource["name"]: resource["schema"]["fields"] for resource in package["resources"]}
    assert fields["stages"][-1] == {"name": "screened", "type": "integer", "description": "Patients found by screening"}


def test_an_undeclared_column_is_saved_but_reaches_no_published_file(sparse, folder, tmp_path, caplog):
    added = {name: getattr(sparse, name).assign(surname="=Okafor") for name in PUBLISHED}
    added["exclusions"] = added["exclusions"].assign(status="Okafor")
    added = {name: table[table.columns[::-1]] for name, table in added.items()}
    dataclasses.replace(sparse, **added).save(tmp_path)
    assert snapshot(tmp_path / "publish") == snapshot(folder / "publish")
    warned = [record.problem for record in caplog.records if record.problem.code == "columns-not-published"]
    assert [problem.place.file for problem in warned] == [f"{name}.csv" for name in PUBLISHED]
    assert all("surname" in problem.message and "Okafor" not in problem.message for problem in warned)
    assert list(read_csv(tmp_path / "index.csv").columns) == [*SCHEMAS["index"].names, "surname"]
    assert set(survindex.load_results(tmp_path).index["surname"]) == {"=Okafor"}


def test_a_private_column_and_a_table_with_no_rule_are_saved_but_reach_no_published_file(sparse, folder, tmp_path):
    private = with_columns(SCHEMAS["cells"], Column("surname", "string", Role.PRIVATE, "A patient's name"))
    with_declaration(sparse, private, sparse.cells.assign(surname="Okafor")).save(tmp_path / "column")
    assert "surname" in read_csv(tmp_path / "column/cells.csv")
    assert snapshot(tmp_path / "column/publish") == snapshot(folder / "publish")

    no_rule = TableSchema("screening", "Patients found by screening", [CANCER, count("patients", "How many")])
    table = no_rule.frame([("lung", 1233), ("rare", 3), ("Okafor", 1)])
    with_declaration(sparse, no_rule, table).save(tmp_path / "table")
    assert len(read_csv(tmp_path / "table/screening.csv")) == 3
    assert snapshot(tmp_path / "table/publish") == snapshot(folder / "publish")

    with_rule = dataclasses.replace(no_rule, hidden_by=[Groups(among="those screened")])
    public = shown(with_declaration(sparse, with_rule, table))
    assert as_values(public.screening["patients"]) == [1235, None]


def test_the_documents_get_no_row_of_an_unpublished_table_and_no_message(sparse):
    public = shown(sparse)
    assert all(len(getattr(sparse, name)) for name in ("models", "weights", "excluded_rows", "diagnostics"))
    assert {name for name in SCHEMAS if len(getattr(public, name))} == set(PUBLISHED)
    assert not public.run.keys() & {"notes", "warnings", "problems", "columns"}
    assert sum(public.run["models_by_link"].values()) == sparse.models["chosen"].sum()
    assert public.run["counts"] == {name: 5 * round(sparse.run["counts"][name] / 5) for name in ("read", "analysed")}


def type_of(column):
    return {"b": "boolean", "i": "integer", "u": "integer", "f": "number", "O": "string"}[column.dtype.kind]


def test_every_table_has_exactly_its_declared_columns_and_types(sparse, folder):
    registry = survindex.simulate(records=1500, seed=2, loss=0.1)
    living = registry.cases.assign(row=registry.cases.index + 1).query("status != 1")
    everyone = living[["row", "id"]].assign(stratum=1, weight=1).merge(registry.outcomes)
    results = [
        sparse,
        survindex.load_results(folder),
        index_of(registry.cases, popmort=registry.popmort, estimator="pohar-perme", report=False),
        index_of(
            registry.cases, popmort=registry.popmort, trace_results=everyone, estimator="pohar-perme", report=False
        ),
        survindex.check_cases(registry.cases, popmort=registry.popmort),
        survindex.check_cases(registry.cases.drop(columns="cancer").assign(topography="C34.1", morphology=8170)),
        survindex.assess_follow_up(registry.cases, factors="stage,sex", resamples=2),
    ]
    without_rows = {id(schema): name for result in results for name, schema in schemas(result).items()}
    for result in results:
        for name, schema in schemas(result).items():
            table = getattr(result, name)
            assert list(table.columns) == schema.names, name
            if len(table):
                without_rows.pop(id(schema), None)
                assert {key: type_of(table[key]) for key in table} == {c.name: c.type for c in schema.saved_columns}
    assert not without_rows


def test_an_older_folder_opens_with_new_columns_and_tables_empty(sparse, folder):
    new = [Column(kind, kind, Role.FIGURE, "New") for kind in ("string", "integer", "number", "boolean")]
    declared = SCHEMAS | {
        "cells": dataclasses.replace(SCHEMAS["cells"], columns=[*new, *SCHEMAS["cells"].columns]),
        "later": TableSchema("later", "New", new, always_saved=True),
    }
    tables, _ = read_results(folder, declared)
    assert list(tables["cells"].columns) == declared["cells"].names
    assert tables["cells"]["estimate"].equals(sparse.cells["estimate"])
    assert tables["later"].empty
    for column in new:
        assert set(as_values(tables["cells"][column.name])) == {None}
        assert type_of(tables["cells"][column.name]) == type_of(tables["later"][column.name]) == column.type


def test_a_folder_from_before_problems_had_codes_opens_with_its_notes_and_warnings():
    stored = ROOT / "tests/promises/format_1/results"
    run = json.loads((stored / "run.json").read_text(encoding="utf-8"))
    assert "problems" not in run
    expected = [("earlier-note", "note", message) for message in run["notes"]]
    expected += [("earlier-warning", "warning", message) for message in run["warnings"]]
    problems = problems_of(survindex.load_results(stored).run)
    assert [(problem.code, problem.severity, problem.message) for problem in problems] == expected
    assert {problem.severity for problem in problems} == {"note", "warning"}


def test_problems_come_back_from_run_json_as_they_were_and_its_numbers_are_plain(tmp_path):
    place = Place("cases.csv", "age", count=np.int64(3), row=np.int64(7))
    problem = Problem("age-heaped", "warning", "Ages are heaped.", place, ("age_is",))
    messages = Messages(silent=True)
    messages.add(problem)
    settings = {"max_age": np.int64(90), "times": (np.float32(1),), "lost_after": np.inf}
    run = describe_run("check", settings, {}, cohort_of(patients(50)), messages)
    write_folder(Tables(), run, tmp_path)
    saved = json.loads((tmp_path / "run.json").read_text(encoding="utf-8"), parse_constant=pytest.fail)
    assert saved["settings"] == run["settings"] == {"max_age": 90, "times": [1.0], "lost_after": "inf"}
    assert problems_of(saved) == (problem,)
    assert type(problems_of(run)[0].place.row) is int


def test_a_run_json_that_has_lost_a_table_of_every_release_is_damaged(folder, tmp_path):
    copy = shutil.copytree(folder, tmp_path / "copy", ignore=shutil.ignore_patterns("publish"))
    run = json.loads((copy / "run.json").read_text(encoding="utf-8"))
    del run["tables"]["cells"]
    (copy / "run.json").write_text(json.dumps(run), encoding="utf-8")
    with pytest.raises(survindex.InputError) as raised:
        survindex.load_results(copy)
    assert raised.value.problems[0].code == "results-damaged"
    assert raised.value.problems[0].place.file == str(copy / "run.json")


def test_saving_reports_each_step_and_a_cancelled_save_writes_nothing(sparse, tmp_path):
    finished = []

    def cancel_at_the_last(event):
        if event.done == event.total:
            finished.append(event.step)
        if event.step == "write-data-package" and event.done == 1:
            raise Cancelled

    with pytest.raises(Cancelled):
        sparse.save(tmp_path / "out", progress=cancel_at_the_last)
    parts = {f"write-{part}" for part in ("tables", "report", "brief", "dashboard", "workbook")}
    assert set(finished) >= {"suppress-small-groups", *parts}
    assert not (tmp_path / "out").exists()
