"""Survival under each assumption about the lost."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from popmort.paths import Paths
from survindex.base.conventions import ALL, Bools, Floats, Ints
from survindex.base.cores import in_parallel
from survindex.base.intervals import Interval
from survindex.base.progress import Step
from survindex.cohort.categories import Categories, rows_by_code
from survindex.cohort.cohort import Cohort
from survindex.cohort.losses import lost_before, with_lost
from survindex.cohort.standards import Standard
from survindex.estimators.loss_adjusted import adjusted_deaths, survival_from, tally
from survindex.estimators.measures import Estimator
from survindex.estimators.steps import TIE

ADJUSTED = {"loss-adjusted-stratified": False, "loss-adjusted-logistic": True}
FIGURES = ("estimate", "se", "lower", "upper")
_SCENARIOS = Step("loss-scenarios", "Adjusting for loss to follow-up")
_SEED = 20120101
_FELL_BACK = "a stratum with nobody left under follow-up took its cancer's overall rate"


@dataclass(frozen=True)
class Scenarios:
    cohort: Cohort
    factors: Mapping[str, Categories]
    breaks: Floats
    times: Floats
    interval: Interval
    resamples: int
    traced: Bools | None
    """The deaths that only active tracing found."""
    paths: Paths | None
    standard: Standard | None

    def table(self, jobs: int | None = 1) -> pd.DataFrame:
        """scenarios.csv."""
        names = ["actuarial", *ADJUSTED, "lost-alive", "lost-dead", "lost-excluded"]
        names = (names + ["passive-only"] * (self.traced is not None)) if self.cohort.knows_loss else names[:1]
        parts = in_parallel(_SCENARIOS, self._scenario, names, jobs)
        parts = [rows.assign(difference=rows["estimate"] - parts[0]["estimate"]) for rows in parts]
        order = {cancer: i for i, cancer in enumerate((ALL, *self.cohort.cancer.labels))}
        table = pd.concat(parts).sort_values("cancer", key=lambda c: c.map(order), kind="stable", ignore_index=True)
        return table[["cancer", "scenario", "time", *FIGURES, "difference", "relative", "standardised", "note"]]

    def _scenario(self, name: str) -> pd.DataFrame:
        everyone = np.ones(len(self.cohort), dtype=bool)
        rows = self._observed(name, everyone, self.resamples).assign(
            scenario=name, relative=np.nan, standardised=np.nan
        )
        if self.paths is not None and self.standard is not None:
            rows["relative"] = rows["estimate"] / self._plain(name, everyone, "expected")["estimate"]
            rows["standardised"] = self._standardised(name, self.standard)
        return rows

    def stepwise(self) -> pd.DataFrame:
        """The thesis's Table 13: stratified adjustment, adding the factors one by one."""
        everyone, names = np.ones(len(self.cohort), dtype=bool), list(self.factors)
        parts = [self._plain("actuarial", everyone, "observed").assign(adjusted_for="nothing")]
        for size in range(1, len(names) + 1 if self.cohort.knows_loss else 0):
            rows = self._adjusted(names[:size], everyone, self.resamples, logistic=False)
            parts.append(rows.assign(adjusted_for=", ".join(names[:size])))
        return pd.concat(parts, ignore_index=True)[["cancer", "adjusted_for", "time", *FIGURES, "note"]]

    def by_level(self) -> pd.DataFrame:
        """The thesis's Table 14: each level of each factor, adjusted for the other factors."""
        cohort, parts = self.cohort, []
        for name, factor in self.factors.items() if cohort.knows_loss else ():
            for code, label in enumerate(factor.labels):
                member = factor.codes == code
                rows = self._plain("actuarial", member, "observed").rename(columns={"estimate": "actuarial"})
                groups = [(own, time) for own in self._cancers(member).values() for time in self.times]
                figures: dict[str, Any] = {
                    "patients": [len(own) for own, _ in groups],
                    "lost": [_share(cohort.lost, cohort, own, t) for own, t in groups],
                    "died": [_share(cohort.dead, cohort, own, t) for own, t in groups],
                    **{s.rsplit("-", 1)[1]: self._observed(s, member, 0)["estimate"] for s in ADJUSTED},
                }
                parts.append(rows.assign(factor=name, level=label, **figures).query("patients > 0"))
        columns = [
            "cancer",
            "factor",
            "level",
            "time",
            "patients",
            "lost",
            "died",
            "actuarial",
            "stratified",
            "logistic",
        ]
        return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)

    def _cancers(self, member: Bools) -> dict[str, Ints]:
        rows, cancer = np.flatnonzero(member), self.cohort.cancer
        parts = rows_by_code(cancer.codes[rows], len(cancer.labels))
        return {ALL: rows, **{label: rows[part] for label, part in zip(cancer.labels, parts, strict=True)}}

    def _observed(self, name: str, member: Bools, resamples: int) -> pd.DataFrame:
        if name in ADJUSTED:
            return self._adjusted(list(self.factors), member, resamples, logistic=ADJUSTED[name])
        return self._plain(name, member, "observed")

    def _plain(self, name: str, member: Bools, measure: str) -> pd.DataFrame:
        """An ordinary actuarial table of the cohort as the scenario has it. Adjustment leaves it as it is."""
        cohort = self.cohort
        if name in ("lost-alive", "lost-dead"):
            cohort = with_lost(cohort, name.removeprefix("lost-"))
        elif name == "passive-only" and self.traced is not None:
            cohort = with_lost(cohort, "alive", cohort.lost | self.traced)
        sample, rows = cohort.sample(self.paths if measure == "expected" else None), []
        estimator = Estimator(self.interval, self.breaks, longest=float(sample.exit.max()))
        for cancer, own in self._cancers(member).items():
            if name == "lost-excluded":
                kept = (own[~lost_before(cohort, time)[own]] for time in self.times)
                curves = [estimator.curve(measure, sample[k], self.times[[i]]).figures for i, k in enumerate(kept)]
            else:
                curves = [estimator.curve(measure, sample[own], self.times).figures]
            rows += [(cancer, *row, "") for row in zip(self.times, *np.hstack(curves), strict=True)]
        return pd.DataFrame(rows, columns=["cancer", "time", *FIGURES, "note"])

    def _adjusted(self, names: Sequence[str], member: Bools, resamples: int, *, logistic: bool) -> pd.DataFrame:
        """Each cancer is adjusted by itself, and the total adds up their deaths and numbers at risk."""
        sums = dict(self._adjust_each(names, member, resamples, logistic))
        sums = {ALL: np.sum(list(sums.values()), axis=0), **sums}
        at, tail, rows = np.searchsorted(self.breaks[1:], self.times - TIE), (1 - self.interval.level) / 2, []
        for cancer, (deaths, at_risk, fell_back) in sums.items():
            curves, fallen = survival_from(deaths, at_risk)[:, at], fell_back[0].cumsum()[at] > 0
            for time, (estimate, *draws), fell in zip(self.times, curves.T, fallen, strict=True):
                known = np.array(draws)[np.isfinite(draws)]
                usable = len(known) > max(1, resamples / 2) and np.isfinite(estimate)
                spread = (known.std(ddof=1), *np.quantile(known, [tail, 1 - tail])) if usable else (np.nan,) * 3
                rows.append((cancer, time, estimate, *spread, _FELL_BACK * bool(fell)))
        return pd.DataFrame(rows, columns=["cancer", "time", *FIGURES, "note"])

    def _adjust_each(
        self, names: Sequence[str], member: Bools, resamples: int, logistic: bool
    ) -> Iterator[tuple[str, Floats]]:
        """Row 0 is the data, and the other rows are resamples of all the patients, from a fixed seed."""
        cancers = {label: rows for label, rows in self._cancers(member).items() if label != ALL}
        random, sample = np.random.default_rng(_SEED), self.cohort.sample()
        sizes = np.array([len(rows) for rows in cancers.values()])
        drawn = random.multinomial(sizes.sum(), sizes / max(sizes.sum(), 1), resamples)
        codes = (
            np.array([self.factors[name].codes for name in names], dtype=np.int64).reshape(len(names), len(member)).T
        )
        for (label, rows), totals in zip(cancers.items(), drawn.T, strict=True):
            if not len(rows):
                yield label, np.zeros((3, resamples + 1, len(self.breaks) - 1))
                continue
            tallied = tally(sample[rows], self.cohort.lost[rows], codes[rows], self.breaks)
            counts = np.vstack([tallied.count, random.multinomial(totals, tallied.count / len(rows))])
            batches = np.array_split(counts, -(-len(counts) * len(tallied.levels) * len(self.breaks) // 10**6))
            yield (
                label,
                np.hstack([np.array(adjusted_deaths(tallied, b, logistic=logistic)) for b in batches if len(b)]),
            )

    def _standardised(self, name: str, standard: Standard) -> Floats:
        age, total = standard.age_groups.assign(self.cohort.age), np.zeros(1)
        for group in np.flatnonzero(standard.weights):
            observed, expected = self._observed(name, age == group, 0), self._plain(name, age == group, "expected")
            total = total + standard.weights[group] * (observed["estimate"] / expected["estimate"]).to_numpy()
        return total


def _share(happened: Bools, cohort: Cohort, rows: Ints, time: float) -> float:
    return float((happened[rows] & (cohort.likely_time[rows] < time)).sum() / max(len(rows), 1))
