"""The files inside a path: itself, or what it holds if it is compressed or zipped."""

import bz2
import gzip
import hashlib
import io
import lzma
import re
import zipfile
import zlib
from collections.abc import Callable, Generator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Any

from survindex.base.problems import InputError, Phrase, Place, error
from survindex.files import limits

_UNREADABLE = error(
    "file-unreadable", "Cannot read {place}: {reason}. Check the path, and close it if it is open in Excel."
)
_DAMAGED = error("file-damaged", "{place} is damaged, cut short or has a password. Copy or export it again.")
_NOT_A_ZIP = error("zip-damaged", "{place} is damaged, cut short, or not a zip file. Copy it again.")
_FILE_COUNT = error("zip-file-count", "{place} holds {files:,} files. It must hold 1 to {limit}.")

_CHUNK_BYTES = 1 << 24
_OPENERS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh\d1AY&SY": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
}
"""By the pattern of the first bytes."""
_SIGNATURE_BYTES = 10
_COMPRESSED_SUFFIXES = (".gz", ".gzip", ".z", ".bz2", ".xz")
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError)


@dataclass(frozen=True)
class Member:
    name: str
    suffix: str
    """The extension that gives its format."""
    opener: Callable[[], IO[bytes] | Any]
    most_bytes: int
    folder: Path | None
    """Where to look for its companions, such as a catalogue of labels; None inside a zip file."""

    def chunks(self) -> Generator[bytes, None, None]:
        total = 0
        try:
            with self.opener() as stream:
                while chunk := stream.read(_CHUNK_BYTES):
                    total += len(chunk)
                    limits.check_size(total, self.name, self.most_bytes)
                    yield chunk
        except _DAMAGE:
            raise InputError(_DAMAGED(Place(self.name))) from None

    def read(self) -> bytes:
        return b"".join(self.chunks())


def unpack(path: Path) -> tuple[list[Member], str]:
    """The members, and the SHA-256 of the file as it is on disk."""
    try:
        size = path.stat().st_size
        limits.check_size(size, path.name)
        with path.open("rb") as stream:
            decompress = _opener(stream.peek(_SIGNATURE_BYTES))
            digest = hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as fault:
        reason = Phrase("it is a folder") if path.is_dir() else fault.strerror
        raise InputError(_UNREADABLE(Place(str(path)), reason=reason)) from None
    most_bytes = limits.most_unpacked(size)
    if decompress:
        inner = Path(path.stem) if path.suffix.lower() in _COMPRESSED_SUFFIXES else path
        members = [Member(path.name, inner.suffix.lower(), partial(decompress, path), most_bytes, path.parent)]
    elif path.suffix.lower() == ".zip":
        members = _zip_members(path, most_bytes)
    else:
        members = [Member(path.name, path.suffix.lower(), partial(path.open, "rb"), size, path.parent)]
    return members, digest


def decompressed(member: Member) -> Member:
    """For a format that is compressed in itself, and so may still be inside a zip file."""
    data = member.read()
    decompress = _opener(data)
    if decompress is None:
        return replace(member, opener=partial(io.BytesIO, data))
    return replace(member, opener=lambda: decompress(io.BytesIO(data)), most_bytes=limits.most_unpacked(len(data)))


def _opener(start: bytes) -> Callable[[Any], Any] | None:
    return next((opener for signature, opener in _OPENERS.items() if re.match(signature, start)), None)


def _zip_members(path: Path, most_bytes: int) -> list[Member]:
    try:
        with zipfile.ZipFile(path) as archive:
            entries = archive.infolist()
    except _DAMAGE:
        raise InputError(_NOT_A_ZIP(Place(path.name))) from None
    files = [entry for entry in entries if not entry.is_dir() and not _is_clutter(PurePosixPath(entry.filename))]
    limits.check_size(sum(file.file_size for file in files), path.name, most_bytes)
    if not 0 < len(files) <= limits.FILES:
        raise InputError(_FILE_COUNT(Place(path.name), files=len(files), limit=limits.FILES))
    return [
        Member(
            name=f"{name} in {path.name}",
            suffix=PurePosixPath(name).suffix.lower(),
            opener=partial(_open_in_zip, path, name),
            most_bytes=most_bytes,
            folder=None,
        )
        for name in sorted(file.filename for file in files)
    ]


def _open_in_zip(path: Path, name: str) -> IO[bytes]:
    with zipfile.ZipFile(path) as archive:
        return archive.open(name)


def _is_clutter(name: PurePosixPath) -> bool:
    return name.parts[0] == "__MACOSX" or name.name.startswith(".") or name.name.lower() in ("thumbs.db", "desktop.ini")
