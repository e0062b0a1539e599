"""Files or sheets that are given together, but code sex in different ways."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from survindex.base.conventions import Bools, Ints
from survindex.base.problems import Place, note, question
from survindex.base.values import value_key
from survindex.cohort.outcomes.status import named_values
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.patients.sex_codes import FEMALE, MALE, SexCode, plain_meanings, sex_codes
from survindex.files.table import ROWS_PER_PART

_READ_APART = note("sex-read-by-file", "{place}: the files code sex in different ways, so each is read by its own.")
_OPTIONS_PASSED_OVER = note(
    "sex-options-passed-over", "{place}: <male> and <female> do not fit this file, whose own coding is clear."
)
_COULD_BE_EITHER = question(
    "sex-codings-differ",
    "{place}: this file has one code for sex, which means male in one of the other files and female in another. "
    "Write the sex out in this file, as `male` or `female`.",
)

_Coding = frozenset[str]
"""The frequent codes for male and female, by `value_key`."""


def by_coding(file: CaseFile) -> list[tuple[Bools | slice, CaseFile]]:
    """The rows of each coding, and those rows as a file. It is the whole, unless two codings share a code."""
    if len(file.table.parts) < 2:
        return [(slice(None), file)]
    column = file.mapping["sex"]
    part = np.asarray(file.table.frame.index // ROWS_PER_PART)
    codings = _codings(file, part)
    fullest = [coding for coding in dict.fromkeys(codings.values()) if not any(coding < c for c in codings.values())]
    if not any(first & second for first, second in combinations(fullest, 2)):
        return [(slice(None), file)]
    file.messages.add(_READ_APART(Place(file.table.name, column)))
    groups: dict[_Coding, list[int]] = {}
    for number, coding in codings.items():
        fitting = [full for full in fullest if coding <= full]
        groups.setdefault(fitting[0] if len(fitting) == 1 else coding, []).append(number)
    rows = {coding: np.isin(part, numbers) for coding, numbers in groups.items()}
    files = {coding: _some_parts(file, numbers, rows[coding]) for coding, numbers in groups.items()}
    meanings = {coding: _plain(some) for coding, some in files.items()}
    for coding in groups.keys() - set(fullest):
        sexes = {meanings[full].get(key) for full in fullest for key in coding & full}
        if len(sexes) > 1:
            file.doubt(_COULD_BE_EITHER(Place(files[coding].table.name, column)), rows[coding], leverage=0.5)
    return [(rows[coding], _with_fitting_options(some)) for coding, some in files.items()]


def _codings(file: CaseFile, part: Ints) -> dict[int, _Coding]:
    table = replace(file.table, frame=file.table.frame[[file.mapping["sex"]]])
    numbers = np.flatnonzero(np.bincount(part)).tolist()
    codes = {number: sex_codes(table.keep(part == number), file.mapping["sex"])[1] for number in numbers}
    return {number: frozenset(code.key for code in _frequent(found)) for number, found in codes.items()}


def _frequent(codes: list[SexCode]) -> list[SexCode]:
    return [code for code in codes if code.is_frequent and not code.is_neither]


def _some_parts(file: CaseFile, numbers: list[int], rows: Bools) -> CaseFile:
    name = ", ".join(file.table.parts[number] for number in numbers)
    return replace(file, table=replace(file.table.keep(rows), name=name), doubts=[])


def _plain(file: CaseFile) -> dict[str, int]:
    column = file.mapping["sex"]
    _, codes = sex_codes(file.table, column)
    meanings = plain_meanings(codes, column)
    return {code.key: meanings[code] for code in _frequent(codes) if code in meanings}


def _with_fitting_options(file: CaseFile) -> CaseFile:
    """A coding that is clear by itself gives way only to options that name both of its sexes."""
    if not {MALE, FEMALE} <= set(_plain(file).values()):
        return file
    _, codes = sex_codes(file.table, file.mapping["sex"])
    known = {spelling for code in codes for spelling in (*code.spellings, code.text)}
    named = [set(map(value_key, named_values(given, known))) for given in (file.options.male, file.options.female)]
    if not any(named) or all(keys & known for keys in named):
        return file
    file.messages.add(_OPTIONS_PASSED_OVER(Place(file.table.name, file.mapping["sex"])))
    return replace(file, options=replace(file.options, male=(), female=()))
