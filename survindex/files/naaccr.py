"""NAACCR XML, read as a stream: a row for each tumour, with its patient's items beside its own."""

from xml.parsers import expat

import pandas as pd

from survindex.base.problems import InputError
from survindex.files import limits
from survindex.files.packed import Member
from survindex.files.table import Table

_LABELS = {"vitalStatus": {"0": "Dead", "1": "Alive"}}
"""The standard fixes this coding, so it is no guess."""
_NOT_KEPT = ("text", "name", "addr", "telephone", "socialSecurity", "rxText")
"""Free text and personal details, which are most of a file's bulk and serve no analysis."""
_AREAS = ("addrAtDxState", "addrAtDxCity", "addrAtDxPostalCode")


class _Reader:
    def __init__(self, name: str) -> None:
        self.name = name
        self.columns: dict[str, list[str]] = {}
        self.rows = 0
        self._levels: list[dict[str, str]] = []
        self._tumours: list[dict[str, str]] = []
        self._item: str | None = None
        self._texts: dict[str, str] = {}

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        if not self._levels and tag != "NaaccrData":
            raise InputError(f"{self.name} is XML, but not NAACCR's. Export it as CSV.")
        if tag in ("NaaccrData", "Patient", "Tumor"):
            self._levels.append({})
        item = attributes.get("naaccrId", "") if tag == "Item" else ""
        self._item = item if item and (item in _AREAS or not item.startswith(_NOT_KEPT)) else None

    def characters(self, text: str) -> None:
        if self._item:
            value = self._levels[-1].get(self._item, "") + text
            limits.check_field(len(value), self.name)
            self._levels[-1][self._item] = self._texts.setdefault(value, value)

    def end(self, tag: str) -> None:
        tag, self._item = tag.rpartition(":")[2], None
        if tag == "Tumor":
            self._tumours.append(self._levels.pop())
        elif tag == "Patient":
            patient = self._levels.pop()
            for tumour in self._tumours or [{}]:
                self._add(self._levels[0] | patient | tumour)
            self._tumours = []

    def refuse_declarations(self, *_: object) -> None:
        raise InputError(
            f"{self.name} declares a document type or entities, which NAACCR XML never does. Export it again."
        )

    def _add(self, row: dict[str, str]) -> None:
        for item, value in row.items():
            column = self.columns.setdefault(item, [])
            column += [""] * (self.rows - len(column))
            column.append(value)
        self.rows += 1
        limits.check_columns(len(self.columns), self.name)


def read_naaccr(member: Member) -> Table:
    reader, parser = _Reader(member.name), expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.characters
    parser.StartDoctypeDeclHandler = parser.EntityDeclHandler = reader.refuse_declarations
    try:
        for chunk in member.chunks():
            parser.Parse(chunk, False)
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise InputError(f"{member.name} is damaged or cut short at line {error.lineno}. Export it again.") from None
    columns = {item: values + [""] * (reader.rows - len(values)) for item, values in reader.columns.items()}
    frame = pd.DataFrame(columns, index=pd.RangeIndex(1, reader.rows + 1), dtype="string[pyarrow]")
    return Table(member.name, frame, _LABELS)
