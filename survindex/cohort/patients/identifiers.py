"""Which records are one patient's. An identifier is trusted only as far as the records that share it agree."""

import re
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Ints
from survindex.base.problems import Messages, Place, note, question, warning
from survindex.base.values import MISSING, as_text, convert, distinct, value_key
from survindex.cohort.cohort import Cohort
from survindex.cohort.parsing.doubts import Doubt
from survindex.files.table import ROWS_PER_PART

_EACH_A_PATIENT = "Each of these records counts as a patient, so duplicates and later primaries among them are missed."
_ANSWERS = (
    "If each record is a patient, give <ignore={place.column}>. If another column tells patients apart, give "
    "<column=id=NAME>. If each registry or hospital has its own numbers, name its column with <column=registry=NAME>."
)
_ROUNDED = warning(
    "ids-rounded",
    "{place}: identifiers have lost their last digits, as long numbers do in Excel. "
    + _EACH_A_PATIENT
    + " Export the column again, as text.",
)
_PLACEHOLDERS = warning(
    "ids-placeholders",
    "{place}: different people share an identifier, such as one that stands for unknown. " + _EACH_A_PATIENT,
)
_ONLY_PRIMARIES = warning(
    "ids-shared-by-only-primaries",
    "{place}: records share an identifier, though column {sequence} says that each is its patient's only cancer. "
    "They count as different patients.",
)
_BY_FILE = note("ids-by-file", "{place}: each file numbers its own patients, so they are matched only within a file.")
_SHARED_BY_SEXES = question(
    "ids-shared-by-sexes",
    "{place}: men and women share identifiers, so these do not tell patients apart. "
    + _ANSWERS
    + " To analyse every tumour, give <primaries=all>.",
)
_DISAGREE = question(
    "ids-records-disagree",
    "{place}: records share an identifier, but differ in sex or year of birth, and only one of each is kept. "
    + _ANSWERS,
)
_OFTEN_REPEATED = question(
    "ids-often-repeated",
    "{place}: {share:.0%} of the records repeat an identifier, which is too many for second cancers. " + _ANSWERS,
)

_LONGEST_MISSING_CODE = 4
_SCIENTIFIC = re.compile(r"\d(?:[.,](\d+))?e\+(\d+)", re.IGNORECASE)
_ROUND_NUMBER = re.compile(r"\d{15,}0|\d{3,}0{6}")
"""Excel keeps 15 digits, and 3 to 6 of a number that it saved in scientific notation."""
_DECIMALS_SHOWN = 5
_EXACT_IN_A_FLOAT = 2**53
_NO_IDENTIFIER = re.compile(
    r"unk(nown)?|not(known|available|recorded|stated|given)|missing|blank(\(s\))?|nil|no(id|number)|pending|n\.?[adk]"
    r"|desconocid[oa]|desconhecid[oa]|ignorado|sindatos?|s/[dn]|inconnue?|unbekannt|अज्ञात|x{2,}|[-?*#./]+"
)
_MAY_BE_PLACEHOLDER = re.compile(r"0|-\d+|9+8?|([1-8])\1{3,}")
_MANY_RECORDS = 5
_TOO_MANY_TUMOURS = 20
_SAME_BIRTH = 5.5
"""Years. One patient's ages may be rounded, guessed or in five-year groups."""
_OPEN_AGE_GROUP = 85
_MOST_SLIPS = 5
_MOST_SLIPS_SHARE = 0.1
"""More repeated identifiers than both of these, each with a man and a woman, are not slips in the sex."""
_FEWEST_TO_ASK = 3
_MOST_REPEATS = 0.3
_FEWEST_REPEATS = 20
_LEVERAGE = 0.5


def find_patients(cohort: Cohort, counted: Bools, in_use: Bools, only_primary: Bools, messages: Messages) -> Ints:
    """A number for each patient with several `counted` records; -1 for every other record."""
    column = cohort.mapping["id"]
    patient = np.where(counted, _numbered(cohort.table.frame[column]), -1)
    rows = np.flatnonzero((np.bincount(patient + 1)[patient + 1] > 1) & (patient >= 0))
    found = np.full(len(cohort), -1)
    if len(rows):
        sharing = _Sharing(cohort, rows, patient[rows], in_use, messages)
        sharing.keep_registries_apart()
        sharing.drop_false_identifiers()
        sharing.keep_files_apart()
        sharing.keep_only_primaries_apart(only_primary)
        sharing.weigh_doubts()
        found[sharing.records.index] = sharing.records["patient"]
    return found


