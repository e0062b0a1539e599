"""The common words for male, female and both sexes. Accents are optional.

A word is left out if it means the other sex, or something else, in another language.
"""

# ruff: noqa: RUF001

import re
import unicodedata

_MALE = {
    "English": "male males man men boy boys",
    "French": "masculin masculins homme hommes garçon garçons",
    "Spanish": "masculino masculinos masc hombre hombres varón varones",
    "Portuguese, Catalan, Galician": "homem homens masculí homes",
    "Italian": "maschio maschi maschile uomo uomini",
    "Romanian": "bărbat bărbați",
    "German": "männlich maennlich männl mann männer maenner",
    "Dutch, Afrikaans": "mannen mannelijk manlik",
    "Nordic": "mand mænd maend menn manlig mandlig mannlig karl karlar",
    "Finnish, Estonian": "mies miehet mees mehed",
    "Latvian, Lithuanian": "vīrietis vīrieši vyras vyrai",
    "Polish": "mężczyzna mężczyźni męska męski",
    "Czech, Slovak": "muž muži mužské",
    "Slovene, Croatian, Serbian": "moški muški muško muškarac muškarci мушки мушко мушкарци",
    "Hungarian": "férfi férfiak",
    "Albanian": "mashkull meshkuj",
    "Greek": "άνδρας άνδρες άντρας άντρες άρρεν άρρενες",
    "Russian": "м муж мужской мужчина мужчины",
    "Ukrainian, Bulgarian": "чоловік чоловіки чоловіча чол мъж мъже мъжки",
    "Turkish": "erkek erkekler",
    "Hebrew": "זכר זכרים גבר גברים",
    "Arabic": "ذكر ذكور الذكور رجل رجال الرجال",
    "Persian, Urdu": "مرد مردان مذکر",
    "Hindi, Marathi, Nepali": "पुरुष पुरूष",
    "Bengali": "পুরুষ",
    "Tamil": "ஆண் ஆண்கள்",
    "Other Indian languages": "పురుషుడు పురుషులు ಪುರುಷ ಗಂಡು പുരുഷൻ പുരുഷന്മാർ પુરુષ ਪੁਰਸ਼ ਮਰਦ",
    "Chinese, Japanese": "男 男性 男子 男人",
    "Korean": "남 남자 남성",
    "Vietnamese": "nam namgiới",
    "Thai": "ชาย เพศชาย ผู้ชาย",
    "Indonesian, Malay, Filipino": "laki-laki laki lelaki pria lalaki",
    "Swahili": "mwanaume wanaume kiume",
}
_FEMALE = {
    "English": "female females woman women girl girls fem",
    "French": "féminin féminins femme femmes fille filles",
    "Spanish": "femenino femeninos femenina mujer mujeres",
    "Portuguese, Catalan, Galician": "feminino mulher mulheres femení dona dones muller mulleres",
    "Italian": "femmina femmine femminile donna donne",
    "Romanian": "femeie femei",
    "German": "weiblich weibl frau frauen",
    "Dutch, Afrikaans": "vrouw vrouwen vrouwelijk vroulik",
    "Nordic": "kvinna kvinnor kvinne kvinner kvinde kvinder kvinnlig kvindelig kvinnelig kona konur",
    "Finnish, Estonian": "nainen naiset naine naised",
    "Latvian, Lithuanian": "sieviete sievietes moteris moterys",
    "Polish": "kobieta kobiety żeńska żeński",
    "Czech, Slovak": "žena ženy ženské",
    "Slovene, Croatian, Serbian": "žensko žene женски женско жене",
    "Hungarian": "női",
    "Albanian": "femër femra",
    "Greek": "γυναίκα γυναίκες θήλυ θήλεις",
    "Russian": "ж жен женский женщина женщины",
    "Ukrainian, Bulgarian": "жінка жінки жіноча жін жена жени",
    "Turkish": "kadın kadınlar",
    "Hebrew": "נקבה נקבות אישה נשים",
    "Arabic": "أنثى إناث الإناث امرأة نساء النساء",
    "Persian, Urdu": "زن زنان مؤنث عورت خواتین",
    "Hindi, Marathi, Nepali": "महिला महिलाएं महिलाएँ स्त्री",
    "Bengali": "মহিলা নারী",
    "Tamil": "பெண் பெண்கள்",
    "Other Indian languages": "స్త్రీ స్త్రీలు మహిళ ಮಹಿಳೆ ಹೆಣ್ಣು സ്ത്രീ സ്ത്രീകൾ સ્ત્રી મહિલા ਔਰਤ ਇਸਤਰੀ",
    "Chinese, Japanese": "女 女性 女子 女人",
    "Korean": "여 여자 여성",
    "Vietnamese": "nữ nữgiới",
    "Thai": "หญิง เพศหญิง ผู้หญิง",
    "Indonesian, Malay, Filipino": "perempuan wanita babae",
    "Swahili": "mwanamke wanawake kike",
}
_BOTH = {
    "English": "all both bothsexes allsexes total persons allpersons btsx",
    "Romance": "ensemble lesdeuxsexes deuxsexes ambos ambossexos ambosossexos totale totali ambelesexe",
    "Germanic": "insgesamt gesamt zusammen beidegeschlechter totaal totalt samtliga beggekjønn bådakönen ialt",
    "Finnish, Baltic, Hungarian": "yhteensä kokku kopā išviso összesen együtt",
    "Slavic": "ogółem razem celkem spolu skupaj ukupno всего обапола обидвістаті всього общо укупно",
    "Greek, Turkish": "σύνολο toplam",
    "Hebrew, Arabic, Persian": "סהכ المجموع الإجمالي جملة كلاالجنسين کل هردوجنس",
    "Indian languages": "कुल व्यक्ति মোট மொத்தம்",
    "East Asian": "合计 合計 总计 總計 総数 男女 男女計 男女合计 两性 兩性 全體 計 전체 계 합계 남녀전체",
    "South-East Asian": "tổng tổngsố chung รวม jumlah",
}
ACCENT_NEEDED = ("nő", "nők")
"""Hungarian for female. Without the accent it is the English `no`."""

_ACCENTS = re.compile("[\u0300-\u036f\u064b-\u065f\u200c\u200d]")
_PLAIN_LETTERS = str.maketrans("ıłđøكيى", "ildoکیی")


def plain(text: str) -> str:
    """Text without case or accents. The vowel signs of Indian scripts and Thai are kept."""
    letters = _ACCENTS.sub("", unicodedata.normalize("NFKD", text.casefold()))
    return unicodedata.normalize("NFC", letters).translate(_PLAIN_LETTERS)


def word_key(text: str) -> str:
    """The form in which the words are kept."""
    return re.sub(r"[\s_-]", "", plain(text))


def _keys(words: dict[str, str]) -> frozenset[str]:
    return frozenset(word_key(word) for line in words.values() for word in line.split())


MALE_WORDS = _keys(_MALE)
FEMALE_WORDS = _keys(_FEMALE)
BOTH_WORDS = _keys(_BOTH)
