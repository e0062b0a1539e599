"""Published life tables in, a PopMort table out."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from popmort.arguments import comma_separated, several
from popmort.checks import warn_of_faults
from popmort.declaration import takes
from popmort.errors import InputError
from popmort.graduation import single_years
from popmort.messages import Messages
from popmort.options import BuildOptions, LifeTableOptions
from popmort.published.populations import Choice, collect_figures, split_tables
from popmort.published.sheet import Sheet
from popmort.published.table import LAST_AGE, LifeTable, read_life_table
from popmort.published.words import period_in
from popmort.values import SEX_NAMES, Floats, Ints
from popmort.wording import counted, listed, spans
from popmort.years import Adjustment, describe_years, fill_years, year_range

Key = tuple[str, ...]
"""A table's strata, then its sex and period."""


@takes(BuildOptions)
def build(options: BuildOptions) -> pd.DataFrame:
    """A PopMort table, `sex, _year, _age, rate, prob` and any `by` columns, for ages 0 to 100.

    Notes and warnings go to the `survindex` logger.
    """
    with Messages(options.accepted) as messages:
        return build_from_sheets(_as_sheets(options.tables), options, messages)


def build_from_sheets(sheets: Sequence[Sheet], options: LifeTableOptions, messages: Messages) -> pd.DataFrame:
    years, method, adjust = options.years, options.method, options.adjust
    adjustments = [Adjustment.parse(text) for text in several(adjust)]
    if isinstance(years, range):
        years = f"{years.start}-{years.stop - 1}"
    asked = None if years is None else year_range(str(years), "--years")
    strata = comma_separated(options.by)
    choice = Choice(several(options.where), strata, _text(options.sex), _text(options.period), options.measure)
    figures = collect_figures(sheets, choice, messages)
    published = {key: read_life_table(part, sheets) for key, part in split_tables(figures)}
    _say_what_was_read(published, method, messages)

    series = _in_order(dict(zip(published, single_years(list(published.values()), method), strict=True)))
    every = np.concatenate([middles for middles, _ in series.values()])
    calendar = np.arange(math.floor(every.min()), math.ceil(every.max()) + 1) if asked is None else asked
    _say_which_years(series, calendar, method, messages)
    rates = {key: fill_years(middles, known, calendar, method) for key, (middles, known) in series.items()}
    for adjustment, text in zip(adjustments, several(adjust), strict=True):
        for key, values in rates.items():
            adjustment.apply(values, int(key[-1]), calendar)
        messages.note(f"Rates are scaled as asked: {text}.")
    table = _long_table(rates, calendar, strata)
    warn_of_faults(table, list(table.columns[5:]), "The new PopMort table", messages)
    return table


def _text(value: str | int | None) -> str | None:
    return None if value is None else str(value)


def _as_sheets(tables: pd.DataFrame | Sequence[pd.DataFrame | Sheet] | Mapping[str, pd.DataFrame]) -> list[Sheet]:
    if isinstance(tables, Mapping):
        sheets = [Sheet.from_frame(frame, "The workbook", title) for title, frame in tables.items()]
    else:
        items = [tables] if isinstance(tables, pd.DataFrame) else tables
        sheets = [t if isinstance(t, Sheet) else Sheet.from_frame(t, f"Table {i}") for i, t in enumerate(items, 1)]
    if not sheets:
        raise InputError("Give at least one life table.")
    return [sheet.with_lines_split() for sheet in sheets]


def _name(key: Key, with_period: bool = True) -> str:
    *strata, sex, period = key if with_period else (*key, "")
    return " ".join([*strata, SEX_NAMES[int(sex)], period]).strip()


def _say_what_was_read(published: Mapping[Key, LifeTable], method: str, messages: Messages) -> None:
    messages.note(f"Read {counted(len(published), 'life table')}, for {listed(sorted({k[-1] for k in published}), 6)}.")
    if len(sexes := {key[-2] for key in published}) == 1:
        messages.warn(f"The files hold only {SEX_NAMES[int(sexes.pop())]}s. Add the other sex's file to analyse both.")
    how = "follow a logistic curve through the younger ages" if method == "smooth" else "repeat the last group's"
    short = {key: t for key, t in published.items() if t.edges[-1] <= LAST_AGE and np.isnan(t.remaining_years)}
    for repaired, cause in (
        (True, "gaps, zeros or absurd rates at the oldest ages, which were repaired"),
        (False, "no open group with a life expectancy, so the oldest ages are extrapolated"),
    ):
        if ends := {key: table.edges[-1] for key, table in short.items() if table.repaired == repaired}:
            messages.warn(
                f"In {counted(len(ends), 'table')} ({listed(map(_name, ends), 4)}): {cause}. "
                f"Rates from age {spans(ends.values())} {how}."
            )
    if doubts := [table.doubt for table in published.values() if table.doubt]:
        messages.warn(f"{doubts[0]}: qx disagrees with lx, in {counted(len(doubts), 'table')}. qx was used; check it.")


def _in_order(rates: Mapping[Key, Floats]) -> dict[Key, tuple[Floats, Floats]]:
    """For each population and sex, the tables' middle years in order, and their rates."""
    by_middle: dict[Key, dict[float, Key]] = defaultdict(dict)
    for key in rates:
        middle = sum(period_in(key[-1]) or ()) / 2
        if (other := by_middle[key[:-1]].setdefault(middle, key)) != key:
            raise InputError(f"The tables {_name(other)} and {_name(key)} both stand for {middle:g}. Leave one out.")
    return {
        series: (np.array(sorted(keys)), np.array([rates[keys[middle]] for middle in sorted(keys)]))
        for series, keys in sorted(by_middle.items())
    }


def _say_which_years(series: Mapping[Key, tuple[Floats, Floats]], years: Ints, method: str, messages: Messages) -> None:
    alike: dict[str, list[str]] = defaultdict(list)
    for key, (middles, _) in series.items():
        alike[describe_years(middles, years, method)].append(_name(key, with_period=False))
    for text, names in alike.items():
        say = messages.warn if "carried" in text else messages.note
        say(f"Years{f' for {listed(names, 4)}' if len(alike) > 1 else ''}: {text}.")


def _long_table(rates: Mapping[Key, Floats], years: Ints, strata: Sequence[str]) -> pd.DataFrame:
    keys, values = list(rates), np.array(list(rates.values()))
    series, year, age = np.indices(values.shape).reshape(3, -1)
    columns = {"sex": np.array([int(key[-1]) for key in keys])[series], "_year": years[year], "_age": age}
    table = pd.DataFrame({**columns, "rate": values.ravel(), "prob": np.exp(-values.ravel())})
    for position, name in enumerate(strata):
        labels = pd.Index([key[position] for key in keys])
        numeric = all(re.fullmatch(r"0|[1-9]\d{0,8}", label) for label in labels)
        table[name] = (labels.astype(np.int64) if numeric else labels)[series]
    return table
