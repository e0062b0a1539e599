"""A simulated registry's files, with the truth that they should yield."""

from dataclasses import dataclass
from pathlib import Path

from survindex.base.options import Destination, takes
from survindex.base.problems import InputError, error
from survindex.base.progress import Step
from survindex.base.tables import schemas
from survindex.cohort.times.dates import parse_option_date
from survindex.display.summary import Heading, Summary, TextTable
from survindex.files.writing import write_csv
from survindex.results.result import Result
from survindex.simulation.extras import Areas
from survindex.simulation.folder import simulation_folder
from survindex.simulation.options import SimulationOptions
from survindex.simulation.patients import draw_cases, new_years_day
from survindex.simulation.tables import SimulationTables
from survindex.simulation.true_index import expected_weights, true_index
from survindex.simulation.truth import CLOSING_YEAR, FIRST_YEAR, LAST_YEAR, life_table

_CLOSING_DATE_OUTSIDE = error("simulation-closing-date", "<closing_date> must be from {first}-12-31 to {last}-12-31.")
_WRITING = Step("write-simulation", "Writing the simulated files")


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Simulation(SimulationTables, Result):
    """A registry whose true net survival is known.

    Attributes
    ----------
    cases : DataFrame
        A row for each simulated patient.
    popmort : DataFrame
        Their population's mortality, by sex, year and age.
    weights : DataFrame
        Fixed weights for the index: each cell's expected share of all patients.
    truth : DataFrame
        The true index under those weights, with each cancer's, each area's and each cell's.
    """

    def _summary(self) -> Summary:
        contents = [["Table", "Rows", "Holds"]]
        for name, schema in schemas(self).items():
            contents.append([name, f"{len(getattr(self, name)):,}", schema.description])
        return [
            Heading(f"Simulation: {len(self.cases):,} simulated patients diagnosed {FIRST_YEAR}-{LAST_YEAR}"),
            TextTable(contents, flush_right=(1,)),
        ]

    def save(self, folder: Destination) -> None:
        """Write each table as a CSV file of the same name, with simulation.json as the record of them.

        Parameters
        ----------
        folder : str or path
            It is made if need be. If anything fails, it stays as it was.
        """
        with simulation_folder(folder).staged() as staging:
            write_simulation(self, staging)


def write_simulation(simulation: Simulation, folder: Path) -> None:
    for name in _WRITING.each(schemas(simulation)):
        write_csv(getattr(simulation, name), folder / f"{name}.csv")


@takes(SimulationOptions)
def simulate(options: SimulationOptions) -> Simulation:
    """A registry of 18 cancers diagnosed in 1980-2004, and followed to `closing_date` or the end of 2015.

    The same seed with no loss gives the same patients, and so their true observed survival.
    """
    closing_day = _closing_day(options.closing_date)
    areas = Areas.make(options.areas, options.area_hazards, options.area_trends)
    popmort = life_table()
    weights = expected_weights()
    cases = draw_cases(options.records, options.seed, popmort, areas, options.loss, closing_day)
    return Simulation(
        cases=cases if options.areas else cases.drop(columns="district"),
        popmort=popmort,
        weights=weights,
        truth=true_index(weights, areas, by_area=bool(options.areas)),
    )


def _closing_day(closing_date: str | None) -> float:
    """It must come after the last diagnosis, and within the life table."""
    earliest = new_years_day(LAST_YEAR + 1) - 1
    latest = new_years_day(CLOSING_YEAR + 1) - 1
    if closing_date is None:
        return latest
    day = parse_option_date(closing_date, "closing_date")
    if not earliest <= day <= latest:
        raise InputError(_CLOSING_DATE_OUTSIDE(first=LAST_YEAR, last=CLOSING_YEAR))
    return day
