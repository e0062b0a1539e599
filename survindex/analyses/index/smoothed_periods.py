"""A cancer's periods lean on its trend. This finds those that the cancer's own deaths do not bear out."""

import numpy as np

from survindex.analyses.index.cross_classification import CrossClassification
from survindex.base.problems import Messages, warning
from survindex.cohort.model_flags import Flag
from survindex.cohort.shared_departure import SharedDeparture
from survindex.estimators.steps import ratio

_SMOOTHED = warning(
    "cancer-period-smoothed",
    "The model smooths away part of an unusual period of {cancers:list}, so those rows are unreliable. "
    "Check them with <estimator=pohar-perme>.",
)

_MOST_STANDARD_ERRORS = 3.5
_LARGEST_GAP = 0.1  # of the excess deaths expected
_MOST_FOLLOWED = 0.9


def flag_smoothed_periods(shared: SharedDeparture, cells: CrossClassification, messages: Messages) -> Flag:
    """By stratum, period, age group and time. A cancer's sexes are judged together.

    Excess deaths seen and expected are compared by their square roots, which keeps the test fair where they are few.
    A model follows part of any surplus, so chance leaves less of one than the deaths' own variance would suggest.
    """
    departure = shared.departure
    cancers = np.array([stratum.cancer for stratum in cells.strata])
    same_cancer = cancers[:, None] == cancers
    information = departure.information.sum(axis=(2, 3))
    followed = np.minimum(information * shared.level_variance, _MOST_FOLLOWED)
    variance = same_cancer @ (information * (1 - followed)).T
    surplus = same_cancer @ departure.surplus.sum(axis=(2, 3)).T
    expected = same_cancer @ departure.expected.sum(axis=(2, 3)).T
    seen = np.maximum(expected + surplus, 0.0)
    variance_of_one = np.where(variance > 0, ratio(variance, seen), 1.0)
    distance = 2 * np.abs(np.sqrt(seen) - np.sqrt(expected))
    beyond_chance = distance > _MOST_STANDARD_ERRORS * np.sqrt(variance_of_one)
    smoothed = beyond_chance & (np.abs(surplus) > _LARGEST_GAP * expected)
    if smoothed.any():
        messages.add(_SMOOTHED(cancers=np.unique(cancers[smoothed.any(axis=1)]).tolist()))
    reason = "this cancer's deaths in the period are far from those that its model expects"
    return Flag("unreliable", reason, smoothed[..., None, None])
