"""Among one life table's columns, choose one for each measure, and put it on the scale of one person and year."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from popmort.messages import Messages
from popmort.problems import Phrase, Place, Setting, note, question
from popmort.published.arithmetic import AGREES, DERIVED, PER_DAY, misfit, rises_with_age, scale_of, survivors_from
from popmort.published.measures import MORTALITY
from popmort.published.recognition import BY_OPTION
from popmort.published.sheet import Sheet, column_letters
from popmort.published.words import OPEN
from popmort.values import Floats, Ints

_SCALED = note("life-table-scale", "{place}: {measure} is read as per {scale}.")
_PER_DAY = question(
    "life-table-rates-daily",
    "{place}: these rates are far too low for a year. They look like rates per day, and can be read as such.",
)
_PASSED_OVER = note("life-table-column-passed-over", "{place} is passed over: {why}.")
_RIVALS = question(
    "life-table-columns-rival",
    "{place}: columns {names:list} could each be {measure}, for the same sex and period. Choose one with "
    "{choices:list}. If they are for different sexes, give {by_sex}, or the reverse.",
)

_NOT_MORTALITY = Phrase("it does not rise with age, as a death rate does")
_DISAGREES = Phrase("another column agrees better with the rest of the table")
_NOT_PER_PERSON = Phrase("it is not per person, and another column is")
_LEAST_OPEN_AGE = 60
_RATES = ("qx", "mx", "px")


@dataclass(frozen=True, eq=False)
class _Column:
    measure: str
    entries: Ints
    """Its positions among the table's figures."""
    values: Floats
    """One for each of the table's ages."""
    place: Place
    letter: str
    is_named: bool
    scale: float = 1


def choose_columns(figures: Mapping[str, Any], sheets: Sequence[Sheet], messages: Messages) -> dict[str, Any]:
    """The figures of the columns that are kept."""
    figures = _without_spare_open_groups(figures)
    ages = np.unique(figures["first"])
    columns = _named_first(_columns(figures, ages, sheets))
    columns = [_rescaled(column, ages) for column in columns]
    columns = _without_misfits(columns, ages, messages)
    for measure in dict.fromkeys(column.measure for column in columns):
        columns = _with_one(measure, columns, ages, messages)
    value = figures["value"].copy()
    for column in columns:
        if column.scale != 1:
            _say_scale(column, figures["age_unit"][0], messages)
            value[column.entries] /= column.scale
    kept = np.sort(np.concatenate([column.entries for column in columns]))
    return {name: values[kept] for name, values in {**figures, "value": value}.items()}


def _without_spare_open_groups(figures: Mapping[str, Any]) -> Mapping[str, Any]:
    """Eurostat lists both 85+ and 85, 86 and so on, and fills in one or the other."""
    is_open = figures["last"] == OPEN
    is_filled = np.isfinite(figures["value"])
    twice = np.intersect1d(figures["first"][is_open], figures["first"][~is_open])
    if not len(twice) or twice[0] < _LEAST_OPEN_AGE:
        return figures
    goes_on = np.isin(figures["first"], figures["first"][~is_open & is_filled])
    spare = np.where(is_open, goes_on, (figures["first"] >= twice[0]) & ~goes_on)
    spare |= is_open & ~is_filled & (figures["first"] > figures["first"][is_filled].max(initial=0))
    return {name: values[~spare] for name, values in figures.items()}


def _columns(figures: Mapping[str, Any], ages: Ints, sheets: Sequence[Sheet]) -> list[_Column]:
    """A measure has several columns only where they stand in the same rows."""
    columns = []
    for measure in dict.fromkeys(figures["measure"]):
        of_measure = np.flatnonzero(figures["measure"] == measure)
        rows = set(zip(figures["sheet_number"][of_measure], figures["row"][of_measure], strict=True))
        positions = figures["column"][of_measure]
        parts = [of_measure]
        if len(rows) < len(of_measure):
            parts = [of_measure[positions == position] for position in np.unique(positions)]
        for entries in parts:
            values = np.full(len(ages), np.nan)
            values[np.searchsorted(ages, figures["first"][entries])] = figures["value"][entries]
            top = entries[0]
            letter = column_letters(figures["column"][top])
            place = Place(sheets[figures["sheet_number"][top]].file, figures["heading"][top] or letter)
            columns.append(_Column(measure, entries, values, place, letter, figures["known_by"][top] == BY_OPTION))
    return columns


