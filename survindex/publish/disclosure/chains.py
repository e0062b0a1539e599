"""The small counts within areas that a chain of sums may narrow, where no one sum does.

Say 46 men have a cancer, and 25 of them are over 75. One area has 41, and its row for over 75 is hidden, so it has at
most 24 of those. The other areas then have five men, of whom at most four are younger.

Such a chain starts at an area with a count that is *nearly full*: small, but only just. It holds only if the areas
with no such count have next to nobody to spare in the other sexes and ages, who could be swapped in.
"""

import numpy as np

from survindex.base.conventions import ALL, Bools
from survindex.publish.disclosure.groups import AllGroups
from survindex.publish.disclosure.limits import Limits

LABELS_WITHIN_A_CANCER = ("area", "sex", "age_group")


def in_reach_of_a_chain(groups: AllGroups, limits: Limits) -> Bools:
    size = groups.size
    in_all_areas, in_both_sexes, at_all_ages = (groups.total_over(label) for label in LABELS_WITHIN_A_CANCER)
    cancer_in_area = in_both_sexes[at_all_ages]
    cancer = in_all_areas[cancer_in_area]
    is_in_area = groups.standardised & ~groups.has("area", ALL)
    is_cell = is_in_area & ~groups.has("sex", ALL) & ~groups.has("age_group", ALL)

    is_small = size < limits.minimum
    is_nearly_full = is_in_area & is_small & ~is_small[cancer_in_area] & (size >= limits.minimum - limits.fewest)
    starts = np.unique(cancer_in_area[is_nearly_full])

    can_swap = is_cell & ~np.isin(cancer_in_area, starts)
    spare = np.where(is_small, size, size - limits.minimum)
    spare_in_all_areas = np.bincount(in_all_areas[can_swap], spare[can_swap], len(groups))
    spare_for_cell = spare_in_all_areas[in_all_areas]

    least_spare = np.full(len(groups), np.inf)
    for sex in groups.levels["sex"][1:]:
        # The count to be narrowed lies outside the chain's start, so that takes in the whole of one sex at most.
        is_in_start = is_nearly_full | is_nearly_full[in_both_sexes]
        is_in_start |= is_nearly_full[at_all_ages] & groups.has("sex", sex)
        is_other = is_cell & ~is_in_start
        spare_in_others = np.bincount(cancer_in_area[is_other], spare_for_cell[is_other], len(groups))
        np.minimum.at(least_spare, cancer[starts], spare_in_others[starts])
    return np.asarray(is_in_area & is_small & (least_spare[cancer] - size < limits.fewest))
