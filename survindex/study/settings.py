"""Read and check a study file. Its keys are the options of the functions that it drives."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, get_args, get_type_hints

import popmort
from popmort.arguments import Many
from popmort.errors import InputError
from popmort.values import listed
from survindex.cohort.options import CaseOptions
from survindex.files.settings import check_keys, read_toml
from survindex.pipeline.follow_up import assess_follow_up
from survindex.pipeline.index import estimate_index
from survindex.pipeline.signatures import keywords
from survindex.results import IndexResult
from survindex.survival.options import SurvivalOptions

FORMAT_VERSION = 1
UNANSWERED = "?"
RATE_OPTIONS = {"max_age": int, "extend_popmort": bool}
_PATHS = ("files", "file", "life_tables", "compare")
_PATHS_OR_NAMES = ("weights", "standard", "site_groups", "template", "font")
_EXAMPLES = {bool: "true or false", int: "a whole number", float: "a number", str: 'text in "quotes"'}


def _options(function: Callable[..., Any], *left_out: str) -> dict[str, Any]:
    """The function's own options, with their types. Those for reading cases belong under [cases]."""
    hints = get_type_hints(function)
    return {name: hints[name] for name in keywords(function) if name in hints and name not in left_out}


def sections() -> dict[str, dict[str, Any]]:
    """Each section's keys, with their types."""
    return {
        "cases": {"files": list, **_options(CaseOptions)},
        "popmort": {"file": str, "life_tables": list, **_options(popmort.build), **RATE_OPTIONS},
        "index": _options(estimate_index, "popmort", "quiet", "jobs", *RATE_OPTIONS),
        "report": _options(IndexResult.save),
        "follow_up": _options(assess_follow_up, "popmort", "jobs", *RATE_OPTIONS),
        "survival": {
            "name": str,
            "where": Many,
            "cancer_death": Many,
            **_options(SurvivalOptions, "jobs", *RATE_OPTIONS),
        },
    }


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
    version = content.pop("format_version", None)
    if version != FORMAT_VERSION:
        newer = isinstance(version, int) and version > FORMAT_VERSION
        fix = "Upgrade survindex to run it." if newer else f"Start it with the line format_version = {FORMAT_VERSION}."
        raise InputError(
            f"{path.name} has {f'format version {version}' if newer else 'no valid format version'}. {fix}"
        )
    schema = sections()
    check_keys(content, schema, path.name)
    if open_questions := list(_unanswered(content)):
        raise InputError(f'{path.name}: replace each "{UNANSWERED}" with an answer, in {listed(open_questions)}.')

    def section(name: str, settings: Any) -> dict[str, Any]:
        if not isinstance(settings, dict):
            raise InputError(f"{path.name}: {name} must be a section, headed [{name}].")
        check_keys(settings, schema[name], f"{path.name}, [{name}]")
        for key, value in settings.items():
            _check_type(value, schema[name][key], f"{path.name}, [{name}] {key}")
        return {key: _resolved(key, value, path.parent) for key, value in settings.items()}

    tables = content.get("survival", [])
    study = Study(
        **{name: section(name, content.get(name, {})) for name in ("cases", "popmort", "index", "report")},
        survival=[section("survival", table) for table in (tables if isinstance(tables, list) else [tables])],
        follow_up=section("follow_up", content["follow_up"]) if "follow_up" in content else None,
    )
    if not study.cases.get("files"):
        raise InputError(f'{path.name}: name the case file, as files = ["cases.csv"] under [cases].')
    if "file" in study.popmort and (extra := set(study.popmort) - {"file", *RATE_OPTIONS}):
        raise InputError(f"{path.name}, [popmort]: file is a finished PopMort file, so remove {listed(sorted(extra))}.")
    return study


def _check_type(value: Any, hint: Any, place: str) -> None:
    """Settings that take several kinds of value are checked by the functions that they go to."""
    kinds = [kind for kind in get_args(hint) or (hint,) if kind is not type(None)]
    if len(kinds) == 1 and kinds[0] in _EXAMPLES:
        if type(value) is not kinds[0] and not (kinds[0] is float and type(value) is int):
            raise InputError(f"{place} must be {_EXAMPLES[kinds[0]]}.")
    elif (
        isinstance(value, bool)
        or (isinstance(value, date) and date not in kinds)
        or (isinstance(value, dict) and not place.endswith(" column"))
    ):
        raise InputError(f'{place} must be a number, text in "quotes", or a [list] of them.')


def _unanswered(value: Any, place: str = "") -> Iterator[str]:
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from _unanswered(inner, f"{place}.{key}".lstrip("."))
    elif isinstance(value, list):
        for inner in value:
            yield from _unanswered(inner, place)
    elif value == UNANSWERED:
        yield place


def _resolved(key: str, value: Any, folder: Path) -> Any:
    """Paths count from the study file's folder. A name with no extension is one of the sets that ship."""
    if key in _PATHS:
        paths = [folder / str(item).replace("\\", "/") for item in (value if isinstance(value, list) else [value])]
        return paths[0] if key in ("file", "compare") else paths
    if key in _PATHS_OR_NAMES:
        return folder / str(value).replace("\\", "/") if Path(str(value)).suffix else str(value)
    return value
