"""TOML files that users edit."""

import difflib
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from popmort.errors import InputError
from popmort.messages import Messages
from survindex.files.delimited import decode
from survindex.files.packed import unpack


def read_toml(path: Path) -> dict[str, Any]:
    """Any line ending will do, and the no-break spaces that come with text pasted from a web page."""
    text = decode(unpack(path)[0][0].read(), path.name, None, Messages())
    try:
        return tomllib.loads(re.sub(r"\r\n?", "\n", text).replace("\u00a0", " "))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{path.name}: {error}. Put text in quotes, and write a Windows path with / or in 'single quotes'."
        ) from None


def check_keys(settings: Mapping[str, Any], known: Mapping[str, Any], place: str) -> None:
    for key in settings:
        if key not in known:
            nearest = difflib.get_close_matches(key.lower().replace("-", "_"), known, n=1, cutoff=0)[0]
            raise InputError(f"{place}: {key} is not a setting. The nearest is {nearest}.")
