"""Test the rates that were built: men's against women's, and each table's against its own life expectancy."""

from collections.abc import Mapping

import numpy as np

from popmort.graduation import life_expectancy_from
from popmort.messages import Messages
from popmort.problems import Phrase, note, question, warning
from popmort.published.figures import Population, TableKey
from popmort.published.table import LifeTable
from popmort.values import FEMALE, MALE, Floats

_EXPECTANCY_AGREES = note(
    "life-table-expectancy-agrees",
    "Life expectancy at birth is within {gap:.1f} years of the source's, in {count:# table}.",
)
_EXPECTANCY_DIFFERS = question(
    "life-table-expectancy-differs",
    "{place}: the source gives a life expectancy of {printed:.1f} years for {table}, but its {measure} gives "
    "{built:.1f}. {count:,} of {total:# table} are more than a year out. Look for a mistyped figure, or name the right "
    "column, as in <column=qx=C>, or build from another with <measure>.",
)
_SEXES_SWAPPED = question(
    "life-table-sexes-swapped",
    "In {count:,} of {total:# pair} of tables, such as {table}, women aged 45-74 die faster than men, so the sexes "
    "are probably swapped. If so, give {answer}.",
)
_SEXES_ALIKE = warning(
    "life-table-sexes-alike", "Men and women have just the same rates in {periods:list 4}. Give each sex its own table."
)

_MOST_YEARS_OUT = 1.0
_ADULTS = slice(45, 75)
_CLEARLY_FASTER = 1.1


def compare_life_expectancy(
    published: Mapping[TableKey, LifeTable], rates: Mapping[TableKey, Floats], messages: Messages
) -> None:
    keys = [key for key, table in published.items() if np.isfinite(table.expectancy_at_birth)]
    if not keys:
        return
    built = life_expectancy_from(np.array([rates[key] for key in keys]))
    gaps = np.abs(built - [published[key].expectancy_at_birth for key in keys])
    if gaps.max() <= _MOST_YEARS_OUT:
        messages.add(_EXPECTANCY_AGREES(gap=max(np.ceil(gaps.max() * 10) / 10, 0.1), count=len(keys)))
        return
    worst = int(gaps.argmax())
    table = published[keys[worst]]
    messages.add(
        _EXPECTANCY_DIFFERS(
            table.expectancy_cell,
            printed=table.expectancy_at_birth,
            table=keys[worst].name,
            measure=table.measure,
            built=built[worst],
            count=int((gaps > _MOST_YEARS_OUT).sum()),
            total=len(keys),
        )
    )


def compare_sexes(rates: Mapping[TableKey, Floats], swap: Phrase, messages: Messages) -> None:
    """`swap` is the options that would exchange them."""
    women = {
        key: TableKey(Population(key.population.strata, FEMALE), key.period)
        for key in rates
        if key.population.sex == MALE
    }
    pairs = {men: twin for men, twin in women.items() if twin in rates}
    faster = [
        twin for men, twin in pairs.items() if rates[twin][_ADULTS].sum() > _CLEARLY_FASTER * rates[men][_ADULTS].sum()
    ]
    if len(faster) > len(pairs) / 2:
        messages.add(_SEXES_SWAPPED(count=len(faster), total=len(pairs), table=faster[0].name, answer=swap))
    if alike := [men.period for men, twin in pairs.items() if np.array_equal(rates[men], rates[twin])]:
        messages.add(_SEXES_ALIKE(periods=list(dict.fromkeys(alike))))
