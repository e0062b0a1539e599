"""Choose among the populations that the files hold, by the columns that label their figures."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from popmort.errors import InputError
from popmort.problems import Phrase, Problem, Setting, error, joined
from popmort.published import words
from popmort.published.scan import FACTS, FIGURE, PLACE
from popmort.published.sex_labels import sex_word
from popmort.values import convert, name_key, value_key

_LABEL_UNKNOWN = error(
    "life-table-label-unknown", "{option}: the life tables have no {name}. They are labelled by {labels:list}."
)
_LABEL_MISSING = error(
    "life-table-label-missing", "<by={name}>: some tables have no {name}. Give each a title or column that states it."
)
_WHERE_UNREADABLE = error("population-choice-unreadable", "<where> takes NAME=VALUE, such as residence=Rural.")
_WHERE_UNMATCHED = error(
    "population-not-held", "<where={condition}>: no table has {name} = {wanted}. There is {held:list 40}."
)
_SEVERAL = error(
    "population-not-chosen", "There are several populations: {found}. Choose one with {where}, or keep all with {by}."
)

_SYNONYMS = (
    ("region", "state", "country", "location", "area", "province"),
    ("residence", "category", "sector"),
    ("deprivation", "dep", "imd"),
    ("district",),
    ("race", "ethnicity"),
)
_MOST_AGES = 0.7
"""A label is that of a population only if its values have, on average, over this share of the ages."""


def merge_synonyms(figures: pd.DataFrame) -> pd.DataFrame:
    """One file's `state` and another's `region` are one column, where no row has both."""
    kept: list[str] = []
    for column in _labels(figures):
        twin = next((earlier for earlier in kept if _family(earlier) == _family(column)), None)
        if twin and not (figures[twin].notna() & figures[column].notna()).any():
            figures[twin] = figures[twin].fillna(figures.pop(column))
        else:
            kept.append(column)
    return figures.fillna(dict.fromkeys(kept, ""))


def choose_populations(
    figures: pd.DataFrame, where: Sequence[str], by: Sequence[str]
) -> tuple[pd.DataFrame, dict[str, NDArray[np.str_]]]:
    """The figures that meet every condition, and their label for each of `by`. No other label may split them."""
    chosen = []
    for condition in where:
        figures, column = _keep_where(figures, condition)
        chosen.append(column)
    strata = {name: _label_column(figures, name, Setting("by", name)) for name in by}
    if splitting := _splitting_labels(figures, list(strata.values()), chosen):
        raise InputError(_several_populations(figures, splitting))
    return figures, {name: _one_spelling(figures[column], name) for name, column in strata.items()}


def _labels(figures: pd.DataFrame) -> list[str]:
    return [column for column in figures.columns if column not in (*FACTS, *FIGURE, *PLACE)]


def _family(name: str) -> tuple[str, ...]:
    """The names that mean the same as this one."""
    key = name_key(name)
    return next((names for names in _SYNONYMS if key in names), (key,))


def _label_column(figures: pd.DataFrame, name: str, option: Setting) -> str:
    labels = _labels(figures)
    same = [label for label in labels if name_key(label) == name_key(name)]
    synonyms = [label for label in labels if _family(label) == _family(name)]
    if not synonyms:
        raise InputError(_LABEL_UNKNOWN(option=option, name=name, labels=labels))
    return (same or synonyms)[0]


def _keep_where(figures: pd.DataFrame, condition: str) -> tuple[pd.DataFrame, str]:
    """The figures that meet NAME=VALUE, and the column of that name. Commas may part values, or lie within one."""
    name, _, wanted = (part.strip() for part in condition.partition("="))
    if not name or not wanted:
        raise InputError(_WHERE_UNREADABLE())
    values = [wanted, *wanted.split(",")]
    if name_key(name) == "sex":
        column = "sex"
        values = list(filter(None, map(sex_word, values)))
    elif name_key(name) in ("period", "year"):
        column = "period"
        values = list(filter(None, map(words.period_named, values)))
    else:
        column = _label_column(figures, name, Setting("where", condition))
    keys = set(map(value_key, values))
    rows = convert(figures[column], lambda value: value_key(value) in keys)
    if not rows.any():
        held = list(figures[column].unique())
        raise InputError(_WHERE_UNMATCHED(condition=condition, name=name, wanted=wanted, held=held))
    return figures[rows], column


def _splitting_labels(figures: pd.DataFrame, by: list[str], chosen: list[str]) -> list[str]:
    """The labels that tell populations apart, and that the user has neither kept nor chosen from.

    A label with a known name, such as region, counts if it varies. Any other counts if it tells repeated figures
    apart: the coarsest is tried first, and the names of files and sheets last.
    """
    others = [label for label in _labels(figures) if label not in by]
    columns = (*by, *others, *FACTS, "first")
    codes = pd.DataFrame({column: pd.factorize(convert(figures[column], value_key))[0] for column in columns})

    def combinations(*columns: str) -> int:
        return int(codes.groupby(list(columns)).ngroups)

    def varies(label: str) -> bool:
        stated = codes[(figures[label] != "").to_numpy()]
        if by:
            return bool((stated.groupby(by)[label].nunique() > 1).any())
        return stated[label].nunique() > 1

    splitting = [label for label in others if _family(label) in _SYNONYMS and label not in chosen and varies(label)]
    for label in sorted(others, key=lambda label: (label in ("file", "sheet"), codes[label].nunique())):
        keys = [*by, *splitting, *FACTS, "first"]
        told_apart = combinations(*keys)
        if told_apart == len(codes):
            break
        at_most_ages = combinations(label, "first") > _MOST_AGES * combinations(label) * combinations("first")
        if label not in splitting and at_most_ages and combinations(*keys, label) > told_apart:
            splitting.append(label)
    return splitting


def _several_populations(figures: pd.DataFrame, labels: list[str]) -> Problem:
    values = {label: list(figures[label].unique()) for label in labels}
    found = [Phrase("{label} is {values:list 40}", label=label, values=values[label]) for label in labels]
    where = tuple(f"{label}={values[label][0]}" for label in labels)
    return _SEVERAL(found=joined("; ", found), where=Setting("where", where), by=Setting("by", ",".join(labels)))


def _one_spelling(column: "pd.Series[str]", name: str) -> NDArray[np.str_]:
    """Each label as it is first spelt."""
    spellings: dict[str, str] = {}
    for value in column.unique():
        spellings.setdefault(value_key(value), value)
    if "" in spellings:
        raise InputError(_LABEL_MISSING(name=name))
    return convert(column, lambda value: spellings[value_key(value)])
