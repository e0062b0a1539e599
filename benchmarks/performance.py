"""Measure the tables of docs/performance.md. It needs R, with Debian's r-cran-relsurv and r-cran-popepi."""

import compileall
import itertools
import logging
import subprocess
import sys
import tempfile
import time
import timeit
from functools import cache
from pathlib import Path

import measure
import numpy as np
import pandas as pd
from first_release import FIRST_RELEASE, unpack_first_release
from page import ROOT, fill

import survindex
from popmort.graduation import life_expectancy_from

WORK = tempfile.TemporaryDirectory()
OUT = ["--quiet", "--out", Path(WORK.name, "out")]
PANDAS = "import sys, pandas; pandas.read_csv(sys.argv[1], parse_dates=['birth_date', 'diagnosis_date', 'exit_date'])"
logging.disable(logging.WARNING)


@cache
def simulated(records, *options):
    folder = Path(tempfile.mkdtemp(dir=WORK.name))
    measure.survindex("simulate", "--records", records, *options, "--out", folder, repeats=1)
    return folder


def index_inputs(folder):
    return [folder / "cases.csv", "--popmort", folder / "popmort.csv", "--weights", folder / "weights.csv"]


def index(folder, *options, repeats=3):
    return measure.survindex("index", *index_inputs(folder), *OUT, *options, repeats=repeats)


def in_r(script, cases, popmort):
    """The seconds that the script reports for the estimate alone, then its estimates."""
    command = ["Rscript", ROOT / "benchmarks" / script, ROOT / "benchmarks/peer.R", cases, popmort]
    seconds, *estimates = map(float, subprocess.check_output(command, text=True).splitlines()[-1].split())
    return seconds, estimates


def timed(job):
    return job(), float(np.median(timeit.repeat(job, number=1, repeat=3)))


def machine():
    versions = 'cat(sapply(c("base", "relsurv", "popEpi"), function(p) format(packageVersion(p))))'
    r, relsurv, popepi = subprocess.check_output(["Rscript", "-e", versions], text=True).split()
    yield f"The machine: {measure.machine()}, R {r}, relsurv {relsurv}, popEpi {popepi}."


def main_job():
    yield "Job", "Time", "Memory"
    large, areas = simulated(500_000), simulated(500_000, "--areas", 100)
    yield "500,000 records, 31 strata, three links, CSV to tables", *index(large, "--no-report", repeats=7)
    yield "The same with `--jobs 1`", *index(large, "--no-report", "--jobs", 1, repeats=7)
    yield "The same with the diagnostics and the publication", *index(large)
    yield "25 single years, to tables", *index(large, "--no-report", "--periods", 1, repeats=1)
    yield "100 areas, to tables", *index(areas, "--no-report", "--area", "district", repeats=1)
    cost = index(areas, "--area", "district", repeats=1)
    size = (OUT[-1] / "publish/dashboard.html").stat().st_size / 1e6
    yield f"100 areas with the publication, whose dashboard is {size:.1f} MB", *cost
    yield "`demo`: simulate 100,000 patients in 12 areas, analyse and publish", *measure.survindex("demo", *OUT)
    yield "`report`: the demo's whole publication", *measure.survindex("report", OUT[-1])
    yield "`--help`", *measure.survindex("--help", repeats=9)


def beside_r():
    yield "Job", "survindex", "R", "Ratio", "Largest difference"
    for records, label, script, options in (
        (100_000, "Pohar Perme in exact time; relsurv's `rs.surv`", "rs_surv.R", {}),
        (
            50_000,
            "Pohar Perme by month; popEpi's `survtab`",
            "survtab.R",
            {"method": "hazard", "breaks": "monthly"},
        ),
    ):
        cases, popmort = (simulated(records) / name for name in ("cases.csv", "popmort.csv"))
        result, ours = timed(lambda c=cases, p=popmort, o=options: survindex.estimate_survival(c, popmort=p, **o))
        theirs, estimates = in_r(script, cases, popmort)
        gap = (result.estimates["estimate"] - estimates).abs().max()
        yield f"{records:,} patients, {label}", f"{ours:.2f} s", f"{theirs:.1f} s", f"{theirs / ours:.0f}", f"{gap:.4f}"
    cases, popmort = Path(WORK.name, "stratum.csv"), simulated(500_000) / "popmort.csv"
    rows = pd.read_csv(simulated(500_000) / "cases.csv").query("cancer == 'colon' and sex == 2")
    rows.to_csv(cases, index=False)
    _, ours = timed(lambda: survindex.estimate_index(cases, popmort=popmort, quiet=True, report=False, jobs=1))
    theirs, _ = in_r("rsadd.R", cases, popmort)
    label = f"{len(rows):,} patients, three penalised fits and their index; one unpenalised fit by relsurv's `rsadd`"
    yield label, f"{ours:.2f} s", f"{theirs:.1f} s", f"{theirs / ours:.0f}", "The models differ"


