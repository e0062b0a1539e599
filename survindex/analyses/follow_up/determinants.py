"""Is loss random? The factors' effects on loss within five years, beside their effects on death."""

import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from enum import Enum
from itertools import product
from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

from survindex.analyses.follow_up.completeness import HORIZON_YEARS
from survindex.analyses.follow_up.tables import DETERMINANTS
from survindex.base.conventions import Bools, Floats
from survindex.base.intervals import normal_quantile
from survindex.base.progress import Step
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort

Outcome = Literal["loss", "death"]
Model = Literal["cox", "logistic"]

_OUTCOMES: tuple[Outcome, ...] = ("loss", "death")
_MODELS: tuple[Model, ...] = ("cox", "logistic")
_LARGEST_VARIANCE = 1e4  # of a log ratio; beyond it the ratio is not identified

_REGRESSING = Step("loss-determinants", "Testing whether loss is random")


class Finding(Enum):
    """What became of a level in a regression. The value is its note."""

    ESTIMATED = ""
    REFERENCE = "reference"
    SEPARATED = "perfect separation: no finite ratio"
    NOT_FITTED = "the model could not be fitted: two factors may say the same thing"


@dataclass(frozen=True, kw_only=True)
class Effect:
    """One level of a factor in one regression: a row of the table."""

    outcome: Outcome
    model: Model
    factor: str
    level: str
    patients: int
    events: int
    finding: Finding = Finding.ESTIMATED
    ratio: float = np.nan
    lower: float = np.nan
    upper: float = np.nan
    factor_p_value: float = np.nan

    @property
    def lacks_ratio(self) -> bool:
        return self.finding in (Finding.SEPARATED, Finding.NOT_FITTED)


class _Level(NamedTuple):
    factor: str
    label: str


class _Fit(NamedTuple):
    slopes: Floats
    covariance: Floats


def find_effects(cohort: Cohort, factors: Mapping[str, Categories], confidence: float) -> list[Effect]:
    """Hazard ratios and odds ratios against each factor's first level, each adjusted for the other factors."""
    if not factors or not cohort.knows_loss:
        return []
    members = {}
    for name, factor in factors.items():
        for code, label in enumerate(factor.labels):
            members[_Level(name, label)] = factor.codes == code
    effects: list[Effect] = []
    for outcome, model in _REGRESSING.each(product(_OUTCOMES, _MODELS)):
        effects += _regress(cohort, outcome, model, members, confidence)
    return effects


def determinants_table(effects: Sequence[Effect]) -> pd.DataFrame:
    return DETERMINANTS.frame({**asdict(effect), "note": effect.finding.value} for effect in effects)


def _regress(
    cohort: Cohort, outcome: Outcome, model: Model, members: Mapping[_Level, Bools], confidence: float
) -> Iterator[Effect]:
    time = np.minimum(cohort.likely_time, HORIZON_YEARS)
    happened = cohort.lost if outcome == "loss" else cohort.dead
    event = happened & (cohort.likely_time < HORIZON_YEARS)
    separated, kept = _set_aside_separated(members, event, model)
    terms = _all_but_references([level for level in members if level not in separated])
    fit = None
    if terms:
        design = np.array([members[level][kept] for level in terms], float).T
        fit = _fit(model, time[kept], event[kept], design)

    for level, member in members.items():
        effect = Effect(
            outcome=outcome,
            model=model,
            factor=level.factor,
            level=level.label,
            patients=int(member.sum()),
            events=int(event[member].sum()),
        )
        if level in separated:
            yield replace(effect, finding=Finding.SEPARATED)
        elif level not in terms:
            yield replace(effect, finding=Finding.REFERENCE, ratio=1.0)
        elif fit is None:
            yield replace(effect, finding=Finding.NOT_FITTED)
        else:
            term = terms.index(level)
            margins = np.array([0, -1, 1]) * normal_quantile(confidence) * np.sqrt(fit.covariance[term, term])
            ratio, lower, upper = np.exp(fit.slopes[term] + margins)
            p_value = _wald_p_value(fit, [i for i, other in enumerate(terms) if other.factor == level.factor])
            yield replace(effect, ratio=ratio, lower=lower, upper=upper, factor_p_value=p_value)


def _set_aside_separated(members: Mapping[_Level, Bools], event: Bools, model: Model) -> tuple[set[_Level], Bools]:
    """The levels with no finite effect, and the patients outside them. Setting one aside can make another."""
    separated: set[_Level] = set()
    kept = np.ones(len(event), dtype=bool)
    while True:
        remaining = [level for level in members if level not in separated]
        fresh = [level for level in remaining if _is_separated(event[members[level] & kept], model)]
        if not fresh:
            return separated, kept
        separated.update(fresh)
        for level in fresh:
            kept &= ~members[level]


def _is_separated(event: Bools, model: Model) -> bool:
    """Whether the event never happens; or, for an odds ratio, always does."""
    return not event.any() or (model == "logistic" and bool(event.all()))


def _all_but_references(levels: Sequence[_Level]) -> list[_Level]:
    """Each factor's first level is its reference."""
    references: dict[str, _Level] = {}
    for level in levels:
        references.setdefault(level.factor, level)
    return [level for level in levels if level != references[level.factor]]


def _wald_p_value(fit: _Fit, terms: list[int]) -> float:
    """b' V⁻¹ b for these terms together, against chi-squared."""
    from scipy.special import chdtrc

    statistic = fit.slopes[terms] @ np.linalg.solve(fit.covariance[np.ix_(terms, terms)], fit.slopes[terms])
    return float(chdtrc(len(terms), statistic))


def _fit(model: Model, time: Floats, event: Bools, design: Floats) -> _Fit | None:
    """None if the slopes are not identified."""
    import statsmodels.api as sm

    size = design.shape[1]
    with_constant = np.column_stack([design, np.ones(len(design))])
    if np.linalg.matrix_rank(with_constant.T @ with_constant) <= size:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # failure is judged below, and reported in the table
            if model == "cox":
                fitted = sm.PHReg(time, design, status=event.astype(float), ties="efron").fit(tol=1e-7, maxiter=25)
            else:
                fitted = sm.Logit(event.astype(float), with_constant).fit(disp=False)
            covariance = fitted.cov_params()[:size, :size]
    except np.linalg.LinAlgError:
        return None
    identified = np.isfinite(covariance).all() and (np.diag(covariance) < _LARGEST_VARIANCE).all()
    return _Fit(fitted.params[:size], covariance) if identified else None
