"""Which International Cancer Survival Standard a cancer takes, by its name."""

import re
from collections.abc import Iterable

from survindex.cohort.parsing.labels import without_accents
from survindex.files.shipped import shipped_toml

USUAL_STANDARD = "icss1"
_ACUTE_LYMPHOBLASTIC = re.compile(r"ALL|.*\(ALL\)")
"""Only its capitals tell it from all cancers."""
_ASIDE = re.compile(r"\([^()]*\)")


def standard_for_cancers(cancers: Iterable[str]) -> str:
    """Cancers that differ in their standard take the usual one."""
    rules = shipped_toml("weights", "icss_sites.toml")
    return _only_one({_standard_for(cancer, rules["sites"], rules["left_out"]) for cancer in cancers})


def _standard_for(cancer: str, sites: dict[str, list[str]], left_out: list[str]) -> str:
    if _ACUTE_LYMPHOBLASTIC.fullmatch(cancer.strip()):
        return "icss3"
    # What is left out within brackets ends with them.
    clauses = [_words(clause) for clause in (_ASIDE.sub(" ", cancer), *_ASIDE.findall(cancer))]
    named = [_at_word_start(left_out).sub("", clause).strip() for clause in clauses]
    fitting = {name for name, patterns in sites.items() if any(map(_at_word_start(patterns).search, named))}
    return _only_one(fitting)


def _words(text: str) -> str:
    plain = without_accents(text).casefold().replace("&", " and ")
    return " ".join(re.findall(r"[a-z0-9]+", plain))


def _at_word_start(patterns: list[str]) -> re.Pattern[str]:
    return re.compile(rf"\b(?:{'|'.join(patterns)})")


def _only_one(standards: set[str]) -> str:
    return next(iter(standards)) if len(standards) == 1 else USUAL_STANDARD
