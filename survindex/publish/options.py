"""The options of the publication."""

from dataclasses import dataclass, field

from survindex.base.options import Bounds, Destination, Options, ProgressOptions, about, option

PUBLICATION = "The publication"


@dataclass(frozen=True, kw_only=True)
class TitleOptions(Options):
    title: str | None = option(None, "The publication's title.", subject=PUBLICATION, metavar="TEXT")


@dataclass(frozen=True, kw_only=True)
class LookOptions(Options):
    """They are a study file's [report]."""

    template: Destination | None = option(
        None, "Your office's look and wording.", subject=PUBLICATION, metavar="FILE", path="file"
    )
    font: Destination | None = option(
        None,
        "A TrueType font for another script, such as Devanagari.",
        subject=PUBLICATION,
        metavar="FILE",
        path="file",
    )
    min_patients: int | None = option(
        None,
        "Suppress groups with fewer patients. Default: 25, or as saved.",
        subject=PUBLICATION,
        metavar="N",
        bounds=Bounds(at_least=1),
    )


@dataclass(frozen=True, kw_only=True)
class SaveOptions(ProgressOptions, LookOptions):
    folder: Destination = field(
        kw_only=False, metadata=about("The folder of results.", argument=True, metavar="DIR", path="folder")
    )


@dataclass(frozen=True, kw_only=True)
class ReportOptions(TitleOptions, SaveOptions):
    pass
