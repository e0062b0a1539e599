"""The one reader of cases, life tables and weights."""

import io
import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from popmort.published.sheet import Sheet
from survindex.base.options import Source, Sources
from survindex.base.problems import InputError, Messages
from survindex.base.values import convert
from survindex.files import limits, workbook
from survindex.files.delimited import Wanted, decode, read_delimited
from survindex.files.header import cut_table
from survindex.files.naaccr import read_naaccr
from survindex.files.packed import Member, unpack
from survindex.files.seerstat import with_dictionary
from survindex.files.statistical import READERS, read_statistical
from survindex.files.table import Table, stack_tables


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

    From a large text file, only the columns that are `wanted` are read.
    """
    if isinstance(sources, Table):
        return sources
    tables: list[Table] = []
    for source in each_source(sources):
        if isinstance(source, pd.DataFrame):
            tables.append(_from_frame(source, f"The {role} table"))
            continue
        path = _data_file(Path(source))
        members, digest = unpack(path)
        tables += [replace(t, hashes={path.name: digest}) for t in _tables(members, encoding, sheet, messages, wanted)]
    if not tables:
        raise InputError(f"No {role} file was found.")
    for table in tables:
        limits.check_columns(table.frame.shape[1], table.name)
    return stack_tables(tables)


def read_sheets(source: Source, messages: Messages, encoding: str | None = None) -> Iterator[Sheet]:
    """Every sheet of a file as bare cells, for layouts with several headers or blocks."""
    if isinstance(source, pd.DataFrame):
        yield Sheet.from_frame(source, "The life table")
        return
    for member in unpack(Path(source))[0]:
        if member.suffix in (*READERS, ".parquet"):
            table = next(_tables([member], encoding, None, messages))
            labelled = {c: convert(table.frame[c], partial(table.label, c)) for c in table.labels}
            cells = Sheet.from_frame(table.frame.assign(**labelled), member.name).cells
            yield Sheet(member.name, "", cells.set_axis(cells.index - 1))
        elif member.suffix in workbook.SUFFIXES:
            yield from (
                Sheet(member.name, t, cells) for t, cells in workbook.read_cells(member.read(), member.name).items()
            )
        else:
            yield Sheet(
                member.name, "", read_delimited(member.read(), member.name, encoding, messages, even_rows=False)
            )


def _from_frame(frame: pd.DataFrame, name: str) -> Table:
    if not frame.columns.is_unique:
        raise InputError(f"{name} has two columns of one name. Rename one.")
    return Table(name, frame.rename(columns=str).set_axis(pd.RangeIndex(1, len(frame) + 1)))


def _data_file(path: Path) -> Path:
    """A SEER*Stat dictionary stands for the data beside it."""
    if path.suffix.lower() != ".dic":
        return path
    candidates = [path.with_suffix(suffix) for suffix in (".txt", ".csv", ".txt.gz", ".gz")]
    return next((candidate for candidate in candidates if candidate.is_file()), candidates[0])


def _tables(
    members: list[Member], encoding: str | None, sheet: str | None, messages: Messages, wanted: Wanted = None
) -> Iterator[Table]:
    for member in (member for member in members if member.suffix not in (".dic", ".sas7bcat")):
        if member.suffix == ".xml":
            yield read_naaccr(member)
        elif member.suffix == ".parquet":
            yield _from_frame(_read_parquet(member), member.name)
        elif member.suffix in READERS:
            catalogue = _companion(member, members, ".sas7bcat") if member.suffix == ".sas7bdat" else None
            yield read_statistical(member, catalogue, messages)
        elif member.suffix in workbook.SUFFIXES:
            yield from workbook.read_tables(member.read(), member.name, sheet, messages)
        else:
            dictionary = _companion(member, members, ".dic")
            cells = read_delimited(
                member.read(), member.name, encoding, messages, wanted=None if dictionary else wanted
            )
            if dictionary:
                yield with_dictionary(
                    cells, decode(dictionary.read(), dictionary.name, encoding, messages), member.name
                )
            else:
                yield cut_table(cells, member.name, messages)


def _companion(member: Member, members: list[Member], suffix: str) -> Member | None:
    """The file of this kind that has the member's own name, or SAS's usual name for a catalogue."""
    own = member.name.rsplit(member.suffix or ".gz", 1)[0] + suffix
    names = [own, "formats.sas7bcat"] if suffix == ".sas7bcat" else [own]
    if member.folder is None:
        return next((other for name in names for other in members if other.name.startswith(f"{name} in ")), None)
    return next((unpack(member.folder / name)[0][0] for name in names if (member.folder / name).is_file()), None)


def _read_parquet(member: Member) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as parquet

    try:
        file = parquet.ParquetFile(io.BytesIO(member.read()))
        if sum(file.metadata.row_group(i).total_byte_size for i in range(file.num_row_groups)) > limits.UNPACKED_BYTES:
            raise limits.refuse_size(member.name)
        frame: pd.DataFrame = file.read().to_pandas(ignore_metadata=True)
    except (pa.ArrowException, OSError):
        raise InputError(f"{member.name} is damaged, cut short, or not a Parquet file. Export it again.") from None
    return frame
