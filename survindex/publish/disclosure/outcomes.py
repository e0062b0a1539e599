"""Rules 3 and 4. Survival that rests on a small group alone cannot be worked out from the figures shown.

A total is the mean of its parts in one of two ways. Within an area and period the index's weights make it, and
`means` deals with that. Over areas, stages and the like, the parts count by their patients.
"""

import numpy as np

from survindex.base.conventions import Bools, Floats
from survindex.publish.disclosure.groups import AllGroups, Split
from survindex.publish.disclosure.hidden import Hidden, Reason
from survindex.publish.disclosure.limits import LEAST_SHARE
from survindex.publish.disclosure.means import WeightedMeans
from survindex.publish.disclosure.rests import cover_rests, has_lone_second

_LEAST_SHARE_OF_AREAS = 0.05
"""The whole population's model is only roughly the mean of the areas' levels, which blurs a smaller area."""
_MOST_OF_A_REST = 0.8
"""A small part with more of the rest than this is hardly covered by the other parts."""


def protect_outcomes(groups: AllGroups, hidden: Hidden, means: WeightedMeans, readers: Floats, minimum: int) -> None:
    unweighted = groups.of([own for own in groups.sources if own.rule.survival and not own.rule.standardised])
    lines = [split.only(split.summed(unweighted) > 0) for split in groups.splits]
    areas = next(split for split in groups.splits if split.label == "area")
    areas = areas.only(groups.standardised[areas.totals])

    def is_bare(split: Split, least_share: float = LEAST_SHARE) -> Bools:
        rest = split.summed(groups.size * hidden.rows)
        shows_through = (rest > 0) & (rest >= least_share * groups.size[split.totals])
        is_listed = split.summed(unweighted & (hidden.reason == Reason.SMALL)) > 0
        largest = groups.size[split.lowest(-groups.size.astype(np.float64), among=hidden.rows)]
        is_small = (rest > 0) & ((rest < minimum) | ((largest < minimum) & (largest > _MOST_OF_A_REST * rest)))
        return (is_small & (shows_through | is_listed | groups.is_plain[split.totals])) | has_lone_second(
            split, hidden, Reason.COVERS_REST
        )

    if means.is_modelled:
        levels = areas.only(groups.depth[areas.totals] == 0)
        cover_rests([levels], hidden, readers, Reason.COVERS_REST, lambda own: is_bare(own, _LEAST_SHARE_OF_AREAS))
        _hide_with_their_areas(groups, hidden)
    else:
        lines.append(areas)
    while True:
        cover_rests(lines, hidden, readers, Reason.COVERS_REST, is_bare)
        means.protect(hidden, readers)
        if means.is_modelled or not _hides_a_part_of(areas, groups, hidden, readers):
            return


def _hide_with_their_areas(groups: AllGroups, hidden: Hidden) -> None:
    """Any one of an area's modelled figures gives its level."""
    total = np.arange(len(groups))
    for label in ("sex", "age_group", "cancer"):
        total = groups.total_over(label)[total]
    within = groups.standardised & (hidden.reason[total] == Reason.COVERS_REST)
    hidden.hide(np.flatnonzero(within), Reason.COVERS_REST, total[within])


def _hides_a_part_of(areas: Split, groups: AllGroups, hidden: Hidden, readers: Floats) -> bool:
    """A row that covers a small group within one area must not follow from that row in the other areas."""

    def is_bare(split: Split) -> Bools:
        is_lone = split.summed(hidden.rows & (groups.size > 0)) == 1
        is_second = split.summed(hidden.reason == Reason.COVERS_MEAN) == 1
        return np.asarray(is_lone & is_second & ~hidden.rows[split.totals])

    before = hidden.rows.sum()
    cover_rests([areas], hidden, readers, Reason.COVERS_REST, is_bare)
    return bool(hidden.rows.sum() > before)
