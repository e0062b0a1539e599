"""The disclosed results with the office's wording: all that a report, brief or dashboard may draw on."""

from functools import cached_property

import pandas as pd

from survindex.analyses.index.tables import rows_split_by
from survindex.base.conventions import ALL
from survindex.base.values import value_key
from survindex.display.wording import count_text, level_text, usual_time, years_text
from survindex.publish.contents import SavedResults
from survindex.publish.missed_deaths import headline_doubt
from survindex.publish.template import Template

_MOST_TIMES_IN_A_CHART = 4
_USUAL_TIMES = (1, 5, 10)
_PEOPLE = {"male": "men", "female": "women"}


class Publication:
    """It is given only what `disclose` lets through, so no document can reach the analyst's results."""

    def __init__(self, results: SavedResults, template: Template) -> None:
        self.results = results
        self.template = template
        self.headline = results.headline
        self.periods: list[str] = results.run["periods_with_patients"] or [ALL]
        self.latest: str = self.periods[-1]
        self.time: float = usual_time(self.headline)
        self.without = results.without[results.without["cancer"].map(value_key) == value_key(template.without)]
        self._splits: dict[tuple[str, ...], pd.DataFrame] = {}
        self._whole = results.index[results.index["area"] == ALL]
        self.facts = {
            "patients": count_text(results.run["counts"]["analysed"], template.min_patients),
            "periods": span_text(self.periods[0], self.latest),
            "period": span_text(self.latest, self.latest),
            "diagnosed": "followed up" if results.run["settings"]["window"] else "diagnosed",
            "time": years_text(self.time),
            "level": level_text(results.run["settings"]["level"]),
            "minimum": str(template.min_patients),
            "without": template.without,
        }
        self.doubt = headline_doubt(results.missed_deaths)
        self.words = template.words(self.facts)
        if template.round_counts:
            self.words["suppressed"] += f" {self.words['rounded']}"

    def split(self, *factors: str) -> pd.DataFrame:
        if factors not in self._splits:
            self._splits[factors] = rows_split_by(self.results.index if "area" in factors else self._whole, *factors)
        return self._splits[factors]

    def in_latest(self, *factors: str) -> pd.DataFrame:
        rows = self.split(*factors)
        return rows[rows["period"] == self.latest]

    def by_cancer(self, *, by_age: bool = False) -> pd.DataFrame:
        """The rows for each cancer, with a `name`. They are one sex's, and say so, if more of its rows are shown."""
        both = self.split("cancer", "age_group") if by_age else self.split("cancer")
        parts = [both.assign(name=both["cancer"])[~both["cancer"].isin(list(self._shown_by_sex))]]
        cells = self.results.cells
        by_sex = cells[cells["area"] == ALL] if by_age else self.split("cancer", "sex")
        for cancer, sex in self._shown_by_sex.items():
            own = by_sex[(by_sex["cancer"] == cancer) & (by_sex["sex"] == sex)]
            parts.append(own.assign(name=f"{cancer} ({_PEOPLE[sex]})"))
        order = pd.Index(both["cancer"].unique())
        return pd.concat(parts).sort_values("cancer", key=order.get_indexer, kind="stable", ignore_index=True)

    @cached_property
    def _shown_by_sex(self) -> dict[str, str]:
        """The cancers that are mostly of one sex, and of which that sex has more figures than both together."""
        whole = pd.concat([self._whole, self.results.cells[self.results.cells["area"] == ALL]])
        figures = whole.groupby(["cancer", "sex"])[["estimate", "patients"]].count().sum(axis=1)
        mostly = self.results.run["mostly_of_one_sex"].items()
        return {cancer: sex for cancer, sex in mostly if figures.get((cancer, sex), 0) > figures.get((cancer, ALL), 0)}

    def at_main_times(self, rows: pd.DataFrame) -> pd.DataFrame:
        """Of more than four times, charts show three. The main tables and the exports have them all."""
        times = sorted(self.headline["time"].unique())
        if len(times) > _MOST_TIMES_IN_A_CHART:
            usual = [time for time in times if time in _USUAL_TIMES]
            times = usual if len(usual) > 1 else [times[0], times[-1]]
        return rows[rows["time"].isin([*times, self.time])]

    def at_time(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The rows for the time since diagnosis that the report leads with."""
        return rows[rows["time"] == self.time]

    @cached_property
    def ranked(self) -> pd.DataFrame:
        """The latest period's cancers, from the highest survival down. Empty if there is only one."""
        rows = self.by_cancer()
        rows = rows.assign(cancer=rows["name"])[rows["period"] == self.latest]
        ranks = rows[rows["time"] == self.time].set_index("cancer")["estimate"]
        ordered = rows.sort_values("cancer", key=lambda names: -names.map(ranks), kind="stable")
        return ordered if len(ranks) > 1 and ranks.notna().any() else rows.iloc[:0]

    @cached_property
    def by_sex_and_age(self) -> pd.DataFrame:
        """The rows for each sex, then those for each age group, named in a `group` column."""
        sexes = self.split("sex")
        ages = self.split("age_group")
        parts = [sexes.assign(group=sexes["sex"].str.capitalize()), ages.assign(group="Aged " + ages["age_group"])]
        return pd.concat([part if part["group"].nunique() > 1 else part.iloc[:0] for part in parts])

    @cached_property
    def overall_changes(self) -> pd.DataFrame:
        """The whole population's change from the first period to the last, with each cancer's part."""
        rows = self.results.changes
        return rows[
            (rows["area"] == ALL) & (rows["from_period"] == self.periods[0]) & (rows["to_period"] == self.latest)
        ]

    @cached_property
    def funnel(self) -> pd.DataFrame:
        rows = self.results.funnel
        return rows[(rows["period"] == self.latest) & (rows["time"] == self.time)].dropna(subset="estimate")


def span_text(first: str, last: str) -> str:
    """`1980-2004` from the first and last period, or `periods 1 to 4` for a file's own codes."""
    if first == ALL:
        return "the years studied"
    if all(len(year) == 4 and year.isdecimal() for year in (first[:4], last[-4:])):
        return first if first == last else f"{first[:4]}-{last[-4:]}"
    return f"period {first}" if first == last else f"periods {first} to {last}"
