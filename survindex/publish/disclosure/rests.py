"""The rest of a total is what remains when its shown parts are taken away. Where that tells too much, a part goes."""

from collections.abc import Callable, Sequence

import numpy as np

from survindex.base.conventions import Bools, Floats
from survindex.publish.disclosure.groups import NONE, Split
from survindex.publish.disclosure.hidden import Hidden, Reason


def cover_rests(
    splits: Sequence[Split], hidden: Hidden, readers: Floats, reason: Reason, is_bare: Callable[[Split], Bools]
) -> None:
    """Hide the least read part of each line that `is_bare`, until none is. Its cause is the most read hidden part."""
    has_changed = True
    while has_changed:
        has_changed = False
        for split in splits:
            bare = split.only(is_bare(split))
            second = bare.lowest(readers, among=~hidden.rows)
            cause = bare.lowest(-readers, among=hidden.rows)
            hidden.hide(second[second != NONE], reason, cause[second != NONE])
            has_changed |= bool(np.any(second != NONE))


def has_lone_second(split: Split, hidden: Hidden, reason: Reason) -> Bools:
    """The lines whose only hidden part was hidden to cover another line, and would follow from this one."""
    return np.asarray((split.summed(hidden.rows) == 1) & (split.summed(hidden.reason == reason) == 1))
