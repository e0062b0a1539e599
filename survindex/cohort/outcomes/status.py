"""Vital status from codes or labels. A coding that could be upside down is never guessed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Bools, Ints
from survindex.base.options import Many, comma_separated, several
from survindex.base.problems import InputError, Phrase, Place, Problem, Setting, error, joined, note, warning
from survindex.base.values import as_text, distinct, value_key
from survindex.cohort.outcomes.status_dates import likely_alive, status_from_death_date
from survindex.cohort.outcomes.status_words import Vital, clear_meaning, yes_or_no
from survindex.cohort.outcomes.unknown_status import doubt_unknown_status
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.quoting import FEWEST_TO_QUOTE

__all__ = ["Vital", "codes_option", "named_values", "read_status"]

_UNCLEAR = error("status-unclear", "{place}: the meaning of {values:list} is not clear. {answers}")
_LEFT_OVER = error(
    "status-codes-left-over",
    "{place}: the meaning of {values:list} is not clear. "
    "Add each to <dead> or <lost>, or give {alive}, and the rest are excluded as unknown.",
)
_NO_ROW = "{option}: no row of {place}, is {values:list}."
_NO_DEAD_CODE_FOUND = error("dead-codes-absent", _NO_ROW)
_CODE_NOT_FOUND = warning("status-code-absent", _NO_ROW)
_TWO_MEANINGS = error("status-code-given-twice", "One status is given to both {first} and {second}.")
_MEANINGS = note("status-meanings", "Vital status: {meanings}")

_BY_DATES = "The dates suggest {answer}. Check that against your code book. "
_ONLY_THE_LIVING = "The dates suggest {alive}. Give <dead> with those of {others:list} that mean dead. "
_EITHER_WAY = "The file does not show which way round they are. As your code book says, give {one}, or {other}. "
_SHARE_OUT = "Name the codes for dead and alive, as your code book has them, with {answer}. "
_BESIDE_THE_CLEAR = (
    "For dead, give {dead}. For alive, give {alive}. For lost, give {lost}. For unknown, give {unknown}."
)
_THE_REST = "Name any that mean lost to follow-up with <lost>. Other values are then excluded as unknown."

_EMPTY = Phrase("(empty)")
_USUALLY_UNKNOWN = ("9", "99")


@dataclass(frozen=True)
class _Code:
    """One value of the status column, in all its spellings."""

    key: str
    text: str
    label: str
    labelled: Vital | None
    """What its label means, if that is clear."""
    spellings: frozenset[str]
    records: int

    @property
    def is_quotable(self) -> bool:
        """A rare value may be a remark that names someone, whatever word it starts with."""
        return self.records >= FEWEST_TO_QUOTE or not self.text


def read_status(file: CaseFile) -> Ints:
    """Each row's Vital: as the options say, or else as a clear label says, or else by 0 and 1."""
    return _StatusColumn(file).read() if "status" in file.mapping else status_from_death_date(file)


