"""Titles and headings that could be taken for another sex, year or measure."""

import numpy as np
import pandas as pd
import pytest

import popmort
from popmort import InputError

AGES = np.arange(101)


def rates(level):
    return level * (0.0005 + 0.00003 * np.exp(0.095 * AGES))


def block(titles, level=1.0):
    return [*([title, ""] for title in titles), ["x", "mx"], *map(list, zip(AGES, rates(level), strict=True))]


def men(*titles, sheet="Males"):
    return {sheet: pd.DataFrame(block(titles))}


def refusal(tables, **options):
    with pytest.raises(InputError) as raised:
        popmort.build(tables, **options)
    return raised.value.problems[0].code


@pytest.mark.parametrize("label", ["Males and females 2015", "Männer und Frauen 2019", "Мужчины и женщины 2019"])
@pytest.mark.parametrize("position", [0, 2])
def test_a_table_that_names_both_sexes_is_passed_over(label, position):
    blocks = [block(["Males 2019"], 1.2), block(["Females 2019"], 0.8)]
    blocks.insert(position, block([label]))
    built = popmort.build(pd.DataFrame([row for rows in blocks for row in rows]))
    np.testing.assert_allclose(built["rate"], np.append(rates(1.2), rates(0.8)))


@pytest.mark.parametrize(
    "tables",
    [
        men("Life table 2019", "Published 2021"),
        men("Life table", "© Statistics Office (SO), 2023", sheet="Males 2019"),
        men("Sterbetafel 2019", "auf Grundlage des Zensus 2011"),
        men("Life table 2019 (based on 2011 Census)"),
        men("Life table, Census 2019"),
        men("Life tables 2010-2020", "2019"),
        men("01.01.2018 - 31.12.2020"),
        men("1 July 2018 - 30 June 2020"),
        men("2018-01-01 to 2021-01-01"),
    ],
)
def test_the_period_among_other_dates(tables):
    assert set(popmort.build(tables)["_year"]) == {2019}


@pytest.mark.parametrize(
    ("titles", "code"),
    [(["Life table 2019", "Julkaistu 2021"], "life-table-period-unsure"), (["2176 BS"], "life-table-period-future")],
)
def test_a_doubtful_year_is_asked_about(titles, code):
    assert refusal(men(*titles)) == code
    assert set(popmort.build(men(*titles), period=2019)["_year"]) == {2019}


@pytest.mark.parametrize("scale", [1, 1000])
def test_chances_of_dying_headed_as_a_rate(scale):
    starts = [0, 1, *range(5, 90, 5)]
    chances = np.append(-np.expm1(-np.add.reduceat(rates(1), starts))[:-1], 1)
    table = pd.DataFrame({"Year": 2019, "Sex": "Males", "Age": starts, "Mortality rate": chances * scale})
    assert popmort.build(table)["rate"][60] == pytest.approx(rates(1)[60], rel=0.02)
    assert refusal(table[:-1]) == "life-table-rate-or-qx"
    assert popmort.build(table[:-1], measure="qx")["rate"][60] == pytest.approx(rates(1)[60], rel=0.02)


def test_a_folded_table_is_refused_as_such():
    halves = np.column_stack([AGES[:50], rates(1)[:50], AGES[50:100], rates(1)[50:100]])
    assert refusal({"Males 2019": pd.DataFrame(halves, columns=["x", "mx", "x", "mx"])}) == "life-table-folded"
