"""The parts of a result's summary. The terminal and a notebook each show the same parts in their own way."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Heading:
    text: str


@dataclass(frozen=True)
class TextTable:
    rows: Sequence[Sequence[str]]
    flush_right: Collection[int] = ()
    """The numbers of those columns, from 0."""
    has_header: bool = True
    """Whether the first row names the columns."""


@dataclass(frozen=True)
class Sentences:
    lines: Sequence[str]


Part = Heading | TextTable | Sentences
Summary = Sequence[Part]
