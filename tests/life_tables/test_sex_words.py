"""The words for each sex, in many languages."""
# ruff: noqa: RUF001

from popmort.sex_words import BOTH_WORDS, FEMALE_WORDS, MALE_WORDS
from popmort.values import is_both_sexes, sex_code


def test_sex_is_read_with_or_without_accents() -> None:
    males = ["Männlich", "MANNLICH", "Mężczyźni", "Мужской", "ΑΝΔΡΕΣ", "ذكر", "पुरुष", "男", "남자", "Laki-laki", "ชาย"]
    females = ["Mujer", "KADIN", "Kadın", "Nữ", "nu", "Nő", "ЖЕН.", "انثى", "মহিলা", "பெண்", "女性", "여자", "Féminin"]
    assert [sex_code(word) for word in males] == [1] * len(males)
    assert [sex_code(word) for word in females] == [2] * len(females)


def test_other_words_and_letters_are_no_sex() -> None:
    assert not any(map(sex_code, ["no", "h", "w", "k", "v", "-1", "0", "Total", ""]))
    assert all(map(is_both_sexes, ["Both sexes", "Insgesamt", "Оба пола", "전체", "कुल"]))
    assert not MALE_WORDS & FEMALE_WORDS
    assert not BOTH_WORDS & (MALE_WORDS | FEMALE_WORDS)
