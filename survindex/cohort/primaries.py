"""Patients with several records: duplicates, and which primary cancer to analyse."""

import re

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Ints
from survindex.base.problems import InputError
from survindex.base.values import MISSING, convert
from survindex.cohort.cohort import Cohort


def repeated_records(cohort: Cohort, code: Ints, is_primary: Bools, sound: Bools, rule: str) -> tuple[Bools, Bools]:
    """The duplicates, and the records that are not the primary that the rule asks for.

    A duplicate repeats a patient, cancer and date of diagnosis; the copy with the fullest follow-up is kept.
    Every malignant tumour counts as a primary, even one that is left out for another reason.
    """
    duplicate, other = np.zeros((2, len(cohort)), dtype=bool)
    if rule == "first" and "sequence" in cohort.mapping:
        other = _has_an_earlier_primary(cohort)
    if rule == "all" or "id" not in cohort.mapping:
        return duplicate, other
    patient = _patients(cohort.table.frame[cohort.mapping["id"]])
    rows = np.flatnonzero((np.bincount(patient + 1)[patient + 1] > 1) & (patient >= 0) & is_primary)
    if not len(rows):
        return duplicate, other
    when = np.where(np.isnan(cohort.year), cohort.age, cohort.year)
    columns = {"patient": patient, "when": when, "later": other, "cancer": cohort.cancer.codes, "site": code // 10}
    columns |= {"sound": sound, "dead": cohort.dead, "time": cohort.time, "sex": cohort.sex, "age": cohort.age}
    records = pd.DataFrame({name: values[rows] for name, values in columns.items()}, index=rows).dropna(subset="when")
    _check_ids_are_patients(cohort, records)
    order = [True, rule != "last", True, True, True, False, False, False, True, True]
    records = records.sort_values(list(columns), ascending=order)
    copies = records.duplicated(["patient", "when", "cancer", "site"]).to_numpy()
    duplicate[records.index[copies]] = True
    records = records[~copies]
    other[records.index[records.duplicated(["patient", "cancer"] if rule == "first-per-site" else "patient")]] = True
    return duplicate, other


def _patients(ids: "pd.Series[str]") -> Ints:
    """A number for each patient; -1 where the identifier is missing."""
    if pd.api.types.is_numeric_dtype(ids):
        return pd.factorize(ids)[0].astype(np.int64)
    text = ids.astype("string[pyarrow]")
    if text.str.fullmatch(r"0*[1-9][0-9]{0,17}").fillna(False).all():  # plain numbers are matched much faster
        return pd.factorize(text.astype("int64[pyarrow]"))[0].astype(np.int64)
    text = text.str.strip().str.upper().str.removesuffix(".0").str.lstrip("0")
    short = (text.str.len() <= 4).fillna(False)
    blanks = [value for value in text[short].unique() if MISSING.fullmatch(value)]
    return pd.factorize(text.mask(text.isin(blanks)))[0].astype(np.int64)


def _check_ids_are_patients(cohort: Cohort, records: pd.DataFrame) -> None:
    sexes = records[records["sex"] > 0].groupby("patient")["sex"].nunique()
    if (sexes > 1).sum() > max(5, 0.1 * len(sexes)):
        rows = np.isin(np.arange(len(cohort)), records.index[records["patient"].map(sexes) > 1])
        raise InputError(
            f"{cohort.table.where(cohort.mapping['id'], rows)}: men and women share identifiers, so these do not "
            "tell patients apart. Name the patient's column with --column id=NAME, or give --primaries all."
        )


def _has_an_earlier_primary(cohort: Cohort) -> Bools:
    """NAACCR's sequence numbers 02 to 59, also as `2nd of 2 or more primaries`."""
    column = cohort.mapping["sequence"]

    def later(value: object) -> bool:
        found = re.match(r"\d{1,2}(?!\d)", cohort.table.label(column, value), re.ASCII)
        return bool(found and 2 <= int(found[0]) < 60)

    return convert(cohort.table.frame[column], later)
