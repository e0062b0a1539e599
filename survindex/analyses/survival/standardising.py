"""Age standardisation: which standard each group takes, and the weights that follow from it."""

from dataclasses import dataclass

import numpy as np

from survindex.analyses.survival.groups import Group
from survindex.base.conventions import ALL, Floats
from survindex.base.options import Source
from survindex.base.problems import Messages
from survindex.cohort.cohort import Cohort
from survindex.cohort.standards import BY_SITE, Standard, parse_age_range, read_standard, standard_for_site


@dataclass(frozen=True)
class AgePart:
    """A group's patients in one age group of its standard."""

    ages: str
    weight: float
    group: Group


class AgeStandards:
    """The standard that the user chose, which may differ by site. Each is read once."""

    def __init__(self, source: Source | None, age_range: str | None, messages: Messages) -> None:
        self._source = source
        self._by_site = isinstance(source, str) and source.lower() == BY_SITE
        self._age_range = parse_age_range(age_range)
        self._messages = messages
        self._already_read: dict[str, Standard] = {}

    def ages_covered(self) -> tuple[float, float]:
        """The ages asked for, or else the standard's. Those chosen by site all cover the same ages."""
        if self._age_range is not None:
            return self._age_range
        if self._source is None:
            return 0, np.inf
        return self._read("icss1" if self._by_site else self._source).age_groups.range

    def of(self, cohort: Cohort, group: Group) -> Standard | None:
        if self._source is None:
            return None
        if not self._by_site:
            return self._read(self._source)
        cancers = [cohort.cancer.labels[code] for code in np.unique(cohort.cancer.codes[group.rows])]
        return self._read(
            standard_for_site({label: cohort.cancer_in_words(label) for label in cancers}, self._messages)
        )

    def parts(self, cohort: Cohort, group: Group) -> list[AgePart]:
        """The age groups of the group's standard that have weight. With no standard, the whole group is one part."""
        standard = self.of(cohort, group)
        if standard is None:
            return [AgePart(ALL, 1.0, group)]
        age_group = standard.age_groups.assign(cohort.age[group.rows])
        parts = []
        for code, (ages, weight) in enumerate(zip(standard.age_groups.labels, standard.weights, strict=True)):
            if weight > 0:
                own = Group(group.labels, group.rows[age_group == code], set_aside=0, ages=ages)
                parts.append(AgePart(ages, weight, own))
        return parts

    def _read(self, source: Source) -> Standard:
        key = source if isinstance(source, str) else ""
        if key not in self._already_read:
            self._already_read[key] = read_standard(source, self._age_range, self._messages)
        return self._already_read[key]


def brenner_weights(cohort: Cohort, parts: list[AgePart]) -> Floats:
    """The standard's share over the age group's own share of those followed from diagnosis (Brenner and others 2004).

    Patients outside the parts have 0.
    """
    from_diagnosis = cohort.entry == 0
    counts = np.array([from_diagnosis[part.group.rows].sum() or len(part.group.rows) for part in parts])
    weight = np.zeros(len(cohort))
    for part, count in zip(parts, counts, strict=True):
        weight[part.group.rows] = part.weight * counts.sum() / max(count, 1)
    return weight


def model_weights(cohort: Cohort, parts: list[AgePart]) -> Floats:
    """A model's predictions are averaged over those followed from diagnosis, if every age group has some."""
    weight = brenner_weights(cohort, parts)
    from_diagnosis = cohort.entry == 0
    if all(from_diagnosis[part.group.rows].any() for part in parts):
        return np.where(from_diagnosis, weight, 0.0)
    return weight
