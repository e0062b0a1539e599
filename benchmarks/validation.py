"""Measure the tables of docs/validation.md. It needs the `test` extra, and the public data that the tests use.

The seeds start at 2001. The model's settings were chosen on lower ones.
"""

import logging
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd
from page import ROOT, fill

import survindex

sys.path.insert(0, str(ROOT / "tests"))
import agreement
import declarations

FIRST_SEED = 2001
REGISTRIES = {1000: 200, 3000: 200, 20_000: 200, 100_000: 100, 500_000: 40}
LETHAL = ["lung", "pancreas", "oesophagus", "stomach", "brain"]
logging.disable(logging.WARNING)


def listed(values, digits):
    return ", ".join(f"{round(value, digits) + 0.0:.{digits}f}" for value in values).replace("-", "−")


def index_of(registry, **options):
    files = {"popmort": registry.popmort, "weights": registry.weights}
    return survindex.estimate_index(registry.cases, **files, quiet=True, report=False, jobs=1, **options)


def repeated(job, runs):
    with ProcessPoolExecutor(mp_context=multiprocessing.get_context("spawn")) as pool:
        return pd.concat(pool.map(job, range(FIRST_SEED, FIRST_SEED + runs)))


def errors(seed, records, model="flexible"):
    """The headline index's error in points, and whether its intervals cover the truth, as 0 or 100."""
    registry = survindex.simulate(records=records, seed=seed)
    result = index_of(registry, model=model)
    rows = result.headline.merge(registry.truth)
    change = result.changes.query("cancer == 'all' and from_period == '1980-1984' and to_period == '2000-2004'")
    truth = rows["truth"].to_numpy().reshape(5, 3)
    return rows.assign(
        seed=seed,
        error=100 * (rows["estimate"] - rows["truth"]),
        covered=100.0 * rows["truth"].between(rows["lower"], rows["upper"]),
        independent=100.0 * ((rows["estimate"] - rows["truth"]).abs() < 1.96 * rows["se_independent"]),
        change=np.tile(
            100.0 * (change["lower"].le(truth[-1] - truth[0]) & change["upper"].ge(truth[-1] - truth[0])), 5
        ),
    )


def by_size():
    yield "Patients", "Runs", "Mean error", "Root mean square error", "Coverage, %", "Of the change", "By equation 2"
    for records, runs in REGISTRIES.items():
        rows = repeated(partial(errors, records=records), runs)
        means = rows.assign(square=rows["error"] ** 2).groupby("time").mean(numeric_only=True)
        coverages = (listed(means[column], 1) for column in ("covered", "change", "independent"))
        yield f"{records:,}", str(runs), listed(means["error"], 2), listed(means["square"] ** 0.5, 2), *coverages


def by_model():
    yield "`--model`", "Largest error", "Seeds with every error within 0.5", "Mean error in the change"
    for model in ("flexible", "tutorial"):
        rows = repeated(partial(errors, records=500_000, model=model), 5)
        mean, size = rows.pivot_table("error", "period", "time"), rows["error"].abs()
        within = f"{(size.groupby(rows['seed']).max() <= 0.5).sum()} of 5"
        yield f"`{model}`", listed(size.groupby(rows["time"]).max(), 2), within, listed(mean.iloc[-1] - mean.iloc[0], 2)


def alike_areas(seed):
    return index_of(survindex.simulate(records=200_000, seed=seed, areas=20), area="district").funnel


def areas():
    rows = repeated(alike_areas, 20)
    outside = 100.0 * ~rows["estimate"].between(rows["lower_95"], rows["upper_95"])
    share = listed(outside.groupby(rows["time"]).mean(), 1)
    yield f"In 20 states of 200,000 patients and 20 areas that do not differ, {share}% fall outside the 95% limits."


def rounding():
    registry = survindex.simulate(records=250_000, seed=FIRST_SEED)
    cases = registry.cases[registry.cases["cancer"].isin(LETHAL)].head(60_000)
    months = (pd.to_datetime(cases["exit_date"]) - pd.to_datetime(cases["diagnosis_date"])).dt.days / 365.25 * 12
    exact, rounded = (
        survindex.estimate_index(table, popmort=registry.popmort, quiet=True, report=False).headline["estimate"]
        for table in (cases, cases.drop(columns="exit_date").assign(survival_months=np.floor(months)))
    )
    moved = 100 * (rounded - exact).abs().max()
    yield f"Rounding the times of {len(cases):,} lethal cancers down to months moves the index by at most {moved:.2f}."


def questions_raised(seed):
    """The codes of what an index of a clean registry asks, and of what it warns of only because the doubt is small."""
    random = np.random.default_rng(seed)
    records = round(500 * 100 ** random.random())
    registry = survindex.simulate(records=records, seed=seed, loss=random.choice([0, 0.1]), areas=random.choice([0, 5]))
    try:
        problems = index_of(registry).problems
    except survindex.InputError as stop:
        problems = stop.problems
    doubts = {kind.code for kind in declarations.problem_kinds() if kind.severity == "question"}
    raised = [problem.severity for problem in problems if problem.code in doubts or problem.severity == "error"]
    return pd.DataFrame(
        {"records": [records], "stopped": set(raised) - {"warning"} != set(), "warned": "warning" in raised}
    )


def false_alarms():
    runs = repeated(questions_raised, 200)
    sizes = f"{runs['records'].min():,} to {runs['records'].max():,}"
    yield (
        f"Of {len(runs)} clean simulated registries of {sizes} patients, with and without loss and areas, "
        f"{runs['stopped'].sum()} raise a question, and {runs['warned'].sum()} a doubt that is only a warning."
    )


def other_tools():
    yield "Table", "Figures compared", "Largest difference"
    tables = {label: agreement.gaps_from_stata(name).to_numpy() for name, (label, *_) in agreement.STATA.items()}
    both, (index, cells) = agreement.beside_relsurv(), agreement.gaps_from_gjrm()
    tables["relsurv: Pohar Perme, Ederer I and II, crude"] = both["estimate_y"] - both["estimate_x"]
    tables["relsurv: their standard errors"] = both["se_y"] - both["se_x"]
    tables |= {f"GJRM: the colon sub-index at year {time:g}": gaps for time, gaps in index.groupby("time")}
    for label, gaps in tables.items():
        yield label, str(gaps.size), f"{np.abs(np.asarray(gaps)).max():.5f}"
    yield "GJRM: its cells", str(cells.size), f"{cells.abs().max():.5f}; the mean is {cells.abs().mean():.5f}"


if __name__ == "__main__":
    fill("validation.md", other_tools, by_size, by_model, areas, rounding, false_alarms)
