"""A standard's codes, applied as value labels and empty cells, so that the fields' readers need know no standard."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Floats
from survindex.base.options import Many, comma_separated, several
from survindex.base.problems import note
from survindex.base.values import as_text, convert, name_key, value_key
from survindex.cohort.columns.field_names import plain_key
from survindex.cohort.columns.fields import columns_for
from survindex.cohort.columns.profile_files import LABELLED_FIELDS, Profile, Variable
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.column_values import ColumnValues
from survindex.cohort.parsing.glance import Glance
from survindex.cohort.times.date_parts import put_together, take_apart
from survindex.cohort.tumours.basis import known_from_death_only

_UNKNOWN = note("standard-code-unknown", "{place}: in {standard}, {code} means unknown.")
_AGE_FROM_DATES = note(
    "standard-age-from-dates", "{place}: in {standard}, {code} means unknown, so these ages are taken from the dates."
)

_LEAST_FIT = 0.98
"""A column with more strange codes than this allows has been recoded since it was exported."""
_NOT_DESCRIPTIONS = ("", "invalidcode", "invalidcategory")
_FEWEST_WITNESSES = 3
_LATER = 0.6
"""The chance that a dead patient left later than a living one, above which the codes may be the other way round."""
_STANDARD_ERRORS = 3


def with_standard_codes(file: CaseFile, profile: Profile) -> CaseFile:
    for field in LABELLED_FIELDS:
        if field in file.mapping:
            file = _labelled(file, field, _descriptions(file, file.mapping[field], profile))
    for field in sorted(file.mapping, key=lambda field: field == "status"):  # the others are evidence for the status
        variable = profile.variable(field, file.mapping[field])
        if variable and variable.codes:
            file = _labelled(file, field, _labels(file, variable, profile))
        if variable and not _user_names_unknowns(file, field):
            file = _without_unknowns(file, variable, profile)
    return file


def _labelled(file: CaseFile, field: str, labels: Mapping[str, str]) -> CaseFile:
    if not labels:
        return file
    column = file.mapping[field]
    all_labels = {**file.table.labels, column: {**file.table.labels.get(column, {}), **labels}}
    return replace(file, table=replace(file.table, labels=all_labels))


def _descriptions(file: CaseFile, column: str, profile: Profile) -> dict[str, str]:
    """The registry's own dictionary, where it was exported beside the codes."""
    frame = file.table.frame
    by_key = {plain_key(other): other for other in frame.columns}
    for suffix in profile.description_suffixes:
        if described := by_key.get(plain_key(column) + suffix):
            pairs = frame[[column, described]].drop_duplicates(column).itertuples(index=False)
            return {
                value_key(code): as_text(text)
                for code, text in pairs
                if as_text(code) and name_key(as_text(text)) not in _NOT_DESCRIPTIONS
            }
    return {}


def _labels(file: CaseFile, variable: Variable, profile: Profile) -> dict[str, str]:
    """The file's own label stays, unless the profile rewords it. The user's codes win over the profile's."""
    options = file.options
    if variable.field == "sex" and (several(options.male) or several(options.female)):
        return {}
    column = ColumnValues.of(file.table, file.mapping[variable.field])
    labels = {
        value.code: variable.codes[key] for value in column.filled if (key := value_key(value.label)) in variable.codes
    }
    strange = [value for value in column.filled if value.label.isdecimal() and value.code not in labels]
    is_chosen = not profile.is_standard or str(options.profile).lower() != "auto"
    if variable.field != "status":
        return labels if is_chosen or column.rows(strange).mean() <= 1 - _LEAST_FIT else {}
    dead = {code for code, label in labels.items() if label.lower().startswith("dead")}
    alive = {code for code, label in labels.items() if label.lower().startswith("alive")}
    named_dead, named_alive, named_lost = _codes(options.dead), _codes(options.alive), _codes(options.lost)
    if not (named_dead <= dead | {"dead"} and named_alive <= alive | {"alive"}):
        return {}
    if is_chosen or named_dead or named_alive:
        return labels
    fits = dead and alive and all(value.code in named_lost for value in strange)
    return labels if fits and not _seems_reversed(file, dead, alive) else {}


def _codes(given: Many) -> set[str]:
    return {value_key(code) for item in several(given) for code in comma_separated(item)}


