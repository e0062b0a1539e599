"""Where a tracing list may be written."""

import os
from collections.abc import Iterable
from pathlib import Path

from survindex.base.options import Destination
from survindex.base.problems import InputError, Phrase, Place, error
from survindex.cohort.tracing.entries import is_blank_list
from survindex.files.writing import check_named_files, refuse_existing

_FORMAT = error("tracing-format-unknown", "{place}: end the list's name with .xlsx or .csv.")
_IN_PUBLICATION = error(
    "tracing-list-in-publish",
    "{place} is within a folder named publish, whose files are sent out. "
    "A tracing list identifies patients: choose another folder.",
)


def check_list_file(path: Destination, inputs: Iterable[object]) -> None:
    """Stop unless the list may go there. Of existing files, it replaces only a list with no outcome in it."""
    place = Place(str(path))
    if _is_in_publication(path):
        raise InputError(_IN_PUBLICATION(place))
    if {Path(path).suffix.lower(), Path(os.path.realpath(path)).suffix.lower()} not in ({".xlsx"}, {".csv"}):
        raise InputError(_FORMAT(place))
    check_named_files([path], inputs)
    if not is_blank_list(Path(path)):
        refuse_existing(path, Phrase("traced outcomes or other work"))


def _is_in_publication(path: Destination) -> bool:
    """As named, or at the end of any links. Windows ignores capitals, and dots and spaces at the end of a name."""
    as_named = Path(os.path.normpath(Path(path).absolute()))
    folders = [*as_named.parent.parts, *Path(os.path.realpath(path)).parent.parts]
    return any(folder.rstrip(". ").casefold() == "publish" for folder in folders)
