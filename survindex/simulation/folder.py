"""The folder of a simulation's files."""

import os
from pathlib import Path

import pandas as pd

from survindex.base.options import Destination
from survindex.base.tables import schemas
from survindex.files.writing import faults_as_unwritable
from survindex.results.filling import FolderToFill
from survindex.results.vouching import SIMULATION_RECORD, Checksums, is_intact
from survindex.simulation.tables import SimulationTables

# The first release left no record. These describe what it wrote, and never change.
_FIRST_FIXED_FILES = {
    "popmort.csv": "fb60563f9eb4f34d1bad3f5c8a14241431e04a0df392d53e0fa7c030ac03998d",
    "weights.csv": "41b980190c000c56d52f26a2c18bfa6294109e9e02f8cfdb22b970a1118b69be",
}
_FIRST_CASE_COLUMNS = ["id", "sex", "cancer", "birth_date", "diagnosis_date", "exit_date", "status", "stage"]
_FIRST_TRUTH_COLUMNS = ["area", "period", "sex", "age_group", "cancer", "time", "truth"]
_FIRST_STAGES = ("localised", "regional", "distant")
_FIRST_DIAGNOSES = ("1980-01-01", "2004-12-31")


def simulation_folder(folder: Destination) -> FolderToFill:
    """Stop unless the simulated files may be written there."""
    path = Path(folder)
    with faults_as_unwritable(path):
        earlier = {} if os.path.lexists(path / SIMULATION_RECORD) else _first_release_files(path)
    target = FolderToFill(path, "simulate", SIMULATION_RECORD, also_ours=earlier)
    target.check(f"{name}.csv" for name, schema in schemas(SimulationTables).items() if schema.always_saved)
    return target


def _first_release_files(folder: Path) -> Checksums:
    """All four files, if each is as that release simulated it. Otherwise none."""
    files = {**_FIRST_FIXED_FILES, "truth.csv": None, "cases.csv": None}
    if not all(is_intact(folder, name, digest) for name, digest in files.items()):
        return {}
    try:
        truth = pd.read_csv(folder / "truth.csv", dtype=str, encoding="utf-8")
        cases = pd.read_csv(folder / "cases.csv", dtype=str, encoding="utf-8", keep_default_na=False)
    except ValueError:
        return {}
    return files if list(truth.columns) == _FIRST_TRUTH_COLUMNS and _are_simulated(cases, truth) else {}


def _are_simulated(cases: pd.DataFrame, truth: pd.DataFrame) -> bool:
    """Real patients, put in the same layout, would not have the simulation's numbering, labels and years."""
    if cases.empty or list(cases.columns) not in (_FIRST_CASE_COLUMNS, [*_FIRST_CASE_COLUMNS, "district"]):
        return False
    return bool(
        (cases["id"] == pd.RangeIndex(1, len(cases) + 1).astype(str)).all()
        and cases["cancer"].isin(truth["cancer"]).all()
        and cases["stage"].isin(_FIRST_STAGES).all()
        and cases["diagnosis_date"].between(*_FIRST_DIAGNOSES).all()
    )
