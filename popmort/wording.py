"""Counts, lists and ranges as words."""

from collections.abc import Iterable


def counted(number: int, noun: str) -> str:
    """`1 record`, `2,500 records`."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def listed(names: Iterable[object], most: int = 12) -> str:
    """Names joined by commas, with a count in place of a long tail."""
    texts = [str(name) for name in names]
    tail = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + tail


def period_label(first: int, last: int) -> str:
    return str(first) if first == last else f"{first}-{last}"


def spans(numbers: Iterable[int]) -> str:
    """Whole numbers as ranges: `1990-1992, 1995`."""
    present = set(map(int, numbers))
    firsts = sorted(number for number in present if number - 1 not in present)
    lasts = sorted(number for number in present if number + 1 not in present)
    return ", ".join(map(period_label, firsts, lasts))
