"""Population mortality for net survival: tables in, expected mortality out."""

from popmort.errors import InputError
from popmort.rates import PopMort

__all__ = ["InputError", "PopMort"]
