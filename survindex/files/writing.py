"""Writes that either finish or leave everything as it was."""

import os
import shutil
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from popmort.errors import InputError
from popmort.values import FORMULA

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Destination = str | os.PathLike[str]


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """UTF-8 at full precision. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    safe = frame.rename(columns=_guard)
    for column in safe.columns:
        if not pd.api.types.is_numeric_dtype(safe[column]):
            values = safe[column].astype(object)
            safe[column] = values.map({value: _guard(value) for value in values.dropna().unique()})
    safe.to_csv(path, index=False, encoding="utf-8", lineterminator="\n")


def write_figure(figure: "Figure", path: Path) -> None:
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path.name}: end a chart's name with .png, .svg or .pdf.")
    figure.savefig(path, dpi=200)


def _guard(value: object) -> object:
    return f"'{value}" if isinstance(value, str) and FORMULA.match(value) else value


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
        work = Path(tempfile.mkdtemp(prefix=".survindex-", dir=target))
        (work / "new").mkdir()
        yield work / "new"
        _swap(work, target, outdated)
    except OSError as error:
        raise InputError(
            f"Cannot write to {target}: {error.strerror}. Close any of its files that are open in Excel or "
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
