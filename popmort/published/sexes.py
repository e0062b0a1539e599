"""Settle which sex each figure is for, and test that against the rates."""

from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from popmort.arguments import comma_separated
from popmort.errors import InputError
from popmort.messages import Messages
from popmort.options import LifeTableOptions
from popmort.problems import Phrase, Place, Setting, error, note, question
from popmort.published.arithmetic import scale_of, yearly_rate
from popmort.published.labels import NOT_UNDERSTOOD
from popmort.published.measures import MORTALITY
from popmort.published.recognition import BY_OPTION
from popmort.published.scan import PERHAPS_BOTH
from popmort.published.sex_labels import BOTH, is_word, sex_in_name, sex_letter, sex_word
from popmort.published.sheet import Sheet, column_letters
from popmort.values import convert, value_key

_FROM_NAME = note("life-table-sex-from-name", "{place}: by its name, this is for {sex}.")
_CODE_NOT_HELD = error(
    "life-table-sex-code-not-held", "{option}: no label, heading, sheet or file of the life tables is called that."
)
_CODE_FOR_BOTH = error("life-table-sex-code-twice", "<male> and <female> both name {code}. Give it to one.")
_UNSTATED = error("life-table-sex-unstated", "{place}: nothing says which sex these figures are for. {fix}")
_UNREADABLE = error("life-table-sex-unreadable", "{place}: this row's sex is not understood. {fix}")
_PASSED_OVER = note(
    "life-table-both-sexes-passed-over", "Figures that are not for one sex are passed over: {files:list 4}."
)
_BOTH_SEXES = error(
    "life-table-both-sexes",
    "{place}: this table is for both sexes together. Give one for each sex. If it is in truth for one sex, say so "
    "with <male={name}> or <female={name}>.",
)
_NOT_BETWEEN = question(
    "life-table-sexes-mislabelled",
    "{place}: the death rates at ages 45-74 for both sexes together do not lie between men's and women's, so the "
    "labels are probably mixed up. Going by the rates, give {answer}.",
)

_BY_RATES = "Going by the rates, give {answer}."
_GIVE_SEX = Phrase("Give <sex=male> or <sex=female>. For a column of each sex, give <column=male.qx=B>, and so on.")
_GIVE_CODES = Phrase("Use 1 and 2, or male and female, or give the labels with <male> and <female>.")
_NAMES = {"1": "male", "2": "female", BOTH: "both"}
_PLURALS = {"1": "males", "2": "females", BOTH: "both sexes"}
_NOISE = 1.03


def settle_sexes(
    figures: pd.DataFrame,
    sheets: Sequence[Sheet],
    codes: Mapping[str, Sequence[str]],
    *,
    is_given: bool,
    messages: Messages,
) -> pd.DataFrame:
    """`codes` are those of `male` and `female`. `is_given` says whether `sex` will fill in what nothing states."""
    figures = figures.assign(sex=_totals_settled(figures))
    figures = figures.assign(sex=_from_names(figures, sheets, codes, is_given, messages))
    if any(codes.values()):
        figures = figures.assign(sex=_recoded(figures, sheets, codes))
    unstated = figures["sex"] == ""
    if unstated.any():
        figures = figures.assign(sex=figures["sex"].mask(unstated & _is_beside_both_sexes(figures), BOTH))
    return figures


def _totals_settled(figures: pd.DataFrame) -> "pd.Series[str]":
    """A title's Total is a residence where there are rural or urban tables too. Otherwise it is both sexes."""
    has_residences = "residence" in figures and figures["residence"].isin(("Rural", "Urban")).any()

    def settled(sex: str) -> str:
        return sex.removeprefix(PERHAPS_BOTH) if has_residences or not sex.startswith(PERHAPS_BOTH) else BOTH

    return pd.Series(convert(figures["sex"], settled), index=figures.index, dtype=object)


def _from_names(
    figures: pd.DataFrame,
    sheets: Sequence[Sheet],
    codes: Mapping[str, Sequence[str]],
    is_given: bool,
    messages: Messages,
) -> "pd.Series[str]":
    """A lone file's M, F or Total may mean something else, and so gives way to the option."""
    sex = figures["sex"]
    numbers = figures["sheet_number"][sex == ""].unique()
    trusts_hints = not is_given or figures["sheet_number"].nunique() > 1
    for number in numbers:
        sheet = sheets[number]
        if any(_is_called(sheet, code) for given in codes.values() for code in given):
            continue
        names = (sheet.title, PurePath(sheet.file).stem)
        said = [found for name in names if (found := sex_in_name(name))]
        if trusts_hints:
            said += [found for name in names if (found := sex_letter(name))]
        elif "both" not in sheet.name.lower() and "bltper" not in sheet.name.lower():
            said = [found for found in said if found != BOTH]
        if said:
            sex = sex.mask((figures["sheet_number"] == number) & (sex == ""), said[0])
            messages.add(_FROM_NAME(Place(sheet.name), sex=_PLURALS[said[0]]))
    return sex


