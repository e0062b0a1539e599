"""Which column of a life table a heading names: by its symbol, its code, or its words."""

# ruff: noqa: RUF001

import re
import unicodedata

from popmort.sex_words import plain

MORTALITY = ("qx", "mx", "px", "lx", "deaths")
"""What a table can be built from, the best first."""
SPARE = "spare"
"""The measure of a column that is passed over, such as a margin of error."""

_SYMBOLS = {
    "qx": "qx nqx q qxn deathprob probdeath",
    "mx": "mx nmx m mxn rate rates hazard haz deathrate",
    "px": "px npx p prob survprob probsurv",
    "lx": "lx l survivors",
    "Lx": "nlx lxn pylived",
    "ex": "ex e e0x exo lifexp",
    "ax": "ax nax",
    "dx": "dx ndx numberdying",
    "Tx": "tx totpylived",
    "n": "n width ageint agegrpspan",
    "deaths": "deaths death",
    "population": "population pop exposure exposures personyears pyrs",
}
"""Those such as probdeath are Eurostat's codes."""
_MEASURE = {symbol: measure for measure, symbols in _SYMBOLS.items() for symbol in symbols.split()}
_PHRASES = {
    "qx": "probability of (dying|death)|death probabilit|sterbewahrscheinlichkeit|quotients? de mortalité"
    "|probabilités? de (décès|mourir)|probabilidad(es?)? de (muerte|morir|morte)|riesgo de muerte"
    "|probabilità di morte|sterftekans|dödsrisk|dødssannsynlighet|dødshyppighed|kuolemanvaara"
    "|prawdopodobieństwo zgonu|pravděpodobnost úmrtí|вероятность (смерти|умереть)|ölüm olasılı|사망확률|死亡[概機確]率",
    "px": "probability of surviv|survival probabilit|überlebenswahrscheinlichkeit|probabilités? de survie"
    "|probabilidad(es?)? de (supervivencia|sobreviv)|вероятность дожи|생존확률",
    "mx": "(death|mortality) rate|taux de mortalité|tasas? (central )?de mortalidad|taxas? (central )?de mortalidade"
    "|tass[oi] di mortalità|sterbeziffer|sterberate|коэффициент смертности",
    "ex": "expectation of life|life expectancy|lebenserwartung|espérance de vie|esperan[zc]a de vida|speranza di vita"
    "|expectativa de vida|levensverwachting|продолжительность (предстоящей )?жизни|기대여명|平均余命|预期寿命",
    "lx": "number (of people left alive|surviving|of survivors)|überlebende|survivants|supervivientes|sobrevivi?entes"
    "|sopravviventi|доживающих|생존자|生存数",
    "dx": "number (of people )?dying",
    "Tx": "total number of person.years|lived above age",
    "Lx": "person.years lived",
}
_PLAIN_PHRASES = {measure: re.compile(plain(phrase)) for measure, phrase in _PHRASES.items()}
SYMBOL = re.compile(r"(?<![A-Za-z])n?([qmpldetaQMPLDET])[°⁰]?(?:_?[xх]|\s?[(\[]\s?[xXх])(?![a-z])")
"""As in q(x), [l(x)], 1000qx or qxF."""
_PRECISION = re.compile(
    r"margin of error|marge d.erreur|standard (error|dev)|confidence|variance|\b(lower|upper)\b(?! age)"
    r"|(?<![a-z])(m\.e\.|s\.e\.|se ?\(|(ci|lcl|ucl|lci|uci|stderr)(?![a-z]))|^se_|_se$"
)


def measure_in(text: str, *, symbols_only: bool = False) -> str | None:
    """The life-table column that a header names. lx and Lx differ only in case."""
    text = unicodedata.normalize("NFKC", text)
    measure = _by_symbol(text, symbols_only) or _by_phrase(text)
    return SPARE if measure and not symbols_only and _PRECISION.search(text.lower()) else measure


def _by_symbol(text: str, symbols_only: bool) -> str | None:
    whole = re.sub(r"[\W_]+", "", text)
    for word in (whole, *re.findall(r"[^\W_]{2,}", text)):
        measure = "Lx" if word in ("Lx", "L") else _MEASURE.get(word.lower())
        is_symbol = word.lower().endswith("x")
        is_whole_header = word == whole and not symbols_only
        if measure and (is_symbol or is_whole_header):
            return measure
    if found := SYMBOL.search(text):
        return "Lx" if found[1] == "L" else _MEASURE[f"{found[1].lower()}x"]
    return None


def _by_phrase(text: str) -> str | None:
    text = plain(text)
    return next((measure for measure, phrase in _PLAIN_PHRASES.items() if phrase.search(text)), None)
