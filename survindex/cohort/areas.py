"""The areas that the patients live in."""

from dataclasses import replace

from survindex.base.conventions import ALL
from survindex.base.problems import InputError, Messages, Place, error, warning
from survindex.cohort.categories import Categories, read_categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.parsing.near_matches import near_matches

_NUMBER_OF_AREAS = error(
    "areas-number-unusable", "<area>: column {place.column} has {areas:,} areas. It must have 1 to {most:,}."
)
_AREA_NAMED_ALL = error("area-named-all", "{place}: the results keep the label `all` for the total. Rename this area.")
_NO_AREA = warning("area-missing", "{place}: no area. These patients count only in the whole population.")

_MOST_AREAS = 1000


def with_area(cohort: Cohort, name: str) -> Cohort:
    return replace(cohort, mapping={**cohort.mapping, "area": cohort.table.column_named(name, "area")})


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