class _StatusColumn:
    def __init__(self, file: CaseFile) -> None:
        table, column = file.table, file.mapping["status"]
        self._file = file
        self._place = Place(table.name, column)
        positions, values = distinct(table.frame[column])
        keys = list(map(value_key, values))
        order = {key: position for position, key in enumerate(sorted(set(keys)))}
        self._positions = np.array([order[key] for key in keys], dtype=np.int64)[positions]
        records = np.bincount(self._positions, minlength=len(order))
        spelling = dict(zip(reversed(keys), reversed(values), strict=True))
        self._codes = []
        for key, count in zip(order, records.tolist(), strict=True):
            value = spelling[key]
            label = table.label(column, value)
            spellings = frozenset(table.spellings(column, value))
            self._codes.append(_Code(key, as_text(value), label, clear_meaning(label), spellings, count))
        self._meanings = self._named()

    def read(self) -> Ints:
        options = self._file.options
        self._follow_labels()
        left = [code for code in self._codes if code not in self._meanings]
        if left and not several(options.dead):
            self._meanings |= self._as_yes_or_no(left)
        elif left and not several(options.alive):
            self._meanings |= self._as_the_living(left)
        self._meanings = dict.fromkeys(self._codes, Vital.UNKNOWN) | self._meanings
        self._file.messages.add(self._meanings_note())
        vital = np.array([self._meanings[code] for code in self._codes], dtype=np.int64)[self._positions]
        unknown = {code.text: self._rows([code]) for code in self._of(Vital.UNKNOWN) if code.records >= FEWEST_TO_QUOTE}
        doubt_unknown_status(self._file, vital, unknown, self._usual_codes())
        return vital

    def _usual_codes(self) -> dict[Vital, str]:
        """The commonest code of each meaning."""
        in_order = sorted(self._codes, key=lambda code: code.records)
        return {self._meanings[code]: code.text for code in in_order if code.is_quotable}

    def _named(self) -> dict[_Code, Vital]:
        """The meanings that `dead`, `alive` and `lost` give."""
        options = self._file.options
        meanings: dict[_Code, Vital] = {}
        known = {spelling for code in self._codes for spelling in (*code.spellings, code.text)}
        for vital, given in ((Vital.DEAD, options.dead), (Vital.ALIVE, options.alive), (Vital.LOST, options.lost)):
            names = named_values(given, known)
            absent = [name for name in names if value_key(name) not in known]
            if absent:
                nobody_died = vital == Vital.DEAD and absent == names and len(self._codes) > 1
                kind = _NO_DEAD_CODE_FOUND if nobody_died else _CODE_NOT_FOUND
                self._file.messages.add(kind(self._place, option=_option_for(vital), values=absent))
            wanted = set(map(value_key, names))
            for code in (code for code in self._codes if code.spellings & wanted):
                if code in meanings:
                    first = _option_for(meanings[code])
                    raise InputError(_TWO_MEANINGS(self._place, first=first, second=_option_for(vital)))
                meanings[code] = vital
        return meanings

    def _is_overturned(self, label: Vital, named: Vital) -> bool:
        """Whether the options give every code with this label the opposite meaning."""
        meanings = [self._meanings.get(code) for code in self._codes if code.labelled == label]
        return bool(meanings) and all(meaning == named for meaning in meanings)

    def _follow_labels(self) -> None:
        """Once `dead` is given, it names all the dead."""
        doubted = {Vital.DEAD} if several(self._file.options.dead) else set()
        if self._is_overturned(Vital.DEAD, Vital.ALIVE):
            doubted.add(Vital.ALIVE)
        for code in self._codes:
            if code.labelled is not None and code.labelled not in doubted:
                self._meanings.setdefault(code, code.labelled)

    def _as_yes_or_no(self, left: list[_Code]) -> dict[_Code, Vital]:
        usual = yes_or_no(self._file.table, self._file.mapping["status"])
        overturned = any(usual.get(code.key) == Vital.DEAD for code in self._of(Vital.ALIVE))
        if overturned or any(code.key not in usual for code in left):
            raise InputError(_UNCLEAR(self._where(left), values=self._shown(left), answers=self._answers(left)))
        return {code: usual[code.key] for code in left}

    def _as_the_living(self, left: list[_Code]) -> dict[_Code, Vital]:
        """One code that is left, beside those of the dead, means alive."""
        living = self._of(Vital.ALIVE)
        is_labelled = left[0].labelled is not None and not self._is_overturned(Vital.ALIVE, Vital.DEAD)
        if len(left) > 1 or is_labelled or living:
            alive = _naming(Vital.ALIVE, living or self._survivors(left))
            raise InputError(_LEFT_OVER(self._where(left), values=self._shown(left), alive=alive))
        return {left[0]: Vital.ALIVE}

    def _of(self, vital: Vital) -> list[_Code]:
        return [code for code in self._codes if self._meanings.get(code) == vital]

    def _rows(self, codes: Iterable[_Code]) -> Bools:
        chosen = set(codes)
        return np.array([code in chosen for code in self._codes])[self._positions]

    def _where(self, codes: Iterable[_Code]) -> Place:
        return self._file.where("status", self._rows(codes))

    def _survivors(self, left: list[_Code]) -> list[_Code]:
        """Those of these codes that the dates show to mean alive."""
        judged = [code for code in left if code.is_quotable and code.key not in _USUALLY_UNKNOWN]
        dead = self._of(Vital.DEAD)
        groups = [self._rows([code]) for code in judged] + ([self._rows(dead)] if dead else [])
        alive = likely_alive(self._file, groups) or []
        return [code for code, is_alive in zip(judged, alive, strict=False) if is_alive]

    def _answers(self, left: list[_Code]) -> Phrase:
        """With this file's codes. One way round is put forward only if the dates show it."""
        dead, alive = self._of(Vital.DEAD), self._of(Vital.ALIVE)
        common = [code for code in left if code.is_quotable]
        if dead and alive and len(common) == 1:
            return Phrase(
                _BESIDE_THE_CLEAR,
                dead=_both([*dead, *common], alive),
                alive=_both(dead, [*alive, *common]),
                lost=_naming(Vital.LOST, common),
                unknown=Setting("unknown", f"status={common[0].text}"),
            )
        common = [code for code in common if code.key not in _USUALLY_UNKNOWN]
        if not common or (len(common) == 1 and bool(dead) != bool(alive)):
            advice = Phrase("Give {answer}. ", answer=_both(dead or common, alive or common))
        elif survivors := self._survivors(common):
            others = [code for code in common if code not in survivors]
            advice = Phrase(_BY_DATES, answer=_both([*dead, *others], [*alive, *survivors]))
            if others and len(dead) + len(others) > 1:  # the lost leave early, as the dead do
                living = _naming(Vital.ALIVE, [*alive, *survivors])
                advice = Phrase(_ONLY_THE_LIVING, alive=living, others=self._shown([*dead, *others]))
        elif len(common) == 2 and not dead and not alive:
            advice = Phrase(_EITHER_WAY, one=_both(common[1:], common[:1]), other=_both(common[:1], common[1:]))
        else:
            advice = Phrase(_SHARE_OUT, answer=_both([], []))
        return joined("", [advice, Phrase(_THE_REST)])

    def _shown(self, codes: Sequence[_Code]) -> list[str | Phrase]:
        shown: list[str | Phrase] = []
        for code in codes:
            if code.is_quotable:
                shown.append(code.text or _EMPTY if code.label == code.text else f"{code.text} ({code.label})")
        if rare := [code for code in codes if not code.is_quotable]:
            template = "a rare value (in {place.example})" if len(rare) == 1 else "rare values (as in {place.example})"
            shown.append(Phrase(template, place=self._where(rare)))
        return shown

    def _meanings_note(self) -> Problem:
        clauses = [
            Phrase("{vital} = {values:list}", vital=vital.name.lower(), values=self._shown(codes))
            for vital in Vital
            if (codes := self._of(vital))
        ]
        return _MEANINGS(self._place, meanings=joined("; ", clauses))


def _option_for(vital: Vital) -> Setting:
    return Setting(vital.name.lower())


def _naming(vital: Vital, codes: Iterable[_Code]) -> Setting:
    return codes_option(vital.name.lower(), [code.text for code in codes if code.is_quotable])


def _both(dead: Iterable[_Code], alive: Iterable[_Code]) -> Phrase:
    return joined(" ", [_naming(Vital.DEAD, dead), _naming(Vital.ALIVE, alive)])


def codes_option(option: str, codes: Sequence[str]) -> Setting:
    """An option that names these codes, as `named_values` reads them."""
    if any("," in code for code in codes):
        return Setting(option, tuple(codes))
    return Setting(option, ",".join(codes) or "CODES")


def named_values(given: Many, known: set[str]) -> list[str]:
    """Split at commas, unless the whole is a label that holds one. `2,0` is two codes, unless a cell is written so."""
    names: list[str] = []
    for item in several(given):
        is_label = value_key(item) in known and not item.replace(",", "").isdecimal()
        names += [item] if is_label or item in known else comma_separated(item)
    return names
