"""Published life tables in, a PopMort table out."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from popmort.arguments import comma_separated, several
from popmort.checks import warn_of_faults
from popmort.declaration import takes
from popmort.errors import InputError
from popmort.graduation import single_years
from popmort.messages import Messages
from popmort.options import BuildOptions, LifeTableOptions
from popmort.problems import NOTHING, Phrase, error, note, warning
from popmort.published.candidates import choose_columns
from popmort.published.figures import Population, TableKey, chosen_sheets, collect_figures, split_tables
from popmort.published.rate_or_chance import settle_lone_rate
from popmort.published.sexes import swapping
from popmort.published.sheet import Sheet
from popmort.published.table import LifeTable, read_life_table
from popmort.values import LAST_AGE, SEX_NAMES, Floats, Ints
from popmort.verification import compare_life_expectancy, compare_sexes
from popmort.years import Adjustment, YearSources, fill_years, year_range

_NONE_GIVEN = error("life-tables-not-given", "Give at least one life table.")
_SAME_YEAR = error("life-tables-same-year", "The tables {one} and {other} both stand for {year:g}. Leave one out.")
_READ = note("life-tables-read", "Read {count:# life table}, for {periods:list 6}.")
_ONE_SEX = warning("life-tables-one-sex", "The files hold only {sex}s. Add the other sex's file to analyse both.")
_OLDEST_REPAIRED = warning(
    "oldest-ages-repaired",
    "In {count:# table} ({tables:list 4}): gaps, zeros or absurd rates at the oldest ages, which were repaired. Rates "
    "from age {ages:spans} {how}.",
)
_OLDEST_EXTRAPOLATED = warning(
    "oldest-ages-extrapolated",
    "In {count:# table} ({tables:list 4}): no open group with a life expectancy, so the oldest ages are extrapolated. "
    "Rates from age {ages:spans} {how}.",
)
_QX_DISAGREES = warning(
    "life-table-qx-disagrees", "{place}: qx disagrees with lx, in {count:# table}. qx was used; check it."
)
_YEARS_COVERED = note("life-table-years-covered", "Years{whose}: {sources}.")
_YEARS_CARRIED = warning("life-table-years-carried", "Years{whose}: {sources}.")
_ADJUSTED = note("life-table-rates-adjusted", "Rates are scaled as asked: {adjustment}.")

_HOW_EXTENDED = {
    "smooth": Phrase("follow a logistic curve through the younger ages"),
    "step": Phrase("repeat the last group's"),
}


class _Series(NamedTuple):
    """One population's tables in order: the middle year of each, and its rates by year of age."""

    middles: Floats
    rates: Floats


@takes(BuildOptions)
def build(options: BuildOptions) -> pd.DataFrame:
    """A PopMort table, `sex, _year, _age, rate, prob` and any `by` columns, for ages 0 to 100.

    Notes and warnings go to the `survindex` logger.
    """
    with Messages(options.accepted) as messages:
        return build_from_sheets(_as_sheets(options.tables), options, messages)


def build_from_sheets(sheets: Sequence[Sheet], options: LifeTableOptions, messages: Messages) -> pd.DataFrame:
    if not sheets:
        raise InputError(_NONE_GIVEN())
    sheets = [sheet.with_lines_split() for sheet in chosen_sheets(sheets, several(options.sheet))]
    method = options.method
    adjustments = [Adjustment.parse(text) for text in several(options.adjust)]
    years = _years_asked(options.years)

    figures = collect_figures(sheets, options, messages)
    published = {}
    for key, part in split_tables(figures):
        settled = part if options.measure else settle_lone_rate(part, sheets, messages)
        published[key] = read_life_table(choose_columns(settled, sheets, messages), sheets)
    _say_what_was_read(published, messages)
    _warn_of_weak_tables(published, method, messages)

    graduated = dict(zip(published, single_years(list(published.values()), method), strict=True))
    series = _in_order(graduated)
    compare_life_expectancy(published, graduated, messages)
    compare_sexes(graduated, swapping(figures, options), messages)
    messages.settle()
    if years is None:
        years = _years_spanned(series)
    _say_which_years(series, years, method, messages)
    rates = {population: fill_years(known.middles, known.rates, years, method) for population, known in series.items()}
    for adjustment in adjustments:
        for population, values in rates.items():
            adjustment.apply(values, population.sex, years)
        messages.add(_ADJUSTED(adjustment=adjustment.text))

    strata = list(dict.fromkeys(comma_separated(options.by)))
    table = _long_table(rates, years, strata)
    warn_of_faults(table, strata, "The new PopMort table", messages)
    return table


