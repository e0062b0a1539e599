"""The one reader of cases, life tables and weights."""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from popmort.published.sheet import Sheet
from survindex.base.options import Source, Sources
from survindex.base.problems import InputError, Messages, Place, error
from survindex.base.values import convert
from survindex.files import limits, r_data, workbook
from survindex.files.choosing import Part, chosen_tables
from survindex.files.decoding import decode
from survindex.files.delimited import Wanted, read_delimited
from survindex.files.header import cut_table
from survindex.files.naaccr import read_naaccr
from survindex.files.packed import Member, unpack
from survindex.files.parquet import read_parquet
from survindex.files.seerstat import with_dictionary
from survindex.files.statistical import READERS, read_statistical
from survindex.files.table import COLUMN_NAME_REPEATED, Table, stack_tables

_NO_FILE = error("file-none-found", "No {role} file was found.")

CASES = "cases"
Choice = Callable[[Sequence[Part], str], list[Table]]
"""Given the sheets of a file and its name, the tables to read."""

_COMPANION_SUFFIXES = (".dic", ".sas7bcat")
_TYPED_SUFFIXES = (*READERS, ".parquet")
"""The formats that store each column's name and type."""


def each_source(sources: Source | Sequence[Source]) -> list[Source]:
    return [sources] if isinstance(sources, str | os.PathLike | pd.DataFrame) else list(sources)


def read_table(
    sources: Sources | Table,
    role: str,
    messages: Messages,
    encoding: str | None = None,
    sheet: str | None = None,
    wanted: Wanted = None,
) -> Table:
    """Read files, or take DataFrames as they are. `role` is what messages call a DataFrame.

    From a large text file, only the columns that are `wanted` are read. Questions about the cases are left waiting
    in `messages`, to be asked with those that their parse raises. For any other role they are asked at once.
    """
    if isinstance(sources, Table):
        return sources
    are_cases = role == CASES
    choose = partial(chosen_tables, sheet=sheet, messages=messages, can_choose=are_cases)
    tables: list[Table] = []
    with nullcontext() if are_cases else messages:
        for source in each_source(sources):
            tables += source_tables(source, role, messages, encoding, choose, wanted)
    if not tables:
        raise InputError(_NO_FILE(role=role))
    return stack_tables(tables)


def source_tables(
    source: Source, role: str, messages: Messages, encoding: str | None, choose: Choice, wanted: Wanted = None
) -> list[Table]:
    """The tables of one file, unstacked."""
    if isinstance(source, pd.DataFrame):
        tables = [_from_frame(source, f"The {role} table")]
    else:
        tables = _file_tables(_data_file(Path(source)), encoding, choose, messages, wanted)
    for table in tables:
        limits.check_columns(table.frame.shape[1], table.name)
    return tables


def read_sheets(source: Source, messages: Messages, encoding: str | None = None) -> Iterator[Sheet]:
    """Every sheet of a file as bare cells, for layouts with several headers or blocks."""
    if isinstance(source, pd.DataFrame):
        yield Sheet.from_frame(source, "The life table")
        return
    members, _ = unpack(Path(source))
    for member in members:
        if member.suffix in _TYPED_SUFFIXES:
            yield _as_sheet(_read_typed(member, [member], encoding, messages))
        elif member.suffix in r_data.SUFFIXES:
            parts = r_data.read_parts(member, encoding, messages)
            for part in parts:
                yield replace(_as_sheet(part.table), file=member.name, title=part.title if len(parts) > 1 else "")
        elif member.suffix in workbook.SUFFIXES:
            for title, cells in workbook.read_cells(member.read(), member.name).items():
                yield Sheet(member.name, title, cells)
        else:
            cells = read_delimited(member.read(), member.name, encoding, messages, even_rows=False)
            yield Sheet(member.name, "", cells)


def _as_sheet(table: Table) -> Sheet:
    """Labels take the place of codes. The header is row 0, so that records keep their numbers."""
    labelled = {column: convert(table.frame[column], partial(table.label, column)) for column in table.labels}
    cells = Sheet.from_frame(table.frame.assign(**labelled), table.name).cells
    return Sheet(table.name, "", cells.set_axis(cells.index - 1))


def _from_frame(frame: pd.DataFrame, name: str) -> Table:
    if not frame.columns.is_unique:
        raise InputError(COLUMN_NAME_REPEATED(Place(name)))
    return Table(name, frame.rename(columns=str).set_axis(pd.RangeIndex(1, len(frame) + 1)))


def _data_file(path: Path) -> Path:
    """A SEER*Stat dictionary stands for the data beside it."""
    if path.suffix.lower() != ".dic":
        return path
    candidates = [path.with_suffix(suffix) for suffix in (".txt", ".csv", ".txt.gz", ".gz")]
    return next((candidate for candidate in candidates if candidate.is_file()), candidates[0])


def _file_tables(path: Path, encoding: str | None, choose: Choice, messages: Messages, wanted: Wanted) -> list[Table]:
    """One table, or more from a zip file or a workbook."""
    members, digest = unpack(path)
    tables = []
    for member in members:
        if member.suffix in _COMPANION_SUFFIXES:
            continue
        if member.suffix == ".xml":
            tables.append(read_naaccr(member))
        elif member.suffix in _TYPED_SUFFIXES:
            tables.append(_read_typed(member, members, encoding, messages))
        elif member.suffix in r_data.SUFFIXES:
            tables += choose(r_data.read_parts(member, encoding, messages), member.name)
        elif member.suffix in workbook.SUFFIXES:
            tables += choose(workbook.read_parts(member.read(), member.name), member.name)
        else:
            tables.append(_read_text(member, members, encoding, messages, wanted))
    return [replace(table, hashes={path.name: digest}, paths=(str(path),)) for table in tables]


def _read_typed(member: Member, members: list[Member], encoding: str | None, messages: Messages) -> Table:
    if member.suffix == ".parquet":
        return _from_frame(read_parquet(member), member.name)
    catalogue = _companion(member, members, ".sas7bcat") if member.suffix == ".sas7bdat" else None
    return read_statistical(member, catalogue, encoding, messages)


def _read_text(
    member: Member, members: list[Member], encoding: str | None, messages: Messages, wanted: Wanted
) -> Table:
    dictionary = _companion(member, members, ".dic")
    if dictionary is None:
        cells = read_delimited(member.read(), member.name, encoding, messages, wanted=wanted)
        return cut_table(cells, member.name, messages)
    cells = read_delimited(member.read(), member.name, encoding, messages)
    text = decode(dictionary.read(), dictionary.name, encoding, messages)
    return with_dictionary(cells, text, member.name, messages)


def _companion(member: Member, members: list[Member], suffix: str) -> Member | None:
    """The file of this kind that has the member's own name, or SAS's usual name for a catalogue."""
    stem = member.name.rsplit(member.suffix or ".gz", 1)[0]
    names = [stem + suffix]
    if suffix == ".sas7bcat":
        names.append("formats.sas7bcat")
    for name in names:
        found = []
        if member.folder is None:
            found = [other for other in members if other.name.startswith(f"{name} in ")]
        elif (member.folder / name).is_file():
            found, _ = unpack(member.folder / name)
        if found:
            return found[0]
    return None
