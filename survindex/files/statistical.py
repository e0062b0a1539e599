"""Stata, SAS and SPSS files, with their dates and value labels."""

import io
import re

import numpy as np
import pandas as pd

from popmort.errors import InputError
from popmort.values import value_key

READERS = {".dta": "read_dta", ".sas7bdat": "read_sas7bdat", ".sav": "read_sav", ".xpt": "read_xport"}
_STATA_UNITS = {"d": "D", "td": "D", "tm": "M", "tc": "ms", "tC": "ms"}


def read_statistical(data: bytes, suffix: str, name: str) -> tuple[pd.DataFrame, dict[str, dict[str, str]]]:
    """The records, numbered from 1, and each column's value labels."""
    import pyreadstat

    stata = suffix == ".dta"
    try:
        frame, meta = getattr(pyreadstat, READERS[suffix])(io.BytesIO(data), disable_datetime_conversion=stata)
    except (pyreadstat.ReadstatError, pyreadstat.PyreadstatError, ValueError, OverflowError):
        raise InputError(f"{name} is damaged, cut short, or not a {suffix} file. Export it again.") from None
    frame.index = pd.RangeIndex(1, len(frame) + 1)
    for column, display in meta.original_variable_types.items():
        if stata and (kind := re.match(r"%-?(d|t[dmcC])", display or "")):
            frame[column] = _stata_dates(frame[column].to_numpy(dtype=np.float64), _STATA_UNITS[kind[1]])
    labels = {
        column: {value_key(code): str(label) for code, label in codes.items()}
        for column, codes in meta.variable_value_labels.items()
    }
    return frame, labels


def _stata_dates(counts: np.ndarray[tuple[int], np.dtype[np.float64]], unit: str) -> pd.Categorical:
    """Stata counts from 1960. Text such as `1977-03` keeps a month from passing for a day."""
    codes, values = pd.factorize(np.floor(counts))
    dates = np.datetime64("1960-01") + values.astype(np.int64).astype(f"timedelta64[{unit}]")
    return pd.Categorical.from_codes(codes, pd.Index(dates.astype(str)))
