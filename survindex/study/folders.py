"""The folders of an index and of a study: what each will hold, and what in it is ours."""

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from survindex.analyses.check.tables import CheckTables
from survindex.analyses.follow_up.tables import FollowUpTables
from survindex.base.options import Destination, declared
from survindex.base.problems import Place, announce, warning
from survindex.files.inputs import declared_paths, input_paths
from survindex.files.writing import faults_as_unwritable
from survindex.publish.contents import expected_files
from survindex.publish.options import LookOptions
from survindex.publish.template import read_template
from survindex.results.filling import FolderToFill
from survindex.results.folder import table_files
from survindex.results.vouching import (
    RUN_RECORD,
    SIMULATION_RECORD,
    Checksums,
    Record,
    file_checksum,
    is_intact,
    read_record,
)
from survindex.study.options import IndexJobOptions
from survindex.study.settings import Study, sections

_TABLES_MAY_BE_STALE = warning(
    "stale-tables-kept",
    "{place} still holds {names:list}, which this study does not write. Delete what an earlier study left.",
)

_WEIGHTS = "weights.csv"
_POPMORT = "popmort.csv"
_FIRST_POPMORT_COLUMNS = {b"sex", b"_year", b"_age", b"rate", b"prob"}
_FIRST_SURVIVAL_COLUMNS = {b"measure", b"time", b"estimate", b"se", b"patients", b"status", b"excluded_share"}
_LONGEST_HEADER = 10_000


def index_inputs(settings: Mapping[str, Any]) -> list[Path]:
    """An index's input files, less a weights.csv that is written back as it was, and so may be in the same folder."""
    declarations = declared(IndexJobOptions)
    weights = declared_paths({"weights": declarations.pop("weights")}, settings)
    if not (settings.get("exclude_cancer") or settings.get("coarsen")):
        weights = [path for path in weights if path.resolve().name.casefold() != _WEIGHTS]
    return [*declared_paths(declarations, settings), *weights]


def look_inputs(settings: Mapping[str, Any]) -> list[Path]:
    """The template and font, and the files that the template names."""
    template = read_template(settings.get("template"), settings.get("font"), None, None, {})
    return [*declared_paths(declared(LookOptions), settings), *input_paths(template)]


def index_folder(folder: Destination, inputs: Sequence[Path]) -> FolderToFill:
    """A simulation's folder may take the index of its own files."""
    path = Path(folder)
    with faults_as_unwritable(path):
        simulation = read_record(path / SIMULATION_RECORD)
    simulated = {} if simulation is None else simulation.files
    return FolderToFill(path, "index", inputs=inputs, also_ours=_only(simulated, [_WEIGHTS]))


def check_index_folder(folder: Destination, settings: Mapping[str, Any], look: Mapping[str, Any]) -> None:
    """Stop before the work if an index with these options could not be saved there."""
    target = index_folder(folder, [*index_inputs(settings), *look_inputs(look)])
    target.check(_index_files(settings))


def _index_files(settings: Mapping[str, Any]) -> list[str]:
    return expected_files(report=settings.get("report", True), areas=bool(settings.get("area")))


def study_folder(folder: Destination, study: Study, file: Path, tables: Sequence[str]) -> FolderToFill:
    """Stop unless the study can be saved there. `tables` are the paths of its survival tables within the folder."""
    names = [*_index_files(study.index), *tables]
    names += [f"check/{name}" for name in (RUN_RECORD, "missed_deaths.png", *table_files(CheckTables))]
    if study.follow_up is not None:
        names += [f"follow_up/{name}" for name in (RUN_RECORD, "scenarios.png", *table_files(FollowUpTables))]
    if "life_tables" in study.popmort:
        names.append(_POPMORT)
    target = index_folder(folder, _study_inputs(study, file))
    with faults_as_unwritable(target.folder):
        parts = _earlier_parts(target.folder, names)
    target = replace(target, also_ours={**target.also_ours, **parts})
    target.check(names)
    return target


def _study_inputs(study: Study, file: Path) -> list[Path]:
    keys = sections()
    parts = [("cases", study.cases), ("popmort", study.popmort), ("follow_up", study.follow_up or {})]
    parts += [("survival", table) for table in study.survival]
    named = [path for section, settings in parts for path in declared_paths(keys[section], settings)]
    return [file.absolute(), *named, *index_inputs(study.index), *look_inputs(study.report)]


def _earlier_parts(folder: Path, names: Sequence[str]) -> Checksums:
    """The files that the subfolders' own records vouch for, and those that the first release wrote with no record."""
    check = _record_of(folder / "check", "check")
    follow_up = _record_of(folder / "follow_up", "follow-up")
    if check is None:
        return _within("follow_up", follow_up) if f"follow_up/{RUN_RECORD}" in names else {}
    files = dict(_within("check", check))
    if f"follow_up/{RUN_RECORD}" in names or _are_of_one_first_release_study(check, follow_up):
        files |= _within("follow_up", follow_up)
    if check.is_from_first_release:
        files |= _first_release_files(folder, names)
    return files


def _record_of(folder: Path, command: str) -> Record | None:
    record = read_record(folder / RUN_RECORD)
    return record if record is not None and record.command == command else None


def _within(subfolder: str, record: Record | None) -> Checksums:
    files = {} if record is None else {**record.files, RUN_RECORD: None}
    return {f"{subfolder}/{name}": digest for name, digest in files.items()}


def _are_of_one_first_release_study(check: Record, follow_up: Record | None) -> bool:
    if follow_up is None or not (check.is_from_first_release and follow_up.is_from_first_release):
        return False
    return _input(check, "cases") == _input(follow_up, "cases")


def _input(record: Record, role: str) -> object:
    inputs = record.content.get("inputs")
    return inputs.get(role) if isinstance(inputs, dict) else None


def _first_release_files(folder: Path, names: Sequence[str]) -> Checksums:
    """No record lists these, so they are known by their contents. They are replaced, but never merely removed."""
    index = _record_of(folder, "index")
    if index is None:
        return {}
    found = [f"survival/{path.name}" for path in sorted(folder.glob("survival/*.csv"))]
    tables = [name for name in found if _has_columns(folder, name, _FIRST_SURVIVAL_COLUMNS)]
    if others := [name for name in tables if name not in names]:
        announce(_TABLES_MAY_BE_STALE(Place(str(folder)), names=others))
    ours = [*tables, _POPMORT] if _was_built_for(index, folder) else tables
    return {name: file_checksum(folder / name) for name in ours if name in names}


def _was_built_for(index: Record, folder: Path) -> bool:
    if not _has_columns(folder, _POPMORT, _FIRST_POPMORT_COLUMNS):
        return False
    digest = hashlib.sha256((folder / _POPMORT).read_bytes()).hexdigest()
    return _input(index, "popmort") == {"name": _POPMORT, "sha256": {_POPMORT: digest}}


def _has_columns(folder: Path, name: str, columns: set[bytes]) -> bool:
    if not is_intact(folder, name, None):
        return False
    with (folder / name).open("rb") as file:
        return columns <= set(file.readline(_LONGEST_HEADER).strip().split(b","))


def _only(files: Checksums, names: Iterable[str]) -> Checksums:
    return {name: files[name] for name in names if name in files}
