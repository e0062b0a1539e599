"""Values that far more records share than their neighbours would explain: the mark of a code for unknown."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from survindex.base.conventions import Bools, Floats, Ints

CHANCE_AT_A_CODE = 1e-3
"""The level of the test at a value that registries are known to use for unknown."""
CHANCE_ELSEWHERE = 1e-8
_FEWEST = 3
_REACH = 5

_AGE_CODES = (0, 88, 98, 99, 100, 111, 120)
_AGES = 130
_TAIL = 80
_VERY_OLD = 95
_FEWEST_AGES = 10
_TIME_CODES = (88, 98, 99, 99.9, 99.99, 888, 998, 999, 999.9, 8888, 9998, 9999, 88888, 99999, -1, -8, -9, -99, -999)
_YEAR_CODES = (0, 99, 1800, 1899, 1900, 1901, 1904, 1960, 1970, 2099, 2100, 2199, 2200)
_DATE_CODES = (
    *("1800-01-01", "1888-08-08", "1899-12-30", "1899-12-31", "1900-01-01", "1901-01-01", "1904-01-01", "1909-09-09"),
    *("1911-11-11", "1960-01-01", "1969-12-31", "1970-01-01", "1999-09-09", "2099-01-01", "2099-09-09", "2099-12-31"),
    "2100-01-01",
)
PLACEHOLDER_DAYS = np.array(_DATE_CODES, dtype="datetime64[D]").astype(np.int64)
"""The day zero of common software, and what clerks type where a date is required. In days since 1970."""
_MID_YEAR = ("06-15", "06-30", "07-01", "07-02", "07-15")
_MOST_DAYS_TESTED = 8
_FEWEST_DAYS = 20


def is_beyond_chance(count: int, trials: int, share: float, level: float) -> bool:
    """Whether the binomial chance of this count or more is under the level, which is itself under a half."""
    if count <= trials * share:
        return False
    from scipy.special import betainc  # slow to import, and a file with no heap has no need of it

    return bool(betainc(count, trials - count + 1, share) < level)


def today() -> float:
    """In days since 1970."""
    return float(np.datetime64(date.today()).astype(np.int64))


def _stands_out(count: int, neighbours: Ints, ratio: float, level: float) -> bool:
    """Whether a count is over `ratio` times its neighbours' mean, beyond chance.

    Given the total of Poisson counts, one of them is binomial. The ratio allows for rounding and top codes, which
    cannot explain a value whose neighbours are all empty.
    """
    others = int(neighbours.sum())
    allowed = ratio if others else 1.0
    return count >= _FEWEST and is_beyond_chance(count, count + others, allowed / (allowed + len(neighbours)), level)


def _around(counts: Ints, position: int) -> Ints:
    """The counts on either side of a position. Where the nearest are all empty, it takes in the whole gap."""
    distances = np.abs(np.flatnonzero(counts) - position)
    reach = max(_REACH, int(distances[distances > 0].min(initial=len(counts))) - 1)
    below = counts[max(position - reach, 0) : position]
    return np.concatenate([below, counts[position + 1 : position + 1 + reach]])


def heaped_ages(ages: Floats) -> Iterator[Bools]:
    """The rows of each heap. Digit preference is none, nor is a top code with a full tail leading to it."""
    whole = np.where((ages >= 0) & (ages < _AGES), ages, _AGES).astype(np.int64)
    counts = np.trim_zeros(np.bincount(whole)[:_AGES], "b")
    is_varied = np.count_nonzero(counts) >= _FEWEST_AGES
    for age in np.flatnonzero(counts).tolist():
        if age < _TAIL and age not in _AGE_CODES:
            continue
        if not is_varied and not (age in _AGE_CODES and age > _VERY_OLD and counts[age] < counts.sum() / 4):
            continue
        level = CHANCE_AT_A_CODE if age in _AGE_CODES else CHANCE_ELSEWHERE
        test = (_around(counts, age), _natural_ratio(counts, age), level)
        if _stands_out(counts[age], *test):
            values, shared_by = np.unique(ages[whole == age], return_counts=True)
            if _stands_out(shared_by.max(), *test):
                yield ages == values[shared_by.argmax()]


def is_top_heavy(ages: Floats) -> bool:
    """Whether over 1% are aged 99, and more than the ages below explain. A top code and unknown ages look alike so."""
    count = int(np.count_nonzero(ages == 99))
    below = np.bincount(ages[(ages >= 99 - _REACH) & (ages < 99)].astype(np.int64), minlength=99)[-_REACH:]
    return count > len(ages) / 100 and _stands_out(count, below, 1.0, 10 * CHANCE_AT_A_CODE)


def _natural_ratio(counts: Ints, age: int) -> float:
    """How many times its neighbours' count an age may have in a sound file."""
    if age == 0:
        return 5.0  # some tumours are mostly of infants
    adults = counts[30:_TAIL]
    preference = max(10 * adults[::10].sum() / max(adults.sum(), 1), 1.0) ** 2 if age % 5 == 0 else 1.0
    is_top = not counts[age + 1 : age + 1 + _REACH].any()
    if not is_top:
        return 2.0 * preference
    return (3.0 if age in _AGE_CODES else 20.0) * preference


