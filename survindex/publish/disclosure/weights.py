"""Weights that are the patients' own shares. They are counts in disguise, so rule 2 applies to them."""

import numpy as np
import pandas as pd

from survindex.base.conventions import ALL, Floats
from survindex.publish.disclosure.groups import NONE, AllGroups
from survindex.publish.disclosure.hidden import Hidden, Reason

_CLOSER_THAN_CHANCE = 0.5
"""Pearson's chi-square for each degree of freedom. Weights from other patients give 1 or more."""


def periods_behind(weights: pd.DataFrame, groups: AllGroups, derived_from: str | None) -> list[str]:
    """The periods whose patients gave the weights, in this run or an earlier one. `all` is every period together.

    A fixed set is taken to come from a period if it fits that period's cells better than chance allows. A set with
    standard weights by age is known by its sexes and cancers.
    """
    if derived_from:
        return [derived_from]
    by_stratum = weights.groupby(["sex", "cancer"], as_index=False)["weight"].sum()
    found = []
    for table in (weights, by_stratum):
        labels = {name: table[name] for name in table if name in groups.levels}
        counts = {}
        for period in groups.levels["period"][1:]:
            cells = groups.in_index({**labels, "period": pd.Series(period, table.index)})
            counts[period] = np.where(cells == NONE, 0.0, groups.size[cells])
        counts[ALL] = np.sum(list(counts.values()), axis=0)
        found += [period for period in counts if _are_shares_of(table["weight"].to_numpy(float), counts[period])]
    return list(dict.fromkeys(found))


def _are_shares_of(weights: Floats, counts: Floats) -> bool:
    expected = weights / weights.sum() * counts.sum()
    in_use = (counts > 0) | (expected > 0)
    chi_square = np.sum((counts - expected)[in_use] ** 2 / np.maximum(counts, expected)[in_use])
    return bool(chi_square < _CLOSER_THAN_CHANCE * (in_use.sum() - 1))


def hide_small_in_weights(groups: AllGroups, hidden: Hidden, periods: list[str], minimum: int) -> None:
    """A group that is small in such a period is hidden in all others too, whose figures would give its weight."""
    whole = groups.total_over("area")
    for period in periods:
        source = groups.with_label("period", period)[whole]
        gives_it = groups.standardised & (source != NONE) & (groups.size[source] < minimum)
        hidden.hide(np.flatnonzero(gives_it), Reason.SMALL_IN_WEIGHTS, source[gives_it])
