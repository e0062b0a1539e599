"""The model's terms: how parameters become the coefficients of a spline surface for each period.

    g(S(t | age, period)) = level(age, period) + integral of slope(log t, age, period) d log t

Levels and log slopes are linear in the parameters. Slopes are therefore positive, so survival
cannot rise at any age in any period.

When the uncured die out, the log slope falls in proportion to time. That shape is a term of its
own, outside the smoothing penalty, so a plateau costs little. Late follow-up of old patients says
little, and noise there can only lower a curve that may not rise. The term's weak prior is therefore
centred on the usual pattern, levelling off and sooner in the old, which offsets that bias.
"""

from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats, Ints
from survindex.model.grid import Grid, spread_times
from survindex.model.splines import AgeBasis, TimeBasis, constant, trend, wiggles

_KNOT_STEP = 0.45  # in the grid's log(t + shift): about ten knots over ten years
_AGE_SEGMENTS = 5
_PERIOD_OF_ITS_OWN = 0.15  # fixed, because one bad year among many would barely raise an estimated variance
_AGE_UNIT_YEARS = 40  # of the term by which the old reach their plateau sooner


@dataclass(frozen=True)
class Form:
    """Which terms a model has."""

    name: str
    least_deaths: int
    period_interactions: bool = False
    time_by_age: bool = False
    curves: bool = False
    periods: bool = True


FORMS = (
    Form("flexible", 50, period_interactions=True, time_by_age=True, curves=True),
    Form("tutorial", 30, time_by_age=True, curves=True),
    Form("additive", 20, curves=True),
    Form("simple", 10),
    Form("pooled", 0, periods=False),
)
"""The order of stepping down."""


@dataclass(frozen=True)
class _Term:
    """A tensor product of columns over period, time coefficient and age coefficient."""

    period: Floats
    time: Floats
    age: Floats
    scale: float
    """The prior standard deviation of its parameters; where it is estimated, the value it starts at."""
    estimated: bool = False
    centre: float = 0.0
    """The prior mean of its parameters, which are measured from it."""

    def columns(self, periods: Ints) -> Floats:
        return np.asarray(np.kron(np.kron(self.period[periods], self.time), self.age), dtype=np.float64)


class Design:
    """The bases and terms of one form of the model on one grid.

    With `lean`, periods' levels lean on their trend. That needs a shared departure, to restore what is smoothed away.
    """

    def __init__(self, grid: Grid, form: Form, age_range: tuple[float, float], *, lean: bool = False) -> None:
        self.anchor = _median_death_interval(grid)
        knots = spread_times(grid.edges[0], grid.edges[-1], _KNOT_STEP)
        self.time_basis = TimeBasis(knots, grid.edges[self.anchor])
        self.age_basis = AgeBasis(*age_range, _AGE_SEGMENTS)
        shape = (len(grid.periods), self.time_basis.slopes + 1, self.age_basis.size)
        periods_spanned = int(np.ptp(grid.periods)) + 1
        terms = _terms(form, periods_spanned, self.time_basis, self.age_basis, lean)
        blocks = [term.columns(grid.periods - grid.periods[0]) for term in terms]
        self.matrix: Floats = np.hstack(blocks).reshape(*shape, -1)
        """Levels and log slopes per parameter. Parameter 0 is the mean level, 1 the mean log slope."""
        self.term: Ints = np.repeat(np.arange(len(terms)), [block.shape[1] for block in blocks])
        self.is_level = self.matrix[:, 0].any(axis=(0, 1))
        self.centre: Floats = np.array([term.centre for term in terms])[self.term]
        self.scale: Floats = np.array([term.scale for term in terms])
        self.estimated = np.array([term.estimated for term in terms])

    def coefficients(self, parameters: Floats) -> Floats:
        """Spline coefficients by period, time and age."""
        flat = self.matrix.reshape(-1, len(parameters)) @ (parameters + self.centre)
        values = flat.reshape(self.matrix.shape[:3])
        values[:, 1:] = np.exp(values[:, 1:])
        return values

    def jacobian(self, coefficients: Floats) -> Floats:
        """The derivative of each coefficient in each parameter."""
        stretch = coefficients.copy()
        stretch[:, 0] = 1
        return self.matrix * stretch[..., None]


def _median_death_interval(grid: Grid) -> int:
    """Where the level is anchored: it is best known there, and least tangled with the slopes."""
    so_far = grid.deaths_by_interval.cumsum()
    return int(np.searchsorted(so_far, so_far[-1] / 2)) if so_far[-1] else len(grid.edges) - 1


def _terms(form: Form, periods: int, time_basis: TimeBasis, age_basis: AgeBasis, lean: bool) -> list[_Term]:
    slopes = time_basis.slopes
    ages = age_basis.size
    level = np.eye(slopes + 1, 1)

    def slope(*columns: Floats) -> Floats:
        return np.pad(np.hstack(columns), ((1, 0), (0, 0)))

    def plateau(years: float) -> Floats:
        return slope(np.tanh(time_basis.centres / years)[:, None])

    any_period = constant(periods)
    any_age = constant(ages)
    tilt = slope(constant(slopes), wiggles(slopes, 1, most=4))
    older = (age_basis.centres - age_basis.centres.mean())[:, None] / _AGE_UNIT_YEARS
    terms = [
        _Term(any_period, level, any_age, 4.0),
        _Term(any_period, slope(constant(slopes)), any_age, 2.0),
        _Term(any_period, slope(trend(slopes)), any_age, 1.5),
        _Term(any_period, plateau(10), any_age, 3.0, centre=-3.0),
        _Term(any_period, level, trend(ages), 1.0, centre=0.3),
    ]
    if form.periods and lean:
        terms += [
            _Term(trend(periods), level, any_age, 0.6),
            _Term(wiggles(periods, 2, most=3), level, any_age, 0.1, estimated=True),
            _Term(np.eye(periods) - 1 / periods, level, any_age, _PERIOD_OF_ITS_OWN),
        ]
    elif form.periods:
        terms.append(_Term(np.eye(periods) - 1 / periods, level, any_age, 1.5))
    if form.curves:
        terms += [
            _Term(any_period, slope(wiggles(slopes, 2)), any_age, 0.4, estimated=True),
            _Term(any_period, level, wiggles(ages, 2), 0.3, estimated=True),
        ]
    if form.time_by_age:
        terms += [
            _Term(any_period, plateau(10), older, 1.5, centre=-2.5),
            _Term(any_period, plateau(5), wiggles(ages, 2, most=2), 1.0),
            _Term(any_period, tilt, trend(ages), 0.3, estimated=True),
            _Term(any_period, tilt, wiggles(ages, 2, most=3), 0.1, estimated=True),
        ]
    if form.period_interactions:
        # A steady trend is penalised lightly: shrinking it in every cancer would flatten the index.
        steady = trend(periods)
        uneven = wiggles(periods, 2, most=3)
        by_age = wiggles(ages, 1, most=3)
        terms += [
            _Term(steady, plateau(5), any_age, 1.5),
            _Term(steady, tilt, any_age, 0.2, estimated=True),
            _Term(steady, level, by_age, 0.2, estimated=True),
            _Term(steady, tilt, wiggles(ages, 1, most=2), 0.3, estimated=True),
            _Term(uneven, tilt, any_age, 0.03, estimated=True),
            _Term(uneven, level, by_age, 0.03, estimated=True),
        ]
    return terms
