"""Writes that either finish or leave everything as it was."""

import io
import os
import re
import secrets
import shutil
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from survindex.base.options import Destination
from survindex.base.problems import InputError, Phrase, Place, announce, error, warning
from survindex.base.progress import Step, raised_by_watcher
from survindex.base.values import FORMULA
from survindex.files.inputs import refuse_overwrite as refuse_overwrite

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHART_FORMAT = error("chart-format-unknown", "{place}: end a chart's name with .png, .svg or .pdf.")
_MISSING_LETTERS = warning("chart-lacks-letters", "{place}: the chart's font lacks some letters, which show as boxes.")
_CANNOT_WRITE = error(
    "output-unwritable",
    "Cannot write {file}to {place}: {reason}. Close any of its files that are open in Excel or a PDF reader, "
    "and check that you may write there and that the disk has room. Nothing in it was changed.",
)
_SAME_NAME = error("output-name-repeated", "Two outputs have the same file name. Give each its own.")
_NOT_A_FILE = error("output-not-a-file", "{place} is a folder or a device. Give the name of a file.")
_EXISTS = error("output-exists", "{place} exists, and may hold {contents}. Delete it, or choose another name.")

_WRITING = Step("write-table", "Writing a large table")

_CSV_BLOCK_ROWS = 100_000
_CHART_DPI = 200
_STAGING_PREFIX = ".survindex-"


def row_blocks(frame: pd.DataFrame, size: int) -> Iterator[pd.DataFrame]:
    """A table's rows for writing, `size` at a time. Progress is reported if there is more than one block."""
    starts = range(0, len(frame), size)
    for start in _WRITING.each(starts) if len(starts) > 1 else starts:
        yield frame.iloc[start : start + size]


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """UTF-8 at full precision. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    with path.open("wb") as file:
        file.write((",".join(map(_field, frame.columns)) + "\n").encode("utf-8"))
        for block in row_blocks(frame, _CSV_BLOCK_ROWS):
            fields = [_fields(column) for _, column in block.items()]
            lines = pc.binary_join_element_wise(*fields, ",", null_handling="replace")
            file.write(("\n".join(lines.to_pylist()) + "\n").encode("utf-8"))


def _fields(column: "pd.Series[Any]") -> Any:
    """Arrow spells numbers several times faster than pandas."""
    if column.dtype.kind in "iuf":
        return pa.array(column, from_pandas=True).cast(pa.string())
    codes, values = pd.factorize(column)
    texts = pa.array([*map(_field, values), ""], pa.string())
    blank = len(values)
    return texts.take(np.where(codes < 0, blank, codes))


def _field(value: object) -> str:
    text = str(value)
    if isinstance(value, str) and FORMULA.match(value):
        text = f"'{text}"
    if re.search(r'[",\r\n]', text):
        text = '"' + text.replace('"', '""') + '"'
    return text


def check_chart_format(path: Destination) -> None:
    if Path(path).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(_CHART_FORMAT(Place(Path(path).name)))


def write_figure(figure: "Figure", path: Path) -> None:
    check_chart_format(path)
    drawn = io.BytesIO()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(drawn, format=path.suffix[1:].lower(), dpi=_CHART_DPI)
    path.write_bytes(drawn.getvalue())
    # Matplotlib gives this warning no class of its own.
    if any("missing from font" in str(each.message) for each in caught):
        announce(_MISSING_LETTERS(Place(path.name)))


@contextmanager
def faults_as_unwritable(folder: Path, name: str = "") -> Iterator[None]:
    """A full disk, a locked file or a lack of rights becomes a plain error. `name` is the file, where that is known."""
    try:
        yield
    except OSError as fault:
        if raised_by_watcher(fault):
            raise
        path = Path(name or str(fault.filename or ""))
        file = Phrase("{name} ", name=path.name) if path.suffix else ""
        place = Place(str(_final_path(folder)))
        raise InputError(_CANNOT_WRITE(place, file=file, reason=fault.strerror or str(fault))) from None


def _final_path(path: Path) -> Path:
    """Where a path within a staging folder is bound for."""
    parts = path.parts
    staging = {at + step for at, part in enumerate(parts) if part.startswith(_STAGING_PREFIX) for step in (0, 1)}
    return Path(*(part for at, part in enumerate(parts) if at not in staging))


def files_within(folder: Path) -> list[str]:
    """The path of each file from the folder, with `/` between its parts."""
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


@dataclass(frozen=True)
class _Stage:
    """Where a folder's new files wait, and where its old ones go until all the new are in place."""

    target: Path
    new: Path
    old: Path


