"""Population mortality for net survival: life tables in, expected mortality out."""

from popmort.building import build
from popmort.checks import check, life_expectancy
from popmort.errors import InputError
from popmort.rates import PopMort

__all__ = ["InputError", "PopMort", "build", "check", "life_expectancy"]
