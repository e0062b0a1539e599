"""How an option is declared, and the options that most commands share.

The means are defined in `popmort.declaration`, because `popmort.build` has options too.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Self, Union

from popmort.arguments import Many, comma_separated, numbers, several
from popmort.declaration import Bounds, Option, Options, about, declared, method_takes, option, takes
from popmort.options import QUESTIONS, QuestionOptions
from survindex.base.problems import InputError, error
from survindex.base.progress import Watcher, watched_by

if TYPE_CHECKING:
    import pandas as pd

__all__ = [
    "Bounds",
    "Many",
    "Option",
    "Options",
    "QuestionOptions",
    "about",
    "comma_separated",
    "declared",
    "method_takes",
    "numbers",
    "option",
    "several",
    "takes",
]

Destination = str | os.PathLike[str]
Source = Union["pd.DataFrame", str, os.PathLike[str]]
Sources = Source | Sequence[Source]
"""A DataFrame or a path, or several that hold the same columns."""

PATIENTS = "Which patients"
FOLLOW_UP = "Follow-up"
POPULATION = "Population mortality"
INTERVALS = "Intervals"
FILE_FORMAT = "Reading the file"
COLUMNS = "Columns and codes"
DATES = "Dates, times and ages"
RUNNING = "Running"
SHARED_SUBJECTS = (PATIENTS, FOLLOW_UP, POPULATION, INTERVALS, FILE_FORMAT, COLUMNS, DATES, QUESTIONS, RUNNING)
"""The headings that several commands have, in the order in which they are shown."""

_TIMES_OUT_OF_RANGE = error(
    "times-out-of-range", "<times> takes years since diagnosis, above 0 and at most 100, such as 1,5,10."
)


def years_since_diagnosis(times: Many) -> tuple[float, ...]:
    """In order, and without repeats."""
    years = tuple(sorted(set(numbers(times, "times", "1,5,10"))))
    if years[0] <= 0 or years[-1] > 100:
        raise InputError(_TIMES_OUT_OF_RANGE())
    return years


def output(help: str, path: str) -> dict[str, Any]:
    """The metadata of `out`, where `path` is `file` or `folder`."""
    return about(help, path=path, metavar="FILE" if path == "file" else "DIR", recorded=False)


@dataclass(frozen=True, kw_only=True)
class OutputFolder(Options):
    out: Destination = field(metadata=output("The folder for the results.", "folder"))


@dataclass(frozen=True, kw_only=True)
class EncodingOptions(Options):
    encoding: str | None = option(
        None, "The code page of text that is not Unicode, such as cp1250.", subject=FILE_FORMAT, metavar="NAME"
    )


@dataclass(frozen=True, kw_only=True)
class IntervalOptions(Options):
    level: float = option(
        0.95, "The confidence level, such as 0.95.", subject=INTERVALS, bounds=Bounds(above=0, below=1)
    )
    ci: str = option(
        "log-log", "The scale of confidence intervals.", subject=INTERVALS, choices=("log-log", "log", "plain")
    )


@dataclass(frozen=True, kw_only=True)
class ProgressOptions(Options):
    progress: Watcher | None = option(
        None,
        "A function to call with each Progress event. It can stop the run by raising Cancelled.",
        recorded=False,
        python_only=True,
    )

    @contextmanager
    def in_force(self) -> Iterator[Self]:
        """A result may keep its options, and so they lose the watcher, which need not be fit to copy or pickle."""
        with watched_by(self.progress):
            yield replace(self, progress=None)


@dataclass(frozen=True, kw_only=True)
class CoreOptions(ProgressOptions):
    jobs: int | None = option(
        None,
        "How many cores to use. It changes no result. Default: up to four.",
        subject=RUNNING,
        metavar="N",
        bounds=Bounds(at_least=1),
        recorded=False,
    )


@dataclass(frozen=True, kw_only=True)
class QuietOptions(Options):
    quiet: bool = option(False, "Show warnings, but no notes or progress.", subject=RUNNING, recorded=False)
