"""The options that say how to read the cases, which follow-up counts, and where the population's rates are."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from typing import Any

from survindex.base.options import (
    COLUMNS,
    DATES,
    FILE_FORMAT,
    FOLLOW_UP,
    PATIENTS,
    POPULATION,
    Bounds,
    Destination,
    EncodingOptions,
    Many,
    Options,
    ProgressOptions,
    QuestionOptions,
    Source,
    Sources,
    about,
    option,
    several,
)
from survindex.base.problems import InputError, error

_SHARE = Bounds(at_least=0, at_most=1)
_COLUMN_SYNTAX = error("column-option-syntax", "<column> takes FIELD=NAME, such as <column=time=surv_mm>.")


def _codes(help: str) -> Many:
    return option(None, help, subject=COLUMNS, metavar="CODES", repeatable=True)


@dataclass(frozen=True, kw_only=True)
class CaseOptions(QuestionOptions, EncodingOptions):
    """How to read a case file. They are a study file's [cases]."""

    sheet: str | None = option(None, "The workbook's sheet, or all.", subject=FILE_FORMAT, metavar="NAME")
    join: Sources | None = option(
        None,
        "A patient or follow-up file, to join to the tumours on the patient's identifier.",
        subject=FILE_FORMAT,
        metavar="FILE",
        repeatable=True,
        path="file",
    )
    profile: Destination = option(
        "auto",
        "The standard that the file follows: auto, none, canreg5, seerstat, naaccr or a profile file.",
        subject=FILE_FORMAT,
        metavar="NAME|FILE",
        path="file-or-name",
    )

    column: Mapping[str, str] | Many = option(
        None,
        "The column that holds a field, such as time=surv_mm.",
        subject=COLUMNS,
        metavar="FIELD=NAME",
        repeatable=True,
        pairs=True,
    )
    ignore: Many = option(None, "Take no field from this column.", subject=COLUMNS, metavar="COLUMN", repeatable=True)
    unknown: Mapping[str, Many] | Many = option(
        None,
        "Codes that mean unknown in a field, such as age=99.",
        subject=COLUMNS,
        metavar="FIELD=CODES",
        repeatable=True,
        pairs=True,
    )
    rename: Many = option(
        None,
        "Give a value another name, or merge two, such as district:Poona=Pune.",
        subject=COLUMNS,
        metavar="COLUMN:OLD=NEW",
        repeatable=True,
    )
    sex: str | None = option(
        None, "The sex of every patient, for a file with no such column.", subject=COLUMNS, choices=("male", "female")
    )
    male: Many = _codes("Sex codes or labels that mean male.")
    female: Many = _codes("Sex codes or labels that mean female.")
    dead: Many = _codes("Status codes or labels that mean dead, such as 1,2.")
    alive: Many = _codes("Status codes or labels that mean alive.")
    lost: Many = _codes("Status codes or labels that mean lost to follow-up.")
    cancer_death: Many = _codes("Status codes for a cancer death, or codes or ICD ranges of the cause column.")
    unknown_cause: str = option(
        "other", "What a death of unknown cause counts as.", subject=COLUMNS, choices=("other", "cancer")
    )
    site_groups: Source | None = option(
        None,
        "How ICD codes are grouped: tutorial (the default), coarse, south-asia or a file.",
        subject=COLUMNS,
        metavar="NAME|FILE",
        path="file-or-name",
    )

    date_order: str | None = option(
        None,
        "Day or month first. Needed only if no date in the file settles it.",
        subject=DATES,
        choices=("dmy", "mdy"),
    )
    date_cells: str = option(
        "auto",
        "Whether Excel swapped the day and month in the dates that it took for its own.",
        subject=DATES,
        choices=("auto", "swapped", "right"),
    )
    date_origin: str | None = option(
        None, "For dates kept as day counts: excel, stata, sas, r or a date.", subject=DATES, metavar="ORIGIN"
    )
    century_start: int | None = option(
        None, "The first year that a two-digit year can mean.", subject=DATES, metavar="YEAR"
    )
    time_unit: str | None = option(
        None,
        "The unit of follow-up times. Default: that in the column's name, or years.",
        subject=DATES,
        choices=("years", "months", "days"),
    )
    time_rounding: str = option(
        "auto", "How times of death were rounded.", subject=DATES, choices=("auto", "none", "down", "nearest", "up")
    )
    age_unit: str | None = option(
        None,
        "The unit of ages. Default: that in the column's name, or years.",
        subject=DATES,
        choices=("years", "months", "days"),
    )
    age_is: str = option(
        "auto",
        "With auto, a whole-year age x stands for x + 0.5. Five-year groups may be given by their first age or number.",
        subject=DATES,
        choices=("auto", "exact", "group-start", "group-number"),
    )

    where: Many = option(
        None,
        'Keep only these records, such as stage=1, year=2005-2009 or "age>=75".',
        subject=PATIENTS,
        metavar="CONDITION",
        repeatable=True,
    )
    primaries: str = option(
        "first",
        "Which of a patient's cancers to analyse.",
        subject=PATIENTS,
        choices=("first", "first-per-site", "last", "all"),
    )

    closing_date: str | date | None = option(
        None, "End follow-up on this date.", subject=FOLLOW_UP, metavar="YYYY-MM-DD"
    )
    follow_up: str = option(
        "active",
        "How vital status was found. Passive follow-up hides loss.",
        subject=FOLLOW_UP,
        choices=("active", "passive"),
    )
    lost_after: float = option(
        0.5,
        "A survivor unseen for this many years at the closing date is lost.",
        subject=FOLLOW_UP,
        metavar="YEARS",
        bounds=Bounds(above=0),
    )

    presume_alive: bool = option(False, "Follow all not known to be dead to the closing date.", subject=FOLLOW_UP)
    status_from: str | None = option(
        None,
        "Which to believe where the vital status and the date of death disagree.",
        subject=FOLLOW_UP,
        choices=("death-date", "status"),
    )

    def chosen_columns(self) -> dict[str, str]:
        """`column` as a mapping from field to name."""
        if isinstance(self.column, Mapping):
            return dict(self.column)
        pairs = [item.partition("=") for item in several(self.column)]
        if not all(key and name for key, _, name in pairs):
            raise InputError(_COLUMN_SYNTAX())
        return {key.strip().lower().replace("-", "_"): name.strip() for key, _, name in pairs}

    def as_settings(self) -> dict[str, Any]:
        return {**super().as_settings(), "column": self.chosen_columns()}


