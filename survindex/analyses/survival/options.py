"""The options of `survival`, and the files that it can write."""

from dataclasses import dataclass, field, replace

from survindex.base.measures import MEASURES
from survindex.base.options import (
    FOLLOW_UP,
    POPULATION,
    Bounds,
    CoreOptions,
    Destination,
    IntervalOptions,
    Many,
    ProgressOptions,
    Source,
    comma_separated,
    option,
    output,
)
from survindex.base.problems import InputError, error
from survindex.cohort.options import (
    AgeRangeOptions,
    ApproachNameOptions,
    CaseFiles,
    LossOptions,
    PopMortOptions,
)

MEASURE = "Measures and methods"
GROUPS = "Groups and standards"
ADJUSTMENTS = "Adjusting and hiding estimates"
FILES = "More files"

_NO_STANDARD = error(
    "standardise-without-standard", "<standardise> needs the weights by age. Give <standard>, such as <standard=icss1>."
)


@dataclass(frozen=True, kw_only=True)
class SurvivalOptions(
    CoreOptions, IntervalOptions, LossOptions, ApproachNameOptions, AgeRangeOptions, PopMortOptions, CaseFiles
):
    measure: Many = option(
        None,
        "What to estimate. Default: pohar-perme, or observed without <popmort>.",
        subject=MEASURE,
        metavar="NAME",
        choices=tuple(MEASURES),
        repeatable=True,
    )
    method: str | None = option(
        None, "Exact time (the default), or a life table.", subject=MEASURE, choices=("exact", "actuarial", "hazard")
    )
    times: Many = option(
        None, "Years since diagnosis. Default: 1,5,10, or every break given.", subject=MEASURE, metavar="YEARS"
    )
    breaks: Many = option(
        None,
        "A life table's intervals, such as 0:10:1, 0,0.5,1,2, yearly, monthly or wong.",
        subject=MEASURE,
        metavar="YEARS",
    )
    conditional_on: float = option(
        0.0,
        "Estimate for those alive this many years after diagnosis.",
        subject=MEASURE,
        metavar="YEARS",
        bounds=Bounds(at_least=0),
    )
    crude_from: str | None = option(
        None,
        "What divides deaths by cause. Default: expected mortality if there is <popmort>.",
        subject=MEASURE,
        choices=("expected", "cause"),
    )
    preset: str | None = option(
        None, "Monthly actuarial Ederer II, capped and never rising.", subject=MEASURE, choices=("seerstat",)
    )

    by: Many = option(
        None,
        "The groups: a column, or sex, cancer, age_group, year, period or file.",
        subject=GROUPS,
        metavar="COLUMN",
        repeatable=True,
    )
    total: bool = option(False, "Add the group `all`, of every patient.", subject=GROUPS)
    age_groups: Many = option(
        None, "The groups for <by=age_group>, such as 0,15,45,75,100.", subject=GROUPS, metavar="AGES"
    )
    periods: Many = option(
        None,
        "The groups for <by=period>: a length, or a list such as 1980-1984,1985-1989.",
        subject=GROUPS,
        metavar="YEARS",
    )
    standard: Source | None = option(
        None,
        "Age weights: icss1, icss2, icss3, icss-prostate, icss to choose by site, or a file.",
        subject=GROUPS,
        metavar="NAME|FILE",
        path="file-or-name",
    )
    standardise: str | None = option(
        None,
        "How the age weights are applied. Default: direct, with thin age groups pooled in a window.",
        subject=GROUPS,
        choices=("direct", "brenner"),
    )

    window: Many = option(
        None,
        "The years of follow-up for period and hybrid: one window, or a list such as 1985-1989,1990-1994.",
        subject=FOLLOW_UP,
        metavar="YEARS",
    )

    censor_at_max_age: bool = option(False, "End follow-up at the life table's last age.", subject=POPULATION)
    cap: bool = option(False, "Cap relative survival at 100%.", subject=ADJUSTMENTS)
    no_rise: bool = option(False, "Keep relative survival from rising.", subject=ADJUSTMENTS)
    max_se: float | None = option(
        None, "Mark larger standard errors unreliable, such as 0.1.", subject=ADJUSTMENTS, metavar="SE"
    )
    min_patients: int = option(0, "Suppress groups with fewer patients.", subject=ADJUSTMENTS, metavar="N")

    def settled(self) -> "SurvivalOptions":
        """With the preset and the defaults that depend on other options filled in."""
        if self.standardise and self.standard is None:
            raise InputError(_NO_STANDARD())
        has_rates = self.popmort is not None
        as_seer = self.preset == "seerstat"
        net_or_observed = "pohar-perme" if has_rates else "observed"
        return replace(
            self,
            measure=tuple(dict.fromkeys(comma_separated(self.measure))) or ("ederer2" if as_seer else net_or_observed,),
            method=self.method or ("actuarial" if as_seer else "exact"),
            breaks="monthly" if as_seer and self.breaks is None else self.breaks,
            crude_from=self.crude_from or ("expected" if has_rates else "cause"),
            cap=self.cap or as_seer,
            no_rise=self.no_rise or as_seer,
        )

    @property
    def measures(self) -> tuple[str, ...]:
        """As the output names them."""
        return tuple(row for name in comma_separated(self.measure) for row in MEASURES[name].titles)


def _file(help: str) -> Destination | None:
    return option(None, help, subject=FILES, metavar="FILE", path="file")


@dataclass(frozen=True, kw_only=True)
class SurvivalFiles(ProgressOptions):
    out: Destination = field(kw_only=False, metadata=output("The table to write, such as survival.csv.", "file"))
    life_table: Destination | None = _file("Write the full life table.")
    medians: Destination | None = _file("Write median survival.")
    contributions: Destination | None = _file("Write each age group's part in a standardised estimate.")
    comparisons: Destination | None = _file("Write tests between the levels of the last <by> column.")
    case_listing: Destination | None = _file("Write each patient's expected survival. It is confidential.")
    jpsurv: Destination | None = _file("Write the .dic and .txt files that JPSurv and CanSurv read.")
    plot: Destination | None = _file("Draw the curves in this .png, .svg or .pdf file.")
