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
from survindex.base.tables import CANCER, Column, FewerThanMinimum, Role, Tables, TableSchema, count, holds, schemas
from survindex.display.wording import MEANINGS
from survindex.publish.contents import SCHEMAS
from survindex.publish.disclosure import disclose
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


def must_be_hidden(name, result, public):
    """Each table's rule, as the manual words it. Secondary suppression has its own tests."""
    own = getattr(result, name)
    totals = public["index"].query("sex == 'all' and age_group == 'all'").dropna(subset="patients")
    shown = set(zip(totals["area"], totals["period"], totals["cancer"], strict=True))

    def unseen(period):
        rows = own.assign(**{key: "all" for key in ("area", "cancer") if key not in own})
        return pd.Series([key not in shown for key in zip(rows["area"], rows[period], rows["cancer"], strict=True)])

    if name in ("index", "cells"):
        return (own["patients"] < MINIMUM) | public[name]["patients"].isna()
    if name in ("funnel", "avoidable"):
        return unseen("period")
    if name in ("changes", "trends"):
        return unseen("from_period") | unseen("to_period")
    if name == "without":
        return unseen("period") | (own["patients"] < MINIMUM)
    if name == "scenarios":
        sizes = result.cells.query("area == 'all' and time == 1").groupby("cancer")["patients"].sum()
        return own["cancer"].isin(sizes.index[sizes < MINIMUM])
    return own[{"stages": "patients", "prognosis": "patients", "exclusions": "records"}[name]] < MINIMUM


def expected_column(column, own, hidden, status):
    if column.role is Role.STATUS:
        return status
    if column.role is Role.NOTE:
        return status.map(MEANINGS)
    values = own[column.name]
    if column.role is Role.LABEL:
        return values
    values = values.where(~hidden)
    if column.role is Role.OUTCOME_COUNT:
        values = values.where(values >= MINIMUM)
    if column.role in (Role.COUNT, Role.OUTCOME_COUNT):
        return 5 * (values / 5).round()
    if column.role in (Role.FIGURE, Role.STANDARD_ERROR):
        return values
    return values.round({Role.EXPECTED_COUNT: 0, Role.SHARE: 2, Role.WEIGHT: 4}[column.role])


def as_values(column):
    return [None if pd.isna(value) or value == "" else value for value in column]


def check_table(name, result, public):
    own = getattr(result, name).reset_index(drop=True)
    columns = [column for column in SCHEMAS[name].columns if column.role is not Role.PRIVATE]
    assert list(public[name].columns) == [column.name for column in columns]
    assert len(public[name]) == len(own)
    hidden = must_be_hidden(name, result, public)
    status = own.get("status", pd.Series("ok", own.index)).astype(object)
    if "se" in own and name != "avoidable":
        status[own["se"] > MAX_SE] = "unreliable"
    status[hidden & ~((status == "not-estimable") & (name in INDEX_TABLES))] = "suppressed"
    assert (status == "suppressed").any()
    assert (~hidden).any()
    for column in columns:
        expected = expected_column(column, own, hidden, status)
        found = public[name][column.name]
        if column.type == "number":
            np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-15, err_msg=column.name)
        else:
            assert as_values(found) == as_values(expected), column.name


@pytest.mark.parametrize("name", PUBLISHED)
def test_each_published_table_has_hidden_and_shown_rows_and_each_column_is_treated_by_its_role(sparse, folder, name):
    files = {table: folder / f"publish/{table}.csv" for table in ("index", name)}
    check_table(name, sparse, {table: read_csv(path) for table, path in files.items()})


@pytest.mark.parametrize(("name", "rule"), [(name, rule) for name in PUBLISHED for rule in SCHEMAS[name].hidden_by])
def test_that_check_fails_if_any_one_rule_hides_nothing(sparse, name, rule):
    """The rule gives way to one that never applies, since a table with no rule would merely be left out."""
    others = [other for other in SCHEMAS[name].hidden_by if other != rule]
    lax = with_columns(SCHEMAS[name], Column("plenty", "integer", Role.PRIVATE, "Never under the minimum"))
    lax = dataclasses.replace(lax, hidden_by=others or [FewerThanMinimum("plenty")])
    usual = vars(disclose(sparse, MINIMUM, MAX_SE))
    check_table(name, sparse, usual)
    table = getattr(sparse, name).assign(plenty=MINIMUM)
    leaked = getattr(disclose(with_declaration(sparse, lax, table), MINIMUM, MAX_SE), name)
    assert leaked.count().sum() > usual[name].count().sum()
    with pytest.raises(AssertionError):
        check_table(name, sparse, usual | {name: leaked})


