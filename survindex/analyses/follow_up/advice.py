"""In plain words: which factors predict both loss and death, and whether to adjust."""

import math
from collections.abc import Iterator, Sequence

from survindex.analyses.follow_up.determinants import Effect, Finding, Outcome
from survindex.base.problems import Phrase, current_spelling

_SIGNIFICANT = 0.05
_MUCH_LOSS = 0.10
_TELLING_EXPECTED_EVENTS = 5

_NOT_MEASURABLE = (
    "Loss is not measurable under passive follow-up: a patient whose death was missed looks alive. This can "
    "flatter survival more than any other fault. Trace a random sample of those taken as alive."
)
_SHARE_LOST = "{share:.1%} of patients were lost within five years."
_NO_FACTORS = "To test whether loss is random, name prognostic factors with <factors>."
_BOTH_DEPEND = "Both loss and death depend on {factors:list}, so the actuarial estimate is likely to be biased."
_ONLY_LOSS_DEPENDS = "Loss depends on {factors:list}, but death does not clearly do so."
_NOTHING_PREDICTS = "No factor clearly predicts loss, though it may depend on something not recorded."
_ADJUST = "Adjustment is recommended: more than {limit:.0%} are lost, and not at random."
_DO_NOT_ADJUST = "Adjustment is not called for: that takes more than {limit:.0%} lost, and not at random."


def advice(effects: Sequence[Effect], share_lost: float) -> list[str]:
    """The sentences, with options spelt as their reader would type them."""
    return [phrase.text(current_spelling()) for phrase in _phrases(effects, share_lost)]


def _phrases(effects: Sequence[Effect], share_lost: float) -> Iterator[Phrase]:
    if math.isnan(share_lost):
        yield Phrase(_NOT_MEASURABLE)
        return
    yield Phrase(_SHARE_LOST, share=share_lost)
    if not effects:
        yield Phrase(_NO_FACTORS)
        return
    of_loss = _predictors(effects, "loss")
    of_death = _predictors(effects, "death")
    if of_both := [factor for factor in of_loss if factor in of_death]:
        yield Phrase(_BOTH_DEPEND, factors=of_both)
    if of_loss_alone := [factor for factor in of_loss if factor not in of_death]:
        yield Phrase(_ONLY_LOSS_DEPENDS, factors=of_loss_alone)
    if not of_loss:
        yield Phrase(_NOTHING_PREDICTS)
    yield Phrase(_ADJUST if of_loss and share_lost > _MUCH_LOSS else _DO_NOT_ADJUST, limit=_MUCH_LOSS)


def _predictors(effects: Sequence[Effect], outcome: Outcome) -> list[str]:
    """The factors that clearly bear on an outcome in Cox's model."""
    by_factor: dict[str, list[Effect]] = {}
    for effect in effects:
        if effect.outcome == outcome and effect.model == "cox":
            by_factor.setdefault(effect.factor, []).append(effect)
    return [factor for factor, levels in by_factor.items() if _is_telling(levels)]


def _is_telling(levels: Sequence[Effect]) -> bool:
    """Whether the factor is significant, or has a level with no events where chance would have given it several."""
    events = sum(level.events for level in levels)
    patients = sum(level.patients for level in levels)
    for level in levels:
        expected_events = events * level.patients / patients
        if level.finding is Finding.SEPARATED and expected_events > _TELLING_EXPECTED_EVENTS:
            return True
    return any(level.factor_p_value < _SIGNIFICANT for level in levels)
