"""Choose among the populations that the files hold, and split their figures into single life tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from popmort.errors import InputError
from popmort.messages import Messages
from popmort.published import words
from popmort.published.scan import FACTS, FIGURE, PLACE, scan_sheet
from popmort.published.sheet import Sheet
from popmort.values import convert, name_key, value_key
from popmort.wording import listed, period_label

_SYNONYMS = (
    ("region", "state", "country", "location", "area", "province"),
    ("residence", "category", "sector"),
    ("deprivation", "dep", "imd"),
    ("district",),
    ("race", "ethnicity"),
)
_RATES = ("qx", "mx", "px", "lx", "Lx", "deaths")


@dataclass(frozen=True)
class Choice:
    """What the user said: which populations to keep, and what the files leave unsaid."""

    where: Sequence[str]
    by: Sequence[str]
    sex: str | None
    period: str | None
    measure: str | None


def collect_figures(sheets: Sequence[Sheet], choice: Choice, messages: Messages) -> pd.DataFrame:
    """Every figure that is wanted, with its FACTS settled and a column for each of `by`."""
    found = [list(scan_sheet(sheet, number)) for number, sheet in enumerate(sheets)]
    for file in dict.fromkeys(sheet.file for sheet in sheets):
        mine = [(sheet, parts) for sheet, parts in zip(sheets, found, strict=True) if sheet.file == file]
        if not any(parts for _, parts in mine):
            raise InputError(
                f"{file}: no life table was found. It needs a column headed Age, and one headed qx, mx, lx or px, "
                "or two headed deaths and population."
            )
        if passed := [sheet.title for sheet, parts in mine if not parts]:
            messages.note(f"{file}: no life table on sheet {listed(passed)}.")
    figures = _merge_synonyms(pd.concat([part for parts in found for part in parts], ignore_index=True))
    used = figures["value"].notna().groupby([figures["sheet_number"], figures["column"]]).transform("any")
    figures = figures[used]
    if figures.empty:
        raise InputError(f"{sheets[0].file}: the life table has no figures. Paste them in, and save the file.")
    for name, values in (("file", [s.file for s in sheets]), ("sheet", [s.title for s in sheets])):
        if name not in figures:
            figures[name] = np.array(values, dtype=object)[figures["sheet_number"]]
    figures = _usable(_apply_options(figures, choice, sheets), sheets)
    chosen = []
    for condition in choice.where:
        figures, column = _keep_where(figures, condition)
        chosen.append(column)
    kept = {name: _label_column(figures, name, "--by") for name in choice.by}
    _ask_which_population(figures, list(kept.values()), chosen)
    strata = {f"by {name}": _one_spelling(figures[column], name) for name, column in kept.items()}
    return figures[[*FACTS, *FIGURE, *PLACE]].assign(**strata)


def split_tables(figures: pd.DataFrame) -> Iterator[tuple[tuple[str, ...], dict[str, np.typing.NDArray[np.generic]]]]:
    """Each life table's strata, sex and period, and its figures as arrays."""
    keys = [*(column for column in figures.columns if column.startswith("by ")), "sex", "period"]
    arrays = {column: figures[column].to_numpy() for column in ("measure", *FIGURE, *PLACE)}
    for key, rows in figures.groupby(keys, sort=False).indices.items():
        yield tuple(map(str, key)), {column: values[rows] for column, values in arrays.items()}  # type: ignore[call-overload]


def _labels(figures: pd.DataFrame) -> list[str]:
    return [column for column in figures.columns if column not in (*FACTS, *FIGURE, *PLACE)]


def _family(name: str) -> tuple[str, ...]:
    return next((names for names in _SYNONYMS if name_key(name) in names), (name_key(name),))


def _merge_synonyms(figures: pd.DataFrame) -> pd.DataFrame:
    """One file's `state` and another's `region` are one column, where no row has both."""
    labels = _labels(figures)
    for position, column in enumerate(labels):
        twin = next((c for c in labels[:position] if c in figures and _family(c) == _family(column)), None)
        if twin and not (figures[twin].notna() & figures[column].notna()).any():
            figures[twin] = figures[twin].fillna(figures.pop(column))
    return figures.fillna(dict.fromkeys(_labels(figures), ""))


def _refuse(figures: pd.DataFrame, rows: "pd.Series[bool]", sheets: Sequence[Sheet], fault: str) -> None:
    if rows.any():
        first = figures[rows].iloc[0]
        raise InputError(f"{sheets[first['sheet_number']].cell(first['row'], first['column'])}: {fault}")


