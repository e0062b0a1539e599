"""Simulated patients, life tables and command-line runs for the tests."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from pypdf import PdfReader

import survindex
from popmort.messages import Messages
from survindex.cli.main import main
from survindex.cohort.options import CaseOptions
from survindex.cohort.reading import read_cohort

ROOT = Path(__file__).resolve().parents[1]


def shared(name):
    """A public data file. Without it the test is skipped, but under CI it fails: absence must not pass for success."""
    path = ROOT.parent / "shared" / "data" / name
    if not path.exists():
        stop = pytest.fail if os.environ.get("CI", "").lower() not in ("", "0", "false") else pytest.skip
        stop(f"the public data file {name} is not in ../shared/data")
    return path


def cli(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def snapshot(folder):
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def patients(size=1500, seed=1, excess=0.3, background=0.02, cancers=("colon",), follow_up=11.0):
    """Constant hazards, so true net survival is exp(-excess × t)."""
    random = np.random.default_rng(seed)
    death = random.exponential(1 / (excess + background), size)
    return pd.DataFrame(
        {
            "sex": random.integers(1, 3, size),
            "age": random.uniform(20, 90, size).round(2),
            "cancer": random.choice(cancers, size),
            "year": random.integers(2000, 2010, size),
            "time": np.minimum(death, follow_up),
            "status": (death < follow_up).astype(int),
            "brate": background,
        }
    )


def life_table(years=range(1995, 2025), rate=None, last_age=100):
    keys = pd.MultiIndex.from_product([(1, 2), years, range(last_age + 1)], names=["sex", "_year", "_age"])
    table = keys.to_frame(index=False)
    rising = 0.0004 + 3e-5 * np.exp(0.095 * table["_age"]) * (1.9 - 0.5 * table["sex"])
    return table.assign(rate=rising * 0.99 ** (table["_year"] - 2000) if rate is None else rate)


STARTS = np.array([0, 1, *range(5, 90, 5)])


def abridged(factor=1.0):
    """The year 2000 of `life_table`, times a factor, as a published abridged table."""
    parts = []
    for sex, rows in life_table([2000]).groupby("sex"):
        rate = factor * rows["rate"].to_numpy()
        alive = 100_000 * np.exp(rate - rate.cumsum())
        lived = alive * np.append(-np.expm1(-rate[:-1]), 1) / rate
        columns = {
            "qx": np.append(1 - alive[STARTS[1:]] / alive[STARTS[:-1]], np.nan),
            "lx": alive[STARTS],
            "ex": (lived[::-1].cumsum()[::-1] / alive)[STARTS],
        }
        parts.append(pd.DataFrame({"sex": sex, "year": 2000, "age": STARTS, **columns}))
    return pd.concat(parts, ignore_index=True)


def index_of(cases, **options):
    return survindex.estimate_index(cases, **{"quiet": True, **options})


def cohort_of(cases, messages=None, **options):
    frame = pd.DataFrame(cases) if isinstance(cases, dict) else cases
    return read_cohort(frame, CaseOptions(**options), messages or Messages())


def excluded(cohort):
    return {exclusion.reason.value: exclusion.rows.tolist() for exclusion in cohort.exclusions}


LABELS = ("=1+1", "</script><script>alert(1)</script>", "A & B", "$x^$ côlon")
KEYS = ["area", "period", "sex", "age_group", "cancer", "time"]


def pdf_text(path):
    return re.sub(r"\s+", " ", " ".join(page.extract_text() for page in PdfReader(path).pages))


def read_csv(path):
    """A table as it was before formula-like text got its apostrophe."""
    table = pd.read_csv(path, dtype={"period": str})
    return table.replace("'=1+1", "=1+1")


def both_sides(folder, name="index"):
    """The analyst's table and the published one."""
    return read_csv(folder / f"{name}.csv"), read_csv(folder / "publish" / f"{name}.csv")


def has_r(*packages):
    code = "; ".join(f"library({package})" for package in packages)
    return bool(shutil.which("Rscript")) and not subprocess.call(["Rscript", "-e", code])
