"""Each area's cells by Pohar Perme's estimator, from the area's patients alone."""

from dataclasses import replace

import numpy as np

from survindex.analyses.index.areas import AreaCells, shares_of_blocks
from survindex.analyses.index.cells import CellEstimates, OwnEstimates, borrow_for_gaps
from survindex.analyses.index.covariance import Errors
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.analyses.index.pohar_perme import IndependentCells
from survindex.base.conventions import Ints
from survindex.cohort.model_flags import Flag


def with_borrowing(own: IndependentCells, cells: CrossClassification) -> CellEstimates:
    return borrow_for_gaps(OwnEstimates(own.estimate, (Errors.independent(own.se),), own.flags, own.limits), cells)


def pohar_perme_area(own: IndependentCells, cells: CrossClassification, rows: Ints, whole: CellEstimates) -> AreaCells:
    """A cell borrows within the area, whose patients are `rows`. Failing that, it takes the whole population's."""
    within = with_borrowing(own, cells)
    takes_whole = np.isnan(within.estimate) & np.isfinite(whole.estimate)
    (errors,) = within.errors
    flags = (
        Flag("borrowed", "none to borrow in the area: takes the whole population's", takes_whole),
        *(replace(flag, applies=flag.applies & ~takes_whole) for flag in within.flags),
        *(replace(flag, applies=flag.applies & takes_whole) for flag in whole.flags),
    )
    assert within.limits is not None, "Pohar Perme's cells have limits of their own"
    assert whole.limits is not None
    estimates = CellEstimates(
        estimate=np.where(takes_whole, whole.estimate, within.estimate),
        errors=(errors, *(inherited.scaled(takes_whole.astype(float)) for inherited in whole.errors)),
        flags=_one_for_each_reason(flags),
        limits=np.where(takes_whole, whole.limits, within.limits),
    )
    rest = 1 - shares_of_blocks(cells, rows).ravel()[cells.cell_block]
    return AreaCells(estimates, (errors.scaled(np.sqrt(rest)[:, None]),))


def _one_for_each_reason(flags: tuple[Flag, ...]) -> tuple[Flag, ...]:
    merged: dict[str, Flag] = {}
    for flag in flags:
        earlier = merged.get(flag.reason, flag)
        merged[flag.reason] = replace(flag, applies=earlier.applies | flag.applies)
    return tuple(merged.values())
