"""Which of the years in a table's titles is its period."""

import datetime
import re
from collections.abc import Sequence

import pandas as pd

from popmort.messages import Messages
from popmort.problems import Place, Setting, question
from popmort.published import words
from popmort.published.sheet import Sheet

_RIVALS = question(
    "life-table-period-unsure",
    "{place}: the titles give different years. Say which the table is for, with {choices:list}, or take the other "
    "year out of the titles. As it stands, it is read as {period}.",
)
_IN_FUTURE = question(
    "life-table-period-future",
    "{place}: by its title the table is for {period}, which is in the future. If that is a year of another calendar, "
    "give the Western year with <period>, or write it in the title.",
)

_UNSURE = "~"
"""Starts a period that is still to be settled. The candidates follow, the likeliest first."""
_CENSUS = r"\b(?:census|[zc]ensus|censo|recensement|censimento|volksz[aä]hlung|volkstelling|перепис\w+)\b"
_CENSUS_THEN_YEAR = re.compile(rf"(?i){_CENSUS}\W+(?:(?:of|de|del|von)\s+)?\d{{4}}(?!\s*[-–/]\s*\d)")
_YEAR_THEN_CENSUS = re.compile(rf"(?i)(?<![-–/])\d{{4}}\s+(?:population\s+)?{_CENSUS}")


def title_period(lines: Sequence[str], sheet_name: str) -> str | None:
    """The period that the lines above a table give it. A census dates it only if nothing else does."""
    lines = list(map(words.without_imprint, lines))
    dated = [(period, line) for line in map(_without_census, lines) if (period := words.period_named(line))]
    of_sheet = words.describe_title(sheet_name).get("period")
    if not dated:
        censuses = [period for line in lines if (period := words.period_named(line))]
        return censuses[-1] if censuses and not of_sheet else None
    last, last_line = dated[-1]
    firm = [period for period, line in dated if _is_firm(period, line)]
    if _is_firm(last, last_line):
        rivals = [period for period in firm if not _lies_within(last, period)]
        rivals = [] if last == of_sheet or words.LIFE_TABLE.search(last_line) else rivals
        candidates = [last, *rivals]
    elif of_sheet in firm:
        candidates = [str(of_sheet)]
    else:
        others = [*reversed(firm), *filter(None, [of_sheet]), *(period for period, _ in dated)]
        rivals = [period for period in others if not _lies_within(last, period)]
        candidates = [*rivals, last]
    return candidates[0] if len(set(candidates)) == 1 else _UNSURE + " ".join(dict.fromkeys(candidates))


def doubted_if_future(period: str) -> str:
    is_future = not period.startswith(_UNSURE) and int(period[:4]) > datetime.date.today().year
    return _UNSURE + period if is_future else period


def settle_periods(
    figures: pd.DataFrame, sheets: Sequence[Sheet], given: str | None, messages: Messages
) -> pd.DataFrame:
    """The option chooses among a table's candidates, and overrules them if there is no other period to select."""
    periods = figures["period"].unique()
    settled = {}
    for unsure in (period for period in periods if period.startswith(_UNSURE)):
        candidates = unsure.removeprefix(_UNSURE).split()
        is_answered = given in candidates or (given and len(periods) == 1)
        settled[unsure] = given if is_answered else candidates[0]
        if given:
            continue
        place = Place(sheets[figures["sheet_number"][figures["period"] == unsure].iloc[0]].name)
        if len(candidates) == 1:
            messages.add(_IN_FUTURE(place, period=candidates[0]))
        else:
            choices = [Setting("period", period) for period in candidates]
            messages.add(_RIVALS(place, choices=choices, period=candidates[0]))
    return figures.assign(period=figures["period"].replace(settled)) if settled else figures


def _without_census(line: str) -> str:
    return _YEAR_THEN_CENSUS.sub(" ", _CENSUS_THEN_YEAR.sub(" ", line))


def _is_firm(period: str, line: str) -> bool:
    """A span of years, a life table's name, or a line with no other words is no date of publication."""
    return "-" in period or bool(words.LIFE_TABLE.search(line) or words.describe(line))


def _lies_within(period: str, other: str) -> bool:
    return other[:4] <= period[:4] and period[-4:] <= other[-4:]
