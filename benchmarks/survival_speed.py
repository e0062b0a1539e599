"""Exact Pohar Perme to ten years, beside relsurv's rs.surv (Debian: r-cran-relsurv)."""

import shutil
import subprocess
import tempfile
import timeit
from pathlib import Path

import measure

HERE = Path(__file__).parent


def whole_command(folder, records):
    measure.survindex("simulate", "--records", records, "--out", folder, repeats=1)
    files = [folder / "cases.csv", "--popmort", folder / "popmort.csv", "--out", folder / "survival.csv"]
    return measure.survindex("survival", *files, "--measure", "pohar-perme", "--quiet", repeats=5)


def estimator_alone(folder):
    """From the validated cohort to the table, matching to the life table included."""
    import survindex
    from survindex.survival import tables

    result = survindex.estimate_survival(folder / "cases.csv", popmort=folder / "popmort.csv")
    analysis = result._analysis
    seconds = sorted(timeit.repeat(lambda: tables.estimates(analysis, analysis.schedule.times), number=1))[2]
    return seconds, result.estimates["estimate"].round(5).tolist()


with tempfile.TemporaryDirectory() as name:
    small, large = Path(name, "small"), Path(name, "large")
    print(measure.machine())
    command, million = whole_command(small, 100_000), whole_command(large, 1_000_000)
    print(f"100,000 patients: {command}\n1,000,000: {million}, {million.seconds / command.seconds:.1f} times as long")
    alone, estimates = estimator_alone(small)
    print(f"The estimator alone: {alone:.3f} s, giving {estimates}")
    if shutil.which("Rscript"):
        script = ["Rscript", HERE / "rs_surv.R", HERE / "peer.R", small / "cases.csv", small / "popmort.csv"]
        seconds, *theirs = map(float, subprocess.check_output(script, text=True).split()[-4:])
        print(f"rs.surv alone: {seconds:.1f} s, giving {theirs}")
        print(
            f"That is {seconds / command.seconds:.1f} times our command, and {seconds / alone:.0f} times our estimator"
        )
