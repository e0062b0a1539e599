"""Reading and validating dated CSV rows with `survindex check`, beside pandas merely parsing them."""

import sys
import tempfile
from pathlib import Path

import measure

PEER = "import sys, pandas; pandas.read_csv(sys.argv[1], parse_dates=['birth_date', 'diagnosis_date', 'exit_date'])"

with tempfile.TemporaryDirectory() as name:
    folder, costs = Path(name), []
    print(measure.machine())
    for records, repeats in ((1_000_000, 3), (10_000_000, 1)):
        measure.survindex("simulate", "--records", records, "--out", folder, repeats=1)
        costs.append(
            measure.survindex("check", folder / "cases.csv", "--quiet", "--out", folder / "out", repeats=repeats)
        )
        peer = measure.cost_of(sys.executable, "-c", PEER, folder / "cases.csv", repeats=repeats)
        print(f"{records:,} rows: {costs[-1]}; pandas.read_csv alone: {peer}")
    print(f"Ten times the rows take {costs[1].seconds / costs[0].seconds:.1f} times as long")
