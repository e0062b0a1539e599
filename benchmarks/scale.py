"""How the index's time and memory grow: with records, with areas, and with single years."""

import sys
import tempfile
from pathlib import Path

import measure


def index(folder, *options):
    files = [folder / "cases.csv", "--popmort", folder / "popmort.csv", "--weights", folder / "weights.csv"]
    return measure.survindex("index", *files, "--quiet", "--out", folder / "out", *options, repeats=1)


with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    print(measure.machine())
    measure.survindex("simulate", "--records", 500_000, "--areas", 100, "--out", folder, repeats=1)
    print("500,000 records, 25 single years:", index(folder, "--periods", 1, "--no-report"))
    print("500,000 records, 100 areas:", index(folder, "--area", "district", "--no-report"))
    print("The same with the publication:", index(folder, "--area", "district"))
    for page in (folder / "out/publish").glob("*.html"):
        print(f"Its dashboard: {page.stat().st_size / 1e6:.1f} MB")
    for records in map(int, sys.argv[1:] or (50_000, 500_000, 1_000_000, 5_000_000, 10_000_000)):
        measure.survindex("simulate", "--records", records, "--out", folder, repeats=1)
        print(f"{records:,} records:", index(folder, "--no-report"), flush=True)
