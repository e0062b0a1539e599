"""Which groups of the index and its cells may be shown, so that no small group's estimate can be worked out.

In one area and period, every estimate is a weighted mean of the cells' estimates, and the weights may be public. So a
total and all its parts but one give away the last. Hiding further groups to prevent that is secondary suppression.
"""

from typing import cast

import numpy as np
import pandas as pd

from survindex.base.conventions import ALL, Bools, Floats, Ints
from survindex.base.progress import Step

_FACTORS = ["sex", "age_group", "cancer"]
GROUP_KEYS = ["area", "period", *_FACTORS]

_LEAST_DOUBT = 0.02
"""A hidden row is safe while this much of it lies outside all that can be made from the rows shown."""
_ROUNDING_ERROR = 1e-7

_SUPPRESS = Step("suppress-small-groups", "Suppressing small groups")


def shown_groups(
    estimates: pd.DataFrame, weights: pd.DataFrame, weights_period: str | None, minimum: int
) -> pd.MultiIndex:
    """The groups, by GROUP_KEYS, that may be shown. `estimates` has the keys and patients of the index and cells.

    A group is hidden, at every time since diagnosis, if:

    1. it has fewer patients than the minimum;
    2. the whole population hides it in that period, because an area shares the whole population's curves;
    3. the whole population hides it in the period that gave the weights, because any period's estimates would give
       away the weights, and so the counts behind them;
    4. with the groups already shown, it would give away one that is hidden.

    Totals are kept before their parts, and larger groups before smaller. Cells with no patients only repeat other
    cells, so they protect nothing and count as known.
    """
    sizes = estimates.drop_duplicates(GROUP_KEYS)
    groups = sizes[_FACTORS].drop_duplicates()
    splits = (groups != ALL).sum(axis=1).to_numpy()
    is_cell = splits == len(_FACTORS)
    makeup = _weights_on_cells(groups, is_cell, weights)

    group_of_row = pd.MultiIndex.from_frame(groups).get_indexer(pd.MultiIndex.from_frame(sizes[_FACTORS]))
    patients_of_row = sizes["patients"].to_numpy(dtype=float, na_value=0)
    rows_of = cast("dict[tuple[str, str], Ints]", sizes.groupby(["area", "period"], sort=False).indices)
    # The whole population comes first, starting with the period that gave the weights, because the rest follow it.
    in_turn = sorted(rows_of, key=lambda block: (block[0] != ALL, block[1] != weights_period))
    hidden_overall: dict[str | None, Bools] = {}
    is_shown = np.zeros(len(sizes), dtype=bool)
    for area, period in _SUPPRESS.each(in_turn):
        rows = rows_of[area, period]
        patients = np.zeros(len(groups))
        patients[group_of_row[rows]] = patients_of_row[rows]
        hidden = patients < minimum
        hidden |= hidden_overall.get(period, False)
        hidden |= hidden_overall.get(weights_period, False)
        has_patients = patients[is_cell] > 0
        hidden |= also_hidden(makeup[:, has_patients], hidden, order=np.lexsort((-patients, splits)))
        if area == ALL:
            hidden_overall[period] = hidden
        is_shown[rows] = ~hidden[group_of_row[rows]]
    return pd.MultiIndex.from_frame(sizes.loc[is_shown, GROUP_KEYS])


def _weights_on_cells(groups: pd.DataFrame, is_cell: Bools, weights: pd.DataFrame) -> Floats:
    """A row for each group and a column for each cell, holding the cell's weight in that group's estimate."""
    cells = groups[is_cell]
    is_member = np.ones((len(groups), len(cells)), dtype=bool)
    for factor in _FACTORS:
        level = groups[factor].to_numpy()[:, None]
        is_member &= (level == ALL) | (level == cells[factor].to_numpy())
    weight = cells.merge(weights, on=_FACTORS, how="left")["weight"].to_numpy(dtype=float)
    return is_member * np.where(is_cell[:, None], 1.0, weight)


def also_hidden(rows: Floats, small: Bools, order: np.typing.NDArray[np.intp]) -> Bools:
    """Each row holds an estimate's weights on the cells. Rows are admitted in `order`, unless that gives one away.

    `revealed` is an orthonormal basis of the admitted rows, built by the Gram-Schmidt process. A small row that lies
    within it is known. `doubt` is the squared length of the part of each small row that lies outside it.
    """
    hidden = np.zeros(len(rows), dtype=bool)
    length = np.linalg.norm(rows, axis=1)
    unit = rows / np.where(length > 0, length, 1)[:, None]
    secrets = unit[small & (length > 0)]
    if not len(secrets):
        return hidden
    doubt = np.ones(len(secrets))
    revealed = np.empty((0, rows.shape[1]))
    for row in order[~small[order]]:
        new_part = unit[row] - revealed @ unit[row] @ revealed
        size = np.linalg.norm(new_part)
        if size < _ROUNDING_ERROR:
            continue
        doubt_left = doubt - (secrets @ new_part / size) ** 2
        if doubt_left.min() < _LEAST_DOUBT**2:
            hidden[row] = True
        else:
            doubt = doubt_left
            revealed = np.vstack([revealed, new_part / size])
    return hidden
