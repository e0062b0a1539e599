"""Measure the tables of docs/disclosure.md: what disclosure control hides, what can be recovered, and its time."""

import itertools
import subprocess
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from first_release import FIRST_RELEASE, unpack_first_release
from page import ROOT, fill
from worlds import FIRST_SEED, repeated

import survindex
from survindex.publish.disclosure.account import Account
from survindex.publish.disclosure.control import disclose
from survindex.publish.disclosure.limits import Limits

sys.path.insert(0, str(ROOT / "tests"))
from curious_reader import Reader

MEN = 0.007
KEPT_RUNS = 5
READ = [(500, 2, "model", 10), (3000, 3, "model", 6), (3000, 3, "pohar-perme", 4), (20_000, 10, "model", 2)]
IN_FIRST_RELEASE = """
import sys, timeit, survindex
from survindex.publish.disclosure import disclose
results = survindex.load_results(sys.argv[1])
print(*timeit.repeat(lambda: disclose(results, 25, 0.1), number=1, repeat=9))
"""


def index_with_men(seed, records, areas, fixed=False, **options):
    """0.7% of the patients with breast cancer are men."""
    registry = survindex.simulate(records=records, seed=seed, areas=areas, loss=0.05)
    cases, weights = registry.cases, registry.weights
    breast = cases.index[cases["cancer"] == "breast"]
    cases.loc[np.random.default_rng(seed).choice(breast, max(1, round(MEN * len(breast))), replace=False), "sex"] = 1
    men = weights[weights["cancer"] == "breast"].assign(sex="male", weight=lambda rows: MEN * rows["weight"])
    weights = pd.concat([weights, men]).assign(weight=lambda rows: rows["weight"] / rows["weight"].sum())
    files = {"popmort": registry.popmort, "weights": weights if fixed else None}
    return survindex.estimate_index(cases, **files, area="district", quiet=True, jobs=1, **options)


def hidden_shares(seed, **world):
    result = index_with_men(seed, areas=10, **world)
    own, public = result.index, disclose(result, Limits(25, 0.1)).results.index
    is_hidden = public["status"] == "suppressed"
    is_breast = own["cancer"] == "breast"
    counted = ~(is_breast & (own["sex"] == "all"))
    women = is_breast & (own["sex"] == "female") & (own["area"] == "all") & (own["age_group"] == "all")
    rows = {"large": counted & (own["patients"] >= 100), "enough": counted & (own["patients"] >= 25), "women": women}
    return pd.DataFrame([{name: 100 * is_hidden[chosen].mean() for name, chosen in rows.items()}])


def kept():
    yield "Patients", "Weights", "100 or more", "In the worst registry", "25 or more", "Women's breast cancer"
    for records, fixed in itertools.product((20_000, 100_000), (False, True)):
        runs = repeated(partial(hidden_shares, records=records, fixed=fixed), KEPT_RUNS)
        shares = runs["large"].mean(), runs["large"].max(), runs["enough"].mean(), runs["women"].mean()
        yield f"{records:,}", "Fixed" if fixed else "Derived", *(f"{share:.1f}" for share in shares)


def finds(seed, **world):
    result = index_with_men(seed, fixed=bool(seed % 2), **world)
    found = []
    for rounded in (True, False):
        public = disclose(result, Limits(25, 0.1, rounded)).results
        reader = Reader(result, {**vars(public), "counts": public.run["counts"]}, slack=2 * rounded)
        everything = reader.everything()
        print(*everything, sep="\n", end="", file=sys.stderr)
        hidden = reader.groups["shown"].isna().sum()
        found.append({"hidden": hidden, "found": len(everything), "near": len(list(reader.outcomes(near=0.1)))})
    return pd.DataFrame(found).assign(rounded=[True, False])


def recovered():
    yield "Patients", "Areas", "Estimator", "Registries", "Hidden counts", "Recovered", "Survival to under 10 points"
    for records, areas, estimator, runs in READ:
        found = repeated(partial(finds, records=records, areas=areas, estimator=estimator), runs)
        totals = found.groupby("rounded", sort=False).sum()
        figures = ("; ".join(f"{total:,}" for total in totals[name]) for name in ("hidden", "found", "near"))
        yield f"{records:,}", str(areas), f"`{estimator}`", str(runs), *figures


def spread(seconds):
    return f"{np.median(seconds):.1f} s", f"{min(seconds):.1f} to {max(seconds):.1f} s"


def speed():
    yield "Disclosure control", "Median of nine runs", "Fastest and slowest"
    result = index_with_men(FIRST_SEED, 500_000, 100)
    for name, rounded in (("With its account", True), ("With counts unrounded", False)):
        job = partial(lambda limits: Account(result, disclose(result, limits)).table(), Limits(25, 0.1, rounded))
        yield name, *spread(timeit.repeat(job, number=1, repeat=9))
    with tempfile.TemporaryDirectory() as work:
        result.save(Path(work, "results"))
        command = [sys.executable, "-c", IN_FIRST_RELEASE, Path(work, "results")]
        printed = subprocess.check_output(command, cwd=unpack_first_release(work))
    yield f"Version {FIRST_RELEASE}, which does not bound counts", *spread(list(map(float, printed.split())))


if __name__ == "__main__":
    fill("disclosure.md", kept, recovered, speed)
