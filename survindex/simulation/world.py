"""One simulated world: the cancers' own survival, as changed by a patient's area and by a shock year."""

from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats
from survindex.base.problems import InputError, error
from survindex.simulation.areas import Areas, Departure
from survindex.simulation.options import CLOSING_YEAR, FIRST_YEAR, USUAL_SHOCK, SimulationOptions
from survindex.simulation.truth import STRATA, STRATA_WITHOUT_PLATEAU, Stratum, era_of

_LAST_YEAR_OUTSIDE = error("simulation-last-year", "<last_year> must be from {first} to {last}.")
_SHOCK_OUTSIDE = error("simulation-shock-year", "<shock_year> must be a year of diagnosis, from {first} to {last}.")
_SHOCK_WITHOUT_YEAR = error("simulation-shock-without-year", "<shock> needs <shock_year>, the year that it strikes.")

_EARLY_YEARS = 0.5


@dataclass(frozen=True)
class World:
    """All that true net survival depends on. A factor f on the excess hazard makes survival S ** f."""

    areas: Areas
    last_year: int
    shock_year: int | None
    shock: float
    no_plateau: bool

    @classmethod
    def from_options(cls, options: SimulationOptions) -> "World":
        if not FIRST_YEAR <= options.last_year <= CLOSING_YEAR:
            raise InputError(_LAST_YEAR_OUTSIDE(first=FIRST_YEAR, last=CLOSING_YEAR))
        if options.shock_year is None and options.shock is not None:
            raise InputError(_SHOCK_WITHOUT_YEAR())
        if options.shock_year is not None and not FIRST_YEAR <= options.shock_year <= options.last_year:
            raise InputError(_SHOCK_OUTSIDE(first=FIRST_YEAR, last=options.last_year))
        shock = USUAL_SHOCK if options.shock is None else options.shock
        return cls(Areas.from_options(options), options.last_year, options.shock_year, shock, options.no_plateau)

    @property
    def strata(self) -> tuple[Stratum, ...]:
        return STRATA_WITHOUT_PLATEAU if self.no_plateau else STRATA

    def net_survival(self, stratum: Stratum, departure: Departure, age: Floats, year: Floats, time: float) -> Floats:
        cancer, sex, _ = stratum
        early_survival = cancer.net_survival(sex, age, year, min(time, _EARLY_YEARS))
        survival = cancer.net_survival(sex, age, year, time) * early_survival ** (departure.early - 1)
        return np.asarray(survival ** self._factor(departure, age, year))

    def death_times(self, stratum: Stratum, departure: Departure, age: Floats, year: Floats, uniform: Floats) -> Floats:
        """Years until `net_survival` falls to `uniform`; infinite if it never does."""
        cancer, sex, _ = stratum
        survival = uniform ** (1 / self._factor(departure, age, year))
        early_survival = cancer.net_survival(sex, age, year, _EARLY_YEARS)
        dies_early = survival > early_survival**departure.early
        with np.errstate(divide="ignore", over="ignore"):
            if_early = survival ** (1 / departure.early)
            if_late = survival / early_survival ** (departure.early - 1)
        return cancer.death_times(sex, age, year, np.where(dies_early, if_early, if_late))

    def smooth_spans(self, first: int, last: int) -> list[tuple[int, int]]:
        """The years from `first` to `last`, cut wherever survival jumps."""
        year = self.shock_year
        if year is None or not first <= year <= last:
            return [(first, last)]
        return [(start, end) for start, end in ((first, year - 1), (year, year), (year + 1, last)) if start <= end]

    def _factor(self, departure: Departure, age: Floats, year: Floats) -> Floats:
        factor = departure.factor(age, era_of(year, self.last_year))
        if self.shock_year is None:
            return factor
        return np.where(np.floor(year) == self.shock_year, factor * self.shock, factor)
