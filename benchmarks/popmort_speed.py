"""`popmort build` on simulated abridged tables, beside relsurv's reading of the finished file."""

import itertools
import shutil
import subprocess
import tempfile
from pathlib import Path

import measure
import numpy as np
import pandas as pd

STARTS = np.array([0, 1, *range(5, 90, 5)])


def tables(regions, residences, years):
    keys = itertools.product(range(regions), residences, range(2024 - years, 2024), ("Male", "Female"))
    table = pd.DataFrame(keys, columns=["region", "residence", "period", "sex"])
    table["level"] = np.random.default_rng(1).uniform(0.95, 1.05, len(table)) * np.where(table["sex"] == "Male", 1.3, 1)
    table = table.merge(pd.DataFrame({"age": STARTS, "n": np.diff(STARTS, append=np.nan)}), how="cross")
    rate = table.pop("level") * (0.0005 + 0.03 * (table["age"] == 0) + 8e-5 * np.exp(0.087 * table["age"]))
    return table.assign(nqx=(1 - np.exp(-rate * table["n"])).round(5), ex=(0.75 / rate).clip(upper=70).round(1))


with tempfile.TemporaryDirectory() as name:
    source, out = Path(name, "tables.csv"), Path(name, "popmort.csv")
    command = ["popmort", "build", source, "--out", out, "--quiet"]
    print(measure.machine())
    tables(1, ["Total"], 16).to_csv(source, index=False)
    print("16 years, both sexes:", measure.survindex(*command, repeats=5))
    if shutil.which("Rscript"):
        load = f"source('{Path(__file__).with_name('peer.R')}'); invisible(read_ratetable('{out}'))"
        if not subprocess.call(["Rscript", "-e", load]):
            print("R starting and loading that file into relsurv:", measure.cost_of("Rscript", "-e", load))
    tables(36, ["Total", "Rural", "Urban"], 30).to_csv(source, index=False)
    print("36 regions, 3 residences, 30 years:", measure.survindex(*command, "--by", "region,residence"))
