"""Limits that no real registry reaches, so that a damaged or hostile file is refused before it fills the memory."""

from survindex.base.problems import InputError

UNPACKED_BYTES = 16 * 10**9
PACKING_RATIO = 200
"""Registry files pack to a tenth or a fortieth. The ratio is not applied to the first 64 MB."""
COLUMNS = 2_000
FIELD_CHARACTERS = 100_000
FILES = 500


def most_unpacked(packed_bytes: int) -> int:
    return min(UNPACKED_BYTES, max(64 * 10**6, PACKING_RATIO * packed_bytes))


def refuse_size(name: str) -> InputError:
    return InputError(
        f"{name} is past the limit of {UNPACKED_BYTES // 10**9} GB unpacked, or {PACKING_RATIO} times its packed size. "
        "Export only the records and columns that you need."
    )


def check_columns(count: int, name: str) -> None:
    if count > COLUMNS:
        raise InputError(f"{name} has {count:,} columns, and the limit is {COLUMNS:,}. Export only those you need.")


def check_field(length: int, name: str) -> None:
    if length > FIELD_CHARACTERS:
        raise InputError(f"{name} has a field past the limit of {FIELD_CHARACTERS:,} characters. Export it without.")
