"""What to estimate: the options of `survindex survival`, checked and with their defaults settled."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from popmort.arguments import Many, check_jobs, comma_separated, one_of, years_since_diagnosis
from popmort.errors import InputError
from popmort.messages import Messages
from popmort.values import listed
from survindex.cohort.shortfalls import USUAL_LIMIT
from survindex.conventions import Floats
from survindex.files.reading import Source

MEASURES = (
    "observed",
    "expected",
    "ederer1",
    "ederer2",
    "hakulinen",
    "pohar-perme",
    "cause-specific",
    "crude",
    "model",
)
WONG = np.concatenate([np.arange(6), np.arange(6, 24, 3), np.arange(24, 60, 6), np.arange(60, 121, 12)]) / 12
_SNAP_YEARS = 0.002  # under a day: 0.0833 stands for a twelfth
_MOST_BREAKS = 5000
_BREAKS_HELP = "--breaks takes START:END:STEP from 0, such as 0:10:1/12; a rising list from 0; yearly, monthly or wong."


@dataclass(frozen=True, kw_only=True)
class SurvivalOptions:
    """Named as on the command line, and described in docs/survival.md."""

    measure: Many = None
    method: str | None = None
    times: Many = None
    breaks: Many = None
    by: Many = None
    age_groups: Many = None
    periods: Many = None
    standard: Source | None = None
    standardise: str | None = None
    age_range: str | None = None
    conditional_on: float = 0.0
    approach: str = "complete"
    window: str | None = None
    min_follow_up: float | None = None
    presume_alive: bool = False
    censor_at_max_age: bool = False
    crude_from: str | None = None
    max_age: int | None = None
    extend_popmort: bool = False
    cap: bool = False
    no_rise: bool = False
    max_se: float | None = None
    min_patients: int = 0
    max_lost: float = USUAL_LIMIT
    max_excluded: float = USUAL_LIMIT
    preset: str | None = None
    level: float = 0.95
    ci: str = "log-log"
    jobs: int | None = None

    def settled(self, *, has_popmort: bool) -> "SurvivalOptions":
        """With the preset and the defaults that depend on other options filled in."""
        for name in comma_separated(self.measure):
            one_of(name, "--measure", MEASURES)
        one_of(self.method, "--method", ("exact", "actuarial", "hazard"))
        one_of(self.standardise, "--standardise", ("direct", "brenner"))
        check_jobs(self.jobs)
        one_of(self.crude_from, "--crude-from", ("expected", "cause"))
        one_of(self.preset, "--preset", ("seerstat",))
        if self.standardise and self.standard is None:
            raise InputError("--standardise needs the weights by age. Give --standard, such as --standard icss1.")
        if not self.conditional_on >= 0:
            raise InputError("--conditional-on is a number of years since diagnosis, 0 or more.")
        seer = self.preset == "seerstat"
        usual = "ederer2" if seer else "pohar-perme" if has_popmort else "observed"
        return replace(
            self,
            measure=tuple(dict.fromkeys(comma_separated(self.measure))) or (usual,),
            method=self.method or ("actuarial" if seer else "exact"),
            breaks="monthly" if seer and self.breaks is None else self.breaks,
            crude_from=self.crude_from or ("expected" if has_popmort else "cause"),
            cap=self.cap or seer,
            no_rise=self.no_rise or seer,
        )

    @property
    def measures(self) -> tuple[str, ...]:
        """As the output names them."""
        names = comma_separated(self.measure)
        return tuple(part for m in names for part in (("crude-cancer", "crude-other") if m == "crude" else (m,)))


@dataclass(frozen=True)
class Schedule:
    times: Floats
    breaks: Floats
    landmark: float
    regular_step: float | None
    """The width with which the breaks can be carried on, if the user did not fix their end."""


def schedule(options: SurvivalOptions, messages: Messages) -> Schedule:
    """The times to report and the life table's breaks. Breaks given without times are all reported."""
    times = np.array(years_since_diagnosis((1, 5, 10) if options.times is None else options.times))
    landmark, name = float(options.conditional_on), ",".join(comma_separated(options.breaks)).lower()
    whole = not (np.append(times, landmark) % 1).any()
    step = {"yearly": 1.0, "monthly": 1 / 12, "": 1.0 if whole else 1 / 12}.get(name)
    breaks = regular_breaks(times[-1], step) if step else _parse_breaks(name)
    if options.times is None and not step:
        times = breaks[1:]
    if options.method != "exact":
        wanted = np.append(times, landmark)
        nearest = breaks[np.abs(breaks[:, None] - wanted).argmin(axis=0)]
        if (off := np.abs(nearest - wanted) > _SNAP_YEARS).any():
            missing = listed(f"{time:g}" for time in wanted[off])
            raise InputError(f"A life table gives estimates only at its breaks. Add {missing} to --breaks.")
        times, landmark = np.unique(nearest[:-1]), float(nearest[-1])
    elif name:
        messages.note("The method is exact, so --breaks changes no estimate. For a life table, add --method actuarial.")
    if times[-1] <= landmark:
        raise InputError("--times count from diagnosis, so they must be later than --conditional-on.")
    if landmark:
        messages.note(f"Estimates are for those alive at year {landmark:g}. Times still count from diagnosis.")
    return Schedule(times[times > landmark], breaks, landmark, step)


def regular_breaks(end: float, step: float) -> Floats:
    return np.asarray(np.arange(int(np.ceil(end / step - 1e-6)) + 1) / round(1 / step))


def _parse_breaks(text: str) -> Floats:
    if text == "wong":
        return np.asarray(WONG)
    try:
        numbers = [float(Fraction(part)) for part in text.replace(":", ",").split(",")]
    except (ValueError, ZeroDivisionError, OverflowError):
        raise InputError(_BREAKS_HELP) from None
    if ":" in text:
        if len(numbers) != 3 or numbers[2] <= 0 or not 0 < (numbers[1] - numbers[0]) / numbers[2] <= _MOST_BREAKS:
            raise InputError(_BREAKS_HELP)
        start, end, step = numbers
        per_year = round(1 / step)
        step = 1 / per_year if abs(step * per_year - 1) < 0.005 else step
        numbers = [*np.arange(start, end - step / 100, step), end]
    breaks = np.array(numbers)
    months = np.round(breaks * 12) / 12
    breaks = np.where(np.abs(breaks - months) < 1e-4, months, breaks)
    if len(breaks) < 2 or breaks[0] != 0 or (np.diff(breaks) <= 0).any() or breaks[-1] > 100:
        raise InputError(_BREAKS_HELP)
    return breaks
