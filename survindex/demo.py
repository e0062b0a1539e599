"""The whole pipeline on simulated files."""

from pathlib import Path

from survindex.files.writing import Destination
from survindex.pipeline.index import estimate_index
from survindex.results import IndexResult
from survindex.simulation.registry import simulate


def run_demo(
    out: Destination, *, records: int = 100_000, seed: int = 1, jobs: int | None = None, quiet: bool = False
) -> IndexResult:
    """Write a simulated registry to `out`/input, analyse those files, and save the results in `out`."""
    files = Path(out) / "input"
    simulate(records=records, seed=seed, areas=12, area_hazards=(1.2, 1, 0.85)).save(files)
    result = estimate_index(
        files / "cases.csv",
        popmort=files / "popmort.csv",
        weights=files / "weights.csv",
        area="district",
        title="Cancer survival in a simulated registry",
        jobs=jobs,
        quiet=quiet,
    )
    result.save(out)
    return result
