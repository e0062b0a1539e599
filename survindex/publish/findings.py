"""Sentences written from the numbers. A change is a rise or a fall only if its interval excludes zero."""

from typing import Any

import pandas as pd

from survindex.base.conventions import ALL
from survindex.base.values import listed
from survindex.display.wording import MEANINGS, percent, years_text
from survindex.publish.publication import Publication, span_text


def _caveat(*statuses: str) -> str:
    return "".join(f" This is {MEANINGS[status]}." for status in MEANINGS if status in statuses)


def trend_findings(publication: Publication) -> list[str]:
    rows = publication.overall_changes.loc[lambda t: t["cancer"] == ALL].dropna(subset="change")
    rows = rows if len(rows) <= 3 else rows[rows["time"] == publication.time]
    first, last = (span_text(period, period) for period in (publication.periods[0], publication.latest))
    estimates = publication.headline.set_index(["period", "time"])["estimate"]

    def sentence(row: Any) -> str:
        before, after = (f"{percent(estimates[period, row.time])}%" for period in (row.from_period, row.to_period))
        subject = f"Survival at {years_text(row.time)}"
        if row.lower <= 0 <= row.upper:
            said = f"{subject} was {before} in {first} and {after} in {last}. "
            said += "That is no clear change: chance could explain it."
        else:
            low, high = sorted(map(abs, (row.lower, row.upper)))
            said = (
                f"{subject} {'rose' if row.change > 0 else 'fell'} from {before} in {first} to {after} in {last}, by "
                f"{percent(abs(row.change))} points (between {percent(low)} and {percent(high)})."
            )
        return said + _caveat(row.status)

    return list(map(sentence, rows.itertuples())) or [
        "There are too few periods or patients to say whether survival has changed."
    ]


def cancer_findings(publication: Publication) -> list[str]:
    said, at = [], f"at {publication.facts['time']}"
    rows = publication.at_time(publication.ranked).dropna(subset="estimate")
    if len(rows) > 1:
        best, worst = rows.iloc[0], rows.iloc[-1]
        said.append(
            f"Of the cancers with enough patients, survival {at} is highest for {best['cancer']} "
            f"({percent(best['estimate'])}%) and lowest for {worst['cancer']} ({percent(worst['estimate'])}%)."
            f"{_caveat(best['status'], worst['status'])}"
        )
    parts = publication.at_time(publication.overall_changes).loc[lambda t: t["cancer"] != ALL]
    for clear, verb in (
        ((parts[parts["lower"] > 0], "raised"), (parts[parts["upper"] < 0], "lowered")) if len(parts) > 1 else ()
    ):
        if len(top := clear.sort_values("change", key=abs, ascending=False).head(3)):
            names = listed(f"{cancer} ({100 * change:+.1f})" for cancer, change in top[["cancer", "change"]].to_numpy())
            said.append(f"The cancers that {verb} the index {at} most, in points: {names}.{_caveat(*top['status'])}")
    return said


def area_findings(publication: Publication) -> list[str]:
    rows = publication.funnel
    if rows.empty:
        return []
    said = [
        f"Of {len(rows)} areas with enough patients, {(rows['outlier'] == 'no').sum()} are within the range of chance."
    ]
    for outlier, words in (("low", "Clearly below"), ("high", "Clearly above")):
        if len(part := rows[rows["outlier"] == outlier]):
            names = listed(part["area"], 6)
            said.append(
                f"{words} the whole population at {publication.facts['time']}: {names}.{_caveat(*part['status'])}"
            )
    saved = publication.results.avoidable.loc[lambda t: (t["cancer"] == ALL) & (t["period"] == publication.latest)]
    if deaths := saved.loc[saved["area"].isin(rows.loc[rows["outlier"] == "low", "area"]), "avoidable"].sum():
        said.append(
            f"At the whole population's survival, the areas below it would have had about {deaths:,.0f} fewer "
            "deaths within five years."
        )
    return said


def quality_findings(publication: Publication) -> list[str]:
    row = publication.at_time(publication.in_latest()).iloc[0]
    if publication.results.run["settings"]["follow_up"] == "passive":
        return [
            "Follow-up was passive, so loss is not measurable. Deaths that were missed would make survival look better."
        ]
    shares = (
        (row["lost_share"], "of patients were lost to follow-up"),
        (row["excluded_share"], "of records had no follow-up"),
    )
    return [
        f"In {publication.facts['period']}, {share:.0%} {what}."
        for share, what in shares
        if pd.notna(share) and share >= 0.05
    ]