def _apply_options(figures: pd.DataFrame, choice: Choice, sheets: Sequence[Sheet]) -> pd.DataFrame:
    """An option fills in what a file does not state, and selects where every file does."""
    period = words.period_in(choice.period) if choice.period else None
    if choice.period and not period:
        raise InputError("--period takes a year or a span of years, such as 2011 or 2019-2023.")
    if choice.sex and words.sex_word(choice.sex) not in ("1", "2"):
        raise InputError("--sex takes male or female.")
    options = {
        "measure": (choice.measure, "--measure qx, mx, lx or px"),
        "sex": (choice.sex and words.sex_word(choice.sex), "--sex male or --sex female"),
        "period": (period and period_label(*period), "--period, such as --period 2019-2023"),
    }
    for fact, (given, option) in options.items():
        unsaid = figures[fact] == ""
        if not given:
            _refuse(figures, unsaid, sheets, f"nothing says which {fact} these figures are for. Give {option}.")
        elif unsaid.any():
            figures = figures.assign(**{fact: figures[fact].mask(unsaid, given)})
        elif not (figures[fact] == given).any():
            raise InputError(f"--{fact}: no table has that {fact}. The files hold {listed(figures[fact].unique())}.")
        else:
            figures = figures[figures[fact].isin([given, "ex", "ax", "n"])]
    return figures


def _usable(figures: pd.DataFrame, sheets: Sequence[Sheet]) -> pd.DataFrame:
    """The figures of males and females, for the measures that a table is built from."""
    if not figures["measure"].isin(_RATES).any():
        raise InputError(f"{sheets[0].file} has no column of qx, mx, lx, px or deaths. Head one with its name.")
    figures = figures[figures["measure"].isin([*_RATES, "ex", "ax", "n", "population"])]
    for fact, fix in (("sex", "Use 1 and 2, or male and female."), ("period", "Write it like 2011 or 2019-2023.")):
        _refuse(figures, figures[fact].str.startswith("?"), sheets, f"this row's {fact} is not understood. {fix}")
    both = figures["sex"] == "both"
    _refuse(figures, both & bool(both.all()), sheets, "this table is for both sexes together. Give one for each sex.")
    return figures[~both]


def _label_column(figures: pd.DataFrame, name: str, option: str) -> str:
    labels = _labels(figures)
    same = [c for c in labels if name_key(c) == name_key(name)] or [c for c in labels if _family(c) == _family(name)]
    if not same:
        raise InputError(f"{option}: the life tables have no {name}. They are labelled by {listed(labels)}.")
    return same[0]


def _keep_where(figures: pd.DataFrame, condition: str) -> tuple[pd.DataFrame, str]:
    name, _, wanted = (part.strip() for part in condition.partition("="))
    if not name or not wanted:
        raise InputError("--where takes NAME=VALUE, such as residence=Rural.")
    parts = [wanted, *wanted.split(",")]
    if name_key(name) in ("sex", "period", "year"):
        column = "sex" if name_key(name) == "sex" else "period"
        periods = (period_label(*period) for part in parts if (period := words.period_in(part)))
        parts = [str(words.sex_word(part)) for part in parts] if column == "sex" else list(periods)
    else:
        column = _label_column(figures, name, "--where")
    keys = set(map(value_key, parts))
    rows = convert(figures[column], lambda value: value_key(value) in keys)
    if not rows.any():
        raise InputError(f"--where: no table has {name} = {wanted}. There is {listed(figures[column].unique(), 40)}.")
    return figures[rows], column


def _ask_which_population(figures: pd.DataFrame, by: list[str], chosen: list[str]) -> None:
    """Stop if the figures are of several populations that the user has not told apart."""
    others = [column for column in _labels(figures) if column not in by]
    codes = {c: pd.factorize(convert(figures[c], value_key))[0] for c in (*by, *others, *FACTS, "first")}
    table = pd.DataFrame(codes)

    def distinct_rows(*columns: str) -> int:
        return int(table.groupby(list(columns)).ngroups)

    def varies(column: str) -> bool:
        rows = table[(figures[column] != "").to_numpy()]
        return bool((rows.groupby(by)[column].nunique() > 1).any() if by else rows[column].nunique() > 1)

    splitting = [c for c in others if _family(c) in _SYNONYMS and c not in chosen and varies(c)]
    for column in sorted(others, key=lambda c: (c in ("file", "sheet"), table[c].nunique())):
        keys = [*by, *splitting, *FACTS, "first"]
        if (count := distinct_rows(*keys)) == len(table):
            break
        at_every_age = distinct_rows(column, "first") > 0.7 * distinct_rows(column) * distinct_rows("first")
        if column not in splitting and at_every_age and distinct_rows(*keys, column) > count:
            splitting.append(column)
    if splitting:
        found = "; ".join(f"{column} is {listed(figures[column].unique(), 40)}" for column in splitting)
        where = " ".join(f'--where "{column}={figures[column].iloc[0]}"' for column in splitting)
        keep = " ".join(f"--by {column}" for column in splitting)
        raise InputError(f"There are several populations: {found}. Choose one with {where}, or keep all with {keep}.")


def _one_spelling(column: "pd.Series[str]", name: str) -> np.typing.NDArray[np.str_]:
    spellings = {value_key(value): value for value in column.unique()[::-1]}
    if "" in spellings:
        raise InputError(f"--by {name}: some tables have no {name}. Give each a title or column that states it.")
    return convert(column, lambda value: spellings[value_key(value)])
