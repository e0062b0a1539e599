"""Tests between groups."""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations, groupby
from typing import Any

import numpy as np
import pandas as pd

from survindex.analyses.survival.analysis import Analysis
from survindex.analyses.survival.curves import Curves
from survindex.analyses.survival.groups import Group
from survindex.analyses.survival.log_ranks import log_rank_row, measure_tested
from survindex.analyses.survival.tables import COMPARISONS, headings
from survindex.base.conventions import Bools, Floats
from survindex.base.measures import Measure
from survindex.base.problems import InputError, error, warning
from survindex.base.progress import Step
from survindex.estimators.comparison import z_test
from survindex.estimators.curves import FAR_ABOVE_ONE, FAR_BELOW_ZERO, FEW_PATIENTS
from survindex.estimators.effective_size import NEARLY_FOLLOWED_YEARS
from survindex.estimators.steps import TIE, Sample

_MOST_COMPARED = 50
_FEWEST_FOR_Z = 5

_COMPARING = Step("survival-comparisons", "Comparing the groups")
_ONE_GROUP = error("comparison-needs-groups", "A comparison needs two groups or more. Give <by>, such as <by=stage>.")
_TOO_MANY_LEVELS = error(
    "comparison-too-many-levels", "<by={column}> has {levels} levels, and at most {most} can be compared."
)
_NO_P_VALUE = warning(
    "comparison-no-p-value", "No p-value is given for {tests} of the {total} tests, because {reason}."
)
_NEED_CARE = warning(
    "comparison-needs-care", "The p-values of {tests} of the {total} tests need care. See their notes."
)


def comparisons(analysis: Analysis, estimates: pd.DataFrame) -> pd.DataFrame:
    """Tests between the levels of the last `by` column, within each combination of the others."""
    groups = analysis.shown_groups
    if len(groups) < 2:
        raise InputError(_ONE_GROUP())
    *outer, compared = analysis.by

    def outer_labels(group: Group) -> dict[str, str]:
        return {name: group.labels[name] for name in outer}

    tested = measure_tested(analysis)
    horizon = float(analysis.schedule.times[-1])
    curves = Curves(analysis, horizon)
    rows: list[dict[str, Any]] = []
    for rivals in _COMPARING.each([list(members) for _, members in groupby(groups, outer_labels)]):
        if len(rivals) > _MOST_COMPARED:
            raise InputError(_TOO_MANY_LEVELS(column=compared, levels=len(rivals), most=_MOST_COMPARED))
        if len(rivals) > 1:
            sides = [_side(curves, group, _own_rows(estimates, group)) for group in rivals]
            log_rank = _with_cautions(log_rank_row(analysis, tested, rivals), _last_cautions(analysis, tested, sides))
            rows += [outer_labels(rivals[0]) | test for test in (log_rank, *_z_rows(sides))]
    _warn(analysis, rows)
    return pd.DataFrame(rows, columns=headings(COMPARISONS, outer))


def _warn(analysis: Analysis, rows: list[dict[str, Any]]) -> None:
    for reason, count in Counter(row["note"] for row in rows if np.isnan(row["p_value"]) and row["note"]).items():
        analysis.messages.add(_NO_P_VALUE(tests=count, total=len(rows), reason=reason))
    if doubtful := sum(not np.isnan(row["p_value"]) and bool(row["note"]) for row in rows):
        analysis.messages.add(_NEED_CARE(tests=doubtful, total=len(rows)))


def _side(curves: Curves, group: Group, rows: pd.DataFrame) -> pd.DataFrame:
    """What the tests need of a group's estimates. `below` and `above` are the errors behind each limit."""
    analysis = curves.analysis
    label = group.labels[analysis.by[-1]]
    below, above = np.sqrt(rows["se"].to_numpy() ** 2 + _widening(curves, group))
    in_words = f"{label} is " + rows["status"] + " (" + rows["note"] + ")"
    caution = in_words.where(rows["status"].isin(("unreliable", "borrowed")), "")
    side = _with_doubts(analysis, next(curves.samples(group)), rows)[["measure", "time", "estimate", "doubt"]]
    return side.assign(label=label, below=below, above=above, caution=caution)


