"""The one way to fill a folder with files whose names we choose.

    target = FolderToFill(folder, "check", inputs=inputs)
    target.check(names)  # before the long work
    with target.staged() as staging:
        ...  # write the files

A record in the folder lists what the run wrote. A later run replaces or removes only the files that are still as
that record has them, and stops if anything else is in its way.
"""

import json
import os
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import Path

from survindex.base.problems import InputError, Place, announce, error, note, warning
from survindex.files.inputs import is_input, is_same_file, refuse_overwrite
from survindex.files.writing import faults_as_unwritable, files_within, staged_folder
from survindex.results.vouching import (
    FORMAT_VERSION,
    RUN_RECORD,
    Checksums,
    file_checksum,
    is_intact,
    read_record,
    write_record,
)

_HOLDS_INDEX = error(
    "folder-holds-index", "{place} holds the results of an index, which this would damage. Choose another folder."
)
_IN_THE_WAY = error(
    "output-in-the-way",
    "{place} already holds {names:list}, and no record there shows that survindex wrote that. "
    "Choose another folder, or move what is in the way. Nothing was changed.",
)
_EDITED = error(
    "output-edited",
    "{place}: {names:list} changed after survindex wrote there, and may hold your work. "
    "Choose another folder, or move or delete what changed. Nothing was changed.",
)
_EDITED_AND_STALE = warning(
    "stale-output-edited",
    "{place} still holds {names:list} from an earlier run, changed since. Move that, as it is not of this run.",
)
_STALE_REMOVED = note("stale-output-removed", "{place}: removed what only the earlier run wrote: {names:list}.")


def _nothing(_name: str) -> bool:
    return False


@dataclass(frozen=True)
class FolderToFill:
    """Files are known by their paths within the folder, with `/` between the parts."""

    folder: Path
    command: str
    record: str = RUN_RECORD
    """A result that has no run.json names a record of its own, and so can share a folder with one that has."""
    inputs: Sequence[Path] = ()
    """They are never replaced or removed."""
    also_ours: Checksums = field(default_factory=dict)
    """Files that something other than the record vouches for."""
    stays_current: Callable[[str], bool] = _nothing
    """Which of the earlier run's files this one does not outdate."""

    def check(self, names: Iterable[str]) -> None:
        """Stop unless files of these names may be written."""
        wanted = list(dict.fromkeys([self.record, *names]))
        refuse_overwrite(self.inputs, [self.folder / name for name in wanted])
        with faults_as_unwritable(self.folder):
            earlier = self._earlier_files()
            obstacles = [obstacle for name in wanted if (obstacle := self._obstacle(name, earlier))]
        edited = [name for name in obstacles if name in earlier]
        foreign = [name for name in dict.fromkeys(obstacles) if name not in earlier]
        found = [(_IN_THE_WAY, foreign), (_EDITED, edited)]
        if obstacles:
            raise InputError(*(kind(Place(str(self.folder)), names=those) for kind, those in found if those))

    @contextmanager
    def staged(self) -> Iterator[Path]:
        """Give an empty folder to write in. Its files then take the place of the earlier run's, or none does.

        A record that is written there gets the list of files. Otherwise one is made.
        """
        outdated: list[str] = []
        with staged_folder(self.folder, outdated) as staging:
            yield staging
            written = [name for name in files_within(staging) if name != self.record]
            self.check(written)
            earlier = self._earlier_files()
            left = {name: earlier[name] for name in earlier if self._is_left_over(name, written)}
            kept = [name for name in left if self.stays_current(name) or is_input(self.folder / name, self.inputs)]
            stale = [name for name in left if name not in kept]
            outdated += [name for name in stale if self._is_ours(name, earlier)]
            files = {name: file_checksum(staging / name) for name in written}
            files |= {name: left[name] or file_checksum(self.folder / name) for name in kept}
            self._write_record(staging / self.record, files)
        if outdated:
            announce(_STALE_REMOVED(Place(str(self.folder)), names=outdated))
        if edited := [name for name in stale if name not in outdated]:
            announce(_EDITED_AND_STALE(Place(str(self.folder)), names=edited))

    def _earlier_files(self) -> Checksums:
        record = read_record(self.folder / self.record)
        if record is None:
            return self.also_ours
        if record.command == "index" and self.command != "index":
            raise InputError(_HOLDS_INDEX(Place(str(self.folder))))
        return {**self.also_ours, **record.files, self.record: None}

    def _obstacle(self, name: str, earlier: Checksums) -> str | None:
        """What stands where this file would go: a file that is not ours, or a link or file in place of its folder."""
        for parent in reversed(Path(name).parents[:-1]):
            if (self.folder / parent).is_symlink() or (self.folder / parent).is_file():
                return parent.as_posix()
        if not os.path.lexists(self.folder / name):
            return None
        listed = [other for other in earlier if self._are_one_file(name, other)]
        return None if any(self._is_ours(other, earlier) for other in listed) else name

    def _is_ours(self, name: str, earlier: Checksums) -> bool:
        vouched = {files[name] for files in (earlier, self.also_ours) if name in files}
        return any(is_intact(self.folder, name, digest) for digest in vouched)

    def _is_left_over(self, name: str, written: Sequence[str]) -> bool:
        is_replaced = any(self._are_one_file(name, other) for other in (self.record, *written))
        return not is_replaced and (self.folder / name).is_file()

    def _are_one_file(self, first: str, second: str) -> bool:
        """Where the disk ignores capitals, two names can be."""
        return first.casefold() == second.casefold() and is_same_file(self.folder / first, self.folder / second)

    def _write_record(self, path: Path, files: Checksums) -> None:
        versions = {"survindex": metadata.version("survindex")}
        content = {"format_version": FORMAT_VERSION, "command": self.command, "versions": versions}
        if path.exists():
            content = json.loads(path.read_text(encoding="utf-8"))
        write_record({**content, "files": dict(sorted(files.items()))}, path)
