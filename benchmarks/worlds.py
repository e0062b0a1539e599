"""Run the index on many simulated registries, and set its figures beside their truth.

The seeds start at 2001. The model's settings were chosen on lower ones.
"""

import logging
import multiprocessing
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

import survindex

FIRST_SEED = 2001
logging.disable(logging.WARNING)


def listed(values, digits):
    return ", ".join(f"{round(value, digits) + 0.0:.{digits}f}" for value in values).replace("-", "−")


def index_of(registry, **options):
    files = {"popmort": registry.popmort, "weights": registry.weights}
    return survindex.estimate_index(registry.cases, **files, quiet=True, report=False, jobs=1, **options)


def repeated(job, runs):
    seeds = range(FIRST_SEED, FIRST_SEED + runs)
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return pd.concat(table.assign(seed=seed) for seed, table in zip(seeds, pool.map(job, seeds), strict=True))


def judged(rows, figure):
    """The error and the interval's width in points, and whether the interval covers the truth, as 0 or 100."""
    return rows.assign(
        error=100 * (rows[figure] - rows["truth"]),
        width=100 * (rows["upper"] - rows["lower"]),
        covered=100.0 * rows["truth"].between(rows["lower"], rows["upper"]),
    )


def true_index(registry):
    return registry.truth.query("cancer == 'all' and sex == 'all' and age_group == 'all'")


def indexes(result, registry):
    return judged(result.index.merge(true_index(registry)), "estimate")


def changes(result, registry):
    """Those of the whole population's index: between successive periods, and from the first to the last."""
    truth = true_index(registry).query("area == 'all'").set_index(["period", "time"])["truth"]
    rows = result.changes.query("area == 'all' and cancer == 'all'")
    start, end = (truth.reindex(zip(rows[key], rows["time"], strict=True)) for key in ("from_period", "to_period"))
    return judged(rows.assign(truth=end.to_numpy() - start.to_numpy()), "change")


def by_time(rows, column, digits=1):
    return listed(rows.groupby("time")[column].mean(), digits)


def monte_carlo_error(rows, column="covered"):
    """The largest standard error of a time's mean, with each registry as one observation."""
    return rows.groupby(["time", "seed"])[column].mean().groupby("time").sem().max()