def _is_called(sheet: Sheet, code: str) -> bool:
    names = (sheet.title, sheet.file, PurePath(sheet.file).stem)
    return bool({value_key(code), value_key(PurePath(code).name)} & set(map(value_key, filter(None, names))))


def _recoded(figures: pd.DataFrame, sheets: Sequence[Sheet], codes: Mapping[str, Sequence[str]]) -> "pd.Series[str]":
    """Figures that would have had a sex that the options give to others are passed over."""
    if twice := set(map(value_key, codes["1"])) & set(map(value_key, codes["2"])):
        raise InputError(_CODE_FOR_BOTH(code=min(twice)))
    chosen = pd.Series("", index=figures.index, dtype=object)
    for sex, given in codes.items():
        for code in given:
            matches = _matching(figures, sheets, code)
            if not matches.any():
                raise InputError(_CODE_NOT_HELD(option=Setting(_NAMES[sex], code)))
            chosen[matches] = sex
    together = [figures["sheet_number"], figures["period"]]
    sexes = figures["sex"]
    is_open = chosen == ""
    has = {sex: (chosen == sex).groupby(together).transform("any") for sex in codes}
    is_pair = figures["sex_label"].groupby(together).transform("nunique") == 2
    for sex, other in (("1", "2"), ("2", "1")):
        sexes = sexes.mask(is_open & has[sex] & (figures["sex"] == sex), BOTH)
        is_unclear = (figures["sex"] == sex) | figures["sex"].str.startswith(NOT_UNDERSTOOD)
        sexes = sexes.mask(is_open & has[sex] & is_pair & is_unclear & (not codes[other]), other)
    return sexes.mask(has["1"] & has["2"] & sexes.str.startswith(NOT_UNDERSTOOD), BOTH).mask(~is_open, chosen)


def _matching(figures: pd.DataFrame, sheets: Sequence[Sheet], code: str) -> Any:
    """The figures with this label, or in the sheet or file of this name, or of the sex that it is a word for."""
    key = value_key(code)
    labelled = convert(figures["sex_label"], lambda label: value_key(label) == key)
    named = np.array([_is_called(sheet, code) for sheet in sheets])[figures["sheet_number"]]
    meaning = sex_word(code) if is_word(code) else None
    if meaning:
        return labelled | (figures["sex"] == meaning).to_numpy() | (named & (figures["sex"] == "").to_numpy())
    return labelled if labelled.any() else named


def _is_beside_both_sexes(figures: pd.DataFrame) -> "pd.Series[bool]":
    """Whether the row has figures for men and for women, or a column whose sex the user gave."""
    rows = [figures["sheet_number"], figures["row"]]
    has_each = [(figures["sex"] == sex).groupby(rows).transform("any") for sex in ("1", "2")]
    is_named = figures["known_by"] == BY_OPTION
    has_named = (is_named & (figures["sex"] != "")).groupby(rows).transform("any")
    return ((has_each[0] & has_each[1]) | has_named) & ~is_named


def refuse_unknown_sexes(figures: pd.DataFrame, sheets: Sequence[Sheet]) -> None:
    """The message gives the options that the rates suggest."""
    unstated = figures[figures["sex"] == ""]
    if len(unstated):
        raise InputError(_UNSTATED(_first_cell(unstated, sheets, "column"), fix=_naming(unstated, sheets)))
    unknown = figures[figures["sex"].str.startswith(NOT_UNDERSTOOD)]
    if len(unknown):
        alike = figures[figures["sheet_number"].isin(unknown["sheet_number"].unique())]
        ranked = _ranked(alike, alike["sex_label"])
        fix = Phrase(_BY_RATES, answer=_answer(ranked[-1], ranked[0])) if len(ranked) in (2, 3) else _GIVE_CODES
        raise InputError(_UNREADABLE(_first_cell(unknown, sheets, "sex_column"), fix=fix))


def _naming(unstated: pd.DataFrame, sheets: Sequence[Sheet]) -> Phrase:
    """The options for two or three sheets, or for as many columns."""
    files = [sheet.file for sheet in sheets]
    names = np.array([sheet.title if files.count(sheet.file) > 1 else sheet.file for sheet in sheets], dtype=object)
    ranked = _ranked(unstated, pd.Series(names[unstated["sheet_number"]], index=unstated.index))
    if len(ranked) in (2, 3) and unstated["period"].nunique() == 1:
        return Phrase(
            "If there is one for each sex, then going by the rates, give {answer}. Otherwise give <sex>.",
            answer=_answer(ranked[-1], ranked[0]),
        )
    ranked = _ranked(unstated, unstated["column"])
    if len(ranked) in (2, 3) and unstated["period"].nunique() == 1:
        measure = _best_measure(unstated)
        pairs = (f"male.{measure}={column_letters(ranked[-1])}", f"female.{measure}={column_letters(ranked[0])}")
        return Phrase(_BY_RATES, answer=Setting("column", pairs))
    return _GIVE_SEX


