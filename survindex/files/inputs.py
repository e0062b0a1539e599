"""The files that a run reads, which none of its outputs may replace."""

import os
from collections.abc import Iterable, Mapping
from pathlib import Path

from survindex.base.options import Destination, Option, Options, declared
from survindex.base.problems import InputError, Place, error

_IS_AN_INPUT = error(
    "output-is-input", "{place} is an input of this run and would be overwritten. Choose another name or folder."
)
_JOINS_AN_INPUT = error(
    "output-joins-input", "{place} would be taken for part of the input beside it in later runs. Choose another name."
)

_DICTIONARY_DATA = (".txt", ".csv", ".txt.gz", ".gz")
_TEXT_SUFFIXES = ("", ".txt", ".csv", ".tsv", ".dat")


def input_paths(*options: Options) -> tuple[Path, ...]:
    """The files that these options name, `out` aside. They are absolute, so a change of folder does not lose them."""
    return tuple(path for each in options for path in declared_paths(declared(type(each)), vars(each)))


def declared_paths(declarations: Mapping[str, Option], values: Mapping[str, object]) -> list[Path]:
    """`input_paths`, for values that are not yet an Options object."""
    paths = []
    for key, option in declarations.items():
        if option.path in ("file", "file-or-name") and key != "out":
            named = _paths_among(values.get(key))
            paths += [path for path in named if option.path == "file" or os.path.lexists(path)]
    return paths


def _paths_among(value: object) -> list[Path]:
    items = value if isinstance(value, list | tuple | set) else [value]
    return [Path(item).absolute() for item in items if isinstance(item, str | os.PathLike) and item != ""]


def is_input(path: Destination, inputs: Iterable[object]) -> bool:
    """Whether the path leads to one of the inputs, or to a file that is read with one."""
    read = [file for source in _paths_among(list(inputs)) for file in (source, *_companions(source))]
    return any(is_same_file(path, file) for file in read)


def refuse_overwrite(inputs: Iterable[object], outputs: Iterable[Destination]) -> None:
    """Stop before an output replaces one of the user's own input files."""
    sources = _paths_among(list(inputs))
    for output in outputs:
        if is_input(output, sources):
            is_named = any(is_same_file(output, source) for source in sources)
            kind = _IS_AN_INPUT if is_named or os.path.lexists(output) else _JOINS_AN_INPUT
            raise InputError(kind(Place(str(output))))


def is_same_file(first: Destination, second: Destination) -> bool:
    """It sees through links, and through capitals where the disk ignores them."""
    if os.path.realpath(first) == os.path.realpath(second):
        return True
    try:
        first_status, second_status = Path(first).stat(), Path(second).stat()
    except OSError:
        return False
    if first_status.st_ino == 0:  # some network drives number no files
        return os.path.realpath(first).casefold() == os.path.realpath(second).casefold()
    return os.path.samestat(first_status, second_status)


def _companions(path: Path) -> list[Path]:
    """SEER*Stat's dictionary or its data, and SAS's catalogue of labels."""
    unpacked = Path(path.stem if path.suffix.lower() == ".gz" else path.name)
    suffix = unpacked.suffix.lower()
    dictionary = path.parent / f"{unpacked.stem}.dic"
    if suffix == ".dic":
        data = [path.with_suffix(ending) for ending in _DICTIONARY_DATA]
        return [file for file in data if os.path.lexists(file)][:1]
    if suffix == ".sas7bdat":
        return [path.parent / f"{stem}.sas7bcat" for stem in (unpacked.stem, "formats")]
    return [dictionary] if suffix in _TEXT_SUFFIXES else []
