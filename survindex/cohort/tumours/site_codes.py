"""A column of site codes. What a bare number means is judged by the whole column: 18 may be C18 or C01.8."""

import re
from dataclasses import dataclass, replace

import numpy as np

from survindex.base.conventions import Bools, Ints
from survindex.base.problems import Place, Problem, ProblemKind, note, question
from survindex.base.values import as_text, distinct
from survindex.cohort.parsing.quoting import FEWEST_TO_QUOTE, quoted_values
from survindex.cohort.tumours.icd import ICD9_NEOPLASMS, LETTER_C, from_icd9, icd9_range, leading_code, within
from survindex.cohort.tumours.morphology import is_topography
from survindex.files.table import Table

_REMEDIES = (
    "If the column names the cancers in its own way, give <column=cancer={place.column}>. "
    "If another has ICD-10 codes, give <column=icd10=NAME>."
)
_WITHOUT_LETTER = note("site-codes-without-letter", "{place}: numbers are read as topography, so 18 or 18.0 is C18.")
_ICD9 = question(
    "site-codes-icd9",
    "{place}: the sites look like ICD-9 or ICD-O-1, such as {values:list}. If they are, give "
    "<accept=site-codes-icd9>, and they are converted to ICD-10. ICD-7 looks the same, but differs. " + _REMEDIES,
)
_LOCAL = question(
    "site-codes-local",
    "{place}: these look like a registry's own numbers, such as {values:list}. As topography, most would be rare "
    "cancers. " + _REMEDIES,
)
_TWO_READINGS = question(
    "site-codes-ambiguous",
    "{place}: {value} may be C{value}, or C0{subsite} without its leading zero. "
    "Give <rename={place.column}:{value}=C{value}> or <rename={place.column}:{value}=C0{subsite}>.",
)
_INVALID = question(
    "site-codes-invalid",
    "{place}: no site has codes such as {values:list} in ICD-10 or ICD-O-3. Correct them in the file. " + _REMEDIES,
)
_MISSING = question("site-codes-missing", "{place}: the site is unknown in {share:.0%} of the records. " + _REMEDIES)

_NUMBER = re.compile(r"(\d{1,3})(?:[.,](\d)(\d*))?", re.ASCII)
_UNKNOWN = re.compile(r"|9{2,}([.,]9)?|c99\.?9?|-\d+|unk(nown)?|not known|missing|blank(\(s\))?", re.IGNORECASE)
_CATEGORIES = "C00-C26 C30-C34 C37-C58 C60-C86 C88 C90-D48 D76"
_COMMON_SITES = "C15-C25 C32-C34 C42-C44 C50-C56 C61-C68 C71-C73 C77 C80-C96"
_NEARLY_ALL = 0.95
_MOST_MISSING = 0.2
_FEWEST_KINDS = 4
"""So many different numbers are unlikely all to be sites in the mouth by chance."""
_LAST_LOCAL_NUMBER = 60
_EXAMPLES = 3


@dataclass(frozen=True)
class SiteCodes:
    code: Ints
    """-1 where there is none."""
    notes: list[Problem]
    doubts: list[tuple[Problem, Bools]]


@dataclass(frozen=True)
class _Column:
    """The distinct values of a column. Each array but `positions` has an entry for each."""

    table: Table
    name: str
    positions: Ints
    values: list[object]
    counts: Ints

    def share(self, chosen: Bools, among: Bools) -> float:
        return float(self.counts[chosen & among].sum() / max(self.counts[among].sum(), 1))

    def doubt(self, kind: ProblemKind, chosen: Bools, **facts: object) -> list[tuple[Problem, Bools]]:
        """A few records are slips, whatever the size of the file, and get only a warning."""
        if not chosen.any():
            return []
        rows = chosen[self.positions]
        values = quoted_values(self.table, self.name, rows, _EXAMPLES)
        problem = kind(self.table.where(self.name, rows), values=values, **facts)
        return [(problem if rows.sum() >= FEWEST_TO_QUOTE else replace(problem, severity="warning"), rows)]


def read_site_codes(table: Table, name: str, *, is_topography_column: bool) -> SiteCodes:
    """Only topography may leave out the letter C, as CanReg5 and SEER do."""
    positions, values = distinct(table.frame[name])
    column = _Column(table, name, positions, values, np.bincount(positions))
    lettered = [leading_code(as_text(value)) or leading_code(table.label(name, value)) for value in values]
    code = np.array([span[0] if span else -1 for span in lettered])
    unknown = np.array([bool(_UNKNOWN.fullmatch(table.label(name, value))) for value in values])
    code[unknown] = -1
    unread = (code < 0) & ~unknown

    old = _icd9_codes(column, unread, is_topography_column)
    code = np.where(old >= 0, old, code)
    doubts = column.doubt(_ICD9, old >= 0)
    notes = []
    invalid = np.zeros(len(values), dtype=bool)
    if is_topography_column:
        bare, by_category = _bare_topography(column, unread & (old < 0))
        code = np.where(bare >= 0, bare, code)
        invalid = (
            (bare >= 0) & ~is_topography(bare) & ~np.isin(bare % 10, (0, 9)) & ~within(bare, "C43 C45-C46 C81-C97")
        )
        if small := _doubts_of_small_numbers(column, bare):
            doubts += small
            invalid[:] = False
        elif by_category:
            notes.append(_WITHOUT_LETTER(Place(table.name, name)))

    invalid |= ~unknown & ~within(code, _CATEGORIES)
    if column.counts[invalid].sum() >= FEWEST_TO_QUOTE or within(code[invalid], "C00-C97").any():
        doubts += column.doubt(_INVALID, invalid)  # else their exclusion says all that there is to say
    missing = column.counts[unknown].sum()
    if missing >= FEWEST_TO_QUOTE and missing > _MOST_MISSING * len(positions):
        doubts += column.doubt(_MISSING, unknown, share=missing / len(positions))
    return SiteCodes(code[positions], notes, doubts)