def test_the_tables_that_are_published_are_these_and_each_count_in_them_is_rounded(folder):
    names = [*INDEX_TABLES, "without", "stages", "prognosis", "scenarios", "exclusions"]
    assert sorted(path.stem for path in folder.glob("publish/*.csv")) == sorted(PUBLISHED) == sorted(names)
    roles = {column.role for name in PUBLISHED for column in SCHEMAS[name].columns if column.type == "integer"}
    assert roles == {Role.COUNT, Role.OUTCOME_COUNT}


def test_rows_are_matched_by_their_keys_and_not_by_their_order(sparse):
    by_time = {name: getattr(sparse, name).sort_values(["time", "area"], kind="stable") for name in ("index", "cells")}
    usual = disclose(sparse, MINIMUM, MAX_SE)
    reordered = disclose(dataclasses.replace(sparse, **by_time), MINIMUM, MAX_SE)
    for name, table in by_time.items():
        expected = getattr(usual, name).loc[table.index].reset_index(drop=True)
        pd.testing.assert_frame_equal(getattr(reordered, name), expected)
    pd.testing.assert_frame_equal(reordered.changes, usual.changes)


def test_a_row_whose_size_is_not_known_is_hidden(sparse):
    unknown = {"stages": sparse.stages.drop(columns="patients"), "scenarios": sparse.scenarios.assign(cancer="other")}
    public = disclose(dataclasses.replace(sparse, **unknown), MINIMUM, MAX_SE)
    assert set(public.stages["status"]) == set(public.scenarios["status"]) == {"suppressed"}


def test_a_newly_declared_count_is_rounded_and_hidden_with_no_other_change(sparse, folder, tmp_path):
    schema = with_columns(SCHEMAS["stages"], count("screened", "Patients found by screening"))
    with_declaration(sparse, schema, sparse.stages.assign(screened=1233)).save(tmp_path)
    assert set(read_csv(tmp_path / "stages.csv")["screened"]) == {1233}
    for public in (
        read_csv(tmp_path / "publish/stages.csv"),
        pd.read_excel(tmp_path / "publish/tables.xlsx", "stages", engine="openpyxl"),
    ):
        assert as_values(public["screened"]) == [None if n < MINIMUM else 1235 for n in sparse.stages["patients"]]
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
    table = no_rule.frame([("lung", 1233), ("rare", 3)])
    with_declaration(sparse, no_rule, table).save(tmp_path / "table")
    assert len(read_csv(tmp_path / "table/screening.csv")) == 2
    assert snapshot(tmp_path / "table/publish") == snapshot(folder / "publish")

    with_rule = dataclasses.replace(no_rule, hidden_by=[FewerThanMinimum()])
    public = disclose(with_declaration(sparse, with_rule, table), MINIMUM, MAX_SE)
    assert as_values(public.screening["patients"]) == [1235, None]


def test_the_documents_get_no_row_of_an_unpublished_table_and_no_message(sparse):
    public = disclose(sparse, MINIMUM, MAX_SE)
    assert all(len(getattr(sparse, name)) for name in ("models", "weights", "excluded_rows", "diagnostics"))
    assert {name for name in SCHEMAS if len(getattr(public, name))} == set(PUBLISHED)
    assert not public.run.keys() & {"notes", "warnings", "problems", "columns"}
    assert sum(public.run["models_by_link"].values()) == sparse.models["chosen"].sum()
    assert public.run["counts"] == {name: 5 * round(number / 5) for name, number in sparse.run["counts"].items()}


def type_of(column):
    return {"b": "boolean", "i": "integer", "u": "integer", "f": "number", "O": "string"}[column.dtype.kind]


def test_every_table_has_exactly_its_declared_columns_and_types(sparse, folder):
    registry = survindex.simulate(records=1500, seed=2, loss=0.1)
    results = [
        sparse,
        survindex.load_results(folder),
        index_of(registry.cases, popmort=registry.popmort, estimator="pohar-perme", report=False),
        survindex.check_cases(registry.cases),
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
