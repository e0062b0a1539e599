"""Each area's cells by the model: the whole population's excess hazard, times the area's own departure from it.

The departure has a level, and a shape by time since diagnosis and by age, in each period. A cancer moves away from the
area's common departure as far as its own deaths bear out. What the data leave open stays in the standard errors.
"""

import numpy as np

from survindex.analyses.index.areas import AreaCells, shares_of_blocks
from survindex.analyses.index.cells import CellEstimates, sources
from survindex.analyses.index.covariance import Errors
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.analyses.index.modelled import ModelledCells
from survindex.base.conventions import Bools, Floats, Ints
from survindex.cohort.cohort import Cohort
from survindex.cohort.model_flags import FEW_DEATHS, FOLLOW_UP_SLACK, Flag
from survindex.cohort.shared_departure import departure_design
from survindex.model.departed import error_scale
from survindex.model.departures import Spread
from survindex.model.parts import Whole

OWN = Spread(
    level=2.0,
    time=0.5,
    age=0.4,
    time_by_age=0.2,
    sex=0.15,
    cancer=0.3,
    cancer_by_time=0.15,
    cancer_by_age=0.1,
    first_days=0.5,
)
"""The level's prior only keeps an area with no excess deaths finite."""
_USUAL_LEVEL = 0.3
"""The standard deviation of the level of an area that has nothing of its own to go on."""
_ENOUGH_AT_ALL = 2
"""Excess deaths expected in a period. They go by numbers of patients, not by outcomes."""


class ModelledAreas:
    def __init__(
        self, cohort: Cohort, cells: CrossClassification, modelled: ModelledCells, whole: CellEstimates, times: Floats
    ) -> None:
        self._cells = cells
        self._times = times
        self._whole = whole
        self._pieces = modelled.pieces
        self._shared = modelled.models.shared
        self._design = departure_design(modelled.models.cohort, self._shared.partition, OWN)
        self._population = Whole(self._design, self._shared.departure)
        self._source, _ = sources(modelled.own, cells)
        self._period = cells.patient_period
        self._dead = cohort.dead
        _, self._follow_up = cohort.exit_intervals()
        self._expected_in_block = self._shared.departure.expected.sum(axis=(2, 3)).T

    def cells_of(self, rows: Ints) -> AreaCells:
        """Those of the area that has these patients."""
        cells = self._cells
        expected = (shares_of_blocks(cells, rows) * self._expected_in_block).sum(axis=0)
        too_few = expected < _ENOUGH_AT_ALL
        rows = rows[~too_few[self._period[rows]]]
        departure, root = self._population.fit_part(self._shared.exposure.tally(rows), shares_of_blocks(cells, rows).T)
        root[too_few, 0, 0] = _USUAL_LEVEL / OWN.level

        shares = self._shared.departure.shares
        own_variance = np.where(too_few[:, None], 0.0, self._design.variance_of_mean(shares, root))
        level_variance = self._shared.level_variance + own_variance
        own, loadings = self._pieces.survival(self._design, departure.log_ratio, root, level_variance)
        estimate = np.take_along_axis(own.reshape(self._source.shape), self._source, axis=0)
        gap_errors = Errors.of(loadings, cells.cell_block % len(cells.periods)).borrowed_from(self._source)
        scale = error_scale(estimate, self._whole.estimate)
        errors = (gap_errors, *(inherited.scaled(scale) for inherited in self._whole.errors))
        return AreaCells(CellEstimates(estimate, errors, self._flags(rows, too_few)), (gap_errors,))

    def _flags(self, rows: Ints, too_few: Bools) -> tuple[Flag, ...]:
        cells = self._cells
        periods = len(cells.periods)
        period = self._period[rows]
        few_deaths = np.bincount(period, self._dead[rows], periods) < FEW_DEATHS
        longest = np.zeros(periods)
        np.maximum.at(longest, period, self._follow_up[rows])
        cancers = np.array([stratum.cancer for stratum in cells.strata])
        patients = cells.count(rows)
        has_cancer = ((cancers[:, None] == cancers) @ patients.sum(axis=2) > 0)[..., None]
        sexes = np.array([stratum.sex for stratum in cells.strata])
        has_sex = ((sexes[:, None] == sexes) @ patients.sum(axis=2) > 0)[..., None]
        has_age = patients.any(axis=0)
        estimable = np.isfinite(self._whole.estimate)

        def in_cells(marked: Bools) -> Bools:
            """From an array that broadcasts over stratum, period, age group and time."""
            return np.broadcast_to(marked, (*cells.shape, len(self._times))).reshape(estimable.shape) & estimable

        own = ~in_cells(too_few[:, None, None])
        past_follow_up = in_cells(self._times > longest[:, None, None] + FOLLOW_UP_SLACK)
        return (
            Flag("borrowed", "too few patients in the area: takes the whole population's", ~own),
            Flag(
                "borrowed",
                "no patients of this cancer in the area: follows its other cancers",
                own & in_cells(~has_cancer[..., None]),
            ),
            Flag(
                "borrowed",
                "no patients of this sex, or none of this age, in the area: follows its other patients",
                own & in_cells((has_cancer & ~(has_sex & has_age))[..., None]),
            ),
            Flag(
                "unreliable", f"fewer than {FEW_DEATHS} deaths in the area", own & in_cells(few_deaths[:, None, None])
            ),
            Flag("projected", "beyond the area's follow-up", own & past_follow_up & ~self._whole.has("projected")),
            *self._whole.flags,
        )