def _icd9_codes(column: _Column, unread: Bools, is_topography_column: bool) -> Ints:
    """153.9 and 1539 can be nothing else. 153 is also C15.3, so it needs company that ICD-O-3 does not have."""
    texts = [as_text(value).lower().removeprefix("t").removeprefix("-") for value in column.values]
    spans = [icd9_range(text) if is_unread else None for text, is_unread in zip(texts, unread, strict=True)]
    first = np.array([span[0] if span else -1 for span in spans])
    neoplasm = (first >= ICD9_NEOPLASMS[0]) & (first <= ICD9_NEOPLASMS[1])
    short = np.array([len(text) == 3 for text in texts]) & (first >= 0)
    if is_topography_column:
        not_icdo3 = ~short | ~is_topography(np.where(short, LETTER_C + first // 10, -1))
        numbers = unread & np.array([text[:1].isdecimal() for text in texts])
        if column.share(neoplasm, numbers) < _NEARLY_ALL or column.share(not_icdo3, neoplasm) < 1 - _NEARLY_ALL:
            neoplasm &= ~short
    elif column.share(neoplasm, first >= 0) < 0.5:
        neoplasm[:] = False
    code = np.full(len(texts), -1)
    has_decimals = any(re.fullmatch(r"\d{3}[.,][1-9]", text) for text in texts)
    for position in np.flatnonzero(neoplasm):
        code[position] = _converted(int(first[position]), whole_category=short[position] and not has_decimals)
    return code


def _converted(code: int, *, whole_category: bool) -> int:
    """A category that ICD-10 splits goes to its commonest part."""
    commonest = {1410: 1419, 1540: 1541, 1620: 1629, 1840: 1844, 2020: 2028}
    code = commonest.get(code, code) if whole_category else code
    targets = from_icd9((code, code))
    return targets[0][0] if targets else -1


def _bare_topography(column: _Column, unread: Bools) -> tuple[Ints, bool]:
    """The codes, and whether a number of one or two digits stood for a whole category."""
    code = np.full(len(unread), -1)
    short, decimal, packed, point_zero = np.zeros((4, len(unread)), dtype=bool)
    for position in np.flatnonzero(unread):
        found = _NUMBER.fullmatch(_raw(column.values[position]))
        if found is None:
            continue
        whole, digit = found[1], found[2]
        point_zero[position] = digit == "0"
        if digit in (None, "0"):
            code[position] = int(whole)
            packed[position] = len(whole) == 3
            short[position] = len(whole) < 3
        elif len(whole) < 3:
            code[position] = int(whole + digit)
            decimal[position] = True
    if decimal.any() or packed.any():
        categories = short & (column.counts[decimal].sum() > column.counts[packed].sum())
        if not (packed & point_zero).any():
            categories |= short & point_zero
    else:
        in_the_mouth = column.share(is_topography(np.where(short, LETTER_C + code, -1)), short) >= _NEARLY_ALL
        categories = short & (not in_the_mouth or short.sum() < _FEWEST_KINDS)
    code = np.where(categories, code * 10, code)
    return np.where(code >= 0, LETTER_C + code, -1), bool(categories.any())


def _raw(value: object) -> str:
    """A cell with its decimal point. A float of single precision holds 18.2 as 18.200001."""
    return f"{value:.1f}" if isinstance(value, float) else str(value).strip().lstrip("'")


def _doubts_of_small_numbers(column: _Column, bare: Ints) -> list[tuple[Problem, Bools]]:
    """A column of whole numbers below 100 may be no topography at all."""
    read = bare >= 0
    texts = [as_text(column.values[position]) for position in np.flatnonzero(read)]
    if not texts or not all(re.fullmatch(r"\d\d?", text) for text in texts):
        return []
    numbers = np.array([int(text) for text in texts])
    counted_from_one = numbers.min() <= 1 and numbers.max() <= min(_LAST_LOCAL_NUMBER, 1.25 * len(numbers))
    as_categories = np.array_equal(bare[read], LETTER_C + numbers * 10)
    mostly_rare = (
        as_categories and len(numbers) >= _FEWEST_KINDS and column.share(within(bare, _COMMON_SITES), read) < 0.5
    )
    if counted_from_one or mostly_rare:
        return column.doubt(_LOCAL, read)
    if not as_categories or not is_topography(LETTER_C + numbers).all():
        return []
    doubts = []
    for position, number in zip(np.flatnonzero(read), numbers, strict=True):
        if column.counts[position] >= FEWEST_TO_QUOTE:
            chosen = np.arange(len(bare)) == position
            doubts += column.doubt(_TWO_READINGS, chosen, value=f"{number:02d}", subsite=f"{number / 10:.1f}")
    return doubts
