"""A joined list of deaths. Whoever is not found in it counts as alive, so a row that goes astray is a death lost."""

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools
from survindex.base.problems import Messages, Problem, question, warning
from survindex.base.values import as_text, convert
from survindex.cohort.joins.join_keys import id_keys
from survindex.cohort.joins.merging import weigh
from survindex.cohort.parsing.doubts import MOST_MOVED, MOST_TOUCHED
from survindex.cohort.times.heaps import CHANCE_AT_A_CODE, is_beyond_chance
from survindex.files.table import Table

_UNDATED = question(
    "join-deaths-undated",
    "{place}: these patients have no date of death, so they would count as alive. But the file holds only some of the "
    "patients, as a list of deaths does. If they died, fill in their dates.",
)
_NO_ID = question(
    "join-ids-empty",
    "{place}: these rows have no identifier. If they are deaths of your patients, those would count as alive. "
    "Fill in the identifiers.",
)
_WRITTEN_OTHERWISE = question(
    "join-ids-differ",
    "{place}: these identifiers match patients in {cases} but for letters or punctuation, so their deaths would be "
    "lost. Write them alike in both files.",
)
_NOT_PATIENTS = warning(
    "join-deaths-unmatched",
    "{place}: these rows match no patient in {cases}. That is right if the list also covers other people. "
    "Otherwise correct the identifiers, for deaths are being lost and survival is too high.",
)


def doubt_undated(deaths: Table, column: str, matched: Bools, messages: Messages) -> None:
    """`deaths` has a row for each patient found. In a file of all the patients, an empty date means alive."""
    if (~matched).mean() < MOST_TOUCHED:
        return
    undated = convert(deaths.frame[column], lambda value: not any(digit in as_text(value) for digit in "123456789"))
    if undated.any():
        _weigh(_UNDATED(deaths.where(column, undated)), undated.sum(), len(matched), messages)


def doubt_spare_rows(
    tumours: Table, our_id: str, matched: Bools, deaths: Table, their_id: str, spare: Bools, messages: Messages
) -> None:
    """`matched` marks the tumours that were found in the list, and `spare` its rows that found no patient."""
    if not spare.any() or matched.all():
        return
    rest = deaths.keep(spare)
    keys = id_keys(rest.frame[their_id])
    empty = keys.isna().to_numpy()
    if empty.any():
        share_ours = (~spare).sum() / (len(spare) - empty.sum())
        _weigh(_NO_ID(rest.where(their_id, empty)), empty.sum() * share_ours, len(matched), messages)
    alike = _written_otherwise(id_keys(tumours.frame[our_id]), matched, keys)
    if alike.any():
        problem = _WRITTEN_OTHERWISE(rest.where(their_id, alike), cases=tumours.name)
        _weigh(problem, alike.sum(), len(matched), messages)
    strangers = ~empty & ~alike
    if strangers.sum() >= MOST_MOVED * len(matched):
        messages.add(_NOT_PATIENTS(rest.where(their_id, strangers), cases=tumours.name))


def _written_otherwise(ours: "pd.Series[str]", matched: Bools, spare: "pd.Series[str]") -> Bools:
    """Spare rows with the digits of a patient not found. Other people's would as often have those of one found."""
    our_digits = _digits(ours)
    their_digits = _digits(spare)
    of_unfound = their_digits.isin(our_digits[~matched].dropna()).to_numpy(dtype=bool)
    of_found = their_digits.isin(our_digits[matched].dropna()).to_numpy(dtype=bool)
    hits = int((of_unfound & ~of_found).sum())
    misses = int((of_found & ~of_unfound).sum())
    is_plain = not misses or is_beyond_chance(hits, hits + misses, float((~matched).mean()), CHANCE_AT_A_CODE)
    return np.asarray(of_unfound & ~of_found & is_plain)


def _digits(keys: "pd.Series[str]") -> "pd.Series[str]":
    digits = keys.str.replace(r"[.,]0{1,2}$|\D", "", regex=True).str.lstrip("0")
    return digits.mask(digits == "")


def _weigh(problem: Problem, lost: float, tumours: int, messages: Messages) -> None:
    weigh(problem, np.arange(tumours) < lost, messages)