def _numbered(ids: "pd.Series[Any]") -> Ints:
    """A number for each identifier; -1 where it is missing."""
    if pd.api.types.is_numeric_dtype(ids):
        return pd.factorize(ids)[0].astype(np.int64)
    text = ids.astype("string[pyarrow]")
    if (numbers := _plain_numbers(text)) is not None:
        all_differ = np.diff(np.sort(numbers)).all()
        return np.arange(len(numbers)) if all_differ else pd.factorize(numbers)[0].astype(np.int64)
    text = text.str.strip().str.upper().str.removesuffix(".0").str.lstrip("0")
    short = (text.str.len() <= _LONGEST_MISSING_CODE).fillna(False)
    blanks = [value for value in text[short].unique() if MISSING.fullmatch(value)]
    return pd.factorize(text.mask(text.isin(blanks)))[0].astype(np.int64)


def _plain_numbers(text: "pd.Series[str]") -> Ints | None:
    """None unless every identifier is a whole number above 0. Numbers are matched much faster than text."""
    if not text.str.isdecimal().fillna(False).all():
        return None
    try:
        numbers = np.asarray(text.astype("int64[pyarrow]"), dtype=np.int64)
    except ValueError:  # too long, or in another script's digits
        return None
    return numbers if numbers.all() else None


