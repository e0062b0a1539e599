"""Which files of a folder we wrote, by the record that the run left there."""

import hashlib
import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

FORMAT_VERSION = 1
RUN_RECORD = "run.json"
SIMULATION_RECORD = "simulation.json"

Checksums = Mapping[str, str | None]
"""By each file's path within the folder. With None, the name alone vouches for the file."""

_CHUNK_BYTES = 1 << 22
_UNSAFE_IN_A_NAME = re.compile(r"[\\:\x00]")

# The first release's run.json has checksums of its tables alone. These lists never change.
_FIRST_INDEX_TABLES = (
    *("index", "cells", "models", "weights", "exclusions", "excluded_rows", "changes", "funnel", "avoidable"),
    *("diagnostics", "without", "stages", "prognosis", "scenarios", "proposed_groups", "proposed_weights"),
)
_FIRST_TABLES = {
    "index": _FIRST_INDEX_TABLES,
    "check": ("exclusions", "excluded_rows", "quality"),
    "follow-up": ("completeness", "determinants", "scenarios", "stepwise", "levels"),
}
_FIRST_DOCUMENTS = ("report.pdf", "brief.pdf", "dashboard.html", "tables.xlsx", "datapackage.json")
_FIRST_OTHER_FILES = {
    "index": (
        "diagnostics.png",
        "funnel.png",
        *(f"publish/{name}" for name in _FIRST_DOCUMENTS),
        *(f"publish/{name}.csv" for name in _FIRST_INDEX_TABLES),
    ),
    "check": (),
    "follow-up": ("scenarios.png",),
}


@dataclass(frozen=True)
class Record:
    """What an earlier run says of itself."""

    content: dict[str, Any]
    files: Checksums
    """All that it wrote, but for the record itself."""

    @property
    def command(self) -> str:
        return str(self.content["command"])

    @property
    def is_from_first_release(self) -> bool:
        return "files" not in self.content


def read_record(path: Path) -> Record | None:
    """None if it is absent, damaged, a link, another program's or a newer release's. It then vouches for nothing."""
    if path.is_symlink() or not path.is_file():
        return None
    try:
        content = json.loads(path.read_text(encoding="utf-8-sig"))
        if content["format_version"] != FORMAT_VERSION or not content["command"]:
            return None
        if "survindex" not in content["versions"]:
            return None
        files = _listed_files(content) if "files" in content else _first_release_files(content)
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
    return Record(content, {name: digest for name, digest in files.items() if _stays_inside(name)})


def _listed_files(content: Mapping[str, Any]) -> Checksums:
    return {name: str(digest) for name, digest in content["files"].items()}


def _first_release_files(content: Mapping[str, Any]) -> Checksums:
    """That release removed the tables that it did not write, so one that its record lacks is the user's."""
    command = content["command"]
    tables = {f"{name}.csv": str(digest) for name, digest in content["tables"].items()}
    known = {f"{name}.csv" for name in _FIRST_TABLES[command]}
    return {name: tables[name] for name in sorted(known & tables.keys())} | dict.fromkeys(_FIRST_OTHER_FILES[command])


def _stays_inside(name: str) -> bool:
    """Windows drops the dots and spaces at the end of each part."""
    return not _UNSAFE_IN_A_NAME.search(name) and all(part.strip(". ") for part in name.split("/"))


def is_intact(folder: Path, name: str, expected: str | None) -> bool:
    """Whether the file is there as it was written. We write no links, so one on the way to it is the user's."""
    steps = [Path(name), *Path(name).parents[:-1]]
    if any((folder / step).is_symlink() for step in steps) or not (folder / name).is_file():
        return False
    return expected is None or file_checksum(folder / name) == expected


def checksum(content: bytes) -> str:
    """Line endings do not count, because copying a folder can change them."""
    return hashlib.sha256(content.replace(b"\r", b"")).hexdigest()


def file_checksum(path: Path) -> str:
    """`checksum`, without holding the whole file."""
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            digest.update(chunk.replace(b"\r", b""))
    return digest.hexdigest()


def write_record(content: Mapping[str, Any], path: Path) -> None:
    text = json.dumps(content, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8", newline="\n")
