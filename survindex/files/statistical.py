"""Stata, SAS and SPSS files, with their dates and value labels."""

import codecs
import io
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from survindex.base.conventions import Floats
from survindex.base.problems import InputError, Messages, Phrase, Place, error, note, warning
from survindex.base.values import convert, value_key
from survindex.files.decoding import GUESSED_ENCODING, UNKNOWN_ENCODING, WRONG_ENCODING
from survindex.files.packed import Member
from survindex.files.table import Table

_DAMAGED = error("dataset-damaged", "{place} is damaged, cut short, or not a {suffix} file. Export it again.")
_NO_LABELS = warning("catalogue-unreadable", "{place} cannot be read, so {dataset} has codes without their labels.")
_CODES_KEPT = note(
    "missing-codes-kept", "{place}: values that the file declares missing were kept, since their labels give a meaning."
)

READERS = {".dta": "read_dta", ".sas7bdat": "read_sas7bdat", ".sav": "read_sav", ".xpt": "read_xport"}
_STATA_UNITS = {"d": "D", "td": "D", "tm": "M", "tc": "ms", "tC": "ms"}
_STATA_DATE_FORMAT = re.compile(r"%-?(d|t[dmcC])")
_TRANSPORT_RECORD_BYTES = 80
_UNICODE_STATA = re.compile(rb"<stata_dta><header><release>1(1[89]|2\d)")
_ICONV_NAMES = {"mac-roman": "macintosh", "utf-8-sig": "utf-8"}
_GARBLED = re.compile(r"[\x80-\xff]{4}|[ÂÃ][\x80-\xbf]")
"""How another alphabet, or UTF-8, looks when it is read as Windows-1252."""
_NO_INFORMATION = re.compile(
    r"^\W*$|^(n\W?[akrs]|unk|dk|none)\W*$|^(not?|non|sin|sem|sans|keine?|nicht)\b|unknown|missing|blank|refus|unspec"
    r"|unstaged|undeterm|invalid|n.t know|desconoc|desconhec|ignor|inconnu|manquant|unbekannt|fehlend|sconosc|onbekend"
    r"|^perdidos? (del|por el) sistema",
    re.IGNORECASE,
)
_LOST = re.compile(r"lost|follow|trace|migrat|moved", re.IGNORECASE)
_MOST_UNLABELLED_CODES = 3
_ROWS_SAMPLED = 1000

_Read = Callable[..., tuple[pd.DataFrame, Any]]


def read_statistical(member: Member, catalogue: Member | None, encoding: str | None, messages: Messages) -> Table:
    """The records, numbered from 1. SAS keeps its value labels apart, in a catalogue."""
    import pyreadstat

    data = member.read()
    if member.suffix == ".xpt" and len(data) % _TRANSPORT_RECORD_BYTES:
        raise InputError(_DAMAGED(Place(member.name), suffix=member.suffix))
    is_stata = member.suffix == ".dta"

    def read(**options: Any) -> tuple[pd.DataFrame, Any]:
        reader: _Read = getattr(pyreadstat, READERS[member.suffix])
        return reader(io.BytesIO(data), disable_datetime_conversion=is_stata, **options)

    is_unicode = bool(_UNICODE_STATA.match(data))
    frame, metadata, used = _decoded(read, member, None if is_unicode else encoding, messages)
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    if is_stata:
        for column, display_format in metadata.original_variable_types.items():
            if found := _STATA_DATE_FORMAT.match(display_format or ""):
                frame[column] = _stata_dates(frame[column].to_numpy(dtype=np.float64), _STATA_UNITS[found[1]])
    labels = metadata.variable_value_labels
    if catalogue is not None:
        try:
            _, catalogue_metadata = pyreadstat.read_sas7bcat(io.BytesIO(catalogue.read()), encoding=used)
        except _read_errors():
            messages.add(_NO_LABELS(Place(catalogue.name), dataset=member.name))
        else:
            formats = catalogue_metadata.value_labels
            labels = {column: formats[name] for column, name in metadata.variable_to_label.items() if name in formats}
    table = Table(member.name, frame, {column: _by_value_key(codes) for column, codes in labels.items()})
    if is_stata and not is_unicode and used is None and _looks_garbled(table):
        _warn_of_guess(member, messages)
    return _with_meaningful_codes(table, partial(read, encoding=used), messages)


