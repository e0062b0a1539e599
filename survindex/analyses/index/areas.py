"""What any estimator gives for an area."""

from dataclasses import dataclass

from survindex.analyses.index.cells import CellEstimates
from survindex.analyses.index.covariance import Errors
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.base.conventions import Floats, Ints
from survindex.estimators.steps import ratio


@dataclass(frozen=True)
class AreaCells:
    estimates: CellEstimates
    gap_errors: tuple[Errors, ...]
    """Those of the area's difference from the whole population, which includes the area."""


def shares_of_blocks(cells: CrossClassification, rows: Ints) -> Floats:
    """These patients' share of the whole population's, by stratum and period."""
    return ratio(cells.count(rows).sum(axis=2), cells.patients.sum(axis=2))
