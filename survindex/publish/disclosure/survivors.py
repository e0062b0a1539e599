"""Rule 2, for those who died and those who did not. "All died" tells of every member of a group."""

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools, Floats, Ints
from survindex.publish.disclosure.groups import AllGroups, Split
from survindex.publish.disclosure.hidden import Hidden, Reason
from survindex.publish.disclosure.limits import DECIMALS, Limits
from survindex.publish.disclosure.rests import cover_rests

_ROUGHLY = 0.005
"""How near a total's survival is to the mean of its parts by their patients, when follow-up is incomplete."""


def hidden_by_time(
    groups: AllGroups,
    hidden: Hidden,
    readers: Floats,
    limits: Limits,
) -> dict[float, Hidden]:
    """A figure that rests on a group's own patients goes if it stands for under five survivors.

    A time that is not in the result has no more hidden than `hidden`.
    """
    survivors: dict[float, Floats] = {}
    for source in groups.sources:
        if source.rule.survival and source.is_own_outcome:
            of_rows = groups.of_rows[source.schema.name]
            alive = source.table[source.rule.survival].to_numpy(float) * groups.size[of_rows]
            times = source.table["time"].to_numpy(float)
            for time in pd.unique(times):
                at_time = survivors.setdefault(time, np.full(len(groups), np.nan))
                np.fmin.at(at_time, of_rows[times == time], alive[times == time])
    return {time: _with_few_hidden(groups, hidden, readers, alive, limits.fewest) for time, alive in survivors.items()}


def _with_few_hidden(groups: AllGroups, always: Hidden, readers: Floats, survivors: Floats, fewest: int) -> Hidden:
    """A large total needs no second row, as the blur in its own survivors is enough."""
    hidden = always.copy()
    hidden.hide(np.flatnonzero(survivors.round() < fewest), Reason.FEW_SURVIVORS)
    blur = groups.size * np.where(groups.standardised, 10.0**-DECIMALS, _ROUGHLY)

    def is_bare(split: Split) -> Bools:
        has_few = split.summed(hidden.reason == Reason.FEW_SURVIVORS) > 0
        rest = split.summed(np.nan_to_num(survivors) * hidden.rows)
        is_told = np.isfinite(survivors) & ~hidden.rows & (blur < fewest)
        return has_few & (rest.round() < fewest) & is_told[split.totals]

    cover_rests(groups.splits, hidden, readers, Reason.COVERS_SURVIVORS, is_bare)
    return hidden


def hidden_outcome_counts(
    groups: AllGroups, always: Hidden, readers: Floats, of_rows: Ints, counts: Floats, minimum: int
) -> Bools:
    """For each row: a count such as deaths goes if it, or the number of the others, is small or could be worked out."""
    with_outcome = np.full(len(groups), np.nan)
    with_outcome[of_rows] = counts
    without = groups.size - with_outcome
    hidden = Hidden.nothing(groups)
    is_enough = (with_outcome >= minimum) & (without >= minimum)
    hidden.hide(np.flatnonzero(always.counts | ~is_enough), Reason.FEW_SURVIVORS)

    def is_bare(split: Split) -> Bools:
        rests = [split.summed(np.nan_to_num(people) * hidden.rows) for people in (with_outcome, without)]
        has_rest = split.summed(hidden.rows & np.isfinite(with_outcome)) > 0
        is_lone = split.summed(hidden.rows & (groups.size > 0)) == 1
        return np.asarray(has_rest & ((np.minimum(*rests) < minimum) | is_lone))

    splits = [split.only(~hidden.rows[split.totals]) for split in groups.splits]
    cover_rests(splits, hidden, readers, Reason.COVERS_SURVIVORS, is_bare)
    return hidden.rows[of_rows]
