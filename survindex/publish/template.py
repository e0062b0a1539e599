"""An office's own look and wording, laid over the default template."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from survindex.base.options import Destination
from survindex.base.problems import InputError
from survindex.base.values import listed
from survindex.files.settings import check_keys, read_toml
from survindex.files.shipped import shipped_toml

FACTS = ("patients", "diagnosed", "periods", "period", "time", "level", "minimum", "without")


@dataclass(frozen=True)
class Template:
    paper: str
    colour: str
    logo: Path | None
    font: Path | None
    sections: list[str]
    without: str
    min_patients: int
    max_se: float
    wording: dict[str, str]
    title: str | None = None
    """A title given as an option, which is used as it stands."""

    def words(self, facts: dict[str, str]) -> dict[str, str]:
        filled = {key: re.sub(r"\{(\w+)\}", lambda found: facts[found[1]], text) for key, text in self.wording.items()}
        return filled | ({"title": self.title} if self.title else {})


def read_template(
    path: Destination | None,
    font: Destination | None,
    min_patients: int | None,
    title: str | None,
    earlier: Mapping[str, Any],
) -> Template:
    """Options win over the template's own values, and those over the `earlier` limits that results were saved with."""
    usual, name = shipped_toml("reports", "default.toml"), "The template" if path is None else Path(path).name
    usual["disclosure"] |= {key: earlier[key] for key in usual["disclosure"] if key in earlier}
    own = {} if path is None else read_toml(Path(path))
    check_keys(own, usual, name)
    for section, settings in own.items():
        check_keys(settings if isinstance(settings, dict) else [section], usual[section], name, section)
        for key, value in settings.items():
            if type(value) is not type(like := usual[section][key]) and not (
                type(like) is float and type(value) is int
            ):
                raise InputError(f"{name}, [{section}] {key} must be of the same kind as {like!r}.")
    merged: dict[str, Any] = {
        k: v for s in ("look", "content", "disclosure") for k, v in (usual[s] | own.get(s, {})).items()
    }
    merged |= {key: Path(path or ".").parent / merged[key] if merged[key] else None for key in ("logo", "font")}
    merged |= {"font": Path(font)} if font else {}
    merged |= {"min_patients": min_patients} if min_patients is not None else {}
    template = Template(**merged, wording=usual["wording"] | own.get("wording", {}), title=title)
    _check(template, usual["content"]["sections"], name)
    return template


def _check(template: Template, sections: list[str], name: str) -> None:
    used = {fact for text in template.wording.values() for fact in re.findall(r"\{(\w+)\}", text)}
    faults = {
        'paper must be "A4" or "letter"': template.paper.lower() not in ("a4", "letter"),
        'colour must be like "#16486b"': not re.fullmatch(r"#[0-9a-fA-F]{6}", template.colour),
        f"sections must be among {listed(sections)}": not set(map(str, template.sections)) <= set(sections),
        f"words in braces must be among {listed(FACTS)}": not used <= set(FACTS),
        "the minimum number of patients must be 1 or more": template.min_patients < 1,
        **{f"there is no file {file}": not file.is_file() for file in (template.logo, template.font) if file},
    }
    if found := [fault for fault, applies in faults.items() if applies]:
        raise InputError(f"{name}: {found[0]}.")
