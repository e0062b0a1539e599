"""Tell nqx from mx in an abridged table's lone column: publishers call both a mortality rate."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from popmort.messages import Messages
from popmort.problems import Place, note, question
from popmort.published.arithmetic import RATES_AROUND_80, SCALES, yearly_rate
from popmort.published.measures import SYMBOL
from popmort.published.recognition import BY_OPTION
from popmort.published.sheet import Sheet

_IS_CHANCE = note(
    "life-table-rate-is-qx",
    "{place}: it ends in certain death, so it is read as qx, the chance of dying in each group.",
)
_MAY_BE_CHANCE = question(
    "life-table-rate-or-qx",
    "{place}: these figures are very high for yearly death rates. If each is the chance of dying in the whole age "
    "group, give <measure=qx>. If they are yearly rates, give <measure=mx>.",
)


def with_rates_as_chances(figures: pd.DataFrame) -> pd.DataFrame:
    """For `measure` qx, where the files hold none: it is what they call a rate in words."""
    if figures["measure"].isin(("qx", "")).any():
        return figures
    symbols = [heading for heading in figures["heading"].unique() if SYMBOL.search(heading)]
    is_worded = (figures["measure"] == "mx") & ~figures["heading"].isin(symbols)
    return figures.assign(measure=figures["measure"].mask(is_worded, "qx"))


def settle_lone_rate(figures: Mapping[str, Any], sheets: Sequence[Sheet], messages: Messages) -> Mapping[str, Any]:
    """One table's figures, with qx for mx where that is certain."""
    is_rate = figures["measure"] == "mx"
    has_witness = not np.isin(figures["measure"][~is_rate], ("n", "ax")).all()
    if has_witness or not is_rate.any():
        return figures
    top = int(is_rate.argmax())
    heading = figures["heading"][top]
    filled = is_rate & np.isfinite(figures["value"])
    ages, positions = np.unique(figures["first"][filled], return_index=True)
    is_abridged = len(ages) > 2 and np.median(np.diff(ages)) > 1
    if not is_abridged or figures["known_by"][top] == BY_OPTION or SYMBOL.search(heading):
        return figures
    values = figures["value"][filled][positions]
    chances = values / next((scale for scale in SCALES if values.max() <= scale), 1)
    lowest, highest = RATES_AROUND_80
    if not lowest < yearly_rate("qx", chances, ages, 70, 84) < highest:
        return figures
    place = Place(sheets[figures["sheet_number"][top]].file, heading or None)
    if chances[-1] == 1:
        messages.add(_IS_CHANCE(place))
        return {**figures, "measure": np.where(is_rate, "qx", figures["measure"])}
    if yearly_rate("mx", chances, ages, 75, 84) > highest:
        messages.add(_MAY_BE_CHANCE(place))
    return figures
