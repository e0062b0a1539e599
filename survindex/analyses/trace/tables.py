"""The tables that describe a tracing sample. None is published."""

from survindex.base.tables import AREA, PATIENTS, Role, TableSchema, count, figure, label

_NOT_KNOWN_DEAD = count("not_known_dead", "The patients who are not known to be dead")
_DRAWN = count("drawn", "How many of those are on the list")

STRATA = TableSchema(
    "strata",
    "The groups within which patients were drawn at random",
    [
        count("stratum", "Its number on the list", Role.OWN_LABEL),
        label("description", "Who is in it"),
        _NOT_KNOWN_DEAD,
        _DRAWN,
        figure("weight", "The patients that each one drawn stands for"),
    ],
)
PRECISION = TableSchema(
    "precision",
    "The 95% margins that drawing a sample, and not tracing everyone, is expected to leave",
    [
        AREA,
        PATIENTS,
        _NOT_KNOWN_DEAD,
        _DRAWN,
        figure("missed_margin", "On the share of deaths missed, as a proportion"),
        figure("survival_margin", "On five-year observed survival, as a proportion"),
    ],
)
