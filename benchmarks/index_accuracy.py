"""The index against simulated truth: bias at 500,000 records, coverage at 20,000, and rounded times.

The seeds start at 2001. The model's settings were chosen on lower ones.
"""

import logging
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd

import popmort
import survindex

FIRST_SEED = 2001
LETHAL = ["lung", "pancreas", "oesophagus", "stomach", "brain"]


def errors(records, seed, **options):
    """The headline index beside the truth, with its error in points."""
    logging.disable(logging.WARNING)
    registry = survindex.simulate(records=records, seed=seed)
    result = survindex.estimate_index(
        registry.cases, popmort=registry.popmort, weights=registry.weights, quiet=True, report=False, jobs=1, **options
    )
    rows = result.headline.merge(registry.truth)
    luck = model_free_index(registry).reindex(pd.MultiIndex.from_frame(rows[["period", "time"]])).to_numpy()
    change = result.changes.query("cancer == 'all' and from_period == '1980-1984' and to_period == '2000-2004'")
    true_change = np.diff(rows["truth"].to_numpy().reshape(5, 3)[[0, -1]], axis=0)[0]
    rows["change covered"] = np.tile(100.0 * ((change["lower"] <= true_change) & (true_change <= change["upper"])), 5)
    return rows.assign(seed=seed, error=100 * (rows["estimate"] - rows["truth"]), luck=100 * (luck - rows["truth"]))


def model_free_index(registry):
    """Survivors weighted by 1 / expected survival. Unbiased here, so its error is the luck of the draw."""
    cases = registry.cases
    born, diagnosed, left = (pd.to_datetime(cases[f"{name}_date"]) for name in ("birth", "diagnosis", "exit"))
    age, year = (diagnosed - born).dt.days / 365.25, diagnosed.dt.year
    keys = {
        "period": (year // 5 * 5).astype(str) + "-" + (year // 5 * 5 + 4).astype(str),
        "cancer": cases["cancer"],
        "sex": cases["sex"].map({1: "male", 2: "female"}),
        "age_group": pd.cut(age, [0, 45, 55, 65, 75, 101], right=False, labels=registry.weights["age_group"][:5]),
    }
    start = {"sex": cases["sex"], "age": age, "year": year + (diagnosed.dt.day_of_year - 1) / 365.25}
    rates, alive = popmort.PopMort(registry.popmort), (left - diagnosed).dt.days / 365.25
    scores = {t: (alive > t) * np.exp(rates.cumulative_hazard(**start, time=t)) for t in (1.0, 5.0, 10.0)}
    cells = pd.DataFrame(keys | scores).groupby(list(keys), observed=True).mean().reset_index().merge(registry.weights)
    sums = cells[list(scores)].mul(cells["weight"], axis=0).groupby(cells["period"]).sum()
    return sums.div(cells.groupby("period")["weight"].sum(), axis=0).stack()


def repeated(records, runs, **options):
    with ProcessPoolExecutor() as pool:
        jobs = [pool.submit(errors, records, FIRST_SEED + run, **options) for run in range(runs)]
        return pd.concat(job.result() for job in jobs)


def bias():
    for model in ("flexible", "tutorial"):
        rows = repeated(500_000, 5, model=model)
        mean = rows.pivot_table(index="period", columns="time", values="error")
        worst = rows["error"].abs().groupby(rows["time"]).max()
        print(f"\n500,000 records, five seeds, --model {model}; points")
        print(pd.DataFrame({"largest error": worst, "error in the change": mean.iloc[-1] - mean.iloc[0]}).round(2))
        print("The worst row of each seed, with the model-free estimate's error as luck")
        worst_rows = rows.sort_values("error", key=abs).groupby("seed").tail(1).sort_values("seed")
        print(worst_rows[["seed", "period", "time", "error", "luck"]].round(2).to_string(index=False))


def coverage(records=20_000, runs=200):
    rows = repeated(records, runs)
    rows["covered"] = 100.0 * rows["truth"].between(rows["lower"], rows["upper"])
    rows["by equation 2"] = 100.0 * (rows["error"].abs() < 196 * rows["se_independent"])
    print(f"\n{runs} registries of {records:,}; mean error in points, and % of 95% intervals that cover the truth")
    print(rows.groupby("time")[["error", "covered", "by equation 2", "change covered"]].mean().round(2))
    by_period = rows.groupby(["period", "time"])["covered"].mean()
    print(f"Overall {rows['covered'].mean():.1f}%; by period and time {by_period.min()}% to {by_period.max()}%")


def small():
    coverage(3000)


def alike_areas(seed):
    logging.disable(logging.WARNING)
    registry = survindex.simulate(records=200_000, seed=seed, areas=20)
    given = {"popmort": registry.popmort, "weights": registry.weights, "area": "district"}
    return survindex.estimate_index(registry.cases, **given, quiet=True, report=False, jobs=1).funnel


def areas(runs=20):
    with ProcessPoolExecutor() as pool:
        rows = pd.concat(pool.map(alike_areas, range(FIRST_SEED, FIRST_SEED + runs)))
    outside = 100.0 * ~rows["estimate"].between(rows["lower_95"], rows["upper_95"])
    print(f"\n{runs} states of 20 areas that do not differ; % outside the 95% limits")
    print(outside.groupby(rows["time"]).mean().round(1).to_string())


def rounding():
    logging.disable(logging.WARNING)
    registry = survindex.simulate(records=250_000, seed=FIRST_SEED)
    cases = registry.cases[registry.cases["cancer"].isin(LETHAL)].head(60_000)
    months = (pd.to_datetime(cases["exit_date"]) - pd.to_datetime(cases["diagnosis_date"])).dt.days / 365.25 * 12
    exact, rounded = (
        survindex.estimate_index(table, popmort=registry.popmort, quiet=True).headline["estimate"]
        for table in (cases, cases.drop(columns="exit_date").assign(survival_months=np.floor(months)))
    )
    print(f"\n{len(cases):,} lethal cancers in whole months move the index {100 * (rounded - exact).abs().max():.2f}")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (bias, coverage, small, areas, rounding)}
    for name in sys.argv[1:] or parts:
        parts[name]()
