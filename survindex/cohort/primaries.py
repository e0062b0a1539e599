"""Patients with several records: duplicates, and which primary cancer to analyse."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Ints
from survindex.base.problems import Messages, question
from survindex.base.values import MISSING, convert
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.cohort.sites import Sites

_SHARED_IDS = question(
    "ids-shared-by-sexes",
    "{place}: men and women share identifiers, so these do not tell patients apart. "
    "Name the patient's column with <column=id=NAME>, or give <primaries=all>.",
)

_MOST_SLIPS = 5
_MOST_SLIPS_SHARE = 0.1
"""More repeated identifiers than both of these, each with a man and a woman, are not slips in the sex."""
_LONGEST_MISSING_CODE = 4
_LATER_SEQUENCE_NUMBERS = range(2, 60)


def repeated_records(
    cohort: Cohort, sites: Sites, marks: Mapping[Reason, Bools], sound: Bools, rule: str, messages: Messages
) -> tuple[Bools, Bools]:
    """The duplicates, and the records that are not the primary that the rule asks for.

    A duplicate repeats a patient, cancer and date of diagnosis; the copy with the fullest follow-up is kept.
    Every malignant tumour counts as a primary, even one that is left out for another reason.
    """
    code = sites.code
    is_primary = ~(
        marks[Reason.UNCONFIRMED] | marks[Reason.NOT_MALIGNANT] | marks[Reason.SKIN] | marks[Reason.AFTER_CLOSING]
    )
    duplicate = np.zeros(len(cohort), dtype=bool)
    other = np.zeros(len(cohort), dtype=bool)
    if rule == "first" and "sequence" in cohort.mapping:
        other = _has_an_earlier_primary(cohort)
    if rule == "all" or "id" not in cohort.mapping:
        return duplicate, other
    patient = _patients(cohort.table.frame[cohort.mapping["id"]])
    records_of_patient = np.bincount(patient + 1)[patient + 1]
    rows = np.flatnonzero((records_of_patient > 1) & (patient >= 0) & is_primary)
    if not len(rows):
        return duplicate, other
    sort_keys = {
        "patient": patient,
        "when": np.where(np.isnan(cohort.year), cohort.age, cohort.year),
        "later": other,
        "cancer": cohort.cancer.codes,
        "site": code // 10,
        "sound": sound,
        "dead": cohort.dead,
        "time": cohort.time,
        "sex": cohort.sex,
        "age": cohort.age,
    }
    records = pd.DataFrame({name: values[rows] for name, values in sort_keys.items()}, index=rows).dropna(subset="when")
    _check_ids_are_patients(cohort, records, messages)
    descending = {"sound", "dead", "time"}
    if rule == "last":
        descending.add("when")
    records = records.sort_values(list(sort_keys), ascending=[name not in descending for name in sort_keys])
    copies = records.duplicated(["patient", "when", "cancer", "site"]).to_numpy()
    duplicate[records.index[copies]] = True
    records = records[~copies]
    one_for_each = ["patient", "cancer"] if rule == "first-per-site" else ["patient"]
    other[records.index[records.duplicated(one_for_each)]] = True
    return duplicate, other


def _patients(ids: "pd.Series[str]") -> Ints:
    """A number for each patient; -1 where the identifier is missing."""
    if pd.api.types.is_numeric_dtype(ids):
        return pd.factorize(ids)[0].astype(np.int64)
    text = ids.astype("string[pyarrow]")
    if text.str.fullmatch(r"0*[1-9][0-9]{0,17}").fillna(False).all():  # plain numbers are matched much faster
        return pd.factorize(text.astype("int64[pyarrow]"))[0].astype(np.int64)
    text = text.str.strip().str.upper().str.removesuffix(".0").str.lstrip("0")
    short = (text.str.len() <= _LONGEST_MISSING_CODE).fillna(False)
    blanks = [value for value in text[short].unique() if MISSING.fullmatch(value)]
    return pd.factorize(text.mask(text.isin(blanks)))[0].astype(np.int64)


def _check_ids_are_patients(cohort: Cohort, records: pd.DataFrame, messages: Messages) -> None:
    sexes = records[records["sex"] > 0].groupby("patient")["sex"].nunique()
    if (sexes > 1).sum() > max(_MOST_SLIPS, _MOST_SLIPS_SHARE * len(sexes)):
        rows = np.isin(np.arange(len(cohort)), records.index[records["patient"].map(sexes) > 1])
        messages.add(_SHARED_IDS(cohort.table.where(cohort.mapping["id"], rows)))


def _has_an_earlier_primary(cohort: Cohort) -> Bools:
    """NAACCR's sequence numbers 02 to 59, also as `2nd of 2 or more primaries`."""
    column = cohort.mapping["sequence"]

    def later(value: object) -> bool:
        found = re.match(r"\d{1,2}(?!\d)", cohort.table.label(column, value), re.ASCII)
        return bool(found and int(found[0]) in _LATER_SEQUENCE_NUMBERS)

    return convert(cohort.table.frame[column], later)
