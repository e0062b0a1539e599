"""The whole pipeline on simulated files."""

from pathlib import Path

from survindex.base.options import takes
from survindex.display.progress_bar import shown_progress
from survindex.results.result import made_from
from survindex.simulation.folder import simulation_folder
from survindex.simulation.registry import simulate, write_simulation
from survindex.study.folders import check_index_folder
from survindex.study.index import estimate_index
from survindex.study.index_result import IndexResult
from survindex.study.options import DemoOptions


@takes(DemoOptions)
def run_demo(options: DemoOptions) -> IndexResult:
    """Write a simulated registry to `out`/input, analyse those files, and save the results in `out`."""
    check_index_folder(options.out, {"area": "district"}, {})
    target = simulation_folder(Path(options.out) / "input")
    with shown_progress(quiet=options.quiet), target.staged() as files:
        simulation = simulate(records=options.records, seed=options.seed, areas=12, area_hazards=(1.2, 1, 0.85))
        write_simulation(simulation, files)
        result = estimate_index(
            files / "cases.csv",
            popmort=files / "popmort.csv",
            weights=files / "weights.csv",
            area="district",
            title="Cancer survival in a simulated registry",
            jobs=options.jobs,
        )
        result.save(options.out)
    return made_from(target.folder.absolute().glob("*.csv"), result)
