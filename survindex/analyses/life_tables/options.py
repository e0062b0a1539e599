"""The options of `popmort build`, `popmort check` and `popmort template`."""

from dataclasses import dataclass, field

from popmort.options import LifeTableOptions
from survindex.base.options import (
    Destination,
    EncodingOptions,
    Many,
    Options,
    ProgressOptions,
    Source,
    Sources,
    about,
    option,
    output,
)


@dataclass(frozen=True, kw_only=True)
class BuildFileOptions(ProgressOptions, EncodingOptions, LifeTableOptions):
    files: Sources = field(
        kw_only=False,
        metadata=about(
            "Published life tables: a file or a DataFrame, or several.", argument=True, repeatable=True, path="file"
        ),
    )
    out: Destination | None = option(
        None, "The file to write: .csv, .xlsx, .dta, .sav or .xpt.", metavar="FILE", path="file"
    )


@dataclass(frozen=True, kw_only=True)
class PopMortFile(Options):
    file: Source = field(kw_only=False, metadata=about("A PopMort file, or a DataFrame.", argument=True, path="file"))


@dataclass(frozen=True, kw_only=True)
class RateChart(Options):
    plot: Destination | None = option(
        None, "Draw the rates in this .png, .svg or .pdf file.", metavar="FILE", path="file"
    )


@dataclass(frozen=True, kw_only=True)
class FormOptions(Options):
    out: Destination = field(kw_only=False, metadata=output("The .xlsx workbook to write.", "file"))
    period: Many = option(None, "Head a pair of columns with this period.", metavar="YEARS", repeatable=True)
