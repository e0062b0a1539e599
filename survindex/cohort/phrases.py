"""Lists within a problem's sentence."""

from collections.abc import Iterable

from survindex.base.problems import Phrase


def joined(separator: str, parts: Iterable[object]) -> Phrase:
    """Like `str.join`, but options and phrases among the parts are still spelt for their reader."""
    kept = tuple(parts)
    return Phrase(separator.join(f"{{parts[{position}]}}" for position in range(len(kept))), parts=kept)
