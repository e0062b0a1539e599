"""Loss-adjusted survival for each cancer and for all together, with limits from the bootstrap."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survindex.base.conventions import ALL, Floats, Ints
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort
from survindex.estimators.loss_adjusted import adjusted_deaths, survival_from, tally
from survindex.estimators.steps import TIE

_SEED = 20120101
_CELLS_PER_BATCH = 10**6  # resamples × strata × intervals, to bound the memory used
_FELL_BACK = "a stratum with nobody left under follow-up took its cancer's overall rate"


@dataclass(frozen=True, kw_only=True)
class Adjustment:
    factors: Sequence[Categories]
    logistic: bool
    breaks: Floats
    resamples: int

    def table(self, cohort: Cohort, cancers: Mapping[str, Ints], times: Floats, confidence: float) -> pd.DataFrame:
        """Each cancer's rows are adjusted by themselves, and the total adds up their deaths and numbers at risk."""
        by_cancer = dict(self._sums(cohort, cancers))
        total = np.sum(list(by_cancer.values()), axis=0)
        intervals = np.searchsorted(self.breaks[1:], times - TIE)
        rows = []
        for cancer, (deaths, at_risk, fell_back) in {ALL: total, **by_cancer}.items():
            survival = survival_from(deaths, at_risk)
            for time, interval in zip(times, intervals, strict=True):
                estimate = survival[0, interval]
                rows.append(
                    {
                        "cancer": cancer,
                        "time": time,
                        "estimate": estimate,
                        **_spread(estimate, survival[1:, interval], confidence),
                        "note": _FELL_BACK if fell_back[0, : interval + 1].any() else "",
                    }
                )
        return pd.DataFrame(rows)

    def _sums(self, cohort: Cohort, cancers: Mapping[str, Ints]) -> Iterator[tuple[str, Floats]]:
        """Each cancer's deaths, numbers at risk and fall-backs, by resample and interval.

        Resample 0 is the data. The others are drawn from all the patients, from a fixed seed.
        """
        random = np.random.default_rng(_SEED)
        sample = cohort.sample()
        levels = np.empty((len(cohort), len(self.factors)), dtype=np.int64)
        for column, factor in enumerate(self.factors):
            levels[:, column] = factor.codes
        sizes = np.array([len(rows) for rows in cancers.values()])
        drawn_sizes = random.multinomial(sizes.sum(), sizes / max(sizes.sum(), 1), self.resamples)
        for (cancer, rows), own_sizes in zip(cancers.items(), drawn_sizes.T, strict=True):
            if not len(rows):
                yield cancer, np.zeros((3, self.resamples + 1, len(self.breaks) - 1))
                continue
            tallied = tally(sample[rows], cohort.lost[rows], levels[rows], self.breaks)
            counts = np.vstack([tallied.count, random.multinomial(own_sizes, tallied.count / len(rows))])
            cells = len(counts) * len(tallied.levels) * len(self.breaks)
            batches = np.array_split(counts, min(math.ceil(cells / _CELLS_PER_BATCH), len(counts)))
            sums = [np.array(adjusted_deaths(tallied, batch, logistic=self.logistic)) for batch in batches]
            yield cancer, np.concatenate(sums, axis=1)


def _spread(estimate: float, resampled: Floats, confidence: float) -> dict[str, float]:
    """The standard deviation and the percentile limits, if most resamples gave an estimate."""
    known = resampled[np.isfinite(resampled)]
    if len(known) <= max(1, len(resampled) / 2) or not np.isfinite(estimate):
        return {"se": np.nan, "lower": np.nan, "upper": np.nan}
    tail = (1 - confidence) / 2
    lower, upper = np.quantile(known, [tail, 1 - tail])
    return {"se": known.std(ddof=1), "lower": lower, "upper": upper}
