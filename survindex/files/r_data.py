"""The data frames in R's .rds, .rda and .RData files.

Only the vectors of data frames are taken from the parsed file, so whatever else a workspace holds does no harm.
"""

import re
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from survindex.base.conventions import Floats
from survindex.base.problems import InputError, Messages, Place, error
from survindex.base.values import value_key
from survindex.files.choosing import Part
from survindex.files.decoding import decode
from survindex.files.headings import with_unit
from survindex.files.packed import Member, decompressed
from survindex.files.table import COLUMN_NAME_REPEATED, Table

_DAMAGED = error(
    "r-file-damaged",
    "{place} is damaged, is not an R data file, or holds an object that only R can read. "
    "In R, save the data frame alone with saveRDS or write.csv.",
)
_NO_FRAME = error("r-file-no-data-frame", "{place} holds no data frame. In R, make one and save it with saveRDS.")

SUFFIXES = (".rds", ".rda", ".rdata")
_VECTORS = ("LGL", "INT", "REAL", "STR")
_MARKED_ENCODINGS = {1 << 2: "cp1252", 1 << 3: "utf-8"}
"""By the flag that R sets on a string. What R calls Latin-1 is Windows-1252 in practice."""
_DAY = 86_400
_FURTHEST_WEST = 10.5 * 3600
"""Midnight later than this in the universal day is taken to be that of the next day, in the east."""
_CLOCK_CHANGE = 2 * 3600
_LAST_DAY = 2_900_000
"""Before the year 10000."""


def read_parts(member: Member, encoding: str | None, messages: Messages) -> list[Part]:
    """Each data frame, with its records numbered from 1."""
    from rdata.parser import parse_data

    data = decompressed(member).read()
    try:
        with warnings.catch_warnings(action="ignore"):
            parsed = parse_data(data)
    except Exception:  # the parser has no error of its own, and damage may raise any
        raise InputError(_DAMAGED(Place(member.name))) from None
    reader = _Reader(member.name, encoding or _native_encoding(parsed.extra.encoding), messages)
    frames = dict(reader.frames(parsed.object, ""))
    if not frames:
        raise InputError(_NO_FRAME(Place(member.name)))
    return [
        Part(title, reader.table(frame, member.name if len(frames) == 1 else f"{member.name}, sheet {title}"))
        for title, frame in frames.items()
    ]


def _native_encoding(stated: str | None) -> str | None:
    """Only a code page is worth trusting: R states UTF-8 or ASCII whatever bytes it was given."""
    return stated if stated and re.match(r"CP\d+$|ISO-?8859|EUC|GB|BIG5|KOI8|SHIFT", stated.upper()) else None


def _resolved(item: Any) -> Any:
    return item.referenced_object or item


def _pairs(item: Any) -> Iterator[tuple[Any, Any]]:
    """The symbol's string and the value, for each entry of a pair list."""
    while item is not None and item.info.type.name == "LIST":
        value, rest = item.value
        if item.tag is not None:
            yield _resolved(item.tag).value, _resolved(value)
        item = rest


def _attribute(item: Any, name: bytes) -> Any:
    return next((value for symbol, value in _pairs(item.attributes) if symbol.value == name), None)