@dataclass(frozen=True, kw_only=True)
class CaseFiles(ProgressOptions, CaseOptions):
    cases: Sources = field(
        kw_only=False,
        metadata=about(
            "The case file or a DataFrame, or several with the same columns.",
            argument=True,
            repeatable=True,
            path="file",
            recorded=False,
        ),
    )


@dataclass(frozen=True, kw_only=True)
class AgeRangeOptions(Options):
    age_range: str | None = option(
        None, "Only these ages at diagnosis, such as 0-74.", subject=PATIENTS, metavar="FIRST-LAST"
    )


@dataclass(frozen=True, kw_only=True)
class RateOptions(Options):
    """How far a PopMort file may be stretched."""

    max_age: int | None = option(
        None, "Greater ages take this age's rate. Default: the table's last age.", subject=POPULATION, metavar="N"
    )
    extend_popmort: bool = option(False, "Carry the nearest year over years that the table lacks.", subject=POPULATION)


@dataclass(frozen=True, kw_only=True)
class PopMortOptions(RateOptions):
    popmort: Source | None = option(
        None,
        "Population death rates by sex, age and year.",
        subject=POPULATION,
        metavar="FILE",
        path="file",
        recorded=False,
    )


@dataclass(frozen=True, kw_only=True)
class MinFollowUpOptions(Options):
    min_follow_up: float | None = option(
        None,
        "The least years from diagnosis to the closing date.",
        subject=FOLLOW_UP,
        metavar="YEARS",
        bounds=Bounds(at_least=0),
    )


@dataclass(frozen=True, kw_only=True)
class ApproachNameOptions(MinFollowUpOptions):
    approach: str = option(
        "complete", "Which follow-up counts.", subject=FOLLOW_UP, choices=("complete", "cohort", "period", "hybrid")
    )


@dataclass(frozen=True, kw_only=True)
class ApproachOptions(ApproachNameOptions):
    window: str | None = option(
        None, "The years of follow-up for period and hybrid, such as 1994-1995.", subject=FOLLOW_UP, metavar="YEARS"
    )


@dataclass(frozen=True, kw_only=True)
class LossOptions(Options):
    max_lost: float = option(
        0.15, "An estimate is unreliable if a larger share was lost.", subject=FOLLOW_UP, metavar="SHARE", bounds=_SHARE
    )
    max_excluded: float = option(
        0.15,
        "An estimate is unreliable if a larger share was excluded for want of follow-up.",
        subject=FOLLOW_UP,
        metavar="SHARE",
        bounds=_SHARE,
    )
    trace_results: Source | None = option(
        None,
        "Correct for missed deaths by this list from `trace`, filled in.",
        subject=FOLLOW_UP,
        metavar="FILE",
        path="file",
        recorded=False,
    )
