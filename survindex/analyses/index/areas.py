"""The areas, and what any estimator gives for one."""

from dataclasses import dataclass

from survindex.analyses.index.cells import CellEstimates
from survindex.analyses.index.covariance import Errors
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.base.conventions import ALL, Floats, Ints
from survindex.base.problems import InputError, Messages, Place, error, warning
from survindex.cohort.categories import Categories, read_categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.parsing.near_matches import near_matches
from survindex.estimators.steps import ratio

_NUMBER_OF_AREAS = error(
    "areas-number-unusable", "<area>: column {place.column} has {areas:,} areas. It must have 1 to {most:,}."
)
_AREA_NAMED_ALL = error("area-named-all", "{place}: the results keep the label `all` for the total. Rename this area.")
_NO_AREA = warning("area-missing", "{place}: no area. These patients count only in the whole population.")

_MOST_AREAS = 1000


def read_areas(cohort: Cohort, messages: Messages) -> Categories:
    table = cohort.table
    column = cohort.mapping["area"]
    areas = read_categories(table, column)
    if not 0 < len(areas.labels) <= _MOST_AREAS:
        raise InputError(_NUMBER_OF_AREAS(Place(table.name, column), areas=len(areas.labels), most=_MOST_AREAS))
    if ALL in areas.labels:
        raise InputError(_AREA_NAMED_ALL(table.where(column, areas.codes == areas.labels.index(ALL))))
    near_matches(table, column, messages)
    unplaced = areas.codes < 0
    if unplaced.any():
        messages.add(_NO_AREA(table.where(column, unplaced)))
    return areas


@dataclass(frozen=True)
class AreaCells:
    estimates: CellEstimates
    gap_errors: Errors
    """Those of the area's difference from the whole population, which includes the area."""


def shares_of_blocks(cells: CrossClassification, rows: Ints) -> Floats:
    """These patients' share of the whole population's, by stratum and period."""
    return ratio(cells.count(rows).sum(axis=2), cells.patients.sum(axis=2))
