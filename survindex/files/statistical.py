"""Stata, SAS and SPSS files, with their dates and value labels."""

import io
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from survindex.base.conventions import Floats
from survindex.base.problems import InputError, Messages, Place, error, warning
from survindex.base.values import value_key
from survindex.files.packed import Member
from survindex.files.table import Table

_DAMAGED = error("dataset-damaged", "{place} is damaged, cut short, or not a {suffix} file. Export it again.")
_NO_LABELS = warning("catalogue-unreadable", "{place} cannot be read, so {dataset} has codes without their labels.")

READERS = {".dta": "read_dta", ".sas7bdat": "read_sas7bdat", ".sav": "read_sav", ".xpt": "read_xport"}
_STATA_UNITS = {"d": "D", "td": "D", "tm": "M", "tc": "ms", "tC": "ms"}
_STATA_DATE_FORMAT = re.compile(r"%-?(d|t[dmcC])")
_TRANSPORT_RECORD_BYTES = 80


def read_statistical(member: Member, catalogue: Member | None, messages: Messages) -> Table:
    """The records, numbered from 1. SAS keeps its value labels apart, in a catalogue."""
    import pyreadstat

    read_errors = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError)
    damaged = _DAMAGED(Place(member.name), suffix=member.suffix)
    data = member.read()
    if member.suffix == ".xpt" and len(data) % _TRANSPORT_RECORD_BYTES:
        raise InputError(damaged)
    is_stata = member.suffix == ".dta"
    read = getattr(pyreadstat, READERS[member.suffix])
    try:
        frame, metadata = read(io.BytesIO(data), disable_datetime_conversion=is_stata)
    except read_errors:
        raise InputError(damaged) from None
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    if is_stata:
        for column, display_format in metadata.original_variable_types.items():
            if found := _STATA_DATE_FORMAT.match(display_format or ""):
                frame[column] = _stata_dates(frame[column].to_numpy(dtype=np.float64), _STATA_UNITS[found[1]])
    labels = metadata.variable_value_labels
    if catalogue is not None:
        try:
            _, catalogue_metadata = pyreadstat.read_sas7bcat(io.BytesIO(catalogue.read()))
        except read_errors:
            messages.add(_NO_LABELS(Place(catalogue.name), dataset=member.name))
        else:
            formats = catalogue_metadata.value_labels
            labels = {column: formats[name] for column, name in metadata.variable_to_label.items() if name in formats}
    return Table(member.name, frame, {column: _by_value_key(codes) for column, codes in labels.items()})


def _by_value_key(labels: Mapping[Any, object]) -> dict[str, str]:
    return {value_key(code): str(label) for code, label in labels.items()}


def _stata_dates(counts: Floats, unit: str) -> pd.Categorical:
    """Stata counts from 1960. Text such as `1977-03` keeps a month from passing for a day."""
    codes, values = pd.factorize(np.floor(counts))
    dates = np.datetime64("1960-01") + values.astype(np.int64).astype(f"timedelta64[{unit}]")
    return pd.Categorical.from_codes(codes, pd.Index(dates.astype(str)))
