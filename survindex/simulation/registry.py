"""A simulated registry's files, with the truth that they should yield."""

from dataclasses import dataclass
from pathlib import Path

from survindex.base.options import Destination, takes
from survindex.base.progress import Step
from survindex.base.tables import TableSchema, schemas
from survindex.display.summary import Heading, Summary, TextTable
from survindex.files.writing import write_csv
from survindex.results.result import Result
from survindex.simulation.folder import simulation_folder
from survindex.simulation.options import FIRST_YEAR, LAST_YEAR, SimulationOptions
from survindex.simulation.patients import draw_patients
from survindex.simulation.tables import SimulationTables
from survindex.simulation.true_index import expected_weights, true_index
from survindex.simulation.truth import life_table
from survindex.simulation.world import World
from survindex.simulation.years import truth_periods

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
    outcomes : DataFrame
        What truly became of each patient by the closing date. Empty, and not saved, without losses or missed deaths.
    """

    _last_year: int = LAST_YEAR

    def _summary(self) -> Summary:
        contents = [["Table", "Rows", "Holds"]]
        for name, schema in _tables_held(self).items():
            contents.append([name, f"{len(getattr(self, name)):,}", schema.description])
        return [
            Heading(f"Simulation: {len(self.cases):,} simulated patients diagnosed {FIRST_YEAR}-{self._last_year}"),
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


def _tables_held(simulation: Simulation) -> dict[str, TableSchema]:
    declared = schemas(simulation).items()
    return {name: schema for name, schema in declared if schema.always_saved or len(getattr(simulation, name))}


def write_simulation(simulation: Simulation, folder: Path) -> None:
    for name in _WRITING.each(_tables_held(simulation)):
        write_csv(getattr(simulation, name), folder / f"{name}.csv")


@takes(SimulationOptions)
def simulate(options: SimulationOptions) -> Simulation:
    """A registry of 18 cancers diagnosed from 1980 to `last_year`, and followed by default to the end of 2015.

    The same seed with no loss or missed deaths gives the same patients, and so their true observed survival.
    """
    world = World.from_options(options)
    periods = truth_periods(options)
    popmort = life_table()
    cases, outcomes = draw_patients(options, popmort, world)
    areas_by_cancer = any(given is not None for given in (options.area_early, options.area_ages, options.area_sizes))
    return Simulation(
        cases=cases if options.areas else cases.drop(columns="district"),
        popmort=popmort,
        weights=expected_weights(),
        truth=true_index(world, periods, areas_by_cancer=areas_by_cancer),
        outcomes=outcomes,
        _last_year=options.last_year,
    )
