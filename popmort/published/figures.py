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
from popmort.problems import Phrase, Place, ProblemKind, Setting, error, note
from popmort.published import words
from popmort.published.labels import NOT_UNDERSTOOD
from popmort.published.measures import MORTALITY
from popmort.published.periods import settle_periods
from popmort.published.populations import choose_populations, merge_synonyms
from popmort.published.rate_or_chance import with_rates_as_chances
from popmort.published.recognition import BY_GUESS, BY_OPTION
from popmort.published.request import Request
from popmort.published.scan import FACTS, FIGURE, PLACE, scan_sheet
from popmort.published.sex_labels import BOTH, sex_word
from popmort.published.sexes import refuse_both_sexes, refuse_unknown_sexes, settle_sexes, without_both_sexes
from popmort.published.sheet import Sheet
from popmort.values import SEX_NAMES, value_key

_NOT_FOUND = error(
    "life-table-not-found",
    "{place}: no life table was found. It needs ages, and qx, mx, lx or px, or deaths and population. Name the "
    "columns by heading or letter, as in {example}, and any sheet with <sheet>.",
)
_SHEET_NOT_HELD = error(
    "life-table-sheet-not-held", "<sheet={name}>: there is no such sheet. The sheets are {held:list 40}."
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
        "{place}: nothing says which measure these figures are for. Give <measure=qx>, mx, lx or px, or name "
        "each column, as in <column=qx=C>.",
    ),
    "period": error(
        "life-table-period-unstated",
        "{place}: nothing says which period these figures are for. Give <period>, such as <period=2019-2023>.",
    ),
}
_NONE_MATCHES = error("life-table-not-held", "{option}: no table has that {fact}. The files hold {held:list}.")
_LACKS_MORTALITY = error(
    "life-table-lacks-mortality", "{place} has no column of qx, mx, lx, px or deaths. Name one, as in <column=qx=C>."
)
_PERIOD_UNREADABLE = error(
    "life-table-period-unreadable", "{place}: this row's period is not understood. Write it like 2011 or 2019-2023."
)

_EXAMPLE = Setting("column", ("age=A", "male.qx=B", "female.qx=C"))
_MORTALITY = (*MORTALITY, "Lx")
_SUPPORTING = ("ex", "ax", "n")
"""Measures that serve whichever measure of mortality is chosen."""
_SEX_NAMES = {str(code): name for code, name in SEX_NAMES.items()}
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
    request = Request(options)
    figures = merge_synonyms(_scan(sheets, request, messages))
    has_value = figures["value"].notna()
    figures = figures[has_value.groupby([figures["sheet_number"], figures["column"]]).transform("any")]
    if figures.empty:
        raise InputError(_EMPTY(Place(sheets[0].file)))
    sources = {"file": [sheet.file for sheet in sheets], "sheet": [sheet.title for sheet in sheets]}
    for label, names in sources.items():
        if label not in figures:
            figures[label] = np.array(names, dtype=object)[figures["sheet_number"]]
    given = _facts_given(options)
    figures = _measured(figures, given, options, sheets)
    figures = settle_periods(figures, sheets, given.get("period"), messages)
    figures = settle_sexes(figures, sheets, request.other_sex_codes(), is_given="sex" in given, messages=messages)
    if "sex" in given and not figures["sex"].isin(("", given["sex"])).any():
        refuse_both_sexes(figures, sheets)
    figures = _apply_option(figures, "sex", given, options, sheets)
    refuse_unknown_sexes(figures, sheets)
    figures = without_both_sexes(figures, sheets, messages)
    figures = _apply_option(figures, "period", given, options, sheets)
    _refuse(figures, figures["period"].str.startswith(NOT_UNDERSTOOD), sheets, _PERIOD_UNREADABLE)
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


def chosen_sheets(sheets: Sequence[Sheet], names: Sequence[str]) -> list[Sheet]:
    """The sheets of these names, and the files that have no sheets. A name may hold commas, or be parted by them."""
    titles = [sheet.title for sheet in sheets if sheet.title]
    held = set(map(value_key, titles))
    names = [part for name in names for part in ([name] if value_key(name) in held else comma_separated(name))]
    if not names or (names == ["all"] and "all" not in held):
        return list(sheets)
    for name in names:
        if value_key(name) not in held:
            raise InputError(_SHEET_NOT_HELD(name=name, held=titles or [Phrase("none")]))
    return [sheet for sheet in sheets if not sheet.title or value_key(sheet.title) in map(value_key, names)]


def _scan(sheets: Sequence[Sheet], request: Request, messages: Messages) -> pd.DataFrame:
    """Every file must hold a life table, but not every sheet. Columns that only look like mortality come last."""
    found = [list(scan_sheet(sheet, number, request, messages)) for number, sheet in enumerate(sheets)]
    sure = [[column for column in columns if column["known_by"].iloc[0] != BY_GUESS] for columns in found]
    files_read = {sheet.file for sheet, columns in zip(sheets, sure, strict=True) if columns}
    found = [(sure if sheet.file in files_read else found)[number] for number, sheet in enumerate(sheets)]
    if any(found) or any(named.role == "age" for named in request.columns):
        request.refuse_unfound()
    for file in dict.fromkeys(sheet.file for sheet in sheets):
        numbers = [number for number, sheet in enumerate(sheets) if sheet.file == file]
        skipped = [sheets[number].title for number in numbers if not found[number]]
        if len(skipped) == len(numbers):
            raise InputError(_NOT_FOUND(Place(file), example=_EXAMPLE))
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
        sex = sex_word(str(options.sex))
        if sex is None or sex == BOTH:
            raise InputError(_SEX_OPTION())
        given["sex"] = sex
    return given


def _apply_option(
    figures: pd.DataFrame, fact: str, given: dict[str, str], options: LifeTableOptions, sheets: Sequence[Sheet]
) -> pd.DataFrame:
    """An option fills in what a file does not state, and selects where every file does."""
    unstated = figures[fact] == ""
    if fact not in given:
        if fact in _UNSTATED:
            _refuse(figures, unstated, sheets, _UNSTATED[fact])
        return figures
    if unstated.any():
        return figures.assign(**{fact: figures[fact].mask(unstated, given[fact])})
    if not (figures[fact] == given[fact]).any():
        held = [_SEX_NAMES.get(value, value) if fact == "sex" else value for value in figures[fact].unique()]
        raise InputError(_NONE_MATCHES(option=Setting(fact, getattr(options, fact)), fact=fact, held=held))
    return figures[figures[fact].isin([given[fact], *_SUPPORTING])]


def _measured(
    figures: pd.DataFrame, given: dict[str, str], options: LifeTableOptions, sheets: Sequence[Sheet]
) -> pd.DataFrame:
    """The figures of the measures that a table is built from."""
    is_named = figures["known_by"] == BY_OPTION
    if (is_named & figures["measure"].isin(_MORTALITY)).any():
        figures = figures[is_named | (figures["measure"] != "")]
    if given.get("measure") == "qx":
        figures = with_rates_as_chances(figures)
    figures = _apply_option(figures, "measure", given, options, sheets)
    if not figures["measure"].isin(_MORTALITY).any():
        raise InputError(_LACKS_MORTALITY(Place(sheets[0].file)))
    return figures[figures["measure"].isin([*_MORTALITY, *_SUPPORTING, "population"])]