class _Reader:
    def __init__(self, file: str, encoding: str | None, messages: Messages) -> None:
        self._file = file
        self._encoding = encoding
        self._messages = messages

    def frames(self, item: Any, title: str) -> Iterator[tuple[str, Any]]:
        """The data frames in a workspace or a list, by name."""
        if item.info.type.name == "LIST":
            for symbol, value in _pairs(item):
                yield from self.frames(value, self._texts([symbol])[0] or "")
        elif item.info.type.name == "VEC":
            classes = self._words(item, b"class")
            if "data.frame" in classes:
                yield title, item
            elif not classes:
                names = self._words(item, b"names") or [""] * len(item.value)
                for number, (name, value) in enumerate(zip(names, item.value, strict=True), 1):
                    yield from self.frames(value, f"{title} {name or number}".strip())

    def table(self, frame: Any, name: str) -> Table:
        columns = {}
        labels = {}
        headings = {}
        for heading, vector in zip(self._words(frame, b"names"), frame.value, strict=False):
            is_plain = vector.info.type.name in _VECTORS and not self._is_matrix(vector)
            if not is_plain and "POSIXlt" not in self._words(vector, b"class"):
                continue
            column = with_unit(heading, "".join(self._words(vector, b"units")))
            if column in columns:
                raise InputError(COLUMN_NAME_REPEATED(Place(name)))
            columns[column] = self._column(vector)
            if column != heading:
                headings[column] = heading
            if (codes := _attribute(vector, b"labels")) is not None and codes.info.type.name in _VECTORS:
                named = zip(self._values(codes), self._words(codes, b"names"), strict=False)
                labels[column] = {value_key(code): label for code, label in named if value_key(code)}
        if len({len(values) for values in columns.values()}) > 1:
            raise InputError(_DAMAGED(Place(name)))
        records = pd.DataFrame(columns)
        return Table(name, records.set_axis(pd.RangeIndex(1, len(records) + 1)), labels, headings=headings)

    def _is_matrix(self, vector: Any) -> bool:
        shape = _attribute(vector, b"dim")
        return shape is not None and shape.value[0] != len(vector.value)

    def _column(self, vector: Any) -> Any:
        classes = self._words(vector, b"class")
        if "POSIXlt" in classes:
            return _as_dates(self._days_from_parts(vector))
        if "factor" in classes:
            levels = np.array([None, *self._values(_attribute(vector, b"levels"))], dtype=object)
            return pd.Categorical(levels[np.ma.filled(vector.value, 0).clip(0)])
        if "integer64" in classes:
            whole = np.ascontiguousarray(vector.value, dtype=np.float64).view(np.int64)
            return pd.arrays.IntegerArray(whole, whole == np.iinfo(np.int64).min)
        values = self._values(vector)
        if vector.info.type.name == "STR":
            return pd.array(values, dtype="string[pyarrow]")
        if "Date" in classes:
            return _as_dates(values)
        if "POSIXct" in classes:
            return _as_dates(_local_days(values, next(iter(self._words(vector, b"tzone")), "")))
        return values

    def _days_from_parts(self, parts: Any) -> Floats:
        """POSIXlt is a list: second, minute, hour, day, month from 0, year from 1900, and more."""
        day, month, year = np.broadcast_arrays(*(self._values(_resolved(part)) for part in parts.value[3:6]))
        months = (year - 70) * 12 + month
        starts = np.nan_to_num(months).astype(np.int64).astype("datetime64[M]").astype("datetime64[D]")
        return np.where(np.isnan(months), np.nan, starts.astype(np.int64) + day - 1)

    def _values(self, vector: Any) -> Any:
        if vector.info.type.name == "STR":
            return self._texts(vector.value)
        return np.ma.filled(vector.value.astype(np.float64), np.nan)

    def _words(self, item: Any, attribute: bytes) -> list[str]:
        vector = _attribute(item, attribute)
        if vector is None or vector.info.type.name != "STR":
            return []
        return [text or "" for text in self._texts(vector.value)]

    def _texts(self, strings: list[Any]) -> list[str | None]:
        """Strings with no mark of their encoding are decoded together, as a text file would be."""
        known: dict[bytes | None, str | None] = {None: None}
        unmarked = []
        for raw, flags in {string.value: string.info.gp for string in strings if string.value is not None}.items():
            marked = next((encoding for flag, encoding in _MARKED_ENCODINGS.items() if flags & flag), None)
            if marked or raw.isascii():
                known[raw] = raw.decode(marked or "ascii", errors="replace")
            else:
                unmarked.append(raw)
        if unmarked:
            text = decode(b"\x1e".join(unmarked), self._file, self._encoding, self._messages, has_rows=False)
            known.update(zip(unmarked, text.split("\x1e"), strict=False))
        return [known.get(string.value) for string in strings]


def _local_days(seconds: Floats, zone: str) -> Floats:
    """Days since 1970, by the clock of the place. With no zone stated, times that are all midnight show which it is."""
    known = np.abs(seconds) < _LAST_DAY * _DAY
    seconds = np.where(known, seconds, np.nan)
    if zone:
        try:
            local = pd.to_datetime(np.floor(seconds), unit="s", utc=True).tz_convert(zone).tz_localize(None)
        except (KeyError, ValueError, OverflowError):
            pass
        else:
            return np.asarray((local - pd.Timestamp(0)) / pd.Timedelta(days=1), dtype=np.float64)
    if not known.any():
        return seconds
    clocks, counts = np.unique(seconds[known] % _DAY, return_counts=True)
    midnight = clocks[counts.argmax()]
    offset = midnight - _DAY if midnight > _FURTHEST_WEST else midnight
    days = (seconds - offset) / _DAY
    all_midnight = np.nanmax(np.abs(days - np.round(days))) * _DAY <= _CLOCK_CHANGE
    return np.asarray(np.round(days) if all_midnight else seconds / _DAY)


def _as_dates(days: Floats) -> pd.Categorical:
    codes, values = pd.factorize(np.where(np.abs(days) < _LAST_DAY, np.floor(days), np.nan))
    return pd.Categorical.from_codes(codes, pd.Index(values.astype(np.int64).astype("datetime64[D]").astype(str)))
