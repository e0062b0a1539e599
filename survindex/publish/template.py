"""An office's own look and wording, laid over reports/default.toml, which holds every default."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from survindex.base.options import Bounds, Destination, Option, Options, about, comma_separated, declared, option
from survindex.base.problems import InputError, Phrase, Place, error, spelt
from survindex.files.settings import check_keys, read_section, read_toml
from survindex.files.shipped import shipped_toml

FACTS = ("patients", "diagnosed", "periods", "period", "time", "level", "minimum", "without")
_IN_BRACES = re.compile(r"\{(\w+)\}")
_COLOUR = re.compile(r"#[0-9a-fA-F]{6}")
_PAPERS = {"a4": "A4", "letter": "letter"}
_DEFAULT = shipped_toml("reports", "default.toml")

_BAD_COLOUR = error("template-colour-unclear", '{template}: colour must be like "{example}".')
_UNKNOWN_FACT = error("template-word-unknown", "{template}: words in braces must be among {facts:list}.")
_NO_FILE = error("template-file-missing", "{template}: there is no file {file}.")


@dataclass(frozen=True, kw_only=True)
class Template(Options):
    """A setting's `subject` is its section of the file."""

    paper: str = option(_DEFAULT["look"]["paper"], "The PDFs' paper.", subject="look", choices=tuple(_PAPERS.values()))
    colour: str = option(_DEFAULT["look"]["colour"], "A dark colour, to stand behind white text.", subject="look")
    logo: Path | None = option(None, "A PNG or JPEG file.", subject="look", path="file")
    font: Path | None = option(None, "A TrueType font for another script.", subject="look", path="file")
    sections: list[str] | tuple[str, ...] = option(
        tuple(_DEFAULT["content"]["sections"]),
        "The report's sections, in order.",
        subject="content",
        choices=tuple(_DEFAULT["content"]["sections"]),
        repeatable=True,
    )
    without: str = option(
        _DEFAULT["content"]["without"], "The trend is also shown without this cancer.", subject="content"
    )
    min_patients: int = option(
        _DEFAULT["disclosure"]["min_patients"],
        "Groups with fewer patients are suppressed.",
        subject="disclosure",
        bounds=Bounds(at_least=1),
    )
    max_se: float = option(
        _DEFAULT["disclosure"]["max_se"], "A larger standard error is marked unreliable.", subject="disclosure"
    )
    round_counts: bool = option(
        _DEFAULT["disclosure"]["round_counts"], "Round the published counts to the nearest 5.", subject="disclosure"
    )
    wording: dict[str, str] = field(metadata=about("Each heading, caption and paragraph, by its key."))
    title: str | None = option(None, "A title given as an option, which is used as it stands.")

    def __post_init__(self) -> None:
        object.__setattr__(self, "paper", _PAPERS.get(self.paper.lower(), self.paper))
        object.__setattr__(self, "sections", list(comma_separated(self.sections)))
        super().__post_init__()

    def words(self, facts: dict[str, str]) -> dict[str, str]:
        """The wording, with the facts in place of their names in braces."""
        words = {key: _IN_BRACES.sub(lambda found: facts[found[1]], text) for key, text in self.wording.items()}
        if self.title:
            words["title"] = self.title
        return words


def read_template(
    path: Destination | None,
    font: Destination | None,
    min_patients: int | None,
    title: str | None,
    earlier: Mapping[str, Any],
) -> Template:
    """Options win over the template's own values, and those over the `earlier` limits that results were saved with."""
    own = {} if path is None else _read_file(Path(path))
    wording = _DEFAULT["wording"] | own.pop("wording", {})
    settings = {key: earlier[key] for key in _section("disclosure") if key in earlier}
    for section in own.values():
        settings |= section
    if font:
        settings["font"] = Path(font)
    if min_patients is not None:
        settings["min_patients"] = min_patients
    for key in ("logo", "font"):
        settings[key] = settings.get(key) or None
    place = None if path is None else Place(Path(path).name)
    template = _made(place, **settings, wording=wording, title=title)
    _check_contents(template, place)
    return template


def _section(name: str) -> dict[str, Option]:
    """The declarations of one section's settings. In the file, a path is text."""
    if name == "wording":
        return {key: Option("", name=key, type=str, default=text) for key, text in _DEFAULT["wording"].items()}
    own = {key: setting for key, setting in declared(Template).items() if setting.subject == name}
    return {key: replace(setting, type=str) if setting.path else setting for key, setting in own.items()}


def _read_file(path: Path) -> dict[str, dict[str, Any]]:
    sections = read_toml(path)
    check_keys(sections, _DEFAULT, path.name)
    return {name: read_section(settings, _section(name), path, name) for name, settings in sections.items()}


def _made(place: Place | None, **settings: Any) -> Template:
    """A value outside its choices or bounds is named by its file and section, since it is no flag or keyword."""
    declarations = declared(Template)
    file = f"{place}, " if place else ""
    try:
        with spelt(lambda setting: f"{file}[{declarations[setting.name].subject}] {setting.name}"):
            return Template(**settings)
    except InputError as fault:
        raise InputError(*(replace(problem, place=place, options=()) for problem in fault.problems)) from None


def _check_contents(template: Template, place: Place | None) -> None:
    """What a type, a choice or a bound cannot say."""
    name = place or Phrase("The template")
    if not _COLOUR.fullmatch(template.colour):
        raise InputError(_BAD_COLOUR(place, template=name, example=_DEFAULT["look"]["colour"]))
    for text in template.wording.values():
        if not set(_IN_BRACES.findall(text)) <= set(FACTS):
            raise InputError(_UNKNOWN_FACT(place, template=name, facts=FACTS))
    for file in (template.logo, template.font):
        if file is not None and not file.is_file():
            raise InputError(_NO_FILE(place, template=name, file=file))
