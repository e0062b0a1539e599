"""What an .xlsx file holds that the workbook reader does not pass on: hidden rows, and dates before its first day."""

import html
import io
import re
import zipfile
from datetime import date, timedelta

_ATTRIBUTE = re.compile(r"""([\w:]+)=(["'])(.*?)\2""")
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row (?=[^>]*\bhidden="(?:1|true)")[^>]*?\br="(\d+)"')
_EARLY_NUMBER = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>]*><(?:\w+:)?v>(-\d+(?:\.\d+)?)<')
_EARLIEST_SERIAL = -73_000
"""About 200 years."""


class SheetXml:
    """For a workbook of another format, it finds nothing."""

    def __init__(self, data: bytes) -> None:
        self._data = data
        self._workbook = self._entry("xl/workbook.xml").decode(errors="replace")
        relations = self._entry("xl/_rels/workbook.xml.rels").decode(errors="replace")
        targets = {tag.get("Id"): tag.get("Target", "") for tag in _tags(relations, "Relationship")}
        self._paths = {}
        for tag in _tags(self._workbook, "sheet"):
            target = targets.get(tag.get("id"), "")
            self._paths[tag.get("name")] = target[1:] if target.startswith("/") else f"xl/{target}"

    def hidden_rows(self, title: str) -> list[int]:
        xml = self._entry(self._paths.get(title, ""))
        if b'hidden="1"' not in xml and b'hidden="true"' not in xml:
            return []
        return list(map(int, _HIDDEN_ROW.findall(xml)))

    def early_dates(self, title: str) -> dict[tuple[int, int], date]:
        """The day that each negative number would mean as a date, by row and column, both counted from 1."""
        day_zero = self._day_zero()
        dates = {}
        for letters, row, number in _EARLY_NUMBER.findall(self._entry(self._paths.get(title, ""))):
            if float(number) > _EARLIEST_SERIAL:
                dates[int(row), column_number(letters)] = day_zero + timedelta(days=float(number) // 1)
        return dates

    def _day_zero(self) -> date:
        """Excel has a 29 February 1900 and other programs do not, so they differ by a day before it."""
        if any(tag.get("date1904") in ("1", "true") for tag in _tags(self._workbook, "workbookPr")):
            return date(1904, 1, 1)
        as_excel = any(tag.get("appName") == "xl" for tag in _tags(self._workbook, "fileVersion"))
        return date(1899, 12, 31 if as_excel else 30)

    def _entry(self, path: str) -> bytes:
        try:
            with zipfile.ZipFile(io.BytesIO(self._data)) as archive:
                return archive.read(path)
        except (KeyError, zipfile.BadZipFile):
            return b""


def _tags(xml: str, name: str) -> list[dict[str, str]]:
    """The attributes of each tag of this name, without their prefixes."""
    return [
        {key.rpartition(":")[2]: html.unescape(value) for key, _, value in _ATTRIBUTE.findall(tag)}
        for tag in re.findall(rf"<(?:\w+:)?{name}\s[^>]*>", xml)
    ]


def column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    number = 0
    for letter in letters:
        number = number * 26 + letter - ord("A") + 1
    return number
