"""Limits that no real registry reaches, so that a damaged or hostile file is refused before it fills the memory."""

from survindex.base.problems import InputError, Place, error

_TOO_LARGE = error(
    "file-too-large",
    "{place} is past the limit of {gigabytes} GB unpacked, or {ratio} times its packed size. "
    "Export only the records and columns that you need.",
)
_TOO_WIDE = error(
    "file-too-wide", "{place} has {columns:,} columns, and the limit is {limit:,}. Export only those you need."
)
_FIELD_TOO_LONG = error(
    "file-field-too-long", "{place} has a field past the limit of {limit:,} characters. Export it without."
)

UNPACKED_BYTES = 16 * 10**9
PACKING_RATIO = 200
"""Registry files pack to a tenth or a fortieth."""
_BYTES_AT_ANY_RATIO = 64 * 10**6
COLUMNS = 2_000
FIELD_CHARACTERS = 100_000
FILES = 500


def most_unpacked(packed_bytes: int) -> int:
    return min(UNPACKED_BYTES, max(_BYTES_AT_ANY_RATIO, PACKING_RATIO * packed_bytes))


def check_size(size: int, name: str, most: int = UNPACKED_BYTES) -> None:
    if size > most:
        raise InputError(_TOO_LARGE(Place(name), gigabytes=UNPACKED_BYTES // 10**9, ratio=PACKING_RATIO))


def check_columns(count: int, name: str) -> None:
    if count > COLUMNS:
        raise InputError(_TOO_WIDE(Place(name), columns=count, limit=COLUMNS))


def check_field(length: int, name: str) -> None:
    if length > FIELD_CHARACTERS:
        raise InputError(_FIELD_TOO_LONG(Place(name), limit=FIELD_CHARACTERS))