def growth():
    yield "Records", "`index --no-report`", "`survival`", "`check`", "`pandas.read_csv` alone"
    for records in (50_000, 100_000, 500_000, 1_000_000, 5_000_000, 10_000_000):
        folder, repeats = simulated(records), 3 if records <= 1_000_000 else 1
        cases, table = folder / "cases.csv", ["--quiet", "--out", Path(WORK.name, "survival.csv")]
        costs = (
            index(folder, "--no-report", repeats=repeats),
            measure.survindex("survival", cases, "--popmort", folder / "popmort.csv", *table, repeats=repeats),
            measure.survindex("check", cases, "--quiet", "--out", folder / "check", repeats=repeats),
            measure.cost_of(sys.executable, "-c", PANDAS, cases, repeats=repeats),
        )
        yield f"{records:,}", *(", ".join(cost) for cost in costs)


def compile_packages(source):
    """As installing them does."""
    for package in ("survindex", "popmort"):
        compileall.compile_dir(source / package, quiet=1)


def in_both_versions(*arguments, turns):
    """Median seconds in the first release, and now. They take turns, so that a busy machine slows both alike."""
    first = unpack_first_release(WORK.name)
    compile_packages(first)
    seconds = {first: [], ROOT: []}
    for _, source in itertools.product(range(turns), seconds):
        command = [sys.executable, "-m", "survindex", *arguments, "--quiet", "--out", tempfile.mkdtemp(dir=WORK.name)]
        start = time.perf_counter()
        subprocess.run(command, cwd=source, stdout=subprocess.DEVNULL, check=True)
        seconds[source].append(time.perf_counter() - start)
    return [np.median(runs) for runs in seconds.values()]


def beside_first_release():
    first, now = in_both_versions("index", *index_inputs(simulated(500_000)), "--no-report", turns=7)
    yield (
        f"Taking turns with version {FIRST_RELEASE}, the first job takes {now:.1f} s, which is {now / first:.2f} times "
        f"that version's {first:.1f} s. That one does not test its reading, look for missed deaths or fit a bad year."
    )


def reading():
    without, with_tests = in_both_versions("check", simulated(1_000_000) / "cases.csv", turns=15)
    yield (
        f"`check` on a million records takes {with_tests:.2f} s, which is {with_tests / without:.2f} times the "
        f"{without:.2f} s of version {FIRST_RELEASE}. That one neither tests its reading nor draws a chart."
    )


def expectancy(rate, starts):
    """Life expectancy at each start age, for tables laid end to end, with a constant rate in each age group."""
    by_group = rate.to_numpy().reshape(-1, len(starts))
    by_year = np.repeat(by_group, np.diff(starts, append=starts[-1] + 1), axis=1)
    return np.column_stack([life_expectancy_from(by_year[:, start:]) for start in starts]).ravel()


def life_tables(regions, residences, years):
    starts, path = np.array([0, 1, *range(5, 90, 5)]), Path(WORK.name, "tables.csv")
    keys = itertools.product(range(regions), residences, range(2024 - years, 2024), ("Male", "Female"))
    table = pd.DataFrame(keys, columns=["region", "residence", "period", "sex"])
    table["level"] = np.random.default_rng(1).uniform(0.95, 1.05, len(table)) * np.where(table["sex"] == "Male", 1.3, 1)
    table = table.merge(pd.DataFrame({"age": starts, "n": np.diff(starts, append=np.nan)}), how="cross")
    rate = table.pop("level") * (0.0005 + 0.03 * (table["age"] == 0) + 8e-5 * np.exp(0.087 * table["age"]))
    table = table.assign(nqx=(1 - np.exp(-rate * table["n"])).round(5), ex=expectancy(rate, starts).round(1))
    table.to_csv(path, index=False)
    return path


def other_jobs():
    yield "Job", "Time", "Memory"
    popmort = Path(WORK.name, "popmort.csv")
    build = ["popmort", "build", "--quiet", "--out", popmort]
    yield "`popmort build`: 16 years, both sexes", *measure.survindex(*build, life_tables(1, ["Total"], 16))
    load = f"source('{ROOT / 'benchmarks/peer.R'}'); invisible(read_ratetable('{popmort}'))"
    yield "R starting and loading that file into relsurv, for scale", *measure.cost_of("Rscript", "-e", load)
    many = [life_tables(36, ["Total", "Rural", "Urban"], 30), "--by", "region,residence"]
    yield "`popmort build`: 36 regions × 3 residences × 30 years", *measure.survindex(*build, *many)
    closing = ("--closing-date", "2004-12-31")
    cases = simulated(100_000, "--loss", 1, *closing) / "cases.csv"
    command = ["follow-up", cases, *closing, "--factors", "stage,age_group", "--breaks", "monthly", "--quiet"]
    cost = measure.survindex(*command, "--out", cases.parent / "out", repeats=1)
    yield "`follow-up`: 100,000 patients, monthly intervals, 200 resamples", *cost
    cox = f"library(survival); d <- read.csv('{cases}'); t <- as.Date(d$exit_date) - as.Date(d$diagnosis_date);"
    cox += "coxph(Surv(t, status == 'lost') ~ stage, d)"
    yield "R reading that file and fitting one Cox model, for scale", *measure.cost_of("Rscript", "-e", cox)


if __name__ == "__main__":
    with WORK:
        compile_packages(ROOT)
        fill("performance.md", machine, main_job, beside_first_release, beside_r, growth, reading, other_jobs)
