"""Patients with several records: duplicates, and which primary cancer to analyse."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Ints
from survindex.base.problems import Messages, note
from survindex.base.values import convert
from survindex.cohort.cohort import Cohort
from survindex.cohort.exclusions import Reason
from survindex.cohort.patients.identifiers import find_patients
from survindex.cohort.tumours.icd import CODES_IN_ALL, first_code, within
from survindex.cohort.tumours.sites import Sites

_MATCHED = note(
    "primaries-matched",
    "{place}: these share an identifier with another of the patient's cancers, which is the one analysed "
    "(<primaries> changes this).",
)

_LAST_SEQUENCE_NUMBER = 59
"""NAACCR numbers malignant and in-situ tumours up to this, and others from 60. An only primary is 0."""
_ONE_SITE = (
    *("C01-C02", "C00 C03-C06", "C09-C10 C12-C14", "C19-C20", "C23-C24", "C33-C34", "C40-C41", "C65-C68"),
    *("C82-C83 C85 C88 C90 C91.0-C91.4 C91.7-C91.9", "C84 C86 C91.5-C91.6", "C92-C94 D45-D47"),
)
"""What IARC and IACR count as one site, as CanReg5 has it; then B-cell, T-cell and myeloid cancers, by ICD-10."""


def repeated_records(
    cohort: Cohort, sites: Sites, marks: Mapping[Reason, Bools], sound: Bools, rule: str, messages: Messages
) -> tuple[Bools, Bools]:
    """The duplicates, and the records that are not the primary that the rule asks for.

    A duplicate repeats a patient, cancer and date of diagnosis; the copy with the fullest follow-up is kept.
    Every malignant tumour counts as a primary, even one that is left out for another reason.
    """
    duplicate = np.zeros(len(cohort), dtype=bool)
    other = np.zeros(len(cohort), dtype=bool)
    if rule == "all":
        return duplicate, other
    sequence = _sequence_numbers(cohort)
    numbered_later = (sequence > 1) & (sequence <= _LAST_SEQUENCE_NUMBER) & (rule == "first")
    if "id" not in cohort.mapping:
        return duplicate, numbered_later

    no_primary = marks[Reason.UNCONFIRMED] | marks[Reason.NOT_MALIGNANT] | marks[Reason.SKIN]
    is_primary = ~(no_primary | marks[Reason.AFTER_CLOSING])
    patient = find_patients(cohort, is_primary, is_primary & ~marks[Reason.WHERE], sequence == 0, messages)
    if numbered_later.any() and no_primary.any():
        numbered_later &= sequence - _earlier_non_primaries(cohort, sequence, no_primary, numbered_later) > 1
    rows = np.flatnonzero(patient >= 0)
    if not len(rows):
        return duplicate, numbered_later
    sort_keys = {
        "patient": patient,
        "when": np.where(np.isnan(cohort.year), cohort.age, cohort.year),
        "later": numbered_later,
        "cancer": cohort.cancer.codes,
        "site": sites.code // 10,
        "sound": sound,
        "dead": cohort.dead,
        "time": cohort.time,
        "sex": cohort.sex,
        "age": cohort.age,
    }
    records = pd.DataFrame({name: values[rows] for name, values in sort_keys.items()}, index=rows).dropna(subset="when")
    descending = {"sound", "dead", "time"}
    if rule == "last":
        descending.add("when")
    records = records.sort_values(list(sort_keys), ascending=[name not in descending for name in sort_keys])
    copies = records.duplicated(["patient", "when", "cancer", "site"]).to_numpy()
    duplicate[records.index[copies]] = True
    records = records[~copies]
    repeated = _repeats_a_site(records, sites.code) if rule == "first-per-site" else records.duplicated("patient")
    other[records.index[repeated]] = True
    if (other & sound).any():
        messages.add(_MATCHED(cohort.table.where(cohort.mapping["id"], other & sound)))
    return duplicate, other | numbered_later


def _repeats_a_site(records: pd.DataFrame, codes: Ints) -> "pd.Series[bool]":
    """By organ, or by the cancer's group for a patient who has a record with no code."""
    code = codes[records.index]
    organ = code // 10
    for listed in _ONE_SITE:
        organ[within(code, listed)] = first_code(listed.split()[0]) // 10
    uncoded = pd.Series(code < 0, records.index).groupby(records["patient"]).transform("any")
    site = np.where(uncoded, CODES_IN_ALL + records["cancer"], organ)
    return records.assign(site=site).duplicated(["patient", "site"])


def _sequence_numbers(cohort: Cohort) -> Ints:
    """NAACCR's, also as SEER's `2nd of 2 or more primaries` and `One primary only`; -1 for none."""
    if "sequence" not in cohort.mapping:
        return np.full(len(cohort), -1)
    column = cohort.mapping["sequence"]

    def number(value: object) -> int:
        label = cohort.table.label(column, value).lower()
        if re.match(r"(only )?one primary", label):
            return 0
        found = re.match(r"\d{1,2}(?!\d)", label, re.ASCII)
        return int(found[0]) if found and "state" not in label else -1

    return convert(cohort.table.frame[column], number)


def _earlier_non_primaries(cohort: Cohort, sequence: Ints, no_primary: Bools, later: Bools) -> Ints:
    """For each record, how many of the patient's earlier sequence numbers went to tumours that do not count."""
    numbered = no_primary & (sequence >= 0) & (sequence <= _LAST_SEQUENCE_NUMBER)
    rows = np.flatnonzero(numbered | later)
    unheard = Messages(silent=True)  # the identifiers' faults are told once, by the matching of the primaries
    patient = find_patients(cohort, numbered | later, later, np.zeros(len(cohort), dtype=bool), unheard)
    rows = rows[patient[rows] >= 0]
    taken = np.zeros((patient.max() + 1, _LAST_SEQUENCE_NUMBER + 1), dtype=np.int8)
    earlier = rows[numbered[rows]]
    taken[patient[earlier], np.maximum(sequence[earlier], 1)] = 1
    counts = np.zeros(len(cohort), dtype=np.int64)
    counts[rows] = taken.cumsum(axis=1, dtype=np.int8)[patient[rows], np.maximum(sequence[rows] - 1, 0)]
    return counts
