"""The files inside a path: itself, or what it holds if it is gzipped or zipped."""

import gzip
import hashlib
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from survindex.base.problems import InputError
from survindex.files import limits

_CHUNK_BYTES = 1 << 24
_DAMAGE = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError)


@dataclass(frozen=True)
class Member:
    name: str
    suffix: str
    """The extension that gives its format."""
    opener: Callable[[], IO[bytes] | Any]
    most_bytes: int
    folder: Path | None
    """Where to look for its companions, such as a catalogue of labels; None inside a zip file."""

    def chunks(self) -> Iterator[bytes]:
        total = 0
        try:
            with self.opener() as stream:
                while chunk := stream.read(_CHUNK_BYTES):
                    if (total := total + len(chunk)) > self.most_bytes:
                        raise limits.refuse_size(self.name)
                    yield chunk
        except _DAMAGE:
            raise InputError(f"{self.name} is damaged, cut short or has a password. Copy or export it again.") from None

    def read(self) -> bytes:
        return b"".join(self.chunks())


def unpack(path: Path) -> tuple[list[Member], str]:
    """The members, and the SHA-256 of the file as it is on disk."""
    try:
        if (size := path.stat().st_size) > limits.UNPACKED_BYTES:
            raise limits.refuse_size(path.name)
        with path.open("rb") as stream:
            start = stream.peek(4)[:4]
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        reason = "it is a folder" if path.is_dir() else error.strerror
        raise InputError(
            f"Cannot read {path}: {reason}. Check the path, and close it if it is open in Excel."
        ) from None
    most = limits.most_unpacked(size)
    if start.startswith(b"\x1f\x8b"):
        return [Member(path.name, Path(path.stem).suffix.lower(), partial(gzip.open, path), most, path.parent)], digest
    if path.suffix.lower() == ".zip":
        return _zip_members(path, most), digest
    return [Member(path.name, path.suffix.lower(), partial(path.open, "rb"), size, path.parent)], digest


def _zip_members(path: Path, most: int) -> list[Member]:
    try:
        with zipfile.ZipFile(path) as archive:
            entries = [e for e in archive.infolist() if not e.is_dir() and not _is_clutter(PurePosixPath(e.filename))]
    except _DAMAGE:
        raise InputError(f"{path.name} is damaged, cut short, or not a zip file. Copy it again.") from None
    if sum(entry.file_size for entry in entries) > most:
        raise limits.refuse_size(path.name)
    if not 0 < len(entries) <= limits.FILES:
        raise InputError(f"{path.name} holds {len(entries):,} files. It must hold 1 to {limits.FILES}.")

    def opener(name: str) -> IO[bytes]:
        with zipfile.ZipFile(path) as archive:
            return archive.open(name)

    names = sorted(entry.filename for entry in entries)
    return [
        Member(f"{n} in {path.name}", PurePosixPath(n).suffix.lower(), partial(opener, n), most, None) for n in names
    ]


def _is_clutter(name: PurePosixPath) -> bool:
    return name.parts[0] == "__MACOSX" or name.name.startswith(".") or name.name.lower() in ("thumbs.db", "desktop.ini")
