"""Measure the tables of docs/missed-deaths.md and docs/tracing.md. It needs the public data that the tests use."""

import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import measure
import numpy as np
import pandas as pd
from page import ROOT, fill
from worlds import FIRST_SEED, index_of, indexes, listed, repeated

import survindex

DATA = ROOT.parent / "shared" / "data"
TEN_YEARS = {"last_year": 1989, "follow_up_years": 0}
EIGHT = {"records": 60_000, "areas": 8, "area_sizes": (1,) * 8}
SEARCHES = {
    "One of eight areas of 7,500 misses 20%": (0.2, 100, EIGHT | {"area_missed": (0.2,)}),
    "The same, with no plateau": (0.2, 40, EIGHT | {"area_missed": (0.2,), "no_plateau": True}),
    "It misses 25%, over five years": (0.25, 40, EIGHT | {"area_missed": (0.25,), "last_year": 1984}),
    "It has 0.75 times the excess hazard": (0.0, 100, EIGHT | {"area_hazards": 0.75}),
    "It has 0.3 times": (0.0, 40, EIGHT | {"area_hazards": 0.3}),
    "100 areas of 600 on average miss none": (0.0, 60, {"records": 60_000, "areas": 100}),
    "A registry of 60,000 misses 10%": (0.1, 100, {"records": 60_000, "missed": 0.1}),
    "A registry of 2,000 misses 25%": (0.25, 40, {"records": 2000, "missed": 0.25}),
}
REAL = {
    "Finland, colon": ("colon.dta", "popmort.dta"),
    "Finland, melanoma": ("melanoma.dta", "popmort.dta"),
    "Slovenia, colorectal": ("slovenia_colrec.csv", "slovenia_popmort.csv"),
}
CLOSING = "1994-12-31"
CORRECTIONS = {
    "At random": {"missed": 0.3},
    "The old and four rural areas more": {"area_missed": (0.45,) * 4 + (0.15,) * 4, "missed_ages": 3},
}
CORRECTION_RUNS = 50


def searched(seed, **world):
    registry = survindex.simulate(seed=seed, **TEN_YEARS | world)
    area = "district" if "areas" in world else None
    rows = survindex.check_cases(registry.cases, popmort=registry.popmort, area=area).missed_deaths
    honest = rows.iloc[2 if "area_missed" in world else 1 :]
    return rows.iloc[[int(bool(area))]].assign(accused=(honest["verdict"] == "likely").any())


def found():
    yield "World", "Runs", "`likely`, %", "Mean share, %", "Mean limits", "They cover, %", "Runs with an accusation, %"
    for name, (share, runs, world) in SEARCHES.items():
        rows = repeated(partial(searched, **world), runs)
        covers = (rows["lower"] <= share) & (share <= rows["upper"])
        shares = ((rows["verdict"] == "likely").mean(), covers.mean(), rows["accused"].mean())
        likely, covered, accused = (f"{100 * own:.0f}" for own in shares)
        limits = listed(100 * rows[["lower", "upper"]].mean(), 1)
        yield name, str(runs), likely, f"{100 * rows['share'].mean():.1f}", limits, covered, accused


def complete():
    yield "Registry", "Verdict, with limits in %", "With the life table's rates times 1.2"
    for name, (cases, popmort) in REAL.items():
        path = DATA / "lifetables" / popmort
        table = pd.read_stata(path) if popmort.endswith("dta") else pd.read_csv(path)
        verdicts = []
        for factor in (1, 1.2):
            rates = table.assign(rate=factor * table["rate"], prob=np.exp(-factor * table["rate"]))
            (row,) = survindex.check_cases(DATA / "cases" / cases, popmort=rates).missed_deaths.itertuples()
            verdicts.append(f"`{row.verdict}`: {listed([100 * row.lower, 100 * row.upper], 1)}")
        yield name, *verdicts


def speed():
    with tempfile.TemporaryDirectory() as work:
        measure.survindex("simulate", "--records", 500_000, "--seed", FIRST_SEED, "--out", work, repeats=1)
        files = {name: Path(work, f"{name}.csv") for name in ("cases", "popmort", "weights")}
        runs = []
        for _ in range(5):
            seen = {}
            start = time.perf_counter()
            survindex.estimate_index(
                **files,
                report=False,
                progress=lambda at, seen=seen: seen.update({(at.step, at.done): time.perf_counter()}),
            )
            runs.append((seen["missed-deaths", 1] - seen["missed-deaths", 0], time.perf_counter() - start))
    search, whole = np.median(runs, axis=0)
    yield (
        f"On 500,000 records the search takes {search:.2f} s, and adds {search / (whole - search):.0%} to the "
        f"{whole - search:.1f} s that the rest of `estimate_index` takes from CSV files, with no report."
    )


def traced_index(seed, **world):
    sizes = {"records": 20_000, "areas": 8, "area_sizes": (1,) * 8}
    registry = survindex.simulate(seed=seed, last_year=1989, closing_date=CLOSING, **sizes, **world)
    drawn = survindex.draw_tracing_sample(registry.cases, closing_date=CLOSING, size=1500, seed=seed, area="district")
    outcomes = registry.outcomes.astype({"id": str})
    filled = drawn.patients.drop(columns=["outcome", "outcome_date"]).astype({"id": str}).merge(outcomes)
    result = index_of(registry, area="district", times=(5,), closing_date=CLOSING, trace_results=filled)
    return indexes(result, registry).merge(result.traced[["area", "period", "recorded"]])


def corrected():
    yield "Deaths are missed", "Bias before", "After", "Coverage, %", "Largest bias of an area", "Areas' coverage, %"
    for name, world in CORRECTIONS.items():
        rows = repeated(partial(traced_index, **world), CORRECTION_RUNS)
        whole, areas = rows[rows["area"] == "all"], rows[rows["area"] != "all"]
        before = 100 * (whole["recorded"] - whole["truth"]).mean()
        largest = areas.groupby("area")["error"].mean().abs().max()
        figures = (before, whole["error"].mean(), whole["covered"].mean(), largest, areas["covered"].mean())
        yield name, *(listed([figure], digits) for figure, digits in zip(figures, (1, 2, 1, 2, 1), strict=True))
    yield f"Each row is of {CORRECTION_RUNS} registries and both their periods."


if __name__ == "__main__":
    asked = sys.argv[1:] or ["found", "complete", "speed", "corrected"]
    for page, parts in (("missed-deaths.md", (found, complete, speed)), ("tracing.md", (corrected,))):
        sys.argv[1:] = [part.__name__ for part in parts if part.__name__ in asked]
        if sys.argv[1:]:
            fill(page, *parts)
