"""Writes that either finish or leave everything as it was."""

import os
import re
import secrets
import shutil
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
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

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHART_FORMAT = error("chart-format-unknown", "{place}: end a chart's name with .png, .svg or .pdf.")
_MISSING_LETTERS = warning("chart-lacks-letters", "{place}: the chart's font lacks some letters, which show as boxes.")
_CANNOT_WRITE = error(
    "output-unwritable",
    "Cannot write {file}to {place}: {reason}. Close any of its files that are open in Excel or a PDF reader, "
    "and check that it is a folder you may write to. Nothing in it was changed.",
)
_SAME_NAME = error("output-name-repeated", "Two outputs have the same file name. Give each its own.")
_IS_AN_INPUT = error(
    "output-is-input", "{place} is an input of this run and would be overwritten. Choose another name or folder."
)
_EXISTS = error("output-exists", "{place} exists, and may hold {contents}. Delete it, or choose another name.")

_WRITING = Step("write-table", "Writing a large table")

_CSV_BLOCK_ROWS = 100_000
_CHART_DPI = 200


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


def write_figure(figure: "Figure", path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(_CHART_FORMAT(Place(path.name)))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(path, dpi=_CHART_DPI)
    # Matplotlib gives this warning no class of its own.
    if any("missing from font" in str(each.message) for each in caught):
        announce(_MISSING_LETTERS(Place(path.name)))


@contextmanager
def staged_folder(folder: Destination, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """Give an empty folder to write in, then move all its files into `folder`, or none of them.

    Files named in `outdated` are removed in the same step. Other files in `folder` are left alone.
    """
    target = Path(folder)
    # Not mkdtemp: on Windows, files made in its folder stay closed to colleagues after they are moved.
    work = target / f".survindex-{secrets.token_hex(4)}"
    created: list[Path] = []
    try:
        created = [path for path in (target, *target.parents) if not path.exists()]
        target.mkdir(parents=True, exist_ok=True)
        (work / "new").mkdir(parents=True)
        yield work / "new"
        _swap(work, target, outdated)
    except OSError as fault:
        if raised_by_watcher(fault):
            raise
        path = Path(fault.filename or "")
        file = Phrase("{name} ", name=path.name) if path.suffix else ""
        raise InputError(_CANNOT_WRITE(Place(str(target)), file=file, reason=fault.strerror)) from None
    finally:
        _clear_up(work, created)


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


def save_together(writers: Sequence[tuple[Destination, Callable[[Path], object]]]) -> None:
    """Run each writer on a stand-in for its path. The files are put in place only when all are written."""
    paths = [Path(path).resolve() for path, _ in writers]
    for path in paths:
        if paths.count(path) > 1:
            raise InputError(_SAME_NAME(Place(str(path))))
    parents = dict.fromkeys(path.parent for path in paths)
    with ExitStack() as stack:
        folders = {parent: stack.enter_context(staged_folder(parent)) for parent in parents}
        for path, (_, write) in zip(paths, writers, strict=True):
            write(folders[path.parent] / path.name)


def _swap(work: Path, target: Path, outdated: Iterable[str]) -> None:
    """Move the old files aside and the new ones in. If any move fails, those before it are undone."""
    new = sorted(path.relative_to(work / "new") for path in (work / "new").rglob("*") if path.is_file())
    old = [name for name in dict.fromkeys([*new, *map(Path, outdated)]) if (target / name).is_file()]
    moves = [(target / name, work / "old" / name) for name in old]
    moves += [(work / "new" / name, target / name) for name in new]
    done: list[tuple[Path, Path]] = []
    try:
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            source.replace(destination)
            done.append((source, destination))
    except BaseException:
        for source, destination in reversed(done):
            destination.replace(source)
        raise
    shutil.rmtree(work / "old", ignore_errors=True)


def refuse_overwrite(inputs: Iterable[object], outputs: Iterable[Destination]) -> None:
    """Stop before an output replaces one of the user's own input files."""
    read = {Path(source).resolve() for source in inputs if isinstance(source, str | os.PathLike)}
    for output in outputs:
        if Path(output).resolve() in read:
            raise InputError(_IS_AN_INPUT(Place(str(output))))


def refuse_existing(path: Destination, may_hold: Phrase) -> None:
    """Stop before a blank form replaces one that the user has filled in."""
    if Path(path).exists():
        raise InputError(_EXISTS(Place(str(path)), contents=may_hold))
