"""What missed deaths do to the index: the marks on its cells, and how far an area may lift the whole."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from survindex.analyses.index.cells import CellEstimates
from survindex.analyses.index.cross_classification import CrossClassification
from survindex.analyses.index.tables import rows_split_by
from survindex.base.conventions import Bools, Floats
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.missed_deaths.verdicts import DEATHS_MISSED, UNRESOLVED, MissedDeaths
from survindex.cohort.model_flags import STATUS_SHARE, Flag
from survindex.display.wording import usual_time


@dataclass(frozen=True)
class Marks:
    """Rows are for the whole population, then for each area."""

    misses_deaths: Bools
    is_unresolved: Bools
    """By cell: too much of it is in strata where tracing is unfinished."""

    @classmethod
    def of(
        cls, missed: MissedDeaths | None, cohort: Cohort, cells: CrossClassification, areas: Categories | None
    ) -> "Marks":
        places = 1 + (len(areas.labels) if areas else 0)
        if missed is None or cohort.correction is None:
            return cls(missed.is_marked if missed else np.zeros(places, bool), np.zeros((places, len(cells)), bool))
        ages = len(cells.age_groups)
        age = cells.patient_cell % ages
        groups = [Categories(age, cells.age_groups.labels)]
        if areas:
            codes = np.where(areas.codes < 0, -1, areas.codes * ages + age)
            groups.append(Categories(codes, cells.age_groups.labels * len(areas.labels)))
        shares = np.concatenate([cohort.correction.unresolved_share(cohort, own, if_none=0.0) for own in groups])
        is_unresolved = (shares.reshape(places, ages) > STATUS_SHARE) | ~missed.is_corrected[:, None]
        return cls(missed.is_marked, is_unresolved[:, np.arange(len(cells)) % ages])

    def on(self, estimates: CellEstimates, place: int) -> CellEstimates:
        known = np.isfinite(estimates.estimate)
        flags = (
            Flag("unreliable", DEATHS_MISSED, known & self.misses_deaths[place]),
            Flag("unreliable", UNRESOLVED, known & self.is_unresolved[place, :, None]),
        )
        return replace(estimates, flags=(*estimates.flags, *(flag for flag in flags if flag.applies.any())))

    @property
    def sound_areas(self) -> Bools | None:
        """Those to compare the areas with. None if that is all of them, or if none is sound."""
        is_sound = ~self.misses_deaths[1:]
        return is_sound if is_sound.any() and not is_sound.all() else None


def lifts(tables: dict[str, pd.DataFrame], marks: Marks) -> Floats:
    """For each marked area, its share of the patients times its lead over the sound areas. The whole has their sum.

    That is in the latest period that has the area, at the time nearest five years.
    """
    lift = np.full(len(marks.misses_deaths), np.nan)
    if marks.sound_areas is None:
        return lift
    keys = ["period", "time"]
    whole = rows_split_by(tables["index"])[[*keys, "patients"]].rename(columns={"patients": "in_all"})
    rows = rows_split_by(tables["index"], "area").merge(whole).merge(tables["funnel"][["area", *keys, "target"]])
    rows = rows[(rows["time"] == usual_time(rows)) & (rows["patients"] > 0)]
    by_period = (rows["estimate"] - rows["target"]).clip(lower=0) * rows["patients"] / rows["in_all"]
    latest = by_period.groupby(rows["area"]).last().reindex(tables["funnel"]["area"].unique())
    lift[1:] = latest.where(~marks.sound_areas)
    lift[0] = np.nansum(lift)
    return lift
