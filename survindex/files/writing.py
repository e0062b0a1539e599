"""Writes that either finish or leave everything as it was."""

import os
import re
import secrets
import shutil
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from survindex.base.options import Destination
from survindex.base.problems import LOGGER, InputError
from survindex.base.values import FORMULA

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROWS_AT_ONCE = 100_000


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """UTF-8 at full precision. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    with path.open("wb") as file:
        file.write((",".join(map(_field, frame.columns)) + "\n").encode("utf-8"))
        for start in range(0, len(frame), _ROWS_AT_ONCE):
            fields = [_fields(column) for _, column in frame.iloc[start : start + _ROWS_AT_ONCE].items()]
            lines = pc.binary_join_element_wise(*fields, ",", null_handling="replace")
            file.write(("\n".join(lines.to_pylist()) + "\n").encode("utf-8"))


def _fields(column: "pd.Series[Any]") -> Any:
    """Arrow spells numbers several times faster than pandas."""
    if column.dtype.kind in "iuf":
        return pa.array(column, from_pandas=True).cast(pa.string())
    codes, values = pd.factorize(column)
    return pa.array([*map(_field, values), ""], pa.string()).take(np.where(codes < 0, len(values), codes))


def _field(value: object) -> str:
    text = f"'{value}" if isinstance(value, str) and FORMULA.match(value) else str(value)
    return '"{}"'.format(text.replace('"', '""')) if re.search(r'[",\r\n]', text) else text


def write_figure(figure: "Figure", path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path.name}: end a chart's name with .png, .svg or .pdf.")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure.savefig(path, dpi=200)
    if any("missing from font" in str(warning.message) for warning in caught):
        LOGGER.warning(f"{path.name}: the chart's font lacks some letters, which show as boxes.")


@contextmanager
def staged_folder(folder: Destination, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """Give an empty folder to write in, then move all its files into `folder`, or none of them.

    Files named in `outdated` are removed in the same step. Other files in `folder` are left alone.
    """
    target = Path(folder)
    created = not target.exists()
    work = None
    try:
        target.mkdir(parents=True, exist_ok=True)
        # Not mkdtemp: on Windows, files made in its folder stay closed to colleagues after they are moved.
        work = target / f".survindex-{secrets.token_hex(4)}"
        (work / "new").mkdir(parents=True)
        yield work / "new"
        _swap(work, target, outdated)
    except OSError as error:
        named = f"{file.name} " if (file := Path(error.filename or "")).suffix else ""
        raise InputError(
            f"Cannot write {named}to {target}: {error.strerror}. Close any of its files that are open in Excel or "
            "a PDF reader, and check that it is a folder you may write to. Nothing in it was changed."
        ) from None
    finally:
        if work is not None:
            shutil.rmtree(work / "new", ignore_errors=True)
            if not any(path.is_file() for path in work.rglob("*")):  # else old files could not be put back
                shutil.rmtree(work, ignore_errors=True)
            if created and not any(target.iterdir()):
                target.rmdir()


def save_together(writers: Sequence[tuple[Destination, Callable[[Path], object]]]) -> None:
    """Run each writer on a stand-in for its path. The files are put in place only when all are written."""
    paths = [Path(path).resolve() for path, _ in writers]
    if len(set(paths)) < len(paths):
        raise InputError("Two outputs have the same file name. Give each its own.")
    with ExitStack() as stack:
        folders = {parent: stack.enter_context(staged_folder(parent)) for parent in {p.parent for p in paths}}
        for path, (_, write) in zip(paths, writers, strict=True):
            write(folders[path.parent] / path.name)


def _swap(work: Path, target: Path, outdated: Iterable[str]) -> None:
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
            raise InputError(f"{output} is an input of this run and would be overwritten. Choose another --out.")


def refuse_existing(path: Destination, may_hold: str) -> None:
    """Stop before a blank form replaces one that the user has filled in."""
    if Path(path).exists():
        raise InputError(f"{path} exists, and may hold {may_hold}. Delete it, or choose another name.")
