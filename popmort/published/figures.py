"""Gather the figures of all the sheets, settle what each is for, and split them into single life tables."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from popmort.arguments import comma_separated, several
from popmort.errors import InputError
from popmort.messages import Messages
from popmort.options import LifeTableOptions
from popmort.problems import Place, ProblemKind, Setting, error, note
from popmort.published import words
from popmort.published.populations import choose_populations, merge_synonyms
from popmort.published.scan import FACTS, FIGURE, NOT_UNDERSTOOD, PLACE, scan_sheet
from popmort.published.sheet import Sheet
from popmort.values import SEX_NAMES

_NOT_FOUND = error(
    "life-table-not-found",
    "{place}: no life table was found. It needs a column headed Age, and one headed qx, mx, lx or px, or two headed "
    "deaths and population.",
)
_SHEETS_SKIPPED = note("life-table-sheets-skipped", "{place}: no life table on sheet {sheets:list}.")
_EMPTY = error("life-table-empty", "{place}: the life table has no figures. Paste them in, and save the file.")
_PERIOD_OPTION = error(
    "period-option-unreadable", "<period> takes a year or a span of years, such as 2011 or 2019-2023."
)
_SEX_OPTION = error("sex-option-unreadable", "<sex> takes male or female.")
_UNSTATED = {
    "measure": error(
        "life-table-measure-unstated",
        "{place}: nothing says which measure these figures are for. Give <measure=qx>, mx, lx or px.",
    ),
    "sex": error(
        "life-table-sex-unstated",
        "{place}: nothing says which sex these figures are for. Give <sex=male> or <sex=female>.",
    ),
    "period": error(
        "life-table-period-unstated",
        "{place}: nothing says which period these figures are for. Give <period>, such as <period=2019-2023>.",
    ),
}
_NONE_MATCHES = error("life-table-not-held", "{option}: no table has that {fact}. The files hold {held:list}.")
_LACKS_MORTALITY = error(
    "life-table-lacks-mortality", "{place} has no column of qx, mx, lx, px or deaths. Head one with its name."
)
_SEX_UNREADABLE = error(
    "life-table-sex-unreadable", "{place}: this row's sex is not understood. Use 1 and 2, or male and female."
)
_PERIOD_UNREADABLE = error(
    "life-table-period-unreadable", "{place}: this row's period is not understood. Write it like 2011 or 2019-2023."
)
_BOTH_SEXES = error("life-table-both-sexes", "{place}: this table is for both sexes together. Give one for each sex.")

_MORTALITY = ("qx", "mx", "px", "lx", "Lx", "deaths")
_SUPPORTING = ("ex", "ax", "n")
"""Measures that serve whichever measure of mortality is chosen."""
_STRATUM = "by "
"""Starts the name of each column of strata, so that it can clash with no other."""


class Population(NamedTuple):
    strata: tuple[str, ...]
    sex: int

    @property
    def name(self) -> str:
        return " ".join([*self.strata, SEX_NAMES[self.sex]])


class TableKey(NamedTuple):
    """Whom and when one life table is for."""

    population: Population
    period: str

    @property
    def name(self) -> str:
        return f"{self.population.name} {self.period}"

    @property
    def middle(self) -> float:
        """The year that the table stands for."""
        return sum(words.period_in(self.period) or ()) / 2


def collect_figures(sheets: Sequence[Sheet], options: LifeTableOptions, messages: Messages) -> pd.DataFrame:
    """Every figure that is wanted, with its FACTS settled and a column for each of `by`."""
    figures = merge_synonyms(_scan(sheets, messages))
    has_value = figures["value"].notna()
    figures = figures[has_value.groupby([figures["sheet_number"], figures["column"]]).transform("any")]
    if figures.empty:
        raise InputError(_EMPTY(Place(sheets[0].file)))
    sources = {"file": [sheet.file for sheet in sheets], "sheet": [sheet.title for sheet in sheets]}
    for label, names in sources.items():
        if label not in figures:
            figures[label] = np.array(names, dtype=object)[figures["sheet_number"]]
    figures = _apply_options(figures, options, sheets)
    figures = _usable(figures, sheets)
    figures, strata = choose_populations(figures, several(options.where), comma_separated(options.by))
    return figures[[*FACTS, *FIGURE, *PLACE]].assign(**{_STRATUM + name: labels for name, labels in strata.items()})


def split_tables(figures: pd.DataFrame) -> Iterator[tuple[TableKey, dict[str, NDArray[Any]]]]:
    """Each life table's key, and its figures as arrays."""
    strata_columns = [column for column in figures.columns if column.startswith(_STRATUM)]
    arrays = {column: figures[column].to_numpy() for column in ("measure", *FIGURE, *PLACE)}
    tables: dict[Any, Any] = figures.groupby([*strata_columns, "sex", "period"], sort=False).indices
    for labels, rows in tables.items():
        *strata, sex, period = map(str, labels)
        key = TableKey(Population(tuple(strata), int(sex)), period)
        yield key, {column: values[rows] for column, values in arrays.items()}


