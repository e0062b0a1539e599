"""Parts of a problem's sentence whose number varies."""

from collections.abc import Iterable

from popmort.problems import Phrase, Setting

NOTHING = Phrase("")


def joined(separator: str, clauses: Iterable[Phrase | Setting]) -> Phrase:
    named = {f"clause{position}": clause for position, clause in enumerate(clauses)}
    return Phrase(separator.join("{" + name + "}" for name in named), **named)
