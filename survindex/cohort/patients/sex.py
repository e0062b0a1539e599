"""Each patient's sex. A coding that could be either way round is settled by the cancers, or asked about."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from survindex.base.conventions import Bools, Ints
from survindex.base.problems import InputError, Phrase, Place, Setting, error, joined, note, question, warning
from survindex.base.values import SEX_NAMES, sex_code, value_key
from survindex.cohort.outcomes.status import codes_option, named_values
from survindex.cohort.parsing.case_file import CaseFile
from survindex.cohort.parsing.quoting import quoted
from survindex.cohort.patients.sex_codes import (
    FEMALE,
    MALE,
    OTHER_SEX,
    UNKNOWN,
    SexCode,
    plain_meanings,
    sex_codes,
    usual_meaning,
)
from survindex.cohort.patients.sex_files import by_coding
from survindex.cohort.patients.sex_sites import FEWEST_OF_ONE_SEX, MOST_BY_CHANCE, MOST_SLIPS, count_sites

_ALL_OF_ONE_SEX = note("sex-stated", "Every patient is taken as {sex}, by <sex>.")
_DISAGREES = error(
    "sex-option-contradicted",
    "{place}: this column does not agree with <sex={sex}>. If it is coded another way, name the codes with {option} "
    "instead. To analyse one sex, give <where=sex={sex}> instead. If the column is wrong, add <ignore={place.column}>.",
)
_GIVEN_TWICE = error("sex-code-given-twice", "{place}: one code is given to both <male> and <female>.")
_CODE_ABSENT = warning("sex-code-absent", "{option}: no row of {place}, is {values:list}.")
_MEANINGS = note("sex-meanings", "Sex: {meanings}{reason}")
_BY_SITES = Phrase(", as the cancers of one sex show")
_ZERO_ONE = question(
    "sex-coded-zero-one", "{place}: sex seems to be coded 0/1, which could be either way round. {answers}"
)
_NOT_UNDERSTOOD = question(
    "sex-label-unknown", "{place}: it is not clear which sex is meant by {values:list}. {answers}"
)
_THIRD_CODE = question(
    "sex-third-code",
    "{place}: {value} is neither male nor female, so these records would be excluded. "
    "If that is right, give <unknown=sex={value}>. Otherwise give {as_women}, or {as_men}. "
    "If the column mixes two codings that share a code, put it into one coding instead.",
)
_THIRD_OF_ONE_SEX = question(
    "sex-third-code-of-one-sex",
    "{place}: {value} is neither male nor female, so these records would be excluded, but their cancers are those of "
    "one sex. The cancers suggest {answer}. Check that against your code book.",
)
_MIXED = question(
    "sex-codings-mixed",
    "{place}: the cancers show that {value} stands for men in some records and for women in others, as when two "
    "codings are mixed. No option can tell them apart. Put the column into one coding, or give each source as a "
    "file of its own.",
)
_SWAPPED = question(
    "sexes-swapped", "{place}: the sexes seem to be the wrong way round, because {evidence}. Give {answer}.{otherwise}"
)
_BY_CANCERS = "The cancers suggest {one}. Otherwise give {other}."
_EITHER_WAY = "As your code book says, give {one}, or {other}."
_EACH_BY_CANCERS = "The cancers suggest {one}. Check that against your code book."
_SHARE_OUT = "They need not all be one sex. Name every code of each sex, as your code book has them, with {one}."
_OF_OTHER_SEX = "{share:.0%} of the cancers that only one sex can have are in the other sex"
_BREAST_IN_MEN = "{share:.0%} of the breast cancers are in men"

_FEWEST_BREAST_CANCERS = 10
_NEARLY_ALL = 0.8
_LEAST_SHARE_OF_BREAST = 0.05
"""Women read as men have more breast cancer than this. Men have far less."""
_LEAST_SHARE_OF_A_SEX = 0.2


def read_sex(file: CaseFile) -> Ints:
    """1 for male, 2 for female and 0 for unknown."""
    stated = file.options.sex
    if stated is None:
        sex = np.zeros(len(file), dtype=np.int64)
        for rows, part in by_coding(file):
            sex[rows] = _SexColumn(part).read()
            if part is not file:
                file.doubts.extend(replace(doubt, rows=_spread(doubt.rows, rows, len(file))) for doubt in part.doubts)
        return sex
    if "sex" in file.mapping:
        _SexColumn(file).check_against(sex_code(stated))
    file.messages.add(_ALL_OF_ONE_SEX(sex=stated))
    return np.full(len(file), sex_code(stated), dtype=np.int64)


def _spread(marked: Bools, rows: Bools | slice, size: int) -> Bools:
    """Marks on some of the rows, as marks on them all."""
    everywhere = np.zeros(size, dtype=bool)
    everywhere[rows] = marked
    return everywhere


def _could_be_a_whole_sex(code: SexCode) -> bool:
    """In a very small file, even a label that only a few records have."""
    return code.is_quotable or code.key == "0" or (code.records > 1 and code.share >= _LEAST_SHARE_OF_A_SEX)


class _SexColumn:
    def __init__(self, file: CaseFile) -> None:
        self._file = file
        self._place = Place(file.table.name, file.mapping["sex"])
        self._positions, self._codes = sex_codes(file.table, file.mapping["sex"])
        self._sites = count_sites(file, self._positions, len(self._codes))
        known = {spelling for code in self._codes for spelling in (*code.spellings, code.text)}
        self._given = {MALE: named_values(file.options.male, known), FEMALE: named_values(file.options.female, known)}
        self._meanings = plain_meanings(self._codes, file.mapping["sex"])
        self._follow_options(known)

    def check_against(self, sex: int) -> None:
        """Values that are not understood disagree too, if there is more than one frequent value."""
        against = self._of(OTHER_SEX[sex])
        if len(frequent := [code for code in self._codes if code.is_frequent and not code.is_neither]) > 1:
            against += [code for code in frequent if code not in self._meanings]
        if against:
            only = [code for code in self._codes if not code.is_neither]
            option = self._naming(sex, only) if len(only) == 1 else Phrase("<male> and <female>")
            raise InputError(_DISAGREES(self._where(against), sex=SEX_NAMES[sex], option=option))

    def read(self) -> Ints:
        is_settled_by_sites = self._settle_zero_and_one()
        self._doubt_zero()
        unclear = [code for code in self._codes if code not in self._meanings and code.is_frequent]
        whole = [code for code in unclear if _could_be_a_whole_sex(code)]
        lacks_a_sex = not all(any(code.is_frequent for code in self._of(sex)) for sex in SEX_NAMES)
        if mixed := self._of_both_sexes():
            value = quoted(mixed[0].label, self._rows(mixed[:1]), self._file.table)
            self._file.messages.add(_MIXED(self._where(mixed[:1]), value=value))
        elif whole and lacks_a_sex and not all(map(self._named, SEX_NAMES)):
            self._ask_which_sex(whole)
        else:
            self._say_meanings(is_settled_by_sites)
            self._ask_about_third_codes(unclear)
            self._ask_if_swapped()
        return np.array([self._meanings.get(code, UNKNOWN) for code in self._codes], dtype=np.int64)[self._positions]

    def _of(self, sex: int) -> list[SexCode]:
        return [code for code in self._codes if self._meanings.get(code) == sex]

    def _rows(self, codes: Iterable[SexCode]) -> Bools:
        chosen = set(codes)
        return np.array([code in chosen for code in self._codes])[self._positions]

    def _where(self, codes: Iterable[SexCode]) -> Place:
        return self._file.where("sex", self._rows(codes))

    def _total(self, counts: Ints, codes: Iterable[SexCode]) -> int:
        chosen = set(codes)
        return int(counts[[code in chosen for code in self._codes]].sum())

    def _named(self, sex: int) -> list[SexCode]:
        keys = set(map(value_key, self._given[sex]))
        return [code for code in self._codes if code.spellings & keys]

    def _follow_options(self, known: set[str]) -> None:
        """A user who overturns one usual meaning casts doubt on the others. One code left is the other sex."""
        named = {code: sex for sex in SEX_NAMES for code in self._named(sex)}
        if set(self._named(MALE)) & set(self._named(FEMALE)):
            raise InputError(_GIVEN_TWICE(self._place))
        given = [(name, sex) for sex, names in self._given.items() for name in names]
        overturned = any(self._meanings.get(code) == OTHER_SEX[sex] for code, sex in named.items())
        other_coding = any(sex_code(name) == OTHER_SEX[sex] or value_key(name) == "0" for name, sex in given)
        left = [code for code in self._codes if code not in named and not code.is_neither]
        if overturned or other_coding:
            doubted = [code for code in left if overturned or not code.is_spelt_out]
            self._meanings = {code: sex for code, sex in self._meanings.items() if code not in doubted}
        self._meanings |= named
        sexes = {sex for _, sex in given}
        if len(sexes) == 1 and (named or other_coding):
            self._give_the_rest(OTHER_SEX[sexes.pop()], left)
        for sex, names in self._given.items():
            absent = [name for name in names if value_key(name) not in known]
            if absent and left:
                self._file.messages.add(_CODE_ABSENT(self._place, option=Setting(SEX_NAMES[sex]), values=absent))

    def _give_the_rest(self, sex: int, left: list[SexCode]) -> None:
        candidates = [code for code in left if code.is_frequent] or left
        if len(candidates) == 1 and not (candidates[0].is_spelt_out and candidates[0] in self._meanings):
            self._meanings[candidates[0]] = sex

    def _settle_zero_and_one(self) -> bool:
        """Only if the cancers of one sex keep to one code, far beyond chance."""
        pair = [code for code in self._codes if code.is_frequent and not code.is_neither]
        if sorted(code.word for code in pair) != ["0", "1"] or all(self._meanings.get(code) for code in pair):
            return False
        if any(self._given.values()):
            return False
        for men, women in (pair, pair[::-1]):
            if self._do_sites_show(men, women):
                self._meanings = {code: sex for code, sex in self._meanings.items() if code.key != "2"}
                self._meanings |= {men: MALE, women: FEMALE}
                return True
        return False

    def _do_sites_show(self, men: SexCode, women: SexCode) -> bool:
        from scipy.special import bdtr

        chance = 1.0
        for counts, other in ((self._sites.of_men, women), (self._sites.of_women, men)):
            cancers = self._total(counts, (men, women))
            slips = self._total(counts, [other])
            if slips > MOST_SLIPS * cancers:
                return False
            chance *= float(bdtr(slips, cancers, other.records / (men.records + women.records)))
        return chance < MOST_BY_CHANCE

    def _doubt_zero(self) -> None:
        """It does not mean unknown if its patients are all of one sex."""
        for group, code in enumerate(self._codes):
            if code.word == "0" and self._meanings.get(code) == UNKNOWN and self._sites.is_of_one_sex(group):
                del self._meanings[code]

    def _of_both_sexes(self) -> list[SexCode]:
        """Among more codes than one coding needs, those read as one sex that the cancers show to hold both."""
        frequent = [code for code in self._codes if code.is_frequent and not code.is_neither]
        if len(frequent) <= len(SEX_NAMES):
            return []
        read = [code for code in frequent if self._meanings.get(code) and not code.is_spelt_out]
        return [code for code in read if self._sites.has_both_sexes(self._codes.index(code))]

    def _by_own_cancers(self, codes: Sequence[SexCode]) -> list[list[SexCode]]:
        """The men's codes and the women's, among these. A code that its cancers do not place keeps its meaning."""
        sexes = {code: self._sites.leaning(self._codes.index(code)) or self._meanings.get(code) for code in codes}
        return [[code for code in codes if sexes[code] == sex] for sex in SEX_NAMES]

    def _naming(self, sex: int, codes: Sequence[SexCode]) -> Setting:
        """0 and 1 tell nothing that the question's own words do not."""
        shown = [code.text for code in codes if code.is_quotable or code.key in ("0", "1")]
        return codes_option(SEX_NAMES[sex], shown)

    def _answer(self, men: Sequence[SexCode], women: Sequence[SexCode]) -> Phrase:
        settings = [self._naming(sex, codes) for sex, codes in ((MALE, men), (FEMALE, women)) if codes]
        return joined(" ", [setting for setting in settings if setting.value != "CODES"] or settings)

    def _fit(self, men: Sequence[SexCode], women: Sequence[SexCode]) -> int:
        """How many more cancers agree with this reading than disagree."""
        leaning = self._sites.of_men - self._sites.of_women - self._sites.breast
        return self._total(leaning, men) - self._total(leaning, women)

    def _ask_which_sex(self, unclear: list[SexCode]) -> None:
        men, women = ([code for code in self._of(sex) if code.is_frequent] for sex in SEX_NAMES)
        first = (men or unclear, women or unclear) if men or women else (unclear[:1], unclear[1:2])
        is_zero_one = {code.word for code in (*men, *women, *unclear)} in ({"0"}, {"0", "1"})
        could_be_reversed = not any(code.is_spelt_out for code in (*men, *women))
        readings = [first, first[::-1]] if could_be_reversed else [first]
        readings.sort(key=lambda reading: -self._fit(*reading))
        template = "Give {one}."
        if could_be_reversed:
            template = _BY_CANCERS if self._fit(*readings[0]) >= FEWEST_OF_ONE_SEX else _EITHER_WAY
        answers = [Phrase(template, one=self._answer(*readings[0]), other=self._answer(*readings[-1]))]
        if len(unclear) > (1 if men or women else 2):
            answers = [self._code_by_code([*men, *women, *unclear])]
        elif (men or women) and all(code.is_quotable for code in unclear):
            as_unknown = Setting("unknown", tuple(f"sex={code.text}" for code in unclear))
            answers.append(Phrase("If it means unknown, give {option}.", option=as_unknown))
        values = [quoted(code.label, self._rows([code]), self._file.table) for code in unclear]
        kind = _ZERO_ONE if is_zero_one else _NOT_UNDERSTOOD
        self._file.messages.add(kind(self._where(unclear), values=values, answers=joined(" ", answers)))

    def _code_by_code(self, codes: list[SexCode]) -> Phrase:
        """Several codes that are not understood are never put together as one sex without a sign for each."""
        men, women = self._by_own_cancers(codes)
        if len(men) + len(women) == len(codes):
            return Phrase(_EACH_BY_CANCERS, one=self._answer(men, women))
        return Phrase(_SHARE_OUT, one=joined(" ", [self._naming(sex, []) for sex in SEX_NAMES]))

    def _ask_about_third_codes(self, unclear: list[SexCode]) -> None:
        men, women = self._of(MALE), self._of(FEMALE)
        telling = [code for code in unclear if self._sites.is_of_one_sex(self._codes.index(code))]
        more_men, more_women = self._by_own_cancers(telling)
        for code in unclear:
            if code in telling:
                answer = self._answer([*men, *more_men], [*women, *more_women])
                problem = _THIRD_OF_ONE_SEX(self._where([code]), value=code.text, answer=answer)
                self._file.doubt(problem, self._rows([code]), leverage=0.5)
            elif code.is_quotable and not all(self._given.values()):
                answers = {"as_women": self._answer(men, [*women, code]), "as_men": self._answer([*men, code], women)}
                problem = _THIRD_CODE(self._where([code]), value=code.text, **answers)
                self._file.doubt(problem, self._rows([code]), leverage=0.5)

    def _ask_if_swapped(self) -> None:
        """It is asked whatever `where` selects, since that may itself go by sex."""
        men, women = self._of(MALE), self._of(FEMALE)
        sites = self._sites
        wrong = self._total(sites.of_women, men) + self._total(sites.of_men, women)
        right = self._total(sites.of_men, men) + self._total(sites.of_women, women)
        in_men, in_women = self._total(sites.breast, men), self._total(sites.breast, women)
        otherwise = Phrase("")
        if wrong >= FEWEST_OF_ONE_SEX and wrong >= _NEARLY_ALL * (wrong + right):
            evidence = Phrase(_OF_OTHER_SEX, share=wrong / (wrong + right))
        elif right <= wrong and self._has_breast_cancer_in_men(in_men, in_women):
            evidence = Phrase(_BREAST_IN_MEN, share=in_men / (in_men + in_women))
            otherwise = Phrase(" If they are men, give {answer}.", answer=self._answer(men, women))
        else:
            return
        problem = _SWAPPED(self._place, evidence=evidence, answer=self._answer(women, men), otherwise=otherwise)
        self._file.messages.add(problem)

    def _has_breast_cancer_in_men(self, in_men: int, in_women: int) -> bool:
        """Beyond belief, that is. A user who names the codes is believed, and so is a file that says `male` alone."""
        men = self._of(MALE)
        if any(self._given.values()) or (not self._of(FEMALE) and all(code.is_spelt_out for code in men)):
            return False
        is_common = in_men >= max(
            _FEWEST_BREAST_CANCERS, _LEAST_SHARE_OF_BREAST * self._total(self._sites.records, men)
        )
        return is_common and in_men >= _NEARLY_ALL * (in_men + in_women)

    def _say_meanings(self, is_settled_by_sites: bool) -> None:
        """Unless each code has its usual meaning."""
        if all(sex == usual_meaning(code) for code, sex in self._meanings.items()):
            return
        clauses = []
        for sex, name in SEX_NAMES.items():
            if codes := self._of(sex):
                values = [quoted(code.text, self._rows([code]), self._file.table) for code in codes[:12]]
                clauses.append(Phrase("{sex} = {values:list}", sex=name, values=values))
        reason = _BY_SITES if is_settled_by_sites else ""
        self._file.messages.add(_MEANINGS(self._place, meanings=joined("; ", clauses), reason=reason))
