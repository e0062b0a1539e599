"""TOML files that users edit, checked against the declarations of their options."""

import difflib
import re
import tomllib
from collections.abc import Collection, Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

from survindex.base.options import Option
from survindex.base.problems import InputError, Messages, Phrase, Place, error
from survindex.files.decoding import decode
from survindex.files.packed import unpack

_NOT_TOML = error(
    "settings-syntax", "{place}: {fault}. Put text in quotes, and write a Windows path with / or in 'single quotes'."
)
_UNKNOWN_KEY = error("setting-unknown", "{place}{section}: {key} is not a setting. The nearest is {nearest}.")
_NOT_A_SECTION = error("setting-not-a-section", "{place}: {section} must be a section, headed [{section}].")
_WRONG_TYPE = error("setting-wrong-type", "{place}, [{section}] {key} must be {expected}.")

_EXPECTED = {
    bool: Phrase("true or false"),
    int: Phrase("a whole number"),
    float: Phrase("a number"),
    str: Phrase('text in "quotes"'),
    None: Phrase('a number, text in "quotes", or a [list] of them'),
}


def read_toml(path: Path) -> dict[str, Any]:
    """Any line ending will do, and the no-break spaces that come with text pasted from a web page."""
    members, _ = unpack(path)
    text = decode(members[0].read(), path.name, None, Messages())
    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", text).replace("\u00a0", " "))
    except tomllib.TOMLDecodeError as fault:
        raise InputError(_NOT_TOML(Place(path.name), fault=str(fault))) from None


def check_keys(keys: Iterable[str], known: Collection[str], file: str, section: str = "") -> None:
    for key in keys:
        if key not in known:
            nearest = difflib.get_close_matches(key.lower().replace("-", "_"), known, n=1, cutoff=0)[0]
            heading = section and f", [{section}]"
            raise InputError(_UNKNOWN_KEY(Place(file), section=heading, key=key, nearest=nearest))


def read_section(settings: object, options: Mapping[str, Option], path: Path, section: str) -> dict[str, Any]:
    """One section's settings, each of its declared type, with paths counted from the file's folder."""
    if not isinstance(settings, dict):
        raise InputError(_NOT_A_SECTION(Place(path.name), section=section))
    check_keys(settings, options, path.name, section)
    for key, value in settings.items():
        if not _has_type(value, options[key]):
            expected = _EXPECTED[options[key].plain_type]
            raise InputError(_WRONG_TYPE(Place(path.name), section=section, key=key, expected=expected))
    return {key: _from_folder(value, options[key], path.parent) for key, value in settings.items()}


def _has_type(value: object, option: Option) -> bool:
    """An option that takes several kinds of value is checked further by the code that reads it."""
    if option.plain_type is not None:
        return type(value) is option.plain_type or (option.plain_type is float and type(value) is int)
    if isinstance(value, date):
        return date in option.kinds
    if isinstance(value, dict):
        return option.pairs
    return not isinstance(value, bool)


def _from_folder(value: Any, option: Option, folder: Path) -> Any:
    """A name with no extension may be one of the sets that ship. Empty text names no file."""
    if option.path is None or value == "":
        return value
    items = value if isinstance(value, list) else [value]
    paths = [folder / str(item).replace("\\", "/") for item in items]
    if option.repeatable or not paths:
        return paths
    is_name = option.path == "file-or-name" and not paths[0].suffix
    return str(items[0]) if is_name else paths[0]
