"""Which deaths a simulated registry never hears of."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, logit

from survindex.base.conventions import Bools, Floats, Ints
from survindex.base.options import numbers
from survindex.base.problems import InputError, error
from survindex.cohort.categories import rows_by_code
from survindex.simulation.areas import age_contrast
from survindex.simulation.options import SimulationOptions

_BAD_AREA_SHARES = error("area-missed-unfit", "<area_missed> takes a share from 0 to 1 for each of the first <areas>.")
_AGES_WITHOUT_SHARE = error(
    "simulation-missed-ages-alone",
    "<missed_ages> needs <missed> or <area_missed>, the share of deaths that are missed.",
)


@dataclass(frozen=True)
class MissedDeaths:
    shares: tuple[float, ...]
    """For each area, the expected share missed of the deaths that would otherwise be recorded."""
    ages: float
    """The odds of being missed if diagnosed at age 80, over those at age 50."""

    @classmethod
    def from_options(cls, options: SimulationOptions) -> "MissedDeaths":
        if options.missed_ages is not None and not options.misses_deaths:
            raise InputError(_AGES_WITHOUT_SHARE())
        own = () if options.area_missed is None else numbers(options.area_missed, "area_missed", "0.25,0.1")
        if len(own) > options.areas or not all(0 <= share <= 1 for share in own):
            raise InputError(_BAD_AREA_SHARES())
        others = (options.missed or 0.0,) * (max(options.areas, 1) - len(own))
        return cls(own + others, options.missed_ages or 1.0)

    def draw(self, dead: Bools, area: Ints, age: Floats, random: np.random.Generator) -> Bools:
        chance = np.zeros(len(dead))
        for share, rows in zip(self.shares, rows_by_code(area, len(self.shares)), strict=True):
            deaths = rows[dead[rows]]
            chance[deaths] = _chances(share, np.log(self.ages) * age_contrast(age[deaths]))
        return random.random(len(dead)) < chance


def _chances(share: float, tilt: Floats) -> Floats:
    """Chances whose mean is the share, and whose log odds differ by the tilt."""
    if share in (0, 1) or not tilt.any():
        return np.full(len(tilt), share)
    reach = np.abs(tilt).max() + 1
    middle = brentq(lambda level: expit(level + tilt).mean() - share, logit(share) - reach, logit(share) + reach)
    return np.asarray(expit(middle + tilt))
