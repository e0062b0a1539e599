"""The records excluded as death certificate only or without follow-up, to be set against the patients."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from survindex.base.conventions import Bools
from survindex.cohort.cohort import Cohort


def narrowed_set_aside(cohort: Cohort, chosen: Callable[[Cohort], Bools]) -> Cohort:
    """The cohort, with only those of its records set aside that are chosen by their time of diagnosis.

    A record with no such time cannot be chosen.
    """
    aside = cohort.set_aside
    if aside is None:
        return cohort
    dated = replace(aside, year_offset=cohort.year_offset).take(np.isfinite(aside.year))
    return replace(cohort, set_aside=dated.take(chosen(dated)) if len(dated) else dated)
