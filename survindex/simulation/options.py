"""The options of `simulate`."""

from dataclasses import dataclass

from survindex.base.options import Bounds, Many, ProgressOptions, option
from survindex.base.problems import InputError, Setting, error

_NOT_WHOLE = error("simulation-years-not-whole", "{option} must be a whole number.")

FIRST_YEAR = 1980
LAST_YEAR = 2004
"""Unless another is asked for."""
CLOSING_YEAR = 2015
USUAL_SHOCK = 1.2


@dataclass(frozen=True, kw_only=True)
class SampleOptions(ProgressOptions):
    records: int = option(100_000, "How many patients to simulate.", metavar="N", bounds=Bounds(at_least=1))
    seed: int = option(1, "The same seed gives the same files.", metavar="N", bounds=Bounds(at_least=0))


@dataclass(frozen=True, kw_only=True)
class SimulationOptions(SampleOptions):
    loss: float = option(
        0.0,
        "The yearly rate at which patients with distant disease are lost. Other stages are lost less.",
        metavar="RATE",
        bounds=Bounds(at_least=0),
    )
    closing_date: str | None = option(
        None, "The end of follow-up, from the end of <last_year> to 2015-12-31, the default.", metavar="YYYY-MM-DD"
    )
    areas: int = option(
        0, "Add a district column with this many areas.", metavar="N", bounds=Bounds(at_least=0, at_most=1000)
    )
    area_hazards: Many = option(None, "Factors on the first areas' excess hazard, such as 1.25,0.8.", metavar="FACTORS")
    area_trends: Many = option(None, "How those factors grow from the first year to the last.", metavar="FACTORS")
    area_early: Many = option(
        None, "Further factors on the first areas' excess hazard, in the first half year only.", metavar="FACTORS"
    )
    area_ages: Many = option(
        None, "How many times greater the first areas' factors are at age 80 than at age 50.", metavar="FACTORS"
    )
    area_sizes: Many = option(None, "The areas' relative sizes, one for each, such as 2,1,1.", metavar="SIZES")
    shock_year: int | None = option(
        None, "The year of diagnosis whose excess hazard is multiplied by <shock>.", metavar="YEAR"
    )
    shock: float | None = option(
        None,
        f"The factor on the excess hazard of patients diagnosed in <shock_year>. Default: {USUAL_SHOCK}.",
        metavar="FACTOR",
        bounds=Bounds(above=0, at_most=100),
    )
    no_plateau: bool = option(False, "Cure no one, so that net survival keeps falling.")
    periods: Many = option(
        None, "The truth's periods: a length (default 5), or a list such as 1980-1984,1985-1989.", metavar="YEARS"
    )
    last_year: int = option(LAST_YEAR, "The last year of diagnosis. The first is 1980.", metavar="YEAR")
    follow_up_years: int | None = option(
        None,
        "End follow-up this many years after the end of <last_year>, in place of <closing_date>.",
        metavar="N",
        bounds=Bounds(at_least=0),
    )
    missed: float | None = option(
        None,
        "The share of deaths that the registry misses. Those patients are recorded as alive.",
        metavar="SHARE",
        bounds=Bounds(at_least=0, at_most=1),
    )
    area_missed: Many = option(
        None, "The shares missed in the first areas, in place of <missed>, such as 0.25,0.1.", metavar="SHARES"
    )
    missed_ages: float | None = option(
        None,
        "The odds of a death being missed at age 80, over those at age 50. Default: 1.",
        metavar="FACTOR",
        bounds=Bounds(above=0, at_most=1000),
    )

    @property
    def misses_deaths(self) -> bool:
        return self.missed is not None or self.area_missed is not None

    @property
    def hides_outcomes(self) -> bool:
        """Whether the cases may fail to say what became of a patient."""
        return self.misses_deaths or self.loss > 0

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("shock_year", "last_year", "follow_up_years"):
            years = getattr(self, name)
            if years is None:
                continue
            if not float(years).is_integer():
                raise InputError(_NOT_WHOLE(option=Setting(name)))
            object.__setattr__(self, name, int(years))
