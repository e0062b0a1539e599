"""Settle a block's columns where the headings do not: by the user's word, or by the arithmetic."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from popmort.errors import InputError
from popmort.messages import Messages
from popmort.problems import Phrase, Place, error, note
from popmort.published import words
from popmort.published.arithmetic import DERIVED, identify, is_survivors, rises_with_age
from popmort.published.headers import Header, with_spans
from popmort.published.labels import filled_down
from popmort.published.measures import MORTALITY, SPARE, measure_in
from popmort.published.request import LABELS, Request
from popmort.published.sheet import column_letters, figures_in
from popmort.values import Floats, Ints, to_numbers

_FOUND = note("life-table-columns-found", "{place}: by the arithmetic of a life table, {columns:list}.")
_MISNAMED = note(
    "life-table-column-misnamed",
    "{place}: it is headed as {named}, but the other columns show that it is {measure}, and it is read as that.",
)
_HEADING_SHARED = error(
    "life-table-heading-shared",
    "<column={given}>: columns {letters:list} all have that heading. Give a letter, as in <column={example}>.",
)

BY_OPTION = "option"
BY_GUESS = "guess"

_LEAST_DISTINCT = 5
_MOST_INDICATORS = 15


class Sample(NamedTuple):
    """The rows of a block, with those that go on from it after a break, and each row's first age."""

    rows: pd.DataFrame
    first: Ints

    def series(self, column: int) -> Floats:
        """The first figure at each age. However the rows are sorted, these are for one population."""
        _, positions = np.unique(self.first, return_index=True)
        return figures_in(self.rows[column].iloc[positions])

    @property
    def ages(self) -> Ints:
        return np.unique(self.first)

    def figure_columns(self, age_column: int) -> frozenset[int]:
        """Those with numbers that change with age."""
        series = {column: self.series(column) for column in range(self.rows.shape[1]) if column != age_column}
        return frozenset(
            column for column, values in series.items() if len(set(values[np.isfinite(values)])) >= _LEAST_DISTINCT
        )


def with_named_columns(header: Header, request: Request, age_column: int) -> Header:
    values = dict(header.values)
    labels = dict(header.labels)
    roles = {}
    known_by = {}
    for named in request.columns:
        columns = [column for column in named.among(header.rows, len(header.names)) if column != age_column]
        if named.role == "age" or not columns:
            continue
        request.found.add(named)
        if named.role in LABELS:
            values.pop(columns[0], None)
            labels[columns[0]] = header.name(columns[0])
            roles[columns[0]] = named.role
            continue
        said = with_spans({column: header.facts(column) for column in columns}, header.rows)
        if len(columns) > 1 and "sex" in named.facts:
            letters = list(map(column_letters, columns))
            columns = [column for column in columns if said[column].get("sex") == named.facts["sex"]]
            if not columns:
                example = f"{named.given.partition('=')[0]}={letters[0]}"
                raise InputError(_HEADING_SHARED(given=named.given, letters=letters, example=example))
        for column in columns:
            labels.pop(column, None)
            values[column] = ({} if named.role == "value" and not named.facts else said[column]) | named.facts
            known_by[column] = BY_OPTION
    return replace(header, values=dict(sorted(values.items())), labels=labels, roles=roles, known_by=known_by)


def with_indicator(header: Header, sample: Sample, file: str, messages: Messages) -> Header | None:
    """For a long table: the column of labels by which its one column of figures falls into a life table's measures."""
    if len(header.figures) != 1 or len(sample.first) < 2 * len(sample.ages):
        return None
    (column,) = header.figures
    if header.known_by.get(column) and "measure" in header.values[column]:
        return None
    for candidate in header.labels.keys() - {column}:
        codes, texts = filled_down(sample.rows[candidate])
        if not 1 < len(texts) <= _MOST_INDICATORS:
            continue
        parts = {texts[code]: Sample(sample.rows[codes == code], sample.first[codes == code]) for code in set(codes)}
        series = {text: part.series(column) for text, part in parts.items() if len(part.ages) == len(sample.ages)}
        named = {text: measure for text in texts if (measure := measure_in(text))}
        series = {text: values for text, values in series.items() if named.get(text) != SPARE}
        found = identify(series, named, sample.ages)
        if len(set(found.values())) < 2:
            continue
        _say_what_was_found(found, named, {text: text for text in found}, file, messages)
        values = {column: {fact: said for fact, said in header.facts(column).items() if fact == "period"}}
        labels = {other: name for other, name in header.labels.items() if other != column}
        return replace(header, values=values, labels=labels, indicator=(candidate, named | found))
    return None


def with_arithmetic(header: Header, sample: Sample, title: Mapping[str, str], file: str, messages: Messages) -> Header:
    """For a table with a column for each measure. One that fits no measure is passed over."""
    named = {column: facts["measure"] for column, facts in header.values.items() if "measure" in facts}
    series = {column: sample.series(column) for column in sorted(header.figures) if column not in header.roles}
    series = {column: values for column, values in series.items() if named.get(column, "qx") in DERIVED}
    found = identify(series, named, sample.ages)
    found = {
        column: measure
        for column, measure in found.items()
        if not (column in header.known_by and column in named)
        and (measure != "lx" or _always_survivors(sample, column))
    }
    new = {column: header.facts(column) | {"measure": measure} for column, measure in found.items()}
    known_by = dict(header.known_by)
    if not new and not header.values:
        new = {column: header.facts(column) for column, values in series.items() if rises_with_age(values, sample.ages)}
        known_by |= dict.fromkeys(new, BY_GUESS)
    names = {column: f"column {column_letters(column)}" for column in found}
    stated = dict.fromkeys(header.values, title["measure"]) if "measure" in title else {}
    _say_what_was_found(found, stated | named, names, file, messages)
    values = dict(sorted((header.values | new).items()))
    if new.keys() - header.values.keys():
        lowest = {column: words.facts_in(header.names[column]) for column in values}
        spanned = with_spans({column: lowest[column] | _measure(values[column]) for column in values}, header.rows)
        values = {column: header.values.get(column, spanned[column]) | _measure(values[column]) for column in values}
    if "measure" not in title and set(found.values()) & set(MORTALITY):
        values = {column: {"measure": SPARE} | facts for column, facts in values.items()}
    labels = {column: name for column, name in header.labels.items() if column not in values}
    return replace(header, values=values, labels=labels, known_by=known_by)


def _measure(facts: Mapping[str, str]) -> dict[str, str]:
    return {"measure": facts["measure"]} if "measure" in facts else {}


def _always_survivors(sample: Sample, column: int) -> bool:
    """A long table may only start with lx."""
    births = to_numbers(sample.rows[column][sample.first == 0])
    return is_survivors(sample.series(column), sample.ages) and bool(np.nanmin(births) == np.nanmax(births))


def _say_what_was_found(
    found: Mapping[int, str] | Mapping[str, str],
    named: Mapping[int, str] | Mapping[str, str],
    names: Mapping[int, str] | Mapping[str, str],
    file: str,
    messages: Messages,
) -> None:
    headed = {str(key): measure for key, measure in named.items()}
    called = {str(key): name for key, name in names.items()}
    unnamed: Sequence[Phrase] = [
        Phrase("{name} is {measure}", name=called[str(key)], measure=measure)
        for key, measure in found.items()
        if str(key) not in headed
    ]
    if unnamed:
        messages.add(_FOUND(Place(file), columns=unnamed))
    for key, measure in found.items():
        if headed.get(str(key), measure) != measure:
            place = Place(file, called[str(key)].removeprefix("column "))
            messages.add(_MISNAMED(place, named=headed[str(key)], measure=measure))
