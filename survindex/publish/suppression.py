"""Secondary suppression: which further rows to hide, so that no hidden estimate can be worked out."""

import numpy as np

from survindex.base.conventions import Bools, Floats

_LEAST_DOUBT = 0.02
"""A hidden row is safe while this much of it lies outside all that can be made from the rows shown."""


def also_hidden(rows: Floats, small: Bools, order: np.typing.NDArray[np.intp]) -> Bools:
    """Each row holds an estimate's weights on the cells. Rows are admitted in `order`, unless that gives one away.

    `revealed` is an orthonormal basis of the admitted rows. A small row that lies within it is known.
    """
    length = np.linalg.norm(rows, axis=1)
    unit = rows / np.where(length > 0, length, 1)[:, None]
    secrets, hidden = unit[small & (length > 0)], np.zeros(len(rows), dtype=bool)
    doubt, revealed = np.ones(len(secrets)), np.empty((0, rows.shape[1]))
    for row in order[~small[order]] if len(secrets) else ():
        news = unit[row] - revealed @ unit[row] @ revealed
        if (size := np.linalg.norm(news)) < 1e-7:
            continue
        left = doubt - (secrets @ news / size) ** 2
        if left.min() < _LEAST_DOUBT**2:
            hidden[row] = True
        else:
            doubt, revealed = left, np.vstack([revealed, news / size])
    return hidden
