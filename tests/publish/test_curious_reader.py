"""Nothing can be worked out from the published tables, and something can as soon as any one rule is switched off."""

import dataclasses
import itertools
from functools import cache

import numpy as np
import pandas as pd
import pytest
from curious_reader import Reader
from support import index_of, patients, read_csv

import survindex
from survindex.publish.contents import SCHEMAS
from survindex.publish.disclosure import columns, control, counts, decisions, means, outcomes, rows
from survindex.publish.disclosure.limits import Limits

PUBLISHED = [name for name, schema in SCHEMAS.items() if schema.hidden_by]
SIMULATED = {
    "tiny": (500, 1, {}),
    "small": (3000, 2, {}),
    "pohar-perme": (3000, 3, {"estimator": "pohar-perme"}),
    "last year's weights": (6000, 4, {"weights": "own"}),
    "large": (20_000, 5, {"weights": "icss1"}),
}


def chained():
    """Two blocks of small cells and one that joins them. Every line has two or more, yet the sums give that one."""
    small = {("lung", 50), ("lung", 60), ("colon", 50), ("colon", 60), ("colon", 70)}
    small |= {(cancer, age) for cancer in ("liver", "kidney") for age in (70, 80)}
    cells = itertools.product(("lung", "colon", "liver", "kidney"), (50, 60, 70, 80))
    sizes = {cell: 12 if cell in small else 400 for cell in cells}
    cases = pd.concat(patients(size).assign(cancer=cancer, age=age, sex=1) for (cancer, age), size in sizes.items())
    return index_of(cases, periods=10, times="1", age_groups="45,55,65,75,100", accept="age-heaped")


def in_areas(sizes):
    """Men with lung cancer as `sizes` has them by area and age, and three cancers that are small in every area."""
    ages = (50, 60, 70, 80)
    cells = [("lung", area, age, size) for area, own in sizes.items() for age, size in zip(ages, own, strict=True)]
    cells += itertools.product(("colon", "liver", "kidney"), sizes, ages, [4])
    cases = pd.concat(
        patients(size, seed).assign(cancer=cancer, district=area, age=age, sex=1)
        for seed, (cancer, area, age, size) in enumerate(cells)
        if size
    )
    return index_of(cases, periods=10, times="1", age_groups="45,55,65,75,100", area="district", accept="age-heaped")


def nearly_full():
    """North has at most 24 of the 25 oldest. So of the five men elsewhere, at most four are younger."""
    return in_areas({"North": (1, 6, 12, 22), "East": (0, 1, 0, 0), "West": (0, 1, 0, 3)})


BUILT = {"chained": chained, "nearly full": nearly_full}
WORLDS = [*BUILT, *SIMULATED]


@cache
def world(name):
    """Four cancers, one of them rare, a few men with breast cancer, a tiny area, losses and some faulty records."""
    if name in BUILT:
        return BUILT[name]()
    records, seed, options = SIMULATED[name]
    registry = survindex.simulate(records=3 * records, seed=seed, areas=3, area_sizes=(60, 37, 3), loss=0.05)
    cases = registry.cases.astype({"cancer": str, "sex": str})
    cases = cases[cases["cancer"].isin(["lung", "breast", "colon", "pancreas"])].head(records).reset_index(drop=True)
    breast = cases.index[cases["cancer"] == "breast"]
    cases.loc[breast[:: max(25, len(breast) // 20)], "sex"] = "1"
    cases.loc[cases.index[:3], "sex"] = "9"
    cases.loc[cases.index[3:40], "birth_date"] = cases["diagnosis_date"]
    settings = {"popmort": registry.popmort, "area": "district", "periods": 13, "times": "1,5", "link": "ph"}
    if options.get("weights") == "own":
        options = {"weights": index_of(cases, **settings, report=False).weights}
    return index_of(cases, **settings, **options)


def reader_of(name, rounded=True):
    public = control.disclose(world(name), Limits(25, 0.1, rounded)).results
    return Reader(world(name), {**vars(public), "counts": public.run["counts"]}, slack=2 * rounded)


@pytest.mark.parametrize("rounded", [True, False])
@pytest.mark.parametrize("name", WORLDS)
def test_nothing_is_recovered(name, rounded):
    assert reader_of(name, rounded).everything() == []


def test_nor_from_the_files_themselves_which_hold_every_declared_table(tmp_path):
    result = world("small")
    result.save(tmp_path)
    public = {path.stem: read_csv(path) for path in tmp_path.glob("publish/*.csv")}
    reader = Reader(result, {**public, "counts": reader_of("small").public["counts"]})
    assert sorted(reader.tables) == sorted(PUBLISHED)
    assert reader.everything() == []


def nothing(*_arguments, **_keywords):
    return ()


SWITCHES = {
    "small groups": (control, "decide", lambda *given: decisions.decide(*given[:2], Limits(1, 0.1)), "small_rows"),
    "bounds on counts": (decisions, "protect_counts", nothing, "counts"),
    "bounds on other tables' counts": (decisions, "protect_counts", nothing, "parts"),
    "exact bounds": (counts.ExactBounds, "too_narrow", nothing, "counts"),
    "chains in a cancer": (counts, "in_reach_of_a_chain", lambda groups, _: np.zeros(len(groups), bool), "counts"),
    "weights that are counts": (decisions, "periods_behind", lambda *given: [given[-1]] * bool(given[-1]), "weights"),
    "groups that are small in the weights": (decisions, "hide_small_in_weights", nothing, "weights"),
    "weighted means": (means, "refused", nothing, "outcomes"),
    "rounded figures": (columns, "DECIMALS", 9, "outcomes"),
    "rests": (outcomes, "cover_rests", nothing, "rests"),
    "few survivors": (decisions, "hidden_by_time", lambda *_, **__: {}, "survivors"),
    "few deaths": (columns, "hidden_outcome_counts", lambda *given: np.zeros(len(given[3]), bool), "survivors"),
    "coarse shares": (columns, "_PEOPLE_IN_A_STEP", 0, "shares"),
    "rows for empty groups": (control, "_filled_out", lambda table, *_: table, "small_rows"),
}


@pytest.mark.parametrize("rule", SWITCHES)
def test_something_is_recovered_if_any_one_rule_is_switched_off(rule, monkeypatch):
    *switch, search = SWITCHES[rule]
    monkeypatch.setattr(*switch)
    readers = (reader_of(name, rounded) for rounded in (False, True) for name in WORLDS)
    assert any(next(getattr(reader, search)(), None) for reader in readers)


@pytest.mark.parametrize("name", PUBLISHED)
def test_something_is_recovered_if_any_one_table_is_let_off(name, monkeypatch):
    def let_off(table, schema, decided):
        own = rows.rows_of(table, schema, decided)
        none = np.zeros(len(table), bool)
        is_off = schema.name == name
        people = table.filter(["patients", "records"]).sum(axis=1).to_numpy(float)
        return dataclasses.replace(own, hidden=none, lack_figures=none, count=people) if is_off else own

    monkeypatch.setattr(control, "rows_of", let_off)
    assert any(name in find for own in WORLDS for find in reader_of(own).small_rows())
