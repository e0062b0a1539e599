"""`survindex follow-up` on 100,000 simulated patients, beside one Cox fit in R's survival package."""

import shutil
import tempfile
from pathlib import Path

import measure

with tempfile.TemporaryDirectory() as name:
    cases, closing = Path(name, "cases.csv"), ["--closing-date", "2004-12-31"]
    measure.survindex("simulate", "--loss", 1, *closing, "--out", name, repeats=1)
    command = ["follow-up", cases, *closing, "--factors", "stage,age_group", "--quiet", "--out", Path(name, "out")]
    print(measure.machine())
    for breaks in ("yearly", "monthly"):
        print(f"100,000 patients, {breaks}:", measure.survindex(*command, "--breaks", breaks, repeats=1))
    if shutil.which("Rscript"):
        code = f"library(survival); d <- read.csv('{cases}'); t <- as.Date(d$exit_date) - as.Date(d$diagnosis_date);"
        print(
            "R, reading and one Cox fit:",
            measure.cost_of("Rscript", "-e", f"{code} coxph(Surv(t, status == 'lost') ~ stage, d)"),
        )
