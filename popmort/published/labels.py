"""What a block's columns of labels say of each row: its sex, period, measure and population."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from popmort.messages import Messages
from popmort.problems import Place, note, question
from popmort.published import words
from popmort.published.headers import Header
from popmort.published.measures import MORTALITY, SPARE, measure_in
from popmort.published.request import LABELS, Request
from popmort.published.sex_labels import BOTH, is_word, sex_word
from popmort.sex_words import plain
from popmort.values import Floats, Ints, as_text, convert, distinct, name_key, to_numbers, value_key

_DAYS = "{place}: the years are counted in days. They are read as {years:spans}"
_YEARS_IN_DAYS = note("life-table-years-in-days", _DAYS + ".")
_ORIGIN_UNSURE = question(
    "life-table-day-origin",
    _DAYS + ", from 1960 as Stata and SAS count. If they count from 1970, as R does, write the years in their place.",
)

NOT_UNDERSTOOD = "?"
"""Starts a fact that is left as it was written."""

_MOST_VALUES_OF_A_FACT = 400
_ENGLISH_HEADINGS = {
    "sex": "sex gender",
    "period": "year years period calendaryear time timeperiod yr",
    "measure": "indicator measure",
}
_OTHER_HEADINGS = {
    "sex": "sexe sexo sesso geschlecht geslacht kön kjønn køn sukupuoli płeć pohlaví пол cinsiyet 性别 性別 성별",
    "period": "année año ano anno jahr jaar år vuosi rok год yil tahun periodo période 年 年份 연도 시점",
}
_HEADINGS = {
    name_key(plain(name)): fact
    for headings in (_ENGLISH_HEADINGS, _OTHER_HEADINGS)
    for fact, names in headings.items()
    for name in names.split()
}
_LIKELY_YEARS = (1900, 2100)
_DAY_ZERO = ("1960-01-01", "1970-01-01", "1899-12-30")  # of Stata and SAS, of R, and of Excel


@dataclass(frozen=True)
class Labeller:
    """Reads the labels of one file."""

    file: str
    request: Request
    messages: Messages
    reserved: tuple[str, ...]
    """Names that a label may not take."""

    def read(self, block: pd.DataFrame, header: Header, context: Mapping[str, str]) -> dict[str, Any]:
        """Sex, period and measure are known by option, or else by name, or else by content."""
        labels: dict[str, Any] = {}
        by_content: dict[str, Any] = {}
        for column, name in header.labels.items():
            key = name_key(plain(name))
            codes, texts = filled_down(block[column])
            fact = _HEADINGS.get(key)
            if column in header.roles:
                fact = header.roles[column]
            elif fact in header.roles.values() or (fact and column in header.figures and fact != "period"):
                fact = None
            if header.indicator and header.indicator[0] == column:
                measures = [header.indicator[1].get(text, SPARE) for text in texts]
                labels["measure"] = np.array(measures, dtype=object)[codes]
            elif key in ("male", "female") and not fact:
                flagged = to_numbers(block[column]) == 1
                is_male = flagged if key == "male" else ~flagged
                labels["sex"] = np.where(is_male, "1", "2")
            elif fact:
                labels |= _stated(fact, self._meanings(fact, texts, name), texts, codes, column)
            elif texts.any():
                own_name = f"{name} " if name in (*self.reserved, *LABELS) else name
                labels[own_name] = texts[codes]
                for fact, meanings in self._facts_by_content(texts, context).items():
                    by_content |= _stated(fact, meanings, texts, codes, column)
        return by_content | labels

    def _meanings(self, fact: str, texts: NDArray[Any], name: str) -> NDArray[Any]:
        if fact == "period" and (years := self._years_from_days(texts, name)) is not None:
            return years.astype(str).astype(object)
        return _meanings(fact, texts)

    def _years_from_days(self, texts: NDArray[Any], name: str) -> Ints | None:
        """Years times 365.25, or the number of each New Year's Day. None if the labels are not such."""
        days = to_numbers(pd.Series(texts, dtype=object))
        if np.isnan(days).any() or np.abs(days).max() < 3000:
            return None
        place = Place(self.file, name)
        years = np.round(days / 365.25).astype(np.int64)
        are_whole = bool((np.abs(days / 365.25 - years) < 0.1).all())
        if are_whole and _are_years(years):
            self.messages.add(_YEARS_IN_DAYS(place, years=years.tolist()))
            return years
        if np.abs(days).max() > 100_000:
            return None
        dates = [pd.Timestamp(zero) + pd.to_timedelta(days, unit="D") for zero in _DAY_ZERO]
        exact = [one.year.to_numpy(np.int64) for one in dates if (one.day_of_year == 1).all()]
        exact = [one for one in exact if _are_years(one) and (days % 1 == 0).all()]
        is_stata_or_sas = self.file.lower().endswith((".dta", ".sas7bdat", ".xpt"))
        if len(exact) == 1 and len(days) >= 4 and not is_stata_or_sas:
            self.messages.add(_YEARS_IN_DAYS(place, years=exact[0].tolist()))
            return np.asarray(exact[0])
        if not are_whole or not _are_years(1960 + years):
            return None
        problem = _YEARS_IN_DAYS if is_stata_or_sas else _ORIGIN_UNSURE
        self.messages.add(problem(place, years=(1960 + years).tolist()))
        return np.asarray(1960 + years)

    def _facts_by_content(self, texts: NDArray[Any], context: Mapping[str, str]) -> dict[str, NDArray[Any]]:
        """The facts as which these labels can be read. Other numbers and short codes could mean anything."""
        if len(texts) > _MOST_VALUES_OF_A_FACT:
            return {}
        keys = set(map(value_key, texts))
        given = {value_key(code) for codes in self.request.sex_codes.values() for code in codes}
        if {"m", "f"} <= keys <= {"m", "f", "t"} or (given and given <= keys and len(keys) <= len(given) + 1):
            return {"sex": _meanings("sex", texts)}
        if not all(map(is_word, texts)):
            are_years = all(key.isdecimal() for key in keys) and _are_years(np.array(list(map(int, keys))))
            return {"period": _meanings("period", texts)} if are_years and "period" not in context else {}
        facts = {}
        for fact in LABELS:
            meanings = _meanings(fact, texts)
            understood = np.array([not meaning.startswith(NOT_UNDERSTOOD) for meaning in meanings])
            mostly_measures = understood.mean() >= 0.5 and np.isin(meanings, MORTALITY).any()
            if (understood.all() and set(meanings) != {BOTH}) or mostly_measures:
                facts[fact] = meanings
        return facts


