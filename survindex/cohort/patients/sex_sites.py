"""What the cancers say about who is a man and who a woman. The sites proper are read later, and need the sex."""

import re
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from survindex.base.conventions import Ints
from survindex.base.values import as_text, convert
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.labels import without_accents
from survindex.cohort.patients.sex_codes import FEMALE, MALE, UNKNOWN
from survindex.cohort.times.heaps import is_beyond_chance


class _Site(IntEnum):
    OTHER = 0
    OF_MEN = 1
    OF_WOMEN = 2
    BREAST = 3


_CATEGORIES = {_Site.OF_MEN: range(60, 64), _Site.OF_WOMEN: range(51, 59), _Site.BREAST: range(50, 51)}
_NAMES = {
    _Site.OF_MEN: r"prostat|testi[sc]|testes|hoden|penis|penile|pene\b|male genital",
    _Site.OF_WOMEN: r"cervix|cervice|cervical( cancer)?$|uter(us|i|o)|ovar|ovair|vulv|vagin|endometri|female genital",
    _Site.BREAST: r"breast|mama\b|mamma\b|mammakarz|mammella|sein\b|brust",
}
_MOST_ROWS = 20_000
FEWEST_OF_ONE_SEX = 5
MOST_SLIPS = 0.05
MOST_BY_CHANCE = 1e-4
_USUAL_SLIPS = 0.015
"""The share of one sex's cancers that the other may have, by slips or as breast cancer in men."""


@dataclass(frozen=True)
class SiteCounts:
    """The records in a sample of the file, by group."""

    records: Ints
    of_men: Ints
    of_women: Ints
    breast: Ints

    def _by_sex(self) -> dict[int, Ints]:
        return {MALE: self.of_men, FEMALE: self.of_women + self.breast}

    def leaning(self, group: int) -> int:
        """The sex that nearly all of a group's telling cancers belong to, if there is one."""
        cancers = {sex: int(counts[group]) for sex, counts in self._by_sex().items()}
        least = max(FEWEST_OF_ONE_SEX, (1 - MOST_SLIPS) * sum(cancers.values()))
        return next((sex for sex, count in cancers.items() if count >= least), UNKNOWN)

    def is_of_one_sex(self, group: int) -> bool:
        """Whether a group leans further than patients taken at random would."""
        sex = self.leaning(group)
        if sex == UNKNOWN:
            return False
        own = self._by_sex()[sex]
        both = self.of_men + self.of_women + self.breast
        share = float(own.sum() / both.sum())
        return share < 1 and is_beyond_chance(int(own[group]), int(both[group]), share, MOST_BY_CHANCE)

    def has_both_sexes(self, group: int) -> bool:
        """Whether a group has more of each sex's cancers than slips explain."""
        return all(
            counts[group] >= max(FEWEST_OF_ONE_SEX, 2 * _USUAL_SLIPS * counts.sum())
            and is_beyond_chance(int(counts[group]), int(counts.sum()), _USUAL_SLIPS, MOST_BY_CHANCE)
            for counts in self._by_sex().values()
        )


def count_sites(file: CaseFile, group: Ints, groups: int) -> SiteCounts:
    """`group` numbers each row's group, from 0 up to `groups`."""
    rows = np.arange(len(group))
    if len(rows) > _MOST_ROWS:
        rows = np.sort(np.random.default_rng(0).choice(len(rows), _MOST_ROWS, replace=False))
    site = np.zeros(len(rows), dtype=np.int64)
    for field in ("icd10", "topography", "cancer"):
        if field in file.mapping:
            site = np.where(site == _Site.OTHER, _sites(file, field, rows), site)
    counts = np.bincount(group[rows] * len(_Site) + site, minlength=groups * len(_Site)).reshape(groups, len(_Site))
    return SiteCounts(counts.sum(axis=1), counts[:, _Site.OF_MEN], counts[:, _Site.OF_WOMEN], counts[:, _Site.BREAST])


def _sites(file: CaseFile, field: str, rows: Ints) -> Ints:
    column = file.mapping[field]

    def site(value: object) -> int:
        code = as_text(value).lower()
        if field == "topography" and re.fullmatch(r"\d\d\.?\d", code):
            code = f"c{code}"
        return _by_code(code) or _by_name(file.table.label(column, value))

    return convert(file.table.frame[column].iloc[rows], site)


def _by_code(text: str) -> _Site:
    found = re.match(r"c(\d\d)", text, re.ASCII)
    return next((site for site, codes in _CATEGORIES.items() if found and int(found[1]) in codes), _Site.OTHER)


def _by_name(label: str) -> _Site:
    """A name that fits two kinds of site, or that says whose breast it is, shows nothing."""
    text = without_accents(label).casefold().replace("_", " ")
    if re.search(r"\b(male breast|breast\W+male|non|not|except|excluding)\b", text):
        return _Site.OTHER
    fitting = [site for site, names in _NAMES.items() if re.search(rf"\b({names})", text)]
    return fitting[0] if len(fitting) == 1 else _Site.OTHER
