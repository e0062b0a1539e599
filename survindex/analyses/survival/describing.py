"""What each table says of itself: its method, design, standard, landmark and level; and the deaths behind it."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.groups import Group
from survindex.analyses.survival.pooling import POOLED
from survindex.analyses.survival.tables import own_name
from survindex.base.conventions import Floats
from survindex.base.measures import MEASURE_OF_ROW
from survindex.base.options import several
from survindex.cohort.missed_deaths.verdicts import DEATHS_MISSED
from survindex.display.design import NONE, Design
from survindex.estimators.steps import TIE


def design_of(analysis: Analysis) -> Design:
    options = analysis.options
    grid = analysis.cohort.rounding.grid
    standards = dict.fromkeys(_standard_name(analysis, group) for group in analysis.groups)
    return Design(
        method=_method(analysis, life_table=analysis.estimator.breaks is not None),
        approach=_approach(analysis),
        windows=() if analysis.window is None else (analysis.window,),
        min_follow_up=options.min_follow_up or 0.0,
        standards=() if options.standard is None else tuple(standards),
        standardise=NONE if options.standard is None else options.standardise or "direct",
        landmark=analysis.schedule.landmark,
        level=options.level,
        conditions=several(options.where),
        is_traced=analysis.correction is not None,
        misses_deaths=DEATHS_MISSED in analysis.marks.values(),
        deaths_shared=bool(grid and grid.cuts(np.append(analysis.schedule.times, analysis.schedule.landmark)).any()),
    )


def described_estimates(analysis: Analysis, table: pd.DataFrame) -> pd.DataFrame:
    standardise = _standardise_column(analysis, table)
    deaths = _deaths_column(analysis, table, {group.key: group for group in analysis.groups}, analysis.by)
    return _described(analysis, table, analysis.by, standardise=standardise, deaths=deaths)


def described_contributions(analysis: Analysis, table: pd.DataFrame) -> pd.DataFrame:
    """An age group's own estimate has no weights."""
    parts = {(*group.key, part.ages): part.group for group in analysis.shown_groups for part in analysis.parts(group)}
    deaths = _deaths_column(analysis, table, parts, [*analysis.by, "ages"])
    return _described(analysis, table, analysis.by, standardise=NONE, deaths=deaths)


def described_life_table(analysis: Analysis, table: pd.DataFrame) -> pd.DataFrame:
    table = table.assign(measure="observed" if analysis.background is None else "ederer2")
    return _described(analysis, table, analysis.by, method=_method(analysis, life_table=True), standardise=NONE)


def described_comparisons(analysis: Analysis, table: pd.DataFrame) -> pd.DataFrame:
    """A log-rank test is in exact time, and is stratified by a standard's age groups without its weights."""
    design = design_of(analysis)
    table = table.assign(note=table["note"].astype("string").fillna("").astype(str))
    log_rank = table["test"] == "log-rank"
    method = np.where(log_rank, "exact", _methods(analysis, table))
    standardise = np.where(log_rank, NONE, design.standardise)
    return _described(analysis, table, analysis.by[:-1], method=method, standardise=standardise)


def described_listing(analysis: Analysis, table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(approach=_approach(analysis), window=analysis.window or "")


def described_medians(analysis: Analysis, table: pd.DataFrame) -> pd.DataFrame:
    return _described(analysis, table, analysis.by, standardise=_standardise_column(analysis, table))


def _standardise_column(analysis: Analysis, table: pd.DataFrame) -> list[str]:
    usual = design_of(analysis).standardise
    return ["pooled" if POOLED in note else usual for note in table["note"]]


def _described(analysis: Analysis, table: pd.DataFrame, by: list[str], **own: Any) -> pd.DataFrame:
    """The table with its design filled in. `own` are the columns in which it differs from the estimates."""
    design = design_of(analysis)
    columns = {
        "method": _methods(analysis, table),
        "approach": design.approach,
        "window": analysis.window or "",
        "standard": _standards_by(analysis, table, by),
        "standardise": design.standardise,
        "conditional_on": design.landmark,
        "level": design.level,
        **own,
    }
    return table.assign(**{own_name(name, by): value for name, value in columns.items()})


def _approach(analysis: Analysis) -> str:
    options = analysis.options
    return "semi-complete" if options.approach == "complete" and options.min_follow_up else options.approach


def _method(analysis: Analysis, *, life_table: bool) -> str:
    if not life_table:
        return "exact"
    return "hazard" if analysis.estimator.by_hazard else "actuarial"


def _methods(analysis: Analysis, table: pd.DataFrame) -> list[str]:
    usual = _method(analysis, life_table=analysis.estimator.breaks is not None)
    return ["model" if MEASURE_OF_ROW[measure].modelled else usual for measure in table["measure"]]


def _standard_name(analysis: Analysis, group: Group) -> str:
    standard = analysis.standard(group)
    return NONE if standard is None else standard.name


def _standards_by(analysis: Analysis, table: pd.DataFrame, by: list[str]) -> list[str]:
    """Each row's standard; or those of all the groups that share its labels in these columns."""
    names: dict[tuple[str, ...], dict[str, None]] = {}
    for group in analysis.groups:
        names.setdefault(group.key[: len(by)], {})[_standard_name(analysis, group)] = None
    return [", ".join(names[key]) for key in _keys(table, by)]


def _keys(table: pd.DataFrame, by: list[str]) -> list[tuple[str, ...]]:
    return list(map(tuple, table[by].to_numpy()))


def _deaths_column(
    analysis: Analysis, table: pd.DataFrame, groups: dict[tuple[str, ...], Group], by: list[str]
) -> "pd.Series[Any]":
    """Empty wherever the number of patients is."""
    times = np.unique(table["time"].to_numpy(dtype=np.float64))
    counts = {key: analysis.mean_count(group, partial(_deaths, times=times)) for key, group in groups.items()}
    positions = np.searchsorted(times, table["time"].to_numpy(dtype=np.float64))
    deaths = pd.Series([counts[key][at] for key, at in zip(_keys(table, by), positions, strict=True)], table.index)
    hidden = table["patients"].isna()
    return deaths.astype("Int64").mask(hidden) if hidden.any() else deaths.astype(np.int64)


def _deaths(analysis: Analysis, group: Group, times: Floats) -> Floats:
    """Those after the landmark and by each time."""
    cohort = analysis.cohort
    died = np.sort(cohort.likely_time[group.rows[cohort.dead[group.rows]]])
    so_far = _deaths_by(analysis, died, np.append(analysis.schedule.landmark, times))
    return np.asarray(so_far[1:] - so_far[0])


def _deaths_by(analysis: Analysis, died: Floats, times: Floats) -> Floats:
    """A life table's interval holds its start, and an exact step its end.

    A time inside an interval of rounding has its share of that interval's deaths.
    """
    leeway = TIE if analysis.estimator.breaks is None else -TIE
    recorded = np.searchsorted(died, times + leeway).astype(np.float64)
    grid = analysis.cohort.rounding.grid
    if grid is None:
        return recorded
    start, end = grid.around(times)
    before, after = np.searchsorted(died, np.array([start, end]) + leeway)
    return np.where(grid.cuts(times), before + (after - before) * (times - start) / (end - start), recorded)
