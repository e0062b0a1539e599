"""Advice when many cells are empty."""

import numpy as np

from popmort.messages import Messages
from popmort.values import listed
from survindex.conventions import Floats
from survindex.index.layout import Layout

_TOO_MANY = 0.10  # Table 1 of Quaresma, Rubio and Rachet (2024)


def report_empty_cells(layout: Layout, shares: Floats, messages: Messages) -> None:
    """Say how many weighted cells have no patients, and from a tenth upward propose coarser groups."""
    counts = layout.count()
    if empty_periods := [p for p, n in zip(layout.periods, counts.sum(axis=(0, 2)), strict=True) if not n]:
        messages.warn(f"No patient was diagnosed in {listed(empty_periods)}, so there is no index for that time.")
    needed = (shares[:, None, :] > 0) & counts.any(axis=(0, 2), keepdims=True)
    empty = needed & (counts == 0)
    if not empty.any():
        return
    share = empty.sum() / needed.sum()
    text = f"{empty.sum()} of {needed.sum()} cells ({share:.1%}) have no patients, and borrow a neighbour's estimate."
    if share < _TOO_MANY:
        messages.warn(text)
        return
    cancers = np.array([cancer for cancer, _ in layout.strata])
    thin = [c for c in dict.fromkeys(cancers) if empty[cancers == c].sum() >= 0.2 * needed[cancers == c].sum() > 0]
    proposals = [f"--age-groups {layout.age_groups.coarser()}"] if len(layout.age_groups) > 1 else []
    proposals += ["longer --periods"] if len(layout.periods) > 1 else []
    proposals += [f"one group for {listed(thin, 20)}"] if len(thin) > 1 else []
    messages.warn(
        f"{text} At 10% or more, use coarser groups, with new weights made for them"
        + (f": try {'; or '.join(proposals)}." if proposals else ".")
    )
