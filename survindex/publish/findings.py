"""Sentences written from the numbers. A change is a rise or a fall only if its interval excludes zero."""

from typing import Any

import pandas as pd

from survindex.base.conventions import ALL
from survindex.base.values import counted, listed
from survindex.display.wording import MEANINGS, percent, years_text
from survindex.publish.missed_deaths import marked_areas, quality_sentences, unchecked_areas
from survindex.publish.publication import Publication, span_text

_MOST_TREND_SENTENCES = 3
_LEAST_PERIODS_FOR_AVERAGE = 3
_MOST_CANCERS_NAMED = 3
_MOST_AREAS_NAMED = 6
_NOTABLE_SHARE = 0.05


def _caveat(*statuses: str) -> str:
    return "".join(f" This is {MEANINGS[status]}." for status in MEANINGS if status in statuses)


def trend_findings(publication: Publication) -> list[str]:
    changes = publication.overall_changes
    changes = changes[changes["cancer"] == ALL].dropna(subset="change")
    if len(changes) > _MOST_TREND_SENTENCES:
        changes = publication.at_time(changes)
    if changes.empty:
        return ["There are too few periods or patients to say whether survival has changed."]
    said = [_trend_sentence(publication, row) + _caveat(str(row.status)) for row in changes.itertuples()]
    return said + _average_change(publication)


def _average_change(publication: Publication) -> list[str]:
    """With two periods it would only repeat the change between them."""
    trends = publication.at_time(publication.results.trends)
    rows = trends[(trends["area"] == ALL) & (trends["cancer"] == ALL) & (trends["status"] == "ok")]
    if rows.empty or len(publication.periods) < _LEAST_PERIODS_FOR_AVERAGE:
        return []
    row = rows.iloc[0]
    return [
        f"Over {span_text(row['from_period'], row['to_period'])}, survival at {publication.facts['time']} changed by "
        f"{100 * row['yearly_change']:+.2f} points a year on average "
        f"(between {100 * row['lower']:+.2f} and {100 * row['upper']:+.2f})."
    ]


def _trend_sentence(publication: Publication, row: Any) -> str:
    estimates = publication.headline.set_index(["period", "time"])["estimate"]

    def figure_in(period: str) -> str:
        return f"{percent(estimates[period, row.time])}% in {span_text(period, period)}"

    before = figure_in(row.from_period)
    after = figure_in(row.to_period)
    subject = f"Survival at {years_text(row.time)}"
    if row.lower <= 0 <= row.upper:
        return f"{subject} was {before} and {after}. That is no clear change: chance could explain it."
    verb = "rose" if row.change > 0 else "fell"
    least, most = sorted([abs(row.lower), abs(row.upper)])
    return (
        f"{subject} {verb} from {before} to {after}, by "
        f"{percent(abs(row.change))} points (between {percent(least)} and {percent(most)})."
    )


def cancer_findings(publication: Publication) -> list[str]:
    time = publication.facts["time"]
    said = []
    rows = publication.at_time(publication.ranked).dropna(subset="estimate")
    if len(rows) > 1:
        best = rows.iloc[0]
        worst = rows.iloc[-1]
        said.append(
            f"Of the cancers with enough patients, survival at {time} is highest for {best['cancer']} "
            f"({percent(best['estimate'])}%) and lowest for {worst['cancer']} ({percent(worst['estimate'])}%)."
            f"{_caveat(best['status'], worst['status'])}"
        )
    changes = publication.at_time(publication.overall_changes)
    parts = changes[changes["cancer"] != ALL]
    if len(parts) > 1:
        said += _largest_parts(parts[parts["lower"] > 0], "raised", time)
        said += _largest_parts(parts[parts["upper"] < 0], "lowered", time)
    return said


def _largest_parts(parts: pd.DataFrame, verb: str, time: str) -> list[str]:
    if parts.empty:
        return []
    top = parts.sort_values("change", key=abs, ascending=False).head(_MOST_CANCERS_NAMED)
    names = listed(f"{cancer} ({100 * change:+.1f})" for cancer, change in top[["cancer", "change"]].to_numpy())
    return [f"The cancers that {verb} the index at {time} most, in points: {names}.{_caveat(*top['status'])}"]


def area_findings(publication: Publication) -> list[str]:
    missed = publication.results.missed_deaths
    is_marked = publication.funnel["area"].isin(marked_areas(missed))
    rows = publication.funnel[~is_marked]
    if rows.empty:
        return ["The areas cannot be compared, because deaths seem to have been missed."] if is_marked.any() else []
    within = (rows["outlier"] == "no").sum()
    verb = "is" if within == 1 else "are"
    below = rows[rows["outlier"] == "low"]
    above = rows[rows["outlier"] == "high"]
    said = [f"Of {counted(len(rows), 'area')} with enough patients, {within} {verb} within the range of chance."]
    whole = "the whole population"
    if is_marked.any():
        whole = "the areas with sound follow-up"
        names = listed(publication.funnel.loc[is_marked, "area"], _MOST_AREAS_NAMED)
        said.append(f"Not compared, because deaths seem to have been missed there: {names}.")
    time = publication.facts["time"]
    for side, outliers in (("below", below), ("above", above)):
        if len(outliers):
            names = listed(outliers["area"], _MOST_AREAS_NAMED)
            said.append(f"Clearly {side} {whole} at {time}: {names}.{_caveat(*outliers['status'])}")
    if unchecked := [area for area in above["area"] if area in unchecked_areas(missed)]:
        said.append(f"Missed deaths, which would look the same, cannot be ruled out in {listed(unchecked)}.")
    avoidable = publication.results.avoidable
    totals = avoidable[(avoidable["cancer"] == ALL) & (avoidable["period"] == publication.latest)]
    totals = totals[totals["area"].isin(below["area"])]
    deaths = totals["avoidable"].sum()
    if deaths:
        said.append(
            f"At the survival of {whole}, the areas below it would have had about {deaths:,.0f} fewer "
            f"deaths within five years.{_caveat(*totals['status'])}"
        )
    return said


def quality_findings(publication: Publication) -> list[str]:
    said = quality_sentences(publication.results.missed_deaths)
    if publication.results.run["settings"]["follow_up"] == "passive":
        return said or [
            "Follow-up was passive, so loss is not measurable. Deaths that were missed would make survival look better."
        ]
    row = publication.at_time(publication.in_latest()).iloc[0]
    period = publication.facts["period"]
    if row["lost_share"] >= _NOTABLE_SHARE:
        said.append(f"In {period}, {row['lost_share']:.0%} of patients were lost to follow-up.")
    if row["excluded_share"] >= _NOTABLE_SHARE:
        said.append(f"In {period}, {row['excluded_share']:.0%} of records had no follow-up.")
    return said
