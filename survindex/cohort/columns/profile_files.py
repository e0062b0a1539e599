"""Profiles: plain files that say how to recognise a standard, what its columns are called and what its codes mean."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from survindex.base.options import Destination
from survindex.base.problems import InputError, Phrase, Place, error
from survindex.base.values import value_key
from survindex.cohort.columns.field_names import USUAL_NAMES, plain_key
from survindex.files.settings import check_keys, read_toml
from survindex.files.shipped import shipped

_NOT_FOUND = error("profile-not-found", "<profile>: {name} is neither a file nor one of {names:list}.")
_INVALID = error("profile-invalid", "{place}{variable}: {key} must be {expected}.")

STANDARDS = ("canreg5", "seerstat", "naaccr")
"""In the order in which they are tried: SEER*Stat has many of NAACCR's names."""
_YEARS_IN_BRACKETS = r"(thru)?((19|20)\d\d){0,2}"
_TEXT = Phrase('text in "quotes"')
_LIST = Phrase('a list, such as ["A", "B"]')
_WHOLE_NUMBER = Phrase("a whole number")
_PROFILE_KEYS = {
    "name": (str, _TEXT),
    "sources": (list, _LIST),
    "signs": (list, _LIST),
    "exact_signs": (list, _LIST),
    "fewest_signs": (int, _WHOLE_NUMBER),
    "description_suffixes": (list, _LIST),
    "variable": (list, Phrase("one or more sections, each headed [[variable]]")),
}
_VARIABLE_KEYS = {
    "field": (str, Phrase("one of {fields:list 40}", fields=tuple(USUAL_NAMES))),
    "names": (list, _LIST),
    "number": (int, _WHOLE_NUMBER),
    "codes": (dict, Phrase("codes with their meanings, such as {example}", example='{ 1 = "Alive", 2 = "Dead" }')),
    "unknown": (list, _LIST),
    "unknown_if_highest": (int, _WHOLE_NUMBER),
}


@dataclass(frozen=True)
class Variable:
    field: str
    names: tuple[str, ...]
    """Patterns for a column's `plain_key`, best first."""
    numbered: str | None
    """The pattern for a heading that is its item number."""
    codes: Mapping[str, str]
    """The label for the `value_key` of a code, or of a label that would not be understood."""
    unknown: frozenset[str]
    unknown_if_highest: int | None
    """A code such as 99, which is a real value where the column is wide enough for higher ones."""

    def columns(self, among: Iterable[str], suffix: str = "") -> list[str]:
        keys = {column: plain_key(column) for column in among}
        patterns = [*self.names, *filter(None, [self.numbered])]
        found = (column for name in patterns for column, key in keys.items() if re.fullmatch(name + suffix, key))
        return list(dict.fromkeys(found))


@dataclass(frozen=True)
class Profile:
    name: str
    signs: tuple[str, ...]
    exact_signs: frozenset[str]
    fewest_signs: int
    description_suffixes: tuple[str, ...]
    """What follows a column's name in that of the column that holds its labels."""
    variables: tuple[Variable, ...]
    is_standard: bool
    """False for a user's own profile, whose names win over the usual ones."""

    def fits(self, columns: Iterable[str]) -> bool:
        signs = re.compile("|".join(self.signs))
        found = [column for column in columns if column in self.exact_signs or signs.fullmatch(plain_key(column))]
        return len(found) >= self.fewest_signs

    def columns(self, field: str, among: Sequence[str]) -> list[str]:
        """The columns that may hold a field, best first. A column of labels serves if the codes were not exported."""
        variables = [variable for variable in self.variables if variable.field == field]
        suffixes = ["", *(self.description_suffixes if field in LABELLED_FIELDS else ())]
        return [column for suffix in suffixes for variable in variables for column in variable.columns(among, suffix)]

    def variable(self, field: str, column: str) -> Variable | None:
        return next((each for each in self.variables if each.field == field and each.columns([column])), None)


LABELLED_FIELDS = ("sex", "status", "basis", "behaviour", "record_status")
"""The fields for which a label is as good as a code."""


def profile_for(columns: Iterable[str], choice: Destination) -> Profile | None:
    """The profile that the user chose, or with `auto` the first whose signs these columns show."""
    name = str(choice).lower()
    if name == "auto":
        headings = list(columns)
        return next((profile for profile in map(standard, STANDARDS) if profile.fits(headings)), None)
    if name == "none":
        return None
    if name in STANDARDS:
        return standard(name)
    if not Path(choice).is_file():
        raise InputError(_NOT_FOUND(name=str(choice), names=("auto", "none", *STANDARDS)))
    return _read(Path(choice), is_standard=False)


@cache
def standard(name: str) -> Profile:
    return _read(shipped("weights", f"profile_{name}.toml"), is_standard=True)


def _read(path: Path, *, is_standard: bool) -> Profile:
    settings = read_toml(path)
    _check(settings, _PROFILE_KEYS, ("variable",), path)
    if not all(isinstance(entry, dict) for entry in settings["variable"]):
        raise InputError(_INVALID(Place(path.name), variable="", key="variable", expected=_PROFILE_KEYS["variable"][1]))
    variables = tuple(_variable(entry, path, position) for position, entry in enumerate(settings["variable"], 1))
    numbers = (variable.numbered for variable in variables if variable.numbered)
    return Profile(
        name=settings.get("name", path.name),
        signs=(*map(_pattern, settings.get("signs", ())), *numbers),
        exact_signs=frozenset(map(str, settings.get("exact_signs", ()))),
        fewest_signs=settings.get("fewest_signs", 3),
        description_suffixes=tuple(map(plain_key, settings.get("description_suffixes", ()))),
        variables=variables,
        is_standard=is_standard,
    )


def _variable(entry: Mapping[str, Any], path: Path, position: int) -> Variable:
    which = Phrase(", variable {position}", position=position)
    _check(entry, _VARIABLE_KEYS, ("field", "names"), path, which)
    codes = entry.get("codes", {})
    is_sound = {
        "field": entry["field"] in USUAL_NAMES,
        "names": bool(entry["names"]) and all(map(plain_key, entry["names"])),
        "codes": all(isinstance(label, str) for label in codes.values()),
    }
    for key, sound in is_sound.items():
        if not sound:
            raise InputError(_INVALID(Place(path.name), variable=which, key=key, expected=_VARIABLE_KEYS[key][1]))
    names = tuple(map(_pattern, entry["names"]))
    any_name = "|".join(names)
    return Variable(
        field=entry["field"],
        names=names,
        numbered=f"({any_name})?(naaccr)?(item|[nivx])?{entry['number']}({any_name})?" if "number" in entry else None,
        codes={value_key(code): label for code, label in codes.items()},
        unknown=frozenset(map(value_key, entry.get("unknown", ()))),
        unknown_if_highest=entry.get("unknown_if_highest"),
    )


def _check(
    settings: Mapping[str, Any],
    kinds: Mapping[str, tuple[type, Phrase]],
    required: Sequence[str],
    path: Path,
    variable: Phrase | str = "",
) -> None:
    check_keys(settings, kinds, path.name, "variable" if variable else "")
    for key in (*required, *settings):
        kind, expected = kinds[key]
        if type(settings.get(key)) is not kind:
            raise InputError(_INVALID(Place(path.name), variable=variable, key=key, expected=expected))


def _pattern(name: object) -> str:
    """A name may be followed by years, or by anything if it ends with `...`."""
    return re.escape(plain_key(name)) + (".*" if str(name).endswith("...") else _YEARS_IN_BRACKETS)
