"""The options of the jobs that join analyses."""

from dataclasses import dataclass, field

from survindex.analyses.index.options import IndexOptions
from survindex.base.options import CoreOptions, Destination, OutputFolder, QuietOptions, about, option, output
from survindex.cohort.options import CaseFiles
from survindex.publish.options import PUBLICATION, TitleOptions
from survindex.simulation.options import SampleOptions


@dataclass(frozen=True, kw_only=True)
class IndexJobOptions(TitleOptions, IndexOptions):
    report: bool = option(
        True, "Make the publication, the diagnostics and the tables that only the report needs.", subject=PUBLICATION
    )


@dataclass(frozen=True, kw_only=True)
class DemoOptions(QuietOptions, CoreOptions, SampleOptions):
    out: Destination = field(
        kw_only=False, metadata=output("The folder for the simulated files and their results.", "folder")
    )


@dataclass(frozen=True, kw_only=True)
class DraftOptions(CaseFiles):
    out: Destination = field(metadata=output("The study file to write, such as study.toml.", "file"))


@dataclass(frozen=True, kw_only=True)
class StudyOptions(QuietOptions, CoreOptions, OutputFolder):
    study: Destination = field(kw_only=False, metadata=about("The study file.", argument=True, path="file"))