def _read_errors() -> tuple[type[Exception], ...]:
    import pyreadstat

    return pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError


def _decoded(
    read: _Read, member: Member, encoding: str | None, messages: Messages
) -> tuple[pd.DataFrame, Any, str | None]:
    """The records, their description and the encoding used. What can be read as Latin-1, as any bytes can, is sound."""
    stated = None if encoding is None else _iconv_name(encoding, member)
    for attempt in (stated, "cp1252", "iso-8859-1"):
        try:
            frame, metadata = read(encoding=attempt)
        except _read_errors():
            continue
        if attempt != stated:
            if encoding is not None:
                raise InputError(WRONG_ENCODING(Place(member.name), encoding=encoding))
            _warn_of_guess(member, messages)
        return frame, metadata, attempt
    raise InputError(_DAMAGED(Place(member.name), suffix=member.suffix))


def _iconv_name(encoding: str, member: Member) -> str:
    try:
        name = codecs.lookup(encoding).name
    except LookupError:
        raise InputError(UNKNOWN_ENCODING(Place(member.name), encoding=encoding)) from None
    return _ICONV_NAMES.get(name, name.replace("euc_", "euc-").replace("iso8859", "iso-8859"))


def _warn_of_guess(member: Member, messages: Messages) -> None:
    messages.add(GUESSED_ENCODING(Place(member.name), reading=Phrase("Windows-1252"), example=""))


def _looks_garbled(table: Table) -> bool:
    texts = [label for labels in table.labels.values() for label in labels.values()]
    texts += [cell for cell in table.frame.head(_ROWS_SAMPLED).to_numpy().ravel() if isinstance(cell, str)]
    return bool(_GARBLED.search(" ".join(texts)))


def _with_meaningful_codes(table: Table, read: _Read, messages: Messages) -> Table:
    """Bring back the codes that are declared missing and yet say something, such as a status labelled Lost.

    They come from a second reading, trusted for those codes alone: in it, Stata's plain missing value can be 0.
    """
    wanted = {column: codes for column in table.labels if (codes := _absent_meanings(table, column))}
    if not wanted:
        return table
    declared, metadata = read(user_missing=True, usecols=list(wanted))
    restored = {}
    for column, codes in wanted.items():
        values = declared[column].set_axis(table.frame.index)
        letters = set(map(value_key, metadata.missing_user_values.get(column, ())))
        meant = codes if column in metadata.missing_ranges else codes & letters
        rows = table.frame[column].isna().to_numpy() & np.isin(convert(values, value_key), list(meant))
        if rows.any():
            kept = table.frame[column].astype(values.dtype)
            restored[column] = kept.mask(rows, values)
            messages.add(_CODES_KEPT(table.where(column, rows)))
    return replace(table, frame=table.frame.assign(**restored))


def _absent_meanings(table: Table, column: str) -> set[str]:
    """In a column of categories with gaps, the labelled codes that may lie behind the gaps. A measurement has none."""
    if column not in table.frame or not table.frame[column].isna().any():
        return set()
    labels = table.labels[column]
    present = {value_key(value) for value in table.frame[column].dropna().unique()}
    named = [code for code in present if code in labels and not re.match(r"\W*\d", labels[code])]
    are_few = len(present) <= _MOST_UNLABELLED_CODES and all(len(code) == 1 for code in present)
    if len(named) <= len(present) / 2 and not are_few:
        return set()
    meaningful = {code for code, label in labels.items() if _LOST.search(label) or not _NO_INFORMATION.search(label)}
    return meaningful - present


def _by_value_key(labels: Mapping[Any, object]) -> dict[str, str]:
    return {value_key(code): str(label) for code, label in labels.items()}


def _stata_dates(counts: Floats, unit: str) -> pd.Categorical:
    """Stata counts from 1960. Text such as `1977-03` keeps a month from passing for a day."""
    codes, values = pd.factorize(np.floor(counts))
    dates = np.datetime64("1960-01") + values.astype(np.int64).astype(f"timedelta64[{unit}]")
    return pd.Categorical.from_codes(codes, pd.Index(dates.astype(str)))
