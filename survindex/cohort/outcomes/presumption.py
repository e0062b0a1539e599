"""Presuming alive all who are not known to have died."""

from dataclasses import replace

import numpy as np

from survindex.base.problems import Messages, Setting, note
from survindex.cohort.approach import need_closing_date
from survindex.cohort.cohort import Cohort
from survindex.cohort.options import CaseOptions
from survindex.cohort.outcomes.missing_deaths import doubt_missing_deaths
from survindex.cohort.records import Records

_PRESUMED_ALIVE = note("presumed-alive", "Everyone not known to have died is presumed alive at the closing date.")


def as_followed(records: Records, options: CaseOptions, messages: Messages) -> Cohort:
    """Everyone. With `presume_alive`, survivors are followed to the closing date, whatever their last contact."""
    everyone = records.everyone
    if not options.presume_alive:
        return everyone
    need_closing_date(everyone, Setting("presume_alive"))
    messages.add(_PRESUMED_ALIVE())
    doubt_missing_deaths(everyone, messages)
    return replace(
        everyone,
        time=np.where(everyone.dead, everyone.time, everyone.potential),
        exit_year=np.where(everyone.dead, everyone.exit_year, np.nan),
        lost=np.zeros_like(everyone.lost),
    )
