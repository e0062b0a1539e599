"""NAACCR XML, read as a stream: a row for each tumour, with its patient's items beside its own."""

from contextlib import closing
from xml.parsers import expat

import pandas as pd

from survindex.base.problems import InputError, Place, error
from survindex.base.progress import Step
from survindex.files import limits
from survindex.files.packed import Member
from survindex.files.table import Table

_OTHER_XML = error("xml-not-naaccr", "{place} is XML, but not NAACCR's. Export it as CSV.")
_DECLARATIONS = error(
    "xml-declares-entities",
    "{place} declares a document type or entities, which NAACCR XML never does. Export it again.",
)
_DAMAGED = error("xml-damaged", "{place} is damaged or cut short at line {line}. Export it again.")

_READING = Step("read-naaccr", "Reading NAACCR XML")

_LABELS = {"vitalStatus": {"0": "Dead", "1": "Alive"}}
"""The standard fixes this coding, so it is no guess."""
_NOT_KEPT = ("text", "name", "addr", "telephone", "socialSecurity", "rxText")
"""Free text and personal details, which are most of a file's bulk and serve no analysis."""
_AREAS = ("addrAtDxState", "addrAtDxCity", "addrAtDxPostalCode")


class _Reader:
    """Gathers columns from the chunks of a file that it is fed."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._columns: dict[str, list[str]] = {}
        self._rows = 0
        self._levels: list[dict[str, str]] = []
        """The items of the file, and of the patient and the tumour that are open."""
        self._tumours: list[dict[str, str]] = []
        self._item: str | None = None
        self._texts: dict[str, str] = {}
        """One copy of each value, which saves memory."""
        self._parser = expat.ParserCreate()
        self._parser.buffer_text = True
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._parser.CharacterDataHandler = self._characters
        self._parser.StartDoctypeDeclHandler = self._refuse_declarations
        self._parser.EntityDeclHandler = self._refuse_declarations

    def feed(self, chunk: bytes, *, is_last: bool = False) -> None:
        try:
            self._parser.Parse(chunk, is_last)
        except expat.ExpatError as fault:
            raise InputError(_DAMAGED(Place(self.name), line=fault.lineno)) from None

    def finish(self) -> pd.DataFrame:
        self.feed(b"", is_last=True)
        columns = {item: values + [""] * (self._rows - len(values)) for item, values in self._columns.items()}
        # The parser refers back to this reader, which may therefore be freed late.
        self._columns.clear()
        self._texts.clear()
        return pd.DataFrame(columns, index=pd.RangeIndex(1, self._rows + 1), dtype="string[pyarrow]")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if not self._levels and tag != "NaaccrData":
            raise InputError(_OTHER_XML(Place(self.name)))
        if tag in ("NaaccrData", "Patient", "Tumor"):
            self._levels.append({})
        item = attributes.get("naaccrId", "") if tag == "Item" else ""
        is_kept = item and (item in _AREAS or not item.startswith(_NOT_KEPT))
        self._item = item if is_kept else None

    def _characters(self, text: str) -> None:
        if self._item:
            value = self._levels[-1].get(self._item, "") + text
            limits.check_field(len(value), self.name)
            self._levels[-1][self._item] = self._texts.setdefault(value, value)

    def _end(self, tag: str) -> None:
        tag = tag.rpartition(":")[2]
        self._item = None
        if tag == "Tumor":
            self._tumours.append(self._levels.pop())
        elif tag == "Patient":
            patient = self._levels.pop()
            for tumour in self._tumours or [{}]:
                self._add(self._levels[0] | patient | tumour)
            self._tumours = []

    def _refuse_declarations(self, *_: object) -> None:
        raise InputError(_DECLARATIONS(Place(self.name)))

    def _add(self, row: dict[str, str]) -> None:
        for item, value in row.items():
            column = self._columns.setdefault(item, [])
            column += [""] * (self._rows - len(column))
            column.append(value)
        self._rows += 1
        limits.check_columns(len(self._columns), self.name)


def read_naaccr(member: Member) -> Table:
    # A gzip file does not tell its true size. Unpacking it twice costs little beside the parsing.
    total = sum(1 for _ in member.chunks())
    reader = _Reader(member.name)
    with closing(member.chunks()) as chunks:
        for chunk in _READING.each(chunks, total) if total > 1 else chunks:
            reader.feed(chunk)
    return Table(member.name, reader.finish(), _LABELS)