def _named_first(columns: list[_Column]) -> list[_Column]:
    """A column that the user names displaces those that would be preferred to it."""
    named = {column.measure for column in columns if column.is_named}
    best = next((rank for rank, measure in enumerate(MORTALITY) if measure in named), 0)
    return [column for column in columns if column.is_named or column.measure not in (*named, *MORTALITY[:best])]


def _rescaled(column: _Column, ages: Ints) -> _Column:
    scale = scale_of(column.measure, column.values, ages) if column.measure in _RATES else 1
    return column if scale == 1 else replace(column, values=column.values / scale, scale=scale)


def _without_misfits(columns: list[_Column], ages: Ints, messages: Messages) -> list[_Column]:
    """Actuaries' M(x), A(x) and a(x) share their symbols with mx and ax."""
    rates = [column for column in columns if column.measure in _RATES and np.isfinite(column.values).sum() > 1]
    has_survivors = any(column.measure == "lx" for column in columns)
    has_plain_rate = any(column.scale == 1 and np.nanmax(column.values[:-1]) <= 1 for column in rates)
    kept = []
    for column in columns:
        may_go = column in rates and not column.is_named and (len(rates) > 1 or has_survivors)
        if column.measure == "ax" and (column.values[:-1] > np.diff(ages)).mean() > 0.5:
            continue
        if may_go and column.measure == "mx" and column.values[0] > 1 and not rises_with_age(column.values, ages):
            messages.add(_PASSED_OVER(column.place, why=_NOT_MORTALITY))
        elif may_go and column.scale != 1 and has_plain_rate:
            messages.add(_PASSED_OVER(column.place, why=_NOT_PER_PERSON))
        else:
            kept.append(column)
    return kept or columns


def _with_one(measure: str, columns: list[_Column], ages: Ints, messages: Messages) -> list[_Column]:
    """Of rivals for a measure, keep the one that agrees with the other measures. Ask, if the rates depend on it."""
    rivals = [column for column in columns if column.measure == measure]
    others = [column for column in columns if column.measure != measure]
    if len(rivals) < 2:
        return columns
    if all(np.array_equal(rival.values, rivals[0].values, equal_nan=True) for rival in rivals):
        return [*others, rivals[0]]
    witnesses = [column for column in others if column.measure in (*_RATES, "lx")]
    curves = [survivors_from(column.measure, column.values, ages) for column in witnesses]
    agreeing = [
        rival
        for rival in rivals
        if measure in DERIVED and any(misfit(measure, rival.values, alive, ages) < AGREES for alive in curves)
    ]
    held = {column.measure for column in columns}
    best = next((one for one in MORTALITY if one in held), None)
    if measure != best and (measure, best) != ("population", "deaths"):
        return [*others, *agreeing[:1]] if len(agreeing) == 1 else others
    if len(agreeing) == 1:
        for rival in rivals:
            if rival not in agreeing:
                messages.add(_PASSED_OVER(rival.place, why=_DISAGREES))
        return [*others, *agreeing]
    headings = [str(rival.place.column) for rival in rivals]
    names = headings if len(set(headings)) == len(rivals) else [rival.letter for rival in rivals]
    choices = [Setting("column", f"{measure}={name}") for name in names]
    by_sex = Setting("column", (f"male.{measure}={names[0]}", f"female.{measure}={names[1]}"))
    messages.add(_RIVALS(Place(rivals[0].place.file), names=names, measure=measure, choices=choices, by_sex=by_sex))
    return [*others, rivals[0]]


def _say_scale(column: _Column, age_unit: str, messages: Messages) -> None:
    if column.scale != PER_DAY:
        messages.add(_SCALED(column.place, measure=column.measure, scale=f"{column.scale:,}"))
    elif age_unit == "days":
        messages.add(_SCALED(column.place, measure=column.measure, scale="day"))
    else:
        messages.add(_PER_DAY(column.place))
