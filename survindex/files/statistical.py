"""Stata, SAS and SPSS files, with their dates and value labels."""

import io
import re

import numpy as np
import pandas as pd

from survindex.base.conventions import Floats
from survindex.base.problems import InputError, Messages
from survindex.base.values import value_key
from survindex.files.packed import Member
from survindex.files.table import Table

READERS = {".dta": "read_dta", ".sas7bdat": "read_sas7bdat", ".sav": "read_sav", ".xpt": "read_xport"}
_STATA_UNITS = {"d": "D", "td": "D", "tm": "M", "tc": "ms", "tC": "ms"}


def read_statistical(member: Member, catalogue: Member | None, messages: Messages) -> Table:
    """The records, numbered from 1. SAS keeps its value labels apart, in a catalogue."""
    import pyreadstat

    data, stata = member.read(), member.suffix == ".dta"
    errors = (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError)
    try:
        if member.suffix == ".xpt" and len(data) % 80:
            raise ValueError("a transport file is made of 80-byte records")
        frame, meta = getattr(pyreadstat, READERS[member.suffix])(io.BytesIO(data), disable_datetime_conversion=stata)
    except errors:
        raise InputError(
            f"{member.name} is damaged, cut short, or not a {member.suffix} file. Export it again."
        ) from None
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    for column, display in meta.original_variable_types.items():
        if stata and (kind := re.match(r"%-?(d|t[dmcC])", display or "")):
            frame[column] = _stata_dates(frame[column].to_numpy(dtype=np.float64), _STATA_UNITS[kind[1]])
    labels = meta.variable_value_labels
    if catalogue is not None:
        try:
            formats = pyreadstat.read_sas7bcat(io.BytesIO(catalogue.read()))[1].value_labels
            labels = {column: formats[name] for column, name in meta.variable_to_label.items() if name in formats}
        except errors:
            messages.warn(f"{catalogue.name} cannot be read, so {member.name} has codes without their labels.")
    keyed = {column: {value_key(code): str(label) for code, label in codes.items()} for column, codes in labels.items()}
    return Table(member.name, frame, keyed)


def _stata_dates(counts: Floats, unit: str) -> pd.Categorical:
    """Stata counts from 1960. Text such as `1977-03` keeps a month from passing for a day."""
    codes, values = pd.factorize(np.floor(counts))
    dates = np.datetime64("1960-01") + values.astype(np.int64).astype(f"timedelta64[{unit}]")
    return pd.Categorical.from_codes(codes, pd.Index(dates.astype(str)))
