"""The options of `simulate`."""

from dataclasses import dataclass

from survindex.base.options import Bounds, Many, ProgressOptions, option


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
        None, "The end of follow-up, from 2004-12-31 to 2015-12-31, the default.", metavar="YYYY-MM-DD"
    )
    areas: int = option(
        0, "Add a district column with this many areas.", metavar="N", bounds=Bounds(at_least=0, at_most=1000)
    )
    area_hazards: Many = option(None, "Factors on the first areas' excess hazard, such as 1.25,0.8.", metavar="FACTORS")
    area_trends: Many = option(None, "How those factors grow from the first year to the last.", metavar="FACTORS")