def _scan(sheets: Sequence[Sheet], messages: Messages) -> pd.DataFrame:
    """Every file must hold a life table, but not every sheet."""
    found = [list(scan_sheet(sheet, number)) for number, sheet in enumerate(sheets)]
    for file in dict.fromkeys(sheet.file for sheet in sheets):
        numbers = [number for number, sheet in enumerate(sheets) if sheet.file == file]
        skipped = [sheets[number].title for number in numbers if not found[number]]
        if len(skipped) == len(numbers):
            raise InputError(_NOT_FOUND(Place(file)))
        if skipped:
            messages.add(_SHEETS_SKIPPED(Place(file), sheets=skipped))
    return pd.concat([column for columns in found for column in columns], ignore_index=True)


def _refuse(figures: pd.DataFrame, rows: "pd.Series[bool]", sheets: Sequence[Sheet], problem: ProblemKind) -> None:
    if rows.any():
        example = figures[rows].iloc[0]
        sheet = sheets[example["sheet_number"]]
        raise InputError(problem(sheet.cell(example["row"], example["column"])))


def _facts_given(options: LifeTableOptions) -> dict[str, str]:
    """Those of the FACTS that the options state, in the form that the figures have."""
    given = {}
    if options.measure:
        given["measure"] = options.measure
    if options.period not in (None, ""):
        period = words.period_named(str(options.period))
        if period is None:
            raise InputError(_PERIOD_OPTION())
        given["period"] = period
    if options.sex not in (None, ""):
        sex = words.sex_word(str(options.sex))
        if sex is None or sex == "both":
            raise InputError(_SEX_OPTION())
        given["sex"] = sex
    return given


def _apply_options(figures: pd.DataFrame, options: LifeTableOptions, sheets: Sequence[Sheet]) -> pd.DataFrame:
    """An option fills in what a file does not state, and selects where every file does."""
    given = _facts_given(options)
    for fact in FACTS:
        unstated = figures[fact] == ""
        if fact not in given:
            _refuse(figures, unstated, sheets, _UNSTATED[fact])
        elif unstated.any():
            figures = figures.assign(**{fact: figures[fact].mask(unstated, given[fact])})
        elif (figures[fact] == given[fact]).any():
            figures = figures[figures[fact].isin([given[fact], *_SUPPORTING])]
        else:
            option = Setting(fact, getattr(options, fact))
            raise InputError(_NONE_MATCHES(option=option, fact=fact, held=list(figures[fact].unique())))
    return figures


def _usable(figures: pd.DataFrame, sheets: Sequence[Sheet]) -> pd.DataFrame:
    """The figures of males and females, for the measures that a table is built from."""
    if not figures["measure"].isin(_MORTALITY).any():
        raise InputError(_LACKS_MORTALITY(Place(sheets[0].file)))
    figures = figures[figures["measure"].isin([*_MORTALITY, *_SUPPORTING, "population"])]
    _refuse(figures, figures["sex"].str.startswith(NOT_UNDERSTOOD), sheets, _SEX_UNREADABLE)
    _refuse(figures, figures["period"].str.startswith(NOT_UNDERSTOOD), sheets, _PERIOD_UNREADABLE)
    both = figures["sex"] == "both"
    if both.all():
        _refuse(figures, both, sheets, _BOTH_SEXES)
    return figures[~both]
