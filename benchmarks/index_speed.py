"""The index on 500,000 simulated records, and one stratum beside relsurv's rsadd (Debian: r-cran-relsurv)."""

import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import measure

HERE = Path(__file__).parent


def one_stratum(folder):
    import pandas as pd

    import survindex

    cases = pd.read_csv(folder / "cases.csv").query("cancer == 'colon' and sex == 2")
    cases.to_csv(folder / "stratum.csv", index=False)
    estimate = survindex.estimate_index
    start = time.perf_counter()
    estimate(cases, popmort=folder / "popmort.csv", weights="icss1", quiet=True, jobs=1)
    ours = time.perf_counter() - start
    print(f"One stratum of {len(cases):,}: three penalised fits, cells and index in {ours:.2f} s")
    if not shutil.which("Rscript"):
        print("R is not installed, so relsurv was not timed.")
        return
    script = ["Rscript", HERE / "rsadd.R", HERE / "peer.R", folder / "stratum.csv", folder / "popmort.csv"]
    theirs = float(subprocess.check_output(script, text=True).split()[-1])
    print(f"relsurv's rsadd, one unpenalised fit: {theirs:.2f} s, {theirs / ours:.1f} times as long")


with tempfile.TemporaryDirectory() as name:
    files = Path(name)
    print(measure.machine())
    print("--help:", measure.survindex("--help", repeats=9))
    print("demo:", measure.survindex("demo", "--quiet", "--out", files / "demo"))
    measure.survindex("simulate", "--records", 500_000, "--out", files, repeats=1)
    job = ["index", files / "cases.csv", "--popmort", files / "popmort.csv", "--weights", files / "weights.csv"]
    job += ["--quiet", "--out", files / "out"]
    print("500,000 records, CSV to tables:", measure.survindex(*job, "--no-report", repeats=5))
    print("The same on one core:", measure.survindex(*job, "--no-report", "--jobs", 1, repeats=5))
    print("With the report:", measure.survindex(*job))
    one_stratum(files)