def _are_years(numbers: Floats | Ints) -> bool:
    first, last = _LIKELY_YEARS
    return bool(((numbers >= first) & (numbers <= last)).all())


def _stated(fact: str, meanings: NDArray[Any], texts: NDArray[Any], codes: Ints, column: int) -> dict[str, Any]:
    """A sex keeps its label, for the options to match."""
    return {fact: meanings[codes]} | ({"sex_label": texts[codes], "sex_column": column} if fact == "sex" else {})


def filled_down(column: "pd.Series[Any]") -> tuple[Ints, NDArray[Any]]:
    """Each row's position among the column's texts. A label may be written once, for the rows below it too."""
    raw_codes, values = distinct(column)
    positions, texts = pd.factorize(np.array([as_text(value) for value in values], dtype=object))
    codes = positions[raw_codes]
    if texts[codes[0]]:
        labelled_rows = np.where(texts[codes] != "", np.arange(len(codes)), 0)
        codes = codes[np.maximum.accumulate(labelled_rows)]
    return codes, texts


def _meanings(fact: str, texts: NDArray[Any]) -> NDArray[Any]:
    """The standard form of each label. One that is not understood keeps its text, behind a question mark."""

    def meaning(text: str) -> str | None:
        if fact == "period":
            return words.period_named(text)
        if fact == "sex":  # 0 beside 1 alone could be either sex
            return None if text == "0" and "2" not in texts else sex_word(text)
        return measure_in(text)

    return convert(pd.Series(texts, dtype=object), lambda text: meaning(text) or NOT_UNDERSTOOD + text).astype(object)
