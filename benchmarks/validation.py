"""Measure the other tables of docs/validation.md. It needs the `test` extra, and the public data that the tests use."""

import sys

import numpy as np
import pandas as pd
from page import ROOT, fill
from worlds import FIRST_SEED, index_of, listed, repeated

import survindex

sys.path.insert(0, str(ROOT / "tests"))
import agreement
import declarations

LETHAL = ["lung", "pancreas", "oesophagus", "stomach", "brain"]
DATA = ROOT.parent / "shared" / "data"


def regions():
    yield "Region", "Model", "Its standard error", "Pohar Perme", "Its standard error", "Gap, in those errors"
    files = {"cases": DATA / "cases" / "ew_breast.dta", "popmort": DATA / "lifetables" / "popmort_uk.dta"}
    result = survindex.estimate_index(**files, date_origin="stata", area="region", times=(1, 5), quiet=True)
    for region, rows in result.area_diagnostics.groupby("area"):
        figures = (listed(100 * rows[name], 1) for name in ("model", "model_se", "pohar_perme", "pohar_perme_se"))
        yield region, *figures, listed((rows["model"] - rows["pohar_perme"]) / rows["pohar_perme_se"], 1)


def rounding():
    registry = survindex.simulate(records=250_000, seed=FIRST_SEED)
    cases = registry.cases[registry.cases["cancer"].isin(LETHAL)].head(60_000)
    months = (pd.to_datetime(cases["exit_date"]) - pd.to_datetime(cases["diagnosis_date"])).dt.days / 365.25 * 12
    exact, rounded = (
        survindex.estimate_index(table, popmort=registry.popmort, quiet=True, report=False).headline["estimate"]
        for table in (cases, cases.drop(columns="exit_date").assign(survival_months=np.floor(months)))
    )
    moved = 100 * (rounded - exact).abs().max()
    yield f"Rounding the times of {len(cases):,} lethal cancers down to months moves the index by at most {moved:.2f}."


def questions_raised(seed):
    """The codes of what an index of a clean registry asks, and of what it warns of only because the doubt is small."""
    random = np.random.default_rng(seed)
    records = round(500 * 100 ** random.random())
    registry = survindex.simulate(records=records, seed=seed, loss=random.choice([0, 0.1]), areas=random.choice([0, 5]))
    try:
        problems = index_of(registry).problems
    except survindex.InputError as stop:
        problems = stop.problems
    doubts = {kind.code for kind in declarations.problem_kinds() if kind.severity == "question"}
    raised = [problem.severity for problem in problems if problem.code in doubts or problem.severity == "error"]
    return pd.DataFrame(
        {"records": [records], "stopped": set(raised) - {"warning"} != set(), "warned": "warning" in raised}
    )


def false_alarms():
    runs = repeated(questions_raised, 200)
    sizes = f"{runs['records'].min():,} to {runs['records'].max():,}"
    yield (
        f"Of {len(runs)} clean simulated registries of {sizes} patients, with and without loss and areas, "
        f"{runs['stopped'].sum()} raise a question, and {runs['warned'].sum()} a doubt that is only a warning."
    )


def other_tools():
    yield "Table", "Figures compared", "Largest difference"
    tables = {label: agreement.gaps_from_stata(name).to_numpy() for name, (label, *_) in agreement.STATA.items()}
    both, (index, cells) = agreement.beside_relsurv(), agreement.gaps_from_gjrm()
    tables["relsurv: Pohar Perme, Ederer I and II, crude"] = both["estimate_y"] - both["estimate_x"]
    tables["relsurv: their standard errors"] = both["se_y"] - both["se_x"]
    tables |= {f"GJRM: the colon sub-index at year {time:g}": gaps for time, gaps in index.groupby("time")}
    for label, gaps in tables.items():
        yield label, str(gaps.size), f"{np.abs(np.asarray(gaps)).max():.5f}"
    yield "GJRM: its cells", str(cells.size), f"{cells.abs().max():.5f}; the mean is {cells.abs().mean():.5f}"


if __name__ == "__main__":
    fill("validation.md", other_tools, regions, rounding, false_alarms)