def _widening(curves: Curves, group: Group) -> Floats:
    """The variance that thin age groups add to each limit, with a column for each of the group's estimates."""
    analysis = curves.analysis
    times = analysis.schedule.times
    widening = np.zeros((2, len(analysis.measures), len(times)))
    if analysis.options.standard is not None and analysis.options.standardise != "brenner":
        estimator = analysis.estimator.up_to(float(times[-1]))
        for position, (row, measure) in enumerate(analysis.measures.items()):
            if not measure.modelled:
                widening[:, position] = curves.standardised(row, group, times, estimator).widening
    return widening.reshape(2, -1)


def _last_cautions(analysis: Analysis, tested: Measure, sides: list[pd.DataFrame]) -> list[str]:
    """Those of each group's last estimate, by the measure tested or else the first that goes with it."""
    akin = [row for row, measure in analysis.measures.items() if measure.log_rank == tested.name]
    measure = tested.name if tested.name in analysis.measures else (akin or list(analysis.measures))[0]
    estimated = [side[(side["measure"] == measure) & side["estimate"].notna()] for side in sides]
    return [side["caution"].iloc[-1] for side in estimated if len(side)]


def _with_cautions(test: dict[str, Any], cautions: list[str]) -> dict[str, Any]:
    """A p-value is no sounder than the estimates that it compares."""
    if np.isnan(test["p_value"]):
        return test
    return test | {"note": "; ".join(filter(None, [test["note"], *cautions]))}


def _z_rows(sides: list[pd.DataFrame]) -> Iterator[dict[str, Any]]:
    """Each pair of groups, for each measure and time. A group's error is that of its limit that faces the other."""
    for first, second in combinations([side.to_dict("records") for side in sides], 2):
        for one, other in zip(first, second, strict=True):
            difference = other["estimate"] - one["estimate"]
            lower, higher = (one, other) if difference > 0 else (other, one)
            doubt = one["doubt"] or other["doubt"]
            se = np.nan if doubt else np.hypot(lower["above"], higher["below"])
            statistic, p_value = z_test(np.asarray(difference), np.asarray(se))
            test = {
                "test": "z",
                "measure": one["measure"],
                "time": one["time"],
                "group_1": one["label"],
                "group_2": other["label"],
                "difference": difference,
                "se": se,
                "statistic": float(statistic),
                "p_value": float(p_value),
                "note": doubt,
            }
            yield _with_cautions(test, [one["caution"], other["caution"]])


def _with_doubts(analysis: Analysis, sample: Sample, rows: pd.DataFrame) -> pd.DataFrame:
    """Add `doubt`: why each of a group's standard errors cannot bear a Z-test, or nothing if it can."""
    times = rows["time"].to_numpy()
    deaths = np.zeros(len(rows), dtype=np.int64)
    for measure in rows["measure"].unique():
        own = (rows["measure"] == measure).to_numpy()
        counted = _deaths_counted(analysis, measure, sample) & (sample.exit >= analysis.schedule.landmark - TIE)
        deaths[own] = np.searchsorted(np.sort(sample.exit[counted]), times[own] + TIE)
    notes = rows["note"].astype(str)
    doubts = {
        "a group has no estimate": rows["estimate"].isna(),
        "expected survival has no error": rows["measure"] == "expected",
        f"a group has had fewer than {_FEWEST_FOR_Z} deaths": deaths < _FEWEST_FOR_Z,
        f"a group has fewer than {_FEWEST_FOR_Z} at risk": sample.at_risk(times - NEARLY_FOLLOWED_YEARS)
        < _FEWEST_FOR_Z,
        f"an estimate {FEW_PATIENTS}": notes.str.contains(FEW_PATIENTS, regex=False),
        f"an estimate is {FAR_ABOVE_ONE}": notes.str.contains(FAR_ABOVE_ONE, regex=False),
        f"an estimate is {FAR_BELOW_ZERO}": notes.str.contains(FAR_BELOW_ZERO, regex=False),
    }
    return rows.assign(doubt=np.select([np.asarray(applies) for applies in doubts.values()], list(doubts), ""))


def _deaths_counted(analysis: Analysis, measure: str, sample: Sample) -> Bools:
    """The deaths that give the measure its variance."""
    declared = analysis.measures[measure]
    if declared.divides_deaths and analysis.estimator.crude_by_cause:
        return sample.of_cancer if measure == "crude-cancer" else sample.dead & ~sample.of_cancer
    return sample.of_cancer if declared.needs_cause else sample.dead


def _own_rows(estimates: pd.DataFrame, group: Group) -> pd.DataFrame:
    same_label = estimates[list(group.labels)] == pd.Series(group.labels)
    return estimates[same_label.all(axis=1)]