def heaped_times(times: Floats) -> Iterator[Bools]:
    """The rows of each heap at a usual code, among times in their own unit."""
    codes, counts = np.unique(times[np.isin(times, _TIME_CODES)], return_counts=True)
    for code, count in zip(codes[counts >= _FEWEST], counts[counts >= _FEWEST], strict=True):
        rows = times == code
        if code < 0 or _time_stands_out(int(count), times[~rows & (times >= 0)] - code):
            yield rows


def _time_stands_out(count: int, offsets: Floats) -> bool:
    """`offsets` lead to the other times. They may be whole weeks or months in days, or heap once in twelve months."""
    distances = np.abs(offsets)
    if not len(distances) or 3 * np.count_nonzero(distances == 12) > 2 * count:
        return False
    nearest = distances.min()
    step = np.clip(nearest, 1, 31) if offsets.max() > 0 else 1.0
    reach = int(np.clip(nearest / step - 1, _REACH, 1000))
    steps = np.ceil(distances[distances <= reach * step] / step).astype(np.int64)
    on_both_sides = np.bincount(steps, minlength=reach + 1)[1:]
    return _stands_out(count, on_both_sides, 1.5, CHANCE_AT_A_CODE)


def heaped_years(written: Floats, years: Floats) -> Iterator[Bools]:
    """The rows of each heap at a usual code. `years` are in full, and `written` may have two digits."""
    known = np.isfinite(years)
    for code in np.unique(written[np.isin(written, _YEAR_CODES) & known]):
        rows = written == code
        first = int(years[known].min())
        counts = np.bincount(years[known].astype(np.int64) - first)
        neighbours = _around(counts, int(years[rows][0]) - first)
        if rows.sum() < known.sum() / 3 and _stands_out(int(rows.sum()), neighbours, 4.0, CHANCE_AT_A_CODE):
            yield rows


def heaped_days(days: Floats, suspect: float = np.nan) -> Iterator[float]:
    """Each date that stands out from the days around it, and from the same day of other months and of other years.

    So a habit of writing the 15th, or 1 January, for what is not known makes no heap. The `suspect` day is
    tested like a known placeholder.
    """
    known = days[np.isfinite(days)].astype(np.int64)
    known = known[np.abs(known) < 100_000]
    if not len(known):
        return
    margin = 366 * (_REACH + 1)
    first = int(known.min()) - margin
    counts = np.pad(np.bincount(known - first), (0, margin))
    filled = np.flatnonzero(counts)
    commonest = filled[np.argsort(-counts[filled])[:_MOST_DAYS_TESTED]] if len(filled) >= _FEWEST_DAYS else filled[:0]
    codes = filled[np.isin(filled + first, [*PLACEHOLDER_DAYS, suspect if len(commonest) else np.nan])]
    for day in (np.union1d(commonest, codes) + first).tolist():
        count = counts[day - first]
        is_code = day - first in codes
        if count == len(known) or (not is_code and _is_convention(day, counts, first)):
            continue
        level = CHANCE_AT_A_CODE if is_code else CHANCE_ELSEWHERE
        if all(_stands_out(count, counts[peers - first], 5.0, level) for peers in _peers(day)):
            yield float(day)


def _is_convention(day: int, counts: Ints, first: int) -> bool:
    """Whether the date may stand for its year: the middle, or an end of it in a file of one or two years."""
    day_of_year = str(np.datetime64(day, "D"))[5:]
    if day_of_year in _MID_YEAR:
        return bool(counts[day - first - 366 : day - first + 367].sum() > counts[day - first])
    filled = np.flatnonzero(counts)
    return day_of_year in ("01-01", "12-31") and bool(filled[-1] - filled[0] < 3 * 365)


def _peers(day: int) -> list[Ints]:
    """The days around this one, the same day of the months around, and the same date of the years around."""
    steps = np.array([step for step in range(-_REACH, _REACH + 1) if step])
    month = np.datetime64(day, "D").astype("datetime64[M]")
    into_month = day - int(month.astype("datetime64[D]").astype(np.int64))
    peers = [day + np.array([step for step in range(-14, 15) if step])]
    for months in (month + steps, month + 12 * steps):
        starts = months.astype("datetime64[D]").astype(np.int64)
        last_days = (months + 1).astype("datetime64[D]").astype(np.int64) - 1
        peers.append(np.minimum(starts + into_month, last_days))
    return peers