def swapping(figures: pd.DataFrame, options: LifeTableOptions) -> Phrase:
    """The options that exchange the sexes."""
    male = ",".join(comma_separated(options.female)) or _label_of(figures, "2")
    female = ",".join(comma_separated(options.male)) or _label_of(figures, "1")
    return _answer(male, female)


def _answer(male: str, female: str) -> Phrase:
    return Phrase("{male} {female}", male=Setting("male", male), female=Setting("female", female))


def without_both_sexes(figures: pd.DataFrame, sheets: Sequence[Sheet], messages: Messages) -> pd.DataFrame:
    both = figures["sex"] == BOTH
    if not both.any():
        return figures
    if both.all():
        refuse_both_sexes(figures, sheets)
    _check_between(figures, sheets, messages)
    files = [sheets[number].file for number in figures["sheet_number"][both].unique()]
    messages.add(_PASSED_OVER(files=list(dict.fromkeys(files))))
    return figures[~both]


def refuse_both_sexes(figures: pd.DataFrame, sheets: Sequence[Sheet]) -> None:
    both = figures[figures["sex"] == BOTH]
    if len(both):
        sheet = sheets[both["sheet_number"].iloc[0]]
        name = both["sex_label"].iloc[0] or sheet.title or sheet.file
        raise InputError(_BOTH_SEXES(_first_cell(both, sheets, "column"), name=name))


def _check_between(figures: pd.DataFrame, sheets: Sequence[Sheet], messages: Messages) -> None:
    """Only periods with as many figures for each of the three can be compared."""
    figures = figures[figures["measure"] == _best_measure(figures)]
    counts = figures.groupby(["period", "sex"]).size().unstack(fill_value=0)
    if counts.shape[1] < len(_NAMES):
        return
    figures = figures[figures["period"].isin(counts.index[counts.nunique(axis=1) == 1])]
    rates = _adult_rates(figures, figures["sex"])
    if len(rates) < len(_NAMES):
        return
    lowest, highest = sorted((rates["1"], rates["2"]))
    if not lowest / _NOISE <= rates[BOTH] <= highest * _NOISE:
        female, _, male = (_label_of(figures, sex) for sex in sorted(rates, key=rates.__getitem__))
        messages.add(_NOT_BETWEEN(Place(sheets[figures["sheet_number"].iloc[0]].file), answer=_answer(male, female)))


def _label_of(figures: pd.DataFrame, sex: str) -> str:
    """What to give `male` or `female`, to mean the figures that now have this sex."""
    labels = figures["sex_label"][figures["sex"] == sex].unique()
    return str(labels[0]) if len(labels) == 1 and labels[0] else _NAMES[sex]


def _first_cell(figures: pd.DataFrame, sheets: Sequence[Sheet], column: str) -> Place:
    example = figures.iloc[0]
    return sheets[int(example["sheet_number"])].cell(example["row"], example[column])


def _best_measure(figures: pd.DataFrame) -> str:
    held = set(figures["measure"].unique())
    return next((measure for measure in MORTALITY if measure in held), "")


def _ranked(figures: pd.DataFrame, groups: "pd.Series[Any]") -> list[Any]:
    """From the lowest adult mortality to the highest."""
    rates = _adult_rates(figures, groups)
    return sorted(rates, key=rates.__getitem__)


def _adult_rates(figures: pd.DataFrame, groups: "pd.Series[Any]") -> dict[Any, float]:
    """Each group's rough death rate at ages 45-74, over all its periods and populations."""
    measure = _best_measure(figures)

    def means(measure: str) -> pd.DataFrame:
        rows = figures["measure"] == measure
        return figures["value"][rows].groupby([figures["first"][rows], groups[rows]]).mean().unstack()

    table = means(measure)
    if measure == "deaths":
        table, measure = table / means("population"), "mx"
    rates = {}
    for group, column in table.items():
        ages = column.dropna().index.to_numpy()
        values = column.dropna().to_numpy()
        scale = 1 if measure == "lx" else scale_of(measure, values, ages)
        rates[group] = yearly_rate(measure, values / scale, ages, 45, 74)
    return {group: rate for group, rate in rates.items() if rate > 0}
