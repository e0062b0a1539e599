"""The survival measures that a user can ask for, and what an analysis must know of each.

To add one, declare it here, and give each of its rows a unit in `estimators/measures.py`. `--help` reads this
module, so it imports no heavy library.
"""

from dataclasses import dataclass
from typing import Literal

LogRank = Literal["pohar-perme", "cause-specific", "observed"]


@dataclass(frozen=True)
class Measure:
    name: str
    titles: dict[str, str]
    """Its rows' names in the `measure` column, each with its title."""
    needs_rates: bool = False
    """Whether it always needs the population's mortality."""
    needs_cause: bool = False
    """Whether it always needs the cause of death."""
    divides_deaths: bool = False
    """Whether it shares the deaths out by cause. It then needs the rates or the cause, as `crude_from` says."""
    needs_closing_date: bool = False
    follows_from_diagnosis: bool = False
    """Whether each patient's match in the population is followed from diagnosis, whatever becomes of the patient:
    to the closing date if the measure needs one, and otherwise for good. Nobody can then enter late."""
    relative: bool = False
    """Whether it is observed survival set against the population's, so that `cap` and `no_rise` apply."""
    modelled: bool = False
    """Whether it comes from the excess-hazard model, and so has no unit among the non-parametric estimators."""
    has_median: bool = True
    log_rank: LogRank = "observed"
    """The measure whose log-rank-type test goes with it."""


MEASURES = {
    measure.name: measure
    for measure in (
        Measure("observed", {"observed": "Observed survival"}),
        Measure("expected", {"expected": "Expected survival"}, needs_rates=True),
        Measure(
            "ederer1",
            {"ederer1": "Relative survival, Ederer I"},
            needs_rates=True,
            follows_from_diagnosis=True,
            relative=True,
            log_rank="pohar-perme",
        ),
        Measure(
            "ederer2",
            {"ederer2": "Relative survival, Ederer II"},
            needs_rates=True,
            relative=True,
            log_rank="pohar-perme",
        ),
        Measure(
            "hakulinen",
            {"hakulinen": "Relative survival, Hakulinen"},
            needs_rates=True,
            needs_closing_date=True,
            follows_from_diagnosis=True,
            relative=True,
            log_rank="pohar-perme",
        ),
        Measure(
            "pohar-perme",
            {"pohar-perme": "Net survival, Pohar Perme"},
            needs_rates=True,
            relative=True,
            log_rank="pohar-perme",
        ),
        Measure(
            "cause-specific", {"cause-specific": "Cause-specific survival"}, needs_cause=True, log_rank="cause-specific"
        ),
        Measure(
            "crude",
            {
                "crude-cancer": "Crude probability of death from cancer",
                "crude-other": "Crude probability of death from other causes",
            },
            divides_deaths=True,
            has_median=False,
        ),
        Measure("model", {"model": "Net survival, model"}, modelled=True, log_rank="pohar-perme"),
    )
}
MEASURE_OF_ROW = {row: measure for measure in MEASURES.values() for row in measure.titles}
"""The measure behind each value of the `measure` column."""
MEASURE_NAMES = {row: measure.titles[row] for row, measure in MEASURE_OF_ROW.items()}
"""The title for each value of the `measure` column."""