@contextmanager
def _stage(target: Path) -> Iterator[_Stage]:
    # Not mkdtemp: on Windows, files made in its folder stay closed to colleagues after they are moved.
    work = target / f"{_STAGING_PREFIX}{secrets.token_hex(4)}"
    created: list[Path] = []
    try:
        with faults_as_unwritable(target):
            created = [path for path in (target, *target.parents) if not path.exists()]
            target.mkdir(parents=True, exist_ok=True)
            (work / "new").mkdir(parents=True)
            yield _Stage(target, work / "new", work / "old")
    finally:
        _clear_up(work, created)


@contextmanager
def staged_folder(folder: Destination, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """Give an empty folder to write in, then move all its files into `folder`, or none of them.

    The files that `outdated` names by then are removed in the same step, with the folders that this empties.
    It replaces whatever is in the way: `results.filling` decides whether that is allowed.
    """
    with _stage(Path(folder)) as stage:
        yield stage.new
        removed = list(outdated)
        _swap([stage], removed)
    for name in removed:
        for parent in Path(name).parents[:-1]:
            with suppress(OSError):
                (stage.target / parent).rmdir()


def _clear_up(work: Path, created: Sequence[Path]) -> None:
    """Remove the staging folder, and the folders made for it if they are empty. `created` has the innermost first."""
    shutil.rmtree(work / "new", ignore_errors=True)
    with suppress(OSError):
        old_files_not_put_back = any(path.is_file() for path in work.rglob("*"))
        if not old_files_not_put_back:
            shutil.rmtree(work, ignore_errors=True)
    for path in created:
        with suppress(OSError):
            path.rmdir()


def check_named_files(paths: Sequence[Destination], inputs: Iterable[object] = ()) -> None:
    """Stop unless a file can be written at each path, with no harm to an input or to another of them."""
    refuse_overwrite(inputs, paths)
    # Capitals do not count, as on Windows and macOS.
    names = [os.path.realpath(path).casefold() for path in paths]
    for path, name in zip(paths, names, strict=True):
        if names.count(name) > 1:
            raise InputError(_SAME_NAME(Place(str(path))))
        with faults_as_unwritable(Path(path).parent):
            is_other_than_a_file = Path(path).exists() and not Path(path).is_file()
        if is_other_than_a_file:
            raise InputError(_NOT_A_FILE(Place(str(path))))


def save_together(writers: Sequence[tuple[Destination, Callable[[Path], object]]]) -> None:
    """Run each writer on a stand-in for its path. The files are put in place only when all are written."""
    check_named_files([path for path, _ in writers])
    paths = [Path(os.path.realpath(path)) for path, _ in writers]
    parents = dict.fromkeys(path.parent for path in paths)
    with ExitStack() as stack:
        stages = {parent: stack.enter_context(_stage(parent)) for parent in parents}
        for path, (_, write) in zip(paths, writers, strict=True):
            with faults_as_unwritable(path.parent, path.name):
                write(stages[path.parent].new / path.name)
        _swap(list(stages.values()))


def _swap(stages: Sequence[_Stage], outdated: Sequence[str] = ()) -> None:
    """Move the old files aside and the new ones in. If any move fails, those before it are undone."""
    done: list[tuple[Path, Path]] = []
    try:
        for stage in stages:
            with faults_as_unwritable(stage.target):
                for source, destination in _moves(stage, outdated):
                    destination.parent.mkdir(parents=True, exist_ok=True)
                    source.replace(destination)
                    done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            destination.replace(source)
        raise
    for stage in stages:
        shutil.rmtree(stage.old, ignore_errors=True)


def _moves(stage: _Stage, outdated: Sequence[str]) -> Iterator[tuple[Path, Path]]:
    new = files_within(stage.new)
    for name in (*new, *outdated):
        if (stage.target / name).is_file():
            yield stage.target / name, stage.old / name
    for name in new:
        yield stage.new / name, stage.target / name


def refuse_existing(path: Destination, may_hold: Phrase) -> None:
    """Stop before a blank form replaces one that the user has filled in."""
    if Path(path).exists():
        raise InputError(_EXISTS(Place(str(path)), contents=may_hold))