class _Sharing:
    """The records that share an identifier, by their positions. Each step parts some that are not one patient's."""

    def __init__(self, cohort: Cohort, rows: Ints, patient: Ints, in_use: Bools, messages: Messages) -> None:
        self._cohort = cohort
        self._column = cohort.mapping["id"]
        self._in_use = in_use
        self._messages = messages
        age, year, sex = cohort.age[rows], cohort.year[rows], cohort.sex[rows]
        facts = {
            "sex": np.where(sex > 0, sex, np.nan),
            "birth": np.where(age < _OPEN_AGE_GROUP, year - age, np.nan),
            "when": np.nan_to_num(np.where(np.isnan(year), age, year)),
            "cancer": cohort.cancer.codes[rows],
            "file": cohort.table.frame.index.to_numpy()[rows] // ROWS_PER_PART if cohort.table.parts else 0,
        }
        self.records = pd.DataFrame(facts, index=rows)
        self._regroup(patient)

    def _regroup(self, patient: Ints) -> None:
        """Keep the records that still share a patient, and mark the patients whose records disagree."""
        patient = pd.factorize(patient)[0]
        records = self.records.assign(patient=patient, records=np.bincount(patient)[patient])
        self.records = records[records["records"] > 1].copy()
        self.records["two_sexes"] = self._spread("sex") > 0
        self.records["disagree"] = self.records["two_sexes"] | (self._spread("birth") > _SAME_BIRTH)

    def _spread(self, fact: str) -> "pd.Series[float]":
        by_patient = self.records.groupby("patient", sort=False)[fact]
        return by_patient.transform("max") - by_patient.transform("min")

    def _split_by(self, part: Ints) -> None:
        self._regroup(self.records["patient"].to_numpy() * (part.max(initial=0) + 1) + part)

    def _rows(self, chosen: "Bools | pd.Series[bool]") -> Bools:
        rows = np.zeros(len(self._cohort), dtype=bool)
        rows[self.records.index[chosen]] = True
        return rows

    def _where(self, chosen: "Bools | pd.Series[bool]") -> Place:
        return self._cohort.table.where(self._column, self._rows(chosen))

    def _patients(self, chosen: "pd.Series[bool]") -> int:
        return int(self.records.loc[chosen, "patient"].nunique())

    def _tumours(self) -> Ints:
        """A number for each tumour, which its duplicates share."""
        return np.asarray(self.records.groupby(["patient", "when", "cancer"], sort=False).ngroup(), dtype=np.int64)

    def keep_registries_apart(self) -> None:
        if "registry" in self._cohort.mapping:
            registries = self._cohort.table.frame[self._cohort.mapping["registry"]].iloc[self.records.index]
            registry = pd.Series(convert(registries, value_key), self.records.index).replace("", None)
            registry = registry.fillna(registry.groupby(self.records["patient"]).transform("first"))
            self._split_by(distinct(registry)[0])

    def drop_false_identifiers(self) -> None:
        records = self.records
        ids = self._cohort.table.frame[self._column].iloc[records.index]
        disagree = records["disagree"].to_numpy()
        many = records["records"].to_numpy() >= _MANY_RECORDS
        worded = np.zeros(len(ids), dtype=bool)
        if not pd.api.types.is_numeric_dtype(ids):
            worded = ids.astype("string[pyarrow]").str.contains(r"^\D+$|[eE]\+").to_numpy(bool, na_value=False)
        suspect = disagree | many | worded
        if not suspect.any():
            return
        rounded, placeholder = np.zeros((2, len(ids)), dtype=bool)
        cut, round_number, in_words, like_a_code = convert(ids[suspect], _shapes).T
        tumours = pd.Series(self._tumours(), records.index).groupby(records["patient"]).transform("nunique").to_numpy()
        crowd = (tumours >= _TOO_MANY_TUMOURS) | self._mostly_strangers(tumours >= _MANY_RECORDS)
        doubtful = (disagree | (tumours >= _MANY_RECORDS))[suspect]
        rounded[suspect] = cut | (round_number & doubtful)
        stands_out = many[suspect] | (self._patients(records["disagree"]) <= _MOST_SLIPS)  # else 99 is one of many
        placeholder[suspect] = in_words | (like_a_code & doubtful & stands_out)
        if records.loc[rounded, "patient"].nunique() >= _FEWEST_TO_ASK:  # then the rest agree only by chance
            rounded = convert(ids, _shapes)[:, 1]
        placeholder = (placeholder | crowd) & ~rounded
        for kind, chosen in ((_ROUNDED, rounded), (_PLACEHOLDERS, placeholder)):
            if (self._rows(chosen) & self._in_use).any():
                self._messages.add(kind(self._where(chosen)))
        self.records = records[~(rounded | placeholder)]

    def _mostly_strangers(self, many: Bools) -> Bools:
        """A few crowded identifiers whose records disagree, and not by one slip. Many such are another fault."""
        records = self.records
        by_patient = records.groupby("patient", sort=False)
        strays = (records["birth"] - by_patient["birth"].transform("median")).abs() > _SAME_BIRTH / 2
        strays |= (records["sex"] - by_patient["sex"].transform("median")).abs() > 0
        crowded = many & (strays.groupby(records["patient"]).transform("sum") > 1).to_numpy()
        return crowded & (records.loc[crowded, "patient"].nunique() <= _MOST_SLIPS)

    def keep_files_apart(self) -> None:
        """Files that split one registry agree about the patients that they share."""
        across = self._spread("file") > 0
        disagreeing = self._patients(across & self.records["disagree"])
        if disagreeing >= _FEWEST_TO_ASK and disagreeing > self._patients(across) / 2:
            self._messages.add(_BY_FILE(Place(self._cohort.table.name, self._column)))
            self._split_by(self.records["file"].to_numpy())

    def keep_only_primaries_apart(self, only_primary: Bools) -> None:
        """A record that is its patient's only cancer keeps just its duplicates."""
        only = only_primary[self.records.index]
        if not only.any():
            return
        tumour = pd.Series(self._tumours(), self.records.index).where(only)
        clashing = only & (tumour.groupby(self.records["patient"]).transform("nunique") > 1).to_numpy()
        if (self._rows(clashing) & self._in_use).any():
            self._messages.add(_ONLY_PRIMARIES(self._where(clashing), sequence=self._cohort.mapping["sequence"]))
        self._split_by(np.where(clashing, tumour + 1, 0).astype(np.int64))

    def weigh_doubts(self) -> None:
        records = self.records
        patients = records["patient"].nunique()
        if self._patients(records["two_sexes"]) > max(_MOST_SLIPS, _MOST_SLIPS_SHARE * patients):
            self._messages.add(_SHARED_BY_SEXES(self._where(records["two_sexes"])))
        elif records["disagree"].any():
            problem = _DISAGREE(self._where(records["disagree"]))
            if self._patients(records["disagree"]) < _FEWEST_TO_ASK and records["disagree"].sum() < _MANY_RECORDS:
                problem = replace(problem, severity="warning")
            Doubt(problem, self._rows(records["disagree"]), _LEVERAGE).weigh(self._in_use, self._messages)
        elif records["birth"].isna().all():
            repeats = len(np.unique(self._tumours())) - patients
            if repeats >= max(_FEWEST_REPEATS, _MOST_REPEATS * len(self._cohort)):
                place = self._where(np.ones(len(records), dtype=bool))
                self._messages.add(_OFTEN_REPEATED(place, share=repeats / len(self._cohort)))


def _shapes(value: object) -> tuple[bool, bool, bool, bool]:
    """Whether it has surely lost digits, may have, surely means unknown, and may."""
    text = as_text(f"{value:.0f}" if isinstance(value, float) else value)
    scientific = _SCIENTIFIC.fullmatch(text)
    cut = scientific is not None and len(scientific[1] or "") < min(int(scientific[2]), _DECIMALS_SHOWN + 1)
    inexact = isinstance(value, float) and value >= _EXACT_IN_A_FLOAT
    round_number = inexact or scientific is not None or bool(_ROUND_NUMBER.fullmatch(text))
    key = value_key(text)
    return cut, round_number, bool(_NO_IDENTIFIER.fullmatch(key)), bool(_MAY_BE_PLACEHOLDER.fullmatch(key))
