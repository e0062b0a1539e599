"""The plain files that come with the package."""

import tomllib
from pathlib import Path
from typing import Any

from survindex.base.options import Destination
from survindex.base.problems import Phrase
from survindex.files.writing import refuse_existing, save_together


def shipped(folder: str, name: str) -> Path:
    """A file of `weights` or `reports`. A wheel holds those folders inside the package, a checkout beside it."""
    package = Path(__file__).resolve().parents[1]
    inside = package / f"shipped_{folder}"
    return (inside if inside.is_dir() else package.parent / folder) / name


def shipped_toml(folder: str, name: str) -> dict[str, Any]:
    return tomllib.loads(shipped(folder, name).read_text(encoding="utf-8"))


def copy_shipped(folder: str, name: str, destination: Destination) -> None:
    refuse_existing(destination, Phrase("your edits"))
    save_together([(destination, lambda path: path.write_bytes(shipped(folder, name).read_bytes()))])