def _as_sheets(tables: pd.DataFrame | Sequence[pd.DataFrame] | Mapping[str, pd.DataFrame]) -> list[Sheet]:
    if isinstance(tables, Mapping):
        return [Sheet.from_frame(frame, "The workbook", title) for title, frame in tables.items()]
    frames = [tables] if isinstance(tables, pd.DataFrame) else tables
    return [Sheet.from_frame(frame, f"Table {number}") for number, frame in enumerate(frames, 1)]


def _years_asked(years: str | int | range | None) -> Ints | None:
    if isinstance(years, range):
        years = f"{years.start}-{years.stop - 1}"
    return None if years is None else year_range(str(years), "years")


def _years_spanned(series: Mapping[Population, _Series]) -> Ints:
    middles = np.concatenate([known.middles for known in series.values()])
    return np.arange(math.floor(middles.min()), math.ceil(middles.max()) + 1)


def _say_what_was_read(published: Mapping[TableKey, LifeTable], messages: Messages) -> None:
    messages.add(_READ(count=len(published), periods=sorted({key.period for key in published})))
    sexes = {key.population.sex for key in published}
    if len(sexes) == 1:
        messages.add(_ONE_SEX(sex=SEX_NAMES[sexes.pop()]))


def _warn_of_weak_tables(published: Mapping[TableKey, LifeTable], method: str, messages: Messages) -> None:
    short = {key: table for key, table in published.items() if _ends_early(table)}
    repaired = {key: table for key, table in short.items() if table.repaired}
    extrapolated = {key: table for key, table in short.items() if not table.repaired}
    for problem, tables in ((_OLDEST_REPAIRED, repaired), (_OLDEST_EXTRAPOLATED, extrapolated)):
        if tables:
            names = [key.name for key in tables]
            ages = [table.edges[-1] for table in tables.values()]
            messages.add(problem(count=len(tables), tables=names, ages=ages, how=_HOW_EXTENDED[method]))
    if cells := [table.doubtful_qx for table in published.values() if table.doubtful_qx]:
        messages.add(_QX_DISAGREES(cells[0], count=len(cells)))


def _ends_early(table: LifeTable) -> bool:
    return table.edges[-1] <= LAST_AGE and math.isnan(table.remaining_years)


def _in_order(rates: Mapping[TableKey, Floats]) -> dict[Population, _Series]:
    by_middle: dict[Population, dict[float, TableKey]] = defaultdict(dict)
    for key in rates:
        tables = by_middle[key.population]
        if key.middle in tables:
            raise InputError(_SAME_YEAR(one=tables[key.middle].name, other=key.name, year=key.middle))
        tables[key.middle] = key
    series = {}
    for population, tables in sorted(by_middle.items()):
        middles = sorted(tables)
        series[population] = _Series(np.array(middles), np.array([rates[tables[middle]] for middle in middles]))
    return series


def _say_which_years(series: Mapping[Population, _Series], years: Ints, method: str, messages: Messages) -> None:
    alike: dict[YearSources, list[str]] = defaultdict(list)
    for population, known in series.items():
        alike[YearSources.of(known.middles, years)].append(population.name)
    for sources, names in alike.items():
        problem = _YEARS_CARRIED if sources.carried else _YEARS_COVERED
        whose = Phrase(" for {names:list 4}", names=names) if len(alike) > 1 else NOTHING
        messages.add(problem(whose=whose, sources=sources.described(method)))


def _long_table(rates: Mapping[Population, Floats], years: Ints, strata: Sequence[str]) -> pd.DataFrame:
    """A row for each population, year and age. Strata that are all whole numbers are written as numbers."""
    cube = np.array(list(rates.values()))
    row_population, row_year, row_age = np.indices(cube.shape).reshape(3, -1)
    sexes = np.array([population.sex for population in rates])
    table = pd.DataFrame(
        {
            "sex": sexes[row_population],
            "_year": years[row_year],
            "_age": row_age,
            "rate": cube.ravel(),
            "prob": np.exp(-cube.ravel()),
        }
    )
    for position, name in enumerate(strata):
        labels = pd.Index([population.strata[position] for population in rates])
        numeric = all(re.fullmatch(r"0|[1-9]\d{0,8}", label) for label in labels)
        table[name] = (labels.astype(np.int64) if numeric else labels)[row_population]
    return table
