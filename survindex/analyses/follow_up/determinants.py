"""Is loss random? The factors' effects on loss within five years, beside their effects on death."""

import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from survindex.analyses.follow_up.completeness import HORIZON_YEARS
from survindex.base.conventions import Bools, Floats
from survindex.base.intervals import normal_quantile
from survindex.base.values import listed
from survindex.cohort.categories import Categories
from survindex.cohort.cohort import Cohort

COLUMNS = [
    "outcome",
    "model",
    "factor",
    "level",
    "patients",
    "events",
    "ratio",
    "lower",
    "upper",
    "factor_p_value",
    "note",
]
_SIGNIFICANT, _MUCH_LOSS = 0.05, 0.10


def determinants_table(cohort: Cohort, factors: Mapping[str, Categories], level: float) -> pd.DataFrame:
    """Hazard ratios and odds ratios against each factor's first level, each adjusted for the other factors."""
    time, rows = np.minimum(cohort.likely_time, HORIZON_YEARS), []
    for outcome, happened in (("loss", cohort.lost), ("death", cohort.dead)):
        for model in ("cox", "logistic") if factors else ():
            event = happened & (cohort.likely_time < HORIZON_YEARS)
            rows += [
                {"outcome": outcome, "model": model, **row} for row in _regress(model, time, event, factors, level)
            ]
    return pd.DataFrame(rows, columns=COLUMNS)


def _regress(
    model: str, time: Floats, event: Bools, factors: Mapping[str, Categories], level: float
) -> Iterator[dict[str, Any]]:
    """A level in which the event never or always happens has no finite effect. The rest are fitted without it."""
    from scipy.special import chdtrc

    members = {(name, label): f.codes == i for name, f in factors.items() for i, label in enumerate(f.labels)}
    kept, separated = np.ones(len(time), dtype=bool), set[tuple[str, str]]()
    while fresh := [k for k, m in members.items() if k not in separated and _is_separated(event[m & kept], model)]:
        separated.update(fresh)
        kept &= ~np.any([members[key] for key in fresh], axis=0)
    references = {name: (name, label) for name, label in reversed(members) if (name, label) not in separated}
    terms = [key for key in members if key not in separated and key not in references.values()]
    fitted = (
        _fit(model, time[kept], event[kept], np.array([members[key][kept] for key in terms], float).T)
        if terms
        else None
    )
    for key, member in members.items():
        row = {"factor": key[0], "level": key[1], "patients": int(member.sum()), "events": int(event[member].sum())}
        if key in separated:
            yield row | {"note": "perfect separation: no finite ratio"}
        elif key not in terms:
            yield row | {"ratio": 1.0, "note": "reference"}
        elif fitted is None:
            yield row | {"note": "the model could not be fitted: two factors may say the same thing"}
        else:
            (slopes, covariance), i = fitted, terms.index(key)
            own = [j for j, term in enumerate(terms) if term[0] == key[0]]
            wald = slopes[own] @ np.linalg.solve(covariance[np.ix_(own, own)], slopes[own])
            ratios = np.exp(slopes[i] + np.array([0, -1, 1]) * normal_quantile(level) * np.sqrt(covariance[i, i]))
            yield (
                row
                | dict(zip(("ratio", "lower", "upper"), ratios, strict=True))
                | {"factor_p_value": chdtrc(len(own), wald), "note": ""}
            )


def _is_separated(event: Bools, model: str) -> bool:
    return not event.any() or (model == "logistic" and bool(event.all()))


def _fit(model: str, time: Floats, event: Bools, design: Floats) -> tuple[Floats, Floats] | None:
    """The slopes and their covariance; None if they are not identified."""
    import statsmodels.api as sm

    with_constant = np.column_stack([design, np.ones(len(design))])
    if np.linalg.matrix_rank(with_constant.T @ with_constant) <= design.shape[1]:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # failure is judged below, and reported in the table
            if model == "cox":
                fit = sm.PHReg(time, design, status=event.astype(float), ties="efron").fit(tol=1e-7, maxiter=25)
            else:
                fit = sm.Logit(event.astype(float), with_constant).fit(disp=False)
            own = slice(design.shape[1])
            slopes, covariance = fit.params[own], fit.cov_params()[own, own]
    except np.linalg.LinAlgError:
        return None
    return (slopes, covariance) if np.isfinite(covariance).all() and (np.diag(covariance) < 1e4).all() else None


def advice(determinants: pd.DataFrame, share_lost: float) -> list[str]:
    """In plain words: which factors predict both loss and death, and whether to adjust."""
    if np.isnan(share_lost):
        return [
            "Loss is not measurable under passive follow-up: a patient whose death was missed looks alive. This can "
            "flatter survival more than any other fault. Trace a random sample of those taken as alive."
        ]
    said = [f"{share_lost:.1%} of patients were lost within five years."]
    if determinants.empty:
        return [*said, "To test whether loss is random, name prognostic factors with --factors."]
    cox = determinants[determinants["model"] == "cox"]
    events = cox.groupby(["outcome", "factor"])["events"].transform("sum")
    stark = cox["note"].str.startswith("perfect") & (
        events * cox["patients"] / cox.groupby(["outcome", "factor"])["patients"].transform("sum") > 5
    )
    telling = cox[(cox["factor_p_value"] < _SIGNIFICANT) | stark]
    loss, death = (dict.fromkeys(telling.loc[telling["outcome"] == outcome, "factor"]) for outcome in ("loss", "death"))
    if both := [factor for factor in loss if factor in death]:
        said.append(f"Both loss and death depend on {listed(both)}, so the actuarial estimate is likely to be biased.")
    if only := [factor for factor in loss if factor not in death]:
        said.append(f"Loss depends on {listed(only)}, but death does not clearly do so.")
    if not loss:
        said.append("No factor clearly predicts loss, though it may depend on something not recorded.")
    needed = share_lost > _MUCH_LOSS and bool(loss)
    verdict = "Adjustment is recommended: more than 10% are lost, and not at random."
    return [
        *said,
        verdict if needed else "Adjustment is not called for: that takes more than 10% lost, and not at random.",
    ]
