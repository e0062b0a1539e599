"""Read and check a study file. Its keys are the options of the functions that it drives."""

import json
import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from popmort.options import LifeTableOptions
from survindex.analyses.follow_up.options import FollowUpOptions
from survindex.analyses.life_tables.options import BuildFileOptions
from survindex.analyses.survival.options import SurvivalOptions
from survindex.base.options import CoreOptions, Option, Options, QuietOptions, declared
from survindex.base.problems import InputError, Place, Setting, Spelling, current_spelling, error
from survindex.cohort.options import CaseFiles, CaseOptions, PopMortOptions, RateOptions
from survindex.files.settings import check_keys, read_section, read_toml
from survindex.publish.options import LookOptions
from survindex.study.options import IndexJobOptions

FORMAT_VERSION = 1
UNANSWERED = "?"

_NEWER = error("study-too-new", "{place} has format version {version}. Upgrade survindex to run it.")
_NO_VERSION = error(
    "study-without-version", "{place} has no valid format version. Start it with the line format_version = {version}."
)
_UNANSWERED = error("study-unanswered", '{place}: replace each "?" with an answer, in {keys:list}.')
_NO_CASES = error("study-without-cases", '{place}: name the case file, as files = ["cases.csv"] under [cases].')
_BUILT_AND_FINISHED = error(
    "study-popmort-twice", "{place}, [popmort]: file is a finished PopMort file, so remove {keys:list}."
)


def _own(options: type[Options]) -> dict[str, Option]:
    """An analysis's options, less those that another section or the command gives."""
    given_elsewhere = {
        name for shared in (CaseFiles, PopMortOptions, CoreOptions, QuietOptions) for name in declared(shared)
    }
    return {name: option for name, option in declared(options).items() if name not in given_elsewhere}


def sections() -> dict[str, dict[str, Option]]:
    """Each section's keys, with their declarations."""
    reading = declared(CaseFiles)
    return {
        "cases": {"files": reading["cases"], **declared(CaseOptions)},
        "popmort": {
            "file": declared(PopMortOptions)["popmort"],
            "life_tables": declared(BuildFileOptions)["files"],
            **declared(LifeTableOptions),
            **declared(RateOptions),
        },
        "index": {**_own(IndexJobOptions), "presume_alive": reading["presume_alive"]},
        "report": declared(LookOptions),
        "follow_up": _own(FollowUpOptions),
        "survival": {
            "name": Option("The table's name, which its file takes.", name="name", type=str),
            "where": reading["where"],
            "cancer_death": reading["cancer_death"],
            "presume_alive": reading["presume_alive"],
            **_own(SurvivalOptions),
        },
    }


def as_study_key(section: str = "cases", own: Collection[str] = (), for_all: Collection[str] = ()) -> Spelling:
    """Spell an option as a key of this section, or else of the first that has it, or else as the caller does.

    `own` are the keys that the section sets, and `for_all` those that [cases] sets. A key that both sections can have
    is named where it is set, or else under [cases].
    """
    keys = sections()
    as_caller = current_spelling()

    def spell(setting: Setting) -> str:
        is_shared = setting.name in keys["cases"] and section != "popmort"
        first = "cases" if is_shared and setting.name not in own else section
        for name in (first, "cases", "popmort", "report", "index"):
            for key, option in keys[name].items():
                if option.name == setting.name:
                    heading = "[[survival]]" if name == "survival" else f"[{name}]"
                    if key == "where" and name == "survival" and key in for_all:  # both apply
                        heading = f"[cases] or {heading}"
                    return f"{heading} {_assignment(key, option, setting.value)}"
        return as_caller(setting)

    return spell


def as_assignment(setting: Setting) -> str:
    """A line of [cases]."""
    return _assignment(setting.name, declared(CaseOptions)[setting.name], setting.value)


def _assignment(key: str, option: Option, value: object) -> str:
    if value is None:
        return key
    if option.pairs and isinstance(value, str):
        inner, _, value = value.partition("=")
        key = dotted(key, inner)
    return f"{key} = {as_toml(str(value) if option.plain_type is str else value)}"


def dotted(key: str, inner: str) -> str:
    """`column.age`. A key with other than plain letters needs quotes."""
    return f"{key}.{inner if re.fullmatch(r'[A-Za-z0-9_-]+', inner) else as_toml(inner)}"


def as_toml(value: object) -> str:
    return json.dumps(value, ensure_ascii=False)


@dataclass(frozen=True)
class Study:
    """Each section's settings, with paths resolved. `survival` may be repeated."""

    cases: dict[str, Any]
    popmort: dict[str, Any]
    index: dict[str, Any]
    report: dict[str, Any]
    survival: list[dict[str, Any]]
    follow_up: dict[str, Any] | None


def read_study(path: Path) -> Study:
    content = read_toml(path)
    place = Place(path.name)
    _check_version(content.pop("format_version", None), place)
    keys = sections()
    check_keys(content, keys, path.name)
    if open_questions := list(_unanswered(content)):
        raise InputError(_UNANSWERED(place, keys=open_questions))

    def section(name: str, settings: object) -> dict[str, Any]:
        return read_section(settings, keys[name], path, name)

    tables = content.get("survival", [])
    study = Study(
        **{name: section(name, content.get(name, {})) for name in ("cases", "popmort", "index", "report")},
        survival=[section("survival", table) for table in (tables if isinstance(tables, list) else [tables])],
        follow_up=section("follow_up", content["follow_up"]) if "follow_up" in content else None,
    )
    if not study.cases.get("files"):
        raise InputError(_NO_CASES(place))
    for_building = set(study.popmort) - {"file", *declared(RateOptions)}
    if "file" in study.popmort and for_building:
        raise InputError(_BUILT_AND_FINISHED(place, keys=sorted(for_building)))
    return study


def _check_version(version: object, place: Place) -> None:
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(_NEWER(place, version=version))
    if version != FORMAT_VERSION:
        raise InputError(_NO_VERSION(place, version=FORMAT_VERSION))


def _unanswered(value: Any, key_path: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _unanswered(inner, f"{key_path}.{key}".lstrip("."))
    elif isinstance(value, list):
        for inner in value:
            yield from _unanswered(inner, key_path)
    elif value == UNANSWERED:
        yield key_path
