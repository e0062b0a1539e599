"""The options of `trace`."""

from dataclasses import dataclass, field

from survindex.base.options import Bounds, Destination, Many, Options, option, output
from survindex.base.problems import InputError, error
from survindex.cohort.options import AgeRangeOptions, CaseFiles

_SIZE_OR_ALL = error("tracing-size-needed", "Give either <size>, the number of patients to trace, or <all=True>.")
_SIZE_NOT_WHOLE = error("tracing-size-not-whole", "<size> and <seed> must be whole numbers.")

SAMPLE = "The sample"


@dataclass(frozen=True, kw_only=True)
class TraceOptions(AgeRangeOptions, CaseFiles):
    size: int | None = option(
        None, "How many patients to draw.", subject=SAMPLE, metavar="N", bounds=Bounds(at_least=2)
    )
    all: bool = option(False, "List every patient not known to be dead, in place of <size>.", subject=SAMPLE)
    seed: int = option(
        1, "The same seed and cases give the same list.", subject=SAMPLE, metavar="N", bounds=Bounds(at_least=0)
    )
    area: str | None = option(
        None, "Draw within each area in this column, and sort the list by it.", subject=SAMPLE, metavar="COLUMN"
    )
    strata: Many = option(
        None,
        "Further columns to draw within, such as residence.",
        subject=SAMPLE,
        metavar="COLUMNS",
        repeatable=True,
    )
    keep: Many = option(
        None,
        "The columns that a field worker needs, such as name,address,phone.",
        subject=SAMPLE,
        metavar="COLUMNS",
        repeatable=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.all == (self.size is not None):
            raise InputError(_SIZE_OR_ALL())
        if (self.size or 0) % 1 or self.seed % 1:
            raise InputError(_SIZE_NOT_WHOLE())


@dataclass(frozen=True, kw_only=True)
class TraceFile(Options):
    out: Destination = field(metadata=output("The list: a workbook (.xlsx) for field workers, or plain .csv.", "file"))
