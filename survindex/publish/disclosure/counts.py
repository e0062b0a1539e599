"""Rule 2. No hidden count can be narrowed to fewer than five values from the counts shown.

The reader is taken to know which hidden groups are under the minimum, and not to believe that a group is empty.
"""

from collections.abc import Iterable

import numpy as np

from survindex.base.conventions import ALL, Bools, Floats, Ints
from survindex.publish.disclosure.bounds import Bounds, Sums, values_between
from survindex.publish.disclosure.chains import LABELS_WITHIN_A_CANCER, in_reach_of_a_chain
from survindex.publish.disclosure.exact_bounds import ExactBounds
from survindex.publish.disclosure.groups import NO_AREA, AllGroups, Split
from survindex.publish.disclosure.hidden import LARGE, Hidden, Reason
from survindex.publish.disclosure.limits import FEWEST, ROUNDING, Limits


def as_published(counts: Floats, limits: Limits) -> Floats:
    return np.asarray((counts + ROUNDING // 2) // ROUNDING * ROUNDING) if limits.round_counts else counts


def protect_counts(groups: AllGroups, hidden: Hidden, readers: Floats, limits: Limits, *, is_modelled: bool) -> None:
    """While a hidden count is too narrow, hide the least read count that narrows it."""
    splits = [split.only(groups.counted[split.totals]) for split in (*groups.splits, groups.repeats)]
    sums = [Sums.of(split, groups.size) for split in splits]
    keeps_figures = (groups.size >= LARGE) & ~groups.is_plain
    exact: list[ExactBounds] = []
    if not limits.round_counts:
        keeps_figures |= groups.standardised & is_modelled
        exact = [_without_fine_counts(groups, hidden, splits, limits), _within_cancers(groups, splits, limits)]

    def hide_seconds(narrowed: Iterable[tuple[int, Ints]]) -> bool:
        """Each narrow count comes with the shown ones that narrow it. Say whether any has been hidden."""
        before = hidden.counts.sum()
        for group, shown in narrowed:
            if len(shown) and not hidden.reason[shown].any():
                second = shown[[np.argmin(readers[shown])]]
                hide = hidden.hide_counts if keeps_figures[second] else hidden.hide
                hide(second, Reason.COVERS_COUNT, group)
        return bool(hidden.counts.sum() > before)

    while True:
        is_exempt = (hidden.reason == Reason.TOO_FINE) | _unseen(groups, hidden, limits)
        is_protected = groups.counted & hidden.counts & ~is_exempt
        bounds = Bounds(sums, *_known_at_sight(groups, hidden, limits))
        narrow = np.flatnonzero(is_protected & (values_between(bounds.low, bounds.high) < limits.fewest))
        totals_first = narrow[np.argsort(groups.depth[narrow], kind="stable")]
        if hide_seconds(bounds.resting_on(totals_first, ~hidden.counts)):
            continue
        if not any(hide_seconds(own.too_narrow(hidden.counts, bounds)) for own in exact):
            return


def _without_fine_counts(groups: AllGroups, hidden: Hidden, splits: list[Split], limits: Limits) -> ExactBounds:
    """Exact counts within areas chain together in more ways than can be checked. So an area has only its cancers'."""
    is_fine = ~groups.has("area", ALL) & (groups.depth - ~groups.has("cancer", ALL) > 1)
    hidden.hide_counts(np.flatnonzero(is_fine & ~hidden.counts), Reason.TOO_FINE)
    coarse = [split.only(split.summed(is_fine) == 0) for split in splits]
    return ExactBounds([Sums.of(split, groups.size) for split in coarse], groups.size, limits.fewest, groups.counted)


def _within_cancers(groups: AllGroups, splits: list[Split], limits: Limits) -> ExactBounds:
    """The finer counts that are small are checked one cancer at a time, where a chain can reach them."""
    sums = [Sums.of(split, groups.size) for split in splits if split.label in LABELS_WITHIN_A_CANCER]
    return ExactBounds(sums, groups.size, limits.fewest, in_reach_of_a_chain(groups, limits))


def _known_at_sight(groups: AllGroups, hidden: Hidden, limits: Limits) -> tuple[Floats, Floats]:
    """Each count's bounds before any sum is done. Only the index lists groups that are empty."""
    size = groups.size.astype(np.float64)
    is_small = size < limits.minimum
    published = np.where(groups.is_plain, size, as_published(size, limits))
    slack = ROUNDING // 2 * (limits.round_counts & ~groups.is_plain)
    if_hidden = np.where(is_small, ~groups.standardised & (size > 0), limits.minimum)
    low = np.where(hidden.counts, if_hidden, np.maximum(published - slack, limits.minimum))
    if_hidden = np.where(is_small, limits.minimum - 1, 2 * size.max() + limits.minimum)
    high = np.where(hidden.counts, if_hidden, published + slack)
    return low, np.where(_unseen(groups, hidden, limits), size, high)


def _unseen(groups: AllGroups, hidden: Hidden, limits: Limits) -> Bools:
    """A few with a rare label or no area have no row, and are lost in rounded totals. They need and give no cover."""
    has_no_row = (hidden.reason == Reason.RARE_LABEL) | (groups.has("area", NO_AREA) & hidden.counts)
    return np.asarray(has_no_row & (groups.size < FEWEST) & limits.round_counts)
