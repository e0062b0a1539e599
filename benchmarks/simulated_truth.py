"""Measure the bias and coverage tables of docs/validation.md."""

from functools import partial
from itertools import product

import pandas as pd
from page import fill
from worlds import by_time, changes, index_of, indexes, listed, monte_carlo_error, repeated

import survindex

REGISTRIES = {1000: 200, 3000: 100, 20_000: 100, 100_000: 100}
HARDER = {
    "No plateau": {"no_plateau": True},
    "Follow-up ends a year after the last diagnosis": {"follow_up_years": 1},
    "Both": {"no_plateau": True, "follow_up_years": 1},
}
HARDER_RECORDS, HARDER_RUNS = 20_000, 50
AREA_KINDS = {
    "Excess hazard × 1.25": {"area_hazards": 1.25},
    "× 1.5 for half a year, then × 0.7": {"area_hazards": 0.7, "area_early": 1.5 / 0.7},
    "Twice as bad at 80 as at 50": {"area_ages": 2.0},
}
AREA_SIZES, OTHER_PATIENTS, AREA_RUNS = (300, 3000, 12_000), 30_000, 180
SHOCK_YEAR, SHOCK_RUNS = 1985, 30
PERIODS = 5


def errors(seed, model="flexible", **world):
    registry = survindex.simulate(seed=seed, **world)
    result = index_of(registry, model=model)
    rows = indexes(result, registry)
    independent = 100.0 * (rows["error"].abs() < 196 * rows["se_independent"])
    return pd.concat([rows.assign(figure="index", independent=independent), changes(result, registry)])


def index_and_changes(job, runs):
    rows = repeated(job, runs)
    return rows[rows["figure"] == "index"], rows[rows["figure"] != "index"]


def by_size():
    yield (
        "Patients", "Runs", "Mean error", "Root mean square error", "Coverage, %", "Of changes", "Of first to last",
        "Monte Carlo error", "By equation 2",
    )  # fmt: skip
    for records, runs in REGISTRIES.items():
        index, change = index_and_changes(partial(errors, records=records), runs)
        whole_span = change.query("from_period == '1980-1984' and to_period == '2000-2004'")
        spread = listed((index["error"] ** 2).groupby(index["time"]).mean() ** 0.5, 2)
        coverages = (by_time(rows, "covered") for rows in (index, change, whole_span))
        chance = listed(map(monte_carlo_error, (index, change, whole_span)), 1)
        bias, independent = by_time(index, "error", 2), by_time(index, "independent")
        yield f"{records:,}", str(runs), bias, spread, *coverages, chance, independent


def harder():
    yield "World", "Mean error", "In the latest period", "Coverage, %", "In the latest period", "Of changes"
    for name, world in HARDER.items():
        index, change = index_and_changes(partial(errors, records=HARDER_RECORDS, **world), HARDER_RUNS)
        latest = index[index["period"] == "2000-2004"]
        biases = (by_time(rows, "error", 2) for rows in (index, latest))
        yield name, *biases, *(by_time(rows, "covered") for rows in (index, latest, change))


def by_model():
    yield "`--model`", "Largest error", "Seeds with every error within 0.5", "Mean error in the change"
    for model in ("flexible", "tutorial"):
        rows, _ = index_and_changes(partial(errors, records=500_000, model=model), 5)
        mean, size = rows.pivot_table("error", "period", "time"), rows["error"].abs()
        within = f"{(size.groupby(rows['seed']).max() <= 0.5).sum()} of 5"
        yield f"`{model}`", listed(size.groupby(rows["time"]).max(), 2), within, listed(mean.iloc[-1] - mean.iloc[0], 2)


def shocked(seed):
    registry = survindex.simulate(records=200_000, seed=seed, last_year=1989, periods=1, shock_year=SHOCK_YEAR)
    return indexes(index_of(registry, periods=1), registry)


def shock():
    yield "Year", "Mean error", "Monte Carlo error", "Coverage, %"
    rows = repeated(shocked, SHOCK_RUNS)
    after = rows["period"].str[:4].astype(int) - SHOCK_YEAR
    years = {"Before": after == -1, "The bad year": after == 0, "After": after == 1, "Others": after.abs() > 1}
    for name, chosen in years.items():
        own = rows[chosen]
        yield name, by_time(own, "error", 2), f"{monte_carlo_error(own, 'error'):.2f}", by_time(own, "covered")


def unlike_areas(seed):
    """One state holds every kind of area at every size, and a large one that does not differ."""
    kinds, sizes = zip(*product(AREA_KINDS, AREA_SIZES), strict=True)
    factors = {
        option: [AREA_KINDS[kind].get(option, 1.0) for kind in kinds]
        for option in ("area_hazards", "area_early", "area_ages")
    }
    shares = (*sizes, OTHER_PATIENTS)
    world = {"records": PERIODS * sum(shares), "areas": len(shares), "area_sizes": shares, **factors}
    registry = survindex.simulate(seed=seed, **world)
    named = pd.DataFrame(
        {"area": [f"District {number}" for number in range(1, len(shares))], "kind": kinds, "size": sizes}
    )
    estimates = (
        indexes(index_of(registry, area="district", estimator=estimator), registry).assign(estimator=estimator)
        for estimator in ("model", "pohar-perme")
    )
    return pd.concat(estimates).merge(named)


def areas():
    yield "The area", "Patients a period", "Mean error", "Coverage, %", "Width over Pohar Perme's", "Its coverage, %"
    rows = repeated(unlike_areas, AREA_RUNS)
    for (kind, size), own in rows.groupby(["kind", "size"], sort=False):
        model, alone = (own[own["estimator"] == estimator] for estimator in ("model", "pohar-perme"))
        widths = listed(model.groupby("time")["width"].mean() / alone.groupby("time")["width"].mean(), 2)
        yield (
            kind,
            f"{size:,}",
            by_time(model, "error", 2),
            by_time(model, "covered"),
            widths,
            by_time(alone, "covered"),
        )


def funnel(seed, records, areas):
    return index_of(survindex.simulate(records=records, seed=seed, areas=areas), area="district").funnel


def alike_areas():
    yield "Patients", "Areas", "Runs", "Outside the 95% limits, %", "Outside the 99.8% limits, %"
    for records, count, runs in ((30_000, 20, 15), (200_000, 20, 15), (100_000, 2, 40), (50_000, 200, 2)):
        rows = repeated(partial(funnel, records=records, areas=count), runs)
        outside = (
            100.0 * (rows["estimate"].lt(rows[f"lower_{level}"]) | rows["estimate"].gt(rows[f"upper_{level}"]))
            for level in ("95", "998")
        )
        yield f"{records:,}", str(count), str(runs), *(listed(own.groupby(rows["time"]).mean(), 1) for own in outside)


if __name__ == "__main__":
    fill("validation.md", areas, alike_areas, by_size, shock, harder, by_model)
