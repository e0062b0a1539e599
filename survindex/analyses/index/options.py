"""The options of `index` and of `weights make`."""

from dataclasses import dataclass, field

from survindex.base.options import (
    FOLLOW_UP,
    RUNNING,
    CoreOptions,
    Destination,
    IntervalOptions,
    Many,
    Options,
    QuietOptions,
    Source,
    option,
    output,
)
from survindex.cohort.options import ApproachOptions, CaseFiles, LossOptions, PopMortOptions

CELLS = "Cells and weights"
AREAS = "Areas"
MODEL = "The model"


@dataclass(frozen=True, kw_only=True)
class WeightOptions(CaseFiles):
    """How the patients are divided into cells."""

    periods: Many = option(
        None,
        "Periods of diagnosis: a length (default 5), or a list such as 1980-1984,1985-1989.",
        subject=CELLS,
        metavar="YEARS",
    )
    age_groups: Many = option(
        None,
        "Each group's start, then the last one's end. Default: those of the weights, or 15,45,55,65,75,100.",
        subject=CELLS,
        metavar="AGES",
    )
    exclude_cancer: Many = option(
        None, "Leave this cancer out, and scale up the other weights.", subject=CELLS, metavar="NAME", repeatable=True
    )


@dataclass(frozen=True, kw_only=True)
class IndexOptions(
    QuietOptions, CoreOptions, IntervalOptions, LossOptions, ApproachOptions, PopMortOptions, WeightOptions
):
    times: Many = option((1, 5, 10), "Years since diagnosis.", subject=CELLS, metavar="YEARS")
    weights: Source | None = option(
        None,
        "Fixed weights, or a published age standard. Default: the latest period's case mix.",
        subject=CELLS,
        metavar="FILE|NAME",
        path="file-or-name",
        recorded=False,
    )
    coarsen: bool = option(False, "Accept the coarser groups proposed for a small registry.", subject=CELLS)
    compare: Destination | None = option(
        None,
        "Warn if these saved results have other weights. A command compares with the results that it replaces.",
        subject=CELLS,
        metavar="DIR",
        path="folder",
        recorded=False,
    )

    area: str | None = option(
        None, "Give the index for each area in this column, with funnel limits.", subject=AREAS, metavar="COLUMN"
    )
    overdispersion: bool = option(False, "Widen the funnel if areas differ by more than chance.", subject=AREAS)

    estimator: str = option(
        "model", "Pohar Perme cells are a check on the model.", subject=MODEL, choices=("model", "pohar-perme")
    )
    model: str = option(
        "flexible",
        "The tutorial's model has one shift per period, and fits each cancer alone.",
        subject=MODEL,
        choices=("flexible", "tutorial"),
    )
    link: str = option(
        "auto", "With auto, the link with the least AIC is kept.", subject=MODEL, choices=("auto", "ph", "po", "probit")
    )

    lost_range: bool = option(False, "Also give the index with the lost taken as alive and as dead.", subject=FOLLOW_UP)
    scheduler: str | None = option(
        None, "Send the fits to this Dask cluster.", subject=RUNNING, metavar="ADDRESS", recorded=False
    )


@dataclass(frozen=True, kw_only=True)
class WeightsFile(Options):
    out: Destination = field(metadata=output("The file to write, such as weights.csv.", "file"))
