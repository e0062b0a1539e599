"""Tumours that are malignant by the column of behaviour, but not by the last digit of their morphology."""

from collections.abc import Mapping

from survindex.base.conventions import Bools
from survindex.base.problems import Phrase, Setting, question
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.column_values import ColumnValues
from survindex.cohort.parsing.glance import Glance
from survindex.cohort.parsing.quoting import quoted_values
from survindex.cohort.tumours.behaviour import AS_CODES, not_malignant_values
from survindex.cohort.tumours.icd import morphology_within
from survindex.cohort.tumours.morphology import MALIGNANT, read_morphology
from survindex.files.table import Table

_CONFLICT = question(
    "behaviour-contradicts-morphology",
    "{place}: {values:list 5} is not malignant, but column {behaviour} says that these tumours are, and it wins. "
    "To leave them out, give {answer}{also}.",
)

_UNCERTAIN = 1
_OFTEN_RECODED = "9421 9590-9993"
"""Pilocytic astrocytoma and disorders of the blood, which have /1 in one edition of ICD-O and /3 in another."""


def doubt_behaviour_conflicts(file: CaseFile, glance: Glance) -> None:
    if not {"morphology", "behaviour"} <= file.mapping.keys() or not _conflicts(glance.table, file.mapping)[0].any():
        return
    rows, by_column_alone = _conflicts(file.table, file.mapping)
    name = file.mapping["behaviour"].removesuffix(AS_CODES)
    also = Phrase("")
    if by_column_alone.any():
        marks = ",".join(value.text for value in not_malignant_values(ColumnValues.of(file.table, name)))
        also = Phrase(" and <where={condition}>", condition=f"{name}!={marks}")
    morphology = file.mapping["morphology"]
    is_chosen = "behaviour" in file.options.chosen_columns()
    answer = Setting("column", f"behaviour={morphology}") if is_chosen else Setting("ignore", name)
    values = quoted_values(file.table, morphology, rows)
    problem = _CONFLICT(file.where("morphology", rows), values=values, behaviour=name, answer=answer, also=also)
    file.doubt(problem, rows, leverage=0.5)


def _conflicts(table: Table, mapping: Mapping[str, str]) -> tuple[Bools, Bools]:
    """The tumours that only the morphology would leave out, and those that only the column of behaviour would."""
    histology, implied = read_morphology(table, {"morphology": mapping["morphology"]})
    _, stated = read_morphology(table, mapping)
    by_morphology = (implied >= 0) & (implied < MALIGNANT)
    by_column = (stated >= 0) & (stated < MALIGNANT)
    recoded = (implied == _UNCERTAIN) & morphology_within(histology, _OFTEN_RECODED)
    return by_morphology & ~by_column & ~recoded, by_column & ~by_morphology
