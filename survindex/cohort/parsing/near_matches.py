"""Labels that are probably one label, spelt in two ways."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import combinations

import numpy as np

from survindex.base.problems import Messages, Phrase, Place, Setting, joined, warning
from survindex.cohort.categories import read_categories
from survindex.cohort.parsing.labels import without_accents
from survindex.cohort.parsing.quoting import FEWEST_TO_QUOTE
from survindex.files.table import Table

_NEARLY_MATCH = warning(
    "labels-nearly-match",
    "{place}: some labels nearly match, and are kept apart: {pairs}. To merge them, give {answer}.",
)

_MARK = re.compile(r"\d+|[ivx]{1,4}[a-c]?|[^\W\d]|[+<>≤≥=]|minus")
"""A word that tells one level from the next: a number, a numeral, a lone letter or a sign."""
_MINUS = re.compile(r"(?<=\S)[-–−](?!\w)|[-–−]$|(?<!\w)[-–−](?=\d)|-(?=ve\b)")
_WORD = re.compile(r"\d+|[+<>≤≥=]|[^\s\d!-/:-@\[-`{-~–−\u2018\u2019·]+")
_DIFFERENT_WORDS = (("este", "oeste"), ("ileum", "ilium"), ("micro", "macro"))
_SHORTEST_WITH_A_SLIP = 5
_SHORTEST_ABBREVIATION = 3
_ALIKE = 0.8
_MOST_LABELS = 5000
_MOST_PAIRS = 20


@dataclass(frozen=True)
class _Spelling:
    letters: str
    """Without case, accents, spaces or punctuation."""
    marks: tuple[str, ...]

    @classmethod
    def of(cls, label: str) -> "_Spelling":
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", without_accents(label))
        text = _MINUS.sub(" minus ", spaced.casefold())
        words = _WORD.findall(re.sub(r"['\u2019](?=\w)", "", text))
        return cls("".join(words), tuple(word for word in words if _MARK.fullmatch(word)))

    def is_near(self, other: "_Spelling") -> bool:
        if self.marks != other.marks or not self.letters:
            return False
        return self.letters == other.letters or _is_one_slip(self.letters, other.letters)

    def shortened(self) -> set[str]:
        """Two spellings that are near have one of these in common."""
        return {self.letters, *(self.letters[:cut] + self.letters[cut + 1 :] for cut in range(len(self.letters)))}


def _is_one_slip(one: str, other: str) -> bool:
    """A letter added, dropped or changed, or two swapped. Another first letter makes another word, as in atypical."""
    shorter, longer = sorted((one, other), key=len)
    if one[:1] != other[:1] or any(_differ_by(words, one, other) for words in _DIFFERENT_WORDS):
        return False
    at = next((i for i, letter in enumerate(shorter) if letter != longer[i]), len(shorter))
    if len(shorter) == len(longer) and shorter[at : at + 2] == longer[at : at + 2][::-1]:
        return len(longer) >= _SHORTEST_WITH_A_SLIP - 1 and shorter[at + 2 :] == longer[at + 2 :]
    rest = shorter[at + 1 :] if len(shorter) == len(longer) else shorter[at:]
    return len(longer) >= _SHORTEST_WITH_A_SLIP and rest == longer[at + 1 :]


def _differ_by(words: tuple[str, str], one: str, other: str) -> bool:
    return one.replace(*words) == other or other.replace(*words) == one


def could_be_meant_for(typed: str, label: str) -> bool:
    """Looser than for two labels of a file, since what was typed is known to match nothing. It may be cut short."""
    one, other = _Spelling.of(typed), _Spelling.of(label)
    if one.is_near(other):
        return True
    if one.marks != other.marks or one.letters[:1] != other.letters[:1] or len(one.letters) < _SHORTEST_ABBREVIATION:
        return False
    return other.letters.startswith(one.letters) or SequenceMatcher(None, one.letters, other.letters).ratio() >= _ALIKE


def _near_pairs(labels: Sequence[str]) -> Iterator[tuple[int, int]]:
    spellings = list(map(_Spelling.of, labels))
    alike: dict[tuple[str, tuple[str, ...]], list[int]] = {}
    for position, spelling in enumerate(spellings):
        for letters in spelling.shortened():
            alike.setdefault((letters, spelling.marks), []).append(position)
    candidates = {pair for positions in alike.values() for pair in combinations(positions, 2)}
    return (pair for pair in sorted(candidates) if spellings[pair[0]].is_near(spellings[pair[1]]))


def near_matches(table: Table, column: str, messages: Messages) -> None:
    """Warn of any such labels in a column, with the `rename` that merges each into its commonest spelling."""
    groups = read_categories(table, column)
    if len(groups.labels) > _MOST_LABELS:
        return
    pairs = list(_near_pairs(groups.labels))
    if not pairs:
        return
    counts = np.bincount(groups.codes + 1, minlength=len(groups.labels) + 1)[1:]
    clauses = []
    changes = []
    for slip, usual in list(_merges(pairs, counts.tolist()).items())[:_MOST_PAIRS]:
        old, new = groups.labels[slip], groups.labels[usual]
        if counts[slip] >= FEWEST_TO_QUOTE:
            clauses.append(Phrase("{old} and {new}", old=old, new=new))
        else:
            place = table.where(column, groups.codes == slip)
            clauses.append(Phrase("the value in {place.example} and {new}", place=place, new=new))
            old = "THAT-VALUE"
        changes.append(f"{column}:{old}={new}")
    if changes:
        answer = Setting("rename", tuple(changes) if len(changes) > 1 else changes[0])
        messages.add(_NEARLY_MATCH(Place(table.name, column), pairs=joined("; ", clauses), answer=answer))


def _merges(pairs: list[tuple[int, int]], counts: list[int]) -> dict[int, int]:
    """Each rarer spelling, with the one that it should join. That one can be quoted, and itself joins no other."""

    def rank(position: int) -> tuple[int, int]:
        return counts[position], position

    merges: dict[int, int] = {}
    ordered = [(min(pair, key=rank), max(pair, key=rank)) for pair in pairs]
    for slip, usual in sorted(ordered, key=lambda pair: rank(pair[1]), reverse=True):
        if counts[usual] >= FEWEST_TO_QUOTE:
            merges.setdefault(slip, merges.get(usual, usual))
    return merges