def _seems_reversed(file: CaseFile, dead_codes: set[str], alive_codes: set[str]) -> bool:
    """Whether the supposed survivors are those with death certificates, or those who left the study first."""
    glance = Glance(file)
    status = glance.column(file.mapping["status"])
    dead = status.rows([value for value in status.filled if value.code in dead_codes])
    alive = status.rows([value for value in status.filled if value.code in alive_codes])
    certified = known_from_death_only(glance.table, file.mapping)
    if "death_date" in file.mapping:
        dated = convert(glance.table.frame[file.mapping["death_date"]], lambda cell: _day(cell, "dmy") is not None)
        certified = dated if certified is None else certified | dated
    if certified is not None and certified.sum() >= _FEWEST_WITNESSES:
        if not (certified & alive).any():
            return False
        if not (certified & dead).sum() * _FEWEST_WITNESSES > (certified & alive).sum() * dead.sum() / alive.sum():
            return True
    followed = ~glance.unfollowed & np.isfinite(glance.exit_order)
    return _left_later(glance.exit_order, dead & followed, alive & followed)


def _left_later(order: Floats, these: Bools, those: Bools) -> bool:
    """By Mann and Whitney's test."""
    first, second = int(these.sum()), int(those.sum())
    if not first or not second:
        return False
    ranks = pd.Series(np.concatenate([order[these], order[those]])).rank().to_numpy()
    chance = (ranks[:first].mean() - (first + 1) / 2) / second
    standard_error = np.sqrt((first + second + 1) / (12 * first * second))
    return bool(chance > max(_LATER, 0.5 + _STANDARD_ERRORS * standard_error))


def _user_names_unknowns(file: CaseFile, field: str) -> bool:
    given = file.options.unknown
    names = given if isinstance(given, Mapping) else [item.partition("=")[0] for item in several(given)]
    return not {name_key(field), name_key(file.mapping[field])}.isdisjoint(map(name_key, names))


def _without_unknowns(file: CaseFile, variable: Variable, profile: Profile) -> CaseFile:
    if not variable.unknown and variable.unknown_if_highest is None:
        return file
    name = file.mapping[variable.field]
    column = ColumnValues.of(file.table, name)
    cells = file.table.frame[name]
    for value in column.filled:
        if value.code in variable.unknown:
            rows = column.rows([value])
            cells = cells.mask(rows)
            file.messages.add(_UNKNOWN(file.table.where(name, rows), standard=profile.name, code=value.code))
    highest = max((int(value.code) for value in column.filled if value.code.isdecimal()), default=-1)
    if highest == variable.unknown_if_highest:
        rows = column.rows([value for value in column.filled if value.code == str(highest)])
        ages = _ages_by_dates(file, rows) if variable.field == "age" else np.full(len(file), np.nan)
        unknown = rows & np.isnan(ages)
        otherwise = rows & (np.abs(ages - highest) > 1)
        if otherwise.any():
            cells = cells.astype("string[pyarrow]")
            cells[otherwise] = ages[otherwise].astype(np.int64).astype(str)
        cells = cells.mask(unknown)
        for kind, found in ((_UNKNOWN, unknown), (_AGE_FROM_DATES, otherwise)):
            if found.any():
                file.messages.add(kind(file.table.where(name, found), standard=profile.name, code=highest))
    return replace(file, table=replace(file.table, frame=file.table.frame.assign(**{name: cells})))


def _ages_by_dates(file: CaseFile, rows: Bools) -> Floats:
    """Completed years, in these rows; NaN where the dates do not tell."""
    ages = np.full(len(file), np.nan)
    births = [name for name in columns_for(file.table, "birth_date") if name not in several(file.options.ignore)]
    if not births or "diagnosis_date" not in file.mapping:
        return ages

    def as_number(cell: object) -> float:  # 4 November 2020 is 20201104
        day = _day(cell, file.options.date_order or "dmy")
        return np.nan if day is None else day.year * 10_000 + day.month * 100 + day.day

    birth = convert(file.table.frame[births[0]][rows], as_number)
    diagnosis = convert(file.table.frame[file.mapping["diagnosis_date"]][rows], as_number)
    ages[rows] = np.floor((diagnosis - birth) / 10_000)
    return ages


def _day(cell: object, order: str) -> date | None:
    parts = take_apart(as_text(cell).lower(), counts_days=False)
    days = put_together(parts, order, None) if parts else None
    return days[0] if days else None
