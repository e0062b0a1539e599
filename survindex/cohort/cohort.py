"""The validated patients."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from popmort.paths import Paths
from survindex.base.conventions import ONE_DAY, Bools, Floats, Ints
from survindex.base.problems import InputError, Messages, Phrase, Place, as_clause, error, joined, warning
from survindex.cohort.categories import Categories
from survindex.cohort.exclusions import Exclusion, Reason, share_at_fault
from survindex.cohort.overview import SexOverview, overview_by_sex, overview_note
from survindex.cohort.rounding import Rounding
from survindex.estimators.steps import Sample
from survindex.files.table import Table

if TYPE_CHECKING:
    from survindex.cohort.tracing.correction import Correction

_NONE_LEFT = error("cases-all-excluded", "No record of {place} is left to analyse. {causes} Check those columns.")
_MANY_EXCLUDED = warning(
    "cases-many-excluded",
    "{share:.0%} OF THE ELIGIBLE RECORDS WERE EXCLUDED. That usually means a misread column. "
    "Check the columns used, and the reasons for exclusion, before you use these figures.",
)

_ALARMING_SHARE = 0.2
_TIME_TOLERANCE = 1e-9


@dataclass(frozen=True, kw_only=True)
class Cohort:
    """One entry of each array per patient. Times are years since diagnosis, as recorded."""

    table: Table
    """The patients' rows of the case file, for the columns that an analysis names."""
    mapping: Mapping[str, str]
    sex: Ints
    cancer: Categories
    age: Floats
    year: Floats
    """Calendar time of diagnosis, such as 2000.75. NaN if the file does not give it."""
    period: Categories
    """The file's own periods, or the one period `all`."""
    entry: Floats
    time: Floats
    potential: Floats
    """Time from diagnosis to the closing date; infinite without one."""
    exit_year: Floats
    """Calendar time of exit where a date gives it, else NaN."""
    dead: Bools
    lost: Bools
    brate: Floats
    cut: Bools | None = None
    """Whose record goes on past `time`, where `censored_at` ended it. None for nobody's."""
    knows_loss: bool = False
    """Whether the lost can be told from the withdrawn."""
    set_aside: "Cohort | None" = None
    """The records excluded as death certificate only or without follow-up."""
    at_fault: "Cohort | None" = None
    """The eligible records that any fault excluded."""
    age_offset: float = 0.0
    """What a whole-year age lacks of the exact age, on average."""
    year_offset: float = 0.0
    rounding: Rounding = field(default_factory=Rounding)
    exclusions: tuple[Exclusion, ...] = ()
    rare_cancers: Mapping[str, Phrase] = field(default_factory=dict)
    """What a message says in place of a label that too few records share to be quoted."""
    correction: "Correction | None" = None
    """If a sample was traced, what completes the outcomes that are still open. Here those patients are alive."""

    def __len__(self) -> int:
        return len(self.sex)

    @property
    def records_read(self) -> int:
        return len(self) + sum(len(exclusion.rows) for exclusion in self.exclusions)

    @property
    def exact_age(self) -> Floats:
        return self.age + self.age_offset

    @property
    def exact_year(self) -> Floats:
        return self.year + self.year_offset

    @cached_property
    def likely_time(self) -> Floats:
        """The time as recorded; or the middle of its interval, if it was rounded.

        A survivor is followed for as much of their last interval as its deaths were counted in, where that is known.
        """
        start, end = self.exit_intervals()
        middle = np.maximum((start + end) / 2, self.rounding.unit / 4)
        likely = np.where(self.rounding.down | (self.time == 0), middle, self.time)
        if not self.rounding.grid:
            return likely
        start, end = self.rounding.intervals(self.time)
        rounded = self._leaves_within(end)
        likely = np.where(rounded, (start + end) / 2, likely)
        withdrawn = rounded & ~self.dead & ~self.lost
        closes = np.where(self.potential > end - self.rounding.slack, end, self.potential)
        seen_to_close = (self.potential < end + self.rounding.slack) | self._leaves_at_last_date()
        likely = np.where(withdrawn & seen_to_close & (closes > 0), closes, likely)
        if self.cut is None:
            return likely
        return np.where(self.cut, np.where(self._cut_after_deaths(end), end, np.maximum(start, ONE_DAY)), likely)

    def _cut_after_deaths(self, end: Floats) -> Bools:
        """Whether `time` is no earlier than that at which the deaths in its interval are recorded."""
        rounding = self.rounding
        past_them = self.time - (end - rounding.unit * (1.0 if rounding.down else 0.5))
        if not rounding.of_dates:
            return past_them >= -_TIME_TOLERANCE
        # Months and years differ in length, so a near thing is settled by the calendar.
        last_death = np.nanmax(self.exit_year[self.dead], initial=-np.inf)
        on_that_date = last_death > self.exact_year + self.time - rounding.slack
        return np.where(np.abs(past_them) <= rounding.slack, on_that_date, past_them > 0)

    def _leaves_within(self, end: Floats) -> Bools:
        """Whose exit is known only to lie in its interval. Survivors' times may be exact though the deaths' are not.

        A time that was rounded down, and is past every death, is taken for a cut of the whole file's follow-up.
        """
        rounded = self.rounding.fits(self.time)
        recorded_alive = ~self.dead if self.cut is None else ~self.dead & ~self.cut
        if not recorded_alive.any() or rounded[recorded_alive].mean() <= 0.5:
            return rounded & self.dead
        if self.rounding.down and self.dead.any():
            return np.asarray(rounded & (end <= end[self.dead].max()))
        return rounded

    def _leaves_at_last_date(self) -> Bools:
        """Among rounded dates, those in the file's last month or year, which is taken to be followed to its end."""
        last_date = np.nanmax(self.exit_year, initial=-np.inf)
        return np.asarray(self.rounding.of_dates & (self.exit_year > last_date - self.rounding.unit / 2))

    def sample(self, paths: Paths | None = None) -> Sample:
        """The patients as the non-parametric estimators take them, with every death put down to the cancer."""
        weight = np.ones(len(self))
        grid = self.rounding.grid
        return Sample(self.entry, self.likely_time, self.dead, self.dead, self.potential, weight, paths, grid)

    def censored_at(self, limit: Floats) -> "Cohort":
        """End each patient's follow-up by their own limit."""
        beyond = self.time > limit + _TIME_TOLERANCE
        return replace(
            self,
            time=np.where(beyond, limit, self.time),
            potential=np.minimum(self.potential, limit),
            exit_year=np.where(beyond, np.nan, self.exit_year),
            dead=self.dead & ~beyond,
            lost=self.lost & ~beyond,
            cut=beyond if self.cut is None else self.cut | beyond,
        )

    def take(self, rows: Bools) -> "Cohort":
        kept: dict[str, Any] = {}
        for attribute in fields(self):
            value = getattr(self, attribute.name)
            if isinstance(value, np.ndarray | Categories):
                kept[attribute.name] = value[rows]
        return replace(self, table=self.table.keep(rows), **kept)

    def exit_intervals(self) -> tuple[Floats, Floats]:
        """The interval that each death lies in; for survivors, the best guess of the exit time, twice.

        A survivor's time that was rounded down gains half a unit, but not past the closing date or
        past a cut of the whole file's follow-up.
        """
        start, end = self.rounding.intervals(self.time)
        alive = self.time
        if self.rounding.down and (~self.dead).any() and self.rounding.fits(alive[~self.dead]).mean() > 0.5:
            last_death = end[self.dead].max(initial=0.0) if self.dead.any() else np.inf
            limit = np.minimum(self.potential, last_death)
            gained = np.maximum(alive, np.minimum((start + end) / 2, limit))
            alive = np.where(self.rounding.fits(alive), gained, alive)
        return np.where(self.dead, start, alive), np.where(self.dead, end, alive)

    def without(self, reasons: Iterable[tuple[Reason, Bools]], *, may_be_empty: bool = False) -> "Cohort":
        """Exclude records, each under the first reason that marks it."""
        keep = np.ones(len(self), dtype=bool)
        exclusions = list(self.exclusions)
        for reason, marked in reasons:
            fresh = marked & keep
            if fresh.any():
                exclusions.append(Exclusion(reason, self.table.frame.index.to_numpy()[fresh]))
                keep &= ~fresh
        if keep.all():
            return self
        if not keep.any() and not may_be_empty:
            causes = [as_clause(exclusion.as_problem(self.table, self.mapping)) for exclusion in exclusions]
            raise InputError(_NONE_LEFT(Place(self.table.name), causes=joined(" ", causes)))
        return replace(self.take(keep), exclusions=tuple(exclusions))

    def cancer_in_words(self, label: str) -> str | Phrase:
        return self.rare_cancers.get(label, label)

    def overview(self) -> list[SexOverview]:
        return overview_by_sex(self.sex, self.dead, self.age, self.year)

    def report_exclusions(self, messages: Messages) -> None:
        """Say who was left out, and who is left."""
        for exclusion in self.exclusions:
            messages.add(exclusion.as_problem(self.table, self.mapping))
        share = share_at_fault(self.exclusions, len(self))
        if share > _ALARMING_SHARE:
            messages.add(_MANY_EXCLUDED(Place(self.table.name), share=share))
        if len(self):
            messages.add(overview_note(self.table.name, self.overview()))
