"""What a run makes of missed deaths: its table, its warnings, and which estimates it marks."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from survindex.base.conventions import ALL, Bools, Floats
from survindex.base.intervals import normal_quantile
from survindex.base.problems import Messages, Phrase, note, warning
from survindex.cohort.background import Background
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort
from survindex.cohort.missed_deaths.search import RULED_OUT, Search, Shares, search_for_missed_deaths
from survindex.cohort.missed_deaths.tables import CANNOT_TELL, CORRECTED, LIKELY, MARKED, MISSED_DEATHS, NOT_SEEN
from survindex.cohort.model_flags import STATUS_SHARE
from survindex.cohort.tracing.correction import Correction, NotFound
from survindex.estimators.steps import ratio

DEATHS_MISSED = "deaths seem to have been missed, so survival is too high"
UNRESOLVED = "tracing found too few of those listed"
_LEVEL = 0.95
_FAR_FEWER = 0.4
"""The search's share is that of the old, whose deaths may be missed twice as often as everyone's."""

_NEXT = (
    "Check the link to the death register. Then draw a sample with `survindex trace`, find those patients, and give "
    "the list to <trace_results>."
)
_IN_THE_WHOLE = warning(
    "deaths-missed",
    "About {share:.0%} of deaths seem to have been missed ({lower:.0%} to {upper:.0%}): too many patients never die. "
    f"Survival is too high, and is marked unreliable. {_NEXT}",
)
_IN_AREAS = warning(
    "deaths-missed-in-areas",
    f"Deaths seem to have been missed in {{areas:list}}. Survival there is too high, and is marked unreliable. {_NEXT}",
)
_SUDDEN_FALL = warning(
    "deaths-fall-suddenly",
    "Deaths in the first year fall by over a third {places:list}. Better care is seldom so sudden. Check that the "
    "latest deaths have been linked, and if not give an earlier <closing_date>.",
)
_CANNOT_TELL = note(
    "missed-deaths-unknown",
    "Whether deaths were missed cannot be told {where}: up to {upper:.0%} may have been. That is no clean bill.",
)
_NOTES = {
    LIKELY: "too many patients never die",
    NOT_SEEN: f"among old patients with lethal cancers, under {RULED_OUT:.0%} of deaths were missed",
    CANNOT_TELL: "too few old patients with lethal cancers were followed for long enough: this is no clean bill",
}


@dataclass(frozen=True)
class MissedDeaths:
    """Entries are for the whole population, then for each area."""

    search: Search
    traced: Shares | None
    is_corrected: Bools

    @property
    def is_marked(self) -> Bools:
        return self.search.is_doubted & ~self.is_corrected

    @property
    def _has_fallen(self) -> Bools:
        return np.asarray(np.isfinite(self.search.fell_in) & (self.shares.verdict != LIKELY) & ~self.is_corrected)

    @property
    def shares(self) -> Shares:
        """By tracing where that has been done."""
        found = self.search.shares
        if self.traced is None:
            return found
        pairs = zip(vars(self.traced).values(), vars(found).values(), strict=True)
        return Shares(*(np.where(self.is_corrected, traced, searched) for traced, searched in pairs))

    def tables(self, lift: Floats | float = np.nan) -> dict[str, pd.DataFrame]:
        shares = self.shares
        verdict = shares.verdict
        notes = np.array([_NOTES[own] for own in verdict], dtype=object)
        notes[self._has_fallen] = "first-year deaths have lately fallen by over a third: this is no clean bill"
        notes[self.is_marked & (verdict != LIKELY)] = "the registry as a whole misses deaths, and this area may too"
        notes[self.is_corrected] = "measured by tracing; any deaths among the lost count as missed"
        columns = {
            "area": self.search.areas,
            "share": np.where((verdict == CANNOT_TELL) & ~self.is_corrected, np.nan, shares.share),
            "lower": shares.lower,
            "upper": shares.upper,
            "verdict": verdict,
            "note": notes,
            "action": np.select([self.is_corrected, self.is_marked], [CORRECTED, MARKED], "none"),
            "lift": lift,
        }
        table = MISSED_DEATHS.frame(pd.DataFrame(columns).to_dict("records"))
        return {"missed_deaths": table, "late_deaths": self.search.late_deaths}

    def report(self, messages: Messages, lift: Floats | None = None) -> None:
        shares = self.shares
        is_likely = (shares.verdict == LIKELY) & ~self.is_corrected
        if is_likely[0]:
            messages.add(_IN_THE_WHOLE(share=shares.share[0], lower=shares.lower[0], upper=shares.upper[0]))
        if is_likely[1:].any():
            areas = [self._in_words(area, lift) for area in range(1, len(is_likely)) if is_likely[area]]
            messages.add(_IN_AREAS(areas=areas))
        if self._has_fallen.any():
            names = ["", *(f"in {area} " for area in self.search.areas[1:])]
            places = [f"{names[own]}from {self.search.fell_in[own]:.0f}" for own in np.flatnonzero(self._has_fallen)]
            messages.add(_SUDDEN_FALL(places=places[:1] if self._has_fallen[0] else places))
        is_unknown = (shares.verdict == CANNOT_TELL) & ~self.is_corrected & ~self.is_marked & ~self._has_fallen
        if is_unknown.any():
            where = Phrase("from these data" if is_unknown[0] else "in {areas:# area}", areas=is_unknown.sum())
            messages.add(_CANNOT_TELL(where=where, upper=shares.upper[0 if is_unknown[0] else is_unknown].max()))

    def _in_words(self, area: int, lift: Floats | None) -> str:
        words = f"about {self.shares.share[area]:.0%}"
        if lift is not None and np.isfinite(lift[area]):
            words += f", which may lift the whole's index by {100 * lift[area]:.1f} points"
        return f"{self.search.areas[area]} ({words})"


def judge_missed_deaths(
    cohort: Cohort, background: Background, areas: Categories | None, *, alike: bool = True
) -> MissedDeaths:
    """Tracing that finds far fewer deaths than the search proves has itself missed them, and lifts no mark."""
    correction = cohort.correction
    if correction is None:
        search = search_for_missed_deaths(cohort, background, areas, alike=alike)
        return MissedDeaths(search, None, np.zeros(len(search.areas), dtype=bool))
    search = search_for_missed_deaths(correction.as_recorded(cohort), background, areas, alike=alike)
    groups = [Categories(np.zeros(len(cohort), dtype=np.int64), (ALL,)), *([areas] if areas else [])]
    unresolved = np.concatenate([correction.unresolved_share(cohort, group) for group in groups])
    traced = shares_by_tracing(correction, cohort, groups)
    misses_the_dead = (search.shares.verdict == LIKELY) & (traced.share < _FAR_FEWER * search.shares.lower)
    return MissedDeaths(search, traced, (unresolved <= STATUS_SHARE) & ~misses_the_dead)


def shares_by_tracing(correction: Correction, cohort: Cohort, groups: list[Categories]) -> Shares:
    """The upper limit allows that all those who were not found had died."""

    def shares(not_found: NotFound) -> Floats:
        missed, deaths = np.concatenate([correction.deaths_missed(cohort, own, not_found) for own in groups], axis=-1)
        return ratio(missed, deaths)

    by_imputation = shares("like the found")
    most = shares("dead") if correction.any_not_found else by_imputation
    share = by_imputation.mean(axis=0)
    margin = normal_quantile(_LEVEL) * correction.spread(_LEVEL) * np.linalg.norm(by_imputation - share, axis=0)
    return Shares(share, np.maximum(share - margin, 0), np.minimum(most.mean(axis=0) + margin, 1))
