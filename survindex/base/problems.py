"""Notes, warnings, questions and errors. They are defined in `popmort`, which must raise them too."""

from popmort.errors import InputError
from popmort.messages import LOGGER, Messages, announce
from popmort.problems import (
    Phrase,
    Place,
    Problem,
    ProblemKind,
    Setting,
    Spelling,
    as_clause,
    as_flag,
    current_spelling,
    error,
    facts_of,
    joined,
    note,
    question,
    reworded,
    settings_of,
    spelt,
    warning,
)

__all__ = [
    "LOGGER",
    "InputError",
    "Messages",
    "Phrase",
    "Place",
    "Problem",
    "ProblemKind",
    "Setting",
    "Spelling",
    "announce",
    "as_clause",
    "as_flag",
    "current_spelling",
    "error",
    "facts_of",
    "joined",
    "note",
    "question",
    "reworded",
    "settings_of",
    "spelt",
    "warning",
]
