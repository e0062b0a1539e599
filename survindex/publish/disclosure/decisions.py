"""The rules in the order in which they are applied. Each one only hides more, so none undoes an earlier one."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from survindex.base.conventions import Floats
from survindex.publish.contents import SavedResults
from survindex.publish.disclosure.counts import protect_counts
from survindex.publish.disclosure.groups import AllGroups, Source
from survindex.publish.disclosure.hidden import Hidden, Reason, readership
from survindex.publish.disclosure.labels import PublishableText
from survindex.publish.disclosure.limits import FEWEST, Limits
from survindex.publish.disclosure.means import WeightedMeans
from survindex.publish.disclosure.outcomes import protect_outcomes
from survindex.publish.disclosure.run_facts import ALWAYS_PRINTED, periods_with_patients
from survindex.publish.disclosure.survivors import hidden_by_time
from survindex.publish.disclosure.weights import hide_small_in_weights, periods_behind


@dataclass(frozen=True)
class Decisions:
    limits: Limits
    groups: AllGroups
    text: PublishableText
    readers: Floats
    weights_periods: list[str]
    """Those whose patients gave the weights."""
    hidden: Hidden
    hidden_at: dict[float, Hidden]
    """For some times since diagnosis, all that is hidden at that time."""


def decide(results: SavedResults, sources: Sequence[Source], limits: Limits) -> Decisions:
    settings = results.run["settings"]
    is_modelled = any(source.is_modelled for source in sources)
    groups = AllGroups(sources, latest_period=periods_with_patients(results)[-1])
    readers = readership(groups)
    readers[groups.of([source for source in sources if source.schema in ALWAYS_PRINTED])] = np.inf
    text = PublishableText(groups, results.run.get("records_of_four_patients", FEWEST - 1))
    weights_periods = periods_behind(results.weights, groups, settings["weights_derived_from"])
    means = WeightedMeans(groups, results.weights, limits.minimum, is_modelled=is_modelled)

    hidden = Hidden.nothing(groups)
    hidden.hide(np.flatnonzero(text.groups_without()), Reason.RARE_LABEL)
    hidden.hide(np.flatnonzero(groups.size < limits.minimum), Reason.SMALL)
    hide_small_in_weights(groups, hidden, weights_periods, limits.minimum)
    protect_outcomes(groups, hidden, means, readers, limits.minimum)
    protect_counts(groups, hidden, readers, limits, is_modelled=is_modelled)
    hidden_at = hidden_by_time(groups, hidden, readers, limits)
    return Decisions(limits, groups, text, readers, weights_periods, hidden, hidden_at)
