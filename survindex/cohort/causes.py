"""Which deaths were from the cancer, by status code or by a column of causes."""

import re

from survindex.base.conventions import Bools
from survindex.base.options import Many, several
from survindex.base.problems import InputError, Messages, Phrase, Place, error, note, warning
from survindex.base.values import convert, value_key
from survindex.cohort.cohort import Cohort
from survindex.cohort.sites import icd_range
from survindex.cohort.status import named_values
from survindex.files.table import Table

_NO_CAUSES = error(
    "cause-of-death-needed",
    "This measure needs the cause of death. Give <cancer_death> with the status codes for a death from the "
    "cancer, or with the codes or ICD ranges (C18-C20) in a column named cause.",
)
_NO_SUCH_DEATH = error("cancer-death-codes-absent", "<cancer_death>: no death in {place}, has those codes.")
_CAUSE_UNKNOWN = warning(
    "cause-unknown",
    "{place}: the cause of death is unknown. These count as deaths from {cause} (<unknown_cause> changes this).",
)
_CANCER_DEATHS = note(
    "cancer-deaths-counted", "By column {place.column}, {cancer:,} of {deaths:# death} were from cancer."
)

_UNKNOWN = re.compile(r"|unknown|notknown|missing|r99\.?\d?|7777|7797")
"""R99 is ICD-10's ill-defined cause. 7777 and 7797 are NAACCR's codes for no certificate, or none coded."""
_CANCER_LABEL = re.compile(r"(dead|died|death)(:|-|of|from)?cancer|cancerdeath")
_COUNTED_AS = {"cancer": Phrase("the cancer"), "other": Phrase("other causes")}


def cancer_deaths(cohort: Cohort, given: Many, unknown_cause: str, messages: Messages) -> Bools:
    """The deaths that have the codes given, or else a status whose label says cancer."""
    table = cohort.table
    column = cohort.mapping["cause" if several(given) and "cause" in cohort.mapping else "status"]
    place = Place(table.name, column)
    if several(given):
        marked = _with_codes(table, column, given)
    else:
        marked = _with_label(table, column, _CANCER_LABEL)
        if not marked.any():
            raise InputError(_NO_CAUSES(place))
    cancer = marked & cohort.dead
    if not cancer.any():
        raise InputError(_NO_SUCH_DEATH(place))
    unknown = _with_label(table, column, _UNKNOWN) & cohort.dead & ~cancer
    if unknown.any():
        messages.add(_CAUSE_UNKNOWN(table.where(column, unknown), cause=_COUNTED_AS[unknown_cause]))
    if unknown_cause == "cancer":
        cancer = cancer | unknown
    messages.add(_CANCER_DEATHS(place, cancer=int(cancer.sum()), deaths=int(cohort.dead.sum())))
    return cancer


def _with_label(table: Table, column: str, label: re.Pattern[str]) -> Bools:
    return convert(table.frame[column], lambda value: bool(label.fullmatch(value_key(table.label(column, value)))))


def _with_codes(table: Table, column: str, given: Many) -> Bools:
    """The rows that have one of these codes or labels, or an ICD code within one of these ranges."""
    values = table.frame[column]
    known = {spelling for value in values.unique() for spelling in table.spellings(column, value)}
    names = named_values(given, known)
    keys = set(map(value_key, names))
    ranges = [span for span in map(icd_range, names) if span]

    def is_given(value: object) -> bool:
        code = icd_range(value_key(value))
        within = code is not None and any(low <= code[0] and code[1] <= high for low, high in ranges)
        return within or bool(table.spellings(column, value) & keys)

    return convert(values, is_given)
