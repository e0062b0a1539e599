"""What would let a hidden row be shown. That is nearly always to make the small group behind it larger."""

from collections.abc import Mapping

from survindex.base.problems import Phrase
from survindex.publish.disclosure.decisions import Decisions
from survindex.publish.disclosure.groups import NONE
from survindex.publish.disclosure.hidden import MOSTLY, Reason

_JOIN = "Join that {name} to another with <rename={column}:{text}=OTHER>, or give longer <periods>."
_RELABEL = "Correct that {name} in the case file, or join it to another with <rename>."
_OTHER_SEX = (
    "To show it, give these few patients another cancer's label, such as others, in the case file, or give longer "
    "<periods>."
)
_BY_LABEL = {
    "age_group": "Give wider <age_groups>, or longer <periods>.",
    "cancer": "Give <site_groups> that join that cancer to another, or longer <periods>.",
    "reason": "Mend those records in the case file, if they can be mended.",
}
_EASIEST_FIRST = ("reason", "stage", "age_group", "area", "cancer")
_LONGER = "Give longer <periods>."
_SURVIVORS = "Leave that time out of <times>, or join the group to another."
_BESIDES = {Reason.SMALL_IN_WEIGHTS: "Or give <weights> that come from other patients."}
_ROUND = "Or let the template round the counts."


def cure(reason: Reason, cause: int, decisions: Decisions, columns: Mapping[str, str]) -> Phrase:
    """`columns` are those of the case file. No rare label is named."""
    if reason in (Reason.FEW_SURVIVORS, Reason.COVERS_SURVIVORS):
        return Phrase(_SURVIVORS)
    larger = _making_larger(cause, decisions, columns)
    if reason == Reason.COVERS_COUNT and not decisions.limits.round_counts:
        return Phrase(f"{larger.template} {_ROUND}", **larger.facts)
    return Phrase(f"{larger.template} {_BESIDES.get(reason, '')}".strip(), **larger.facts)


def _making_larger(group: int, decisions: Decisions, columns: Mapping[str, str]) -> Phrase:
    labels = decisions.groups.labels_of(group)
    for name, rare in decisions.text.rare_labels.items():
        if labels.get(name) in rare:
            return Phrase(_RELABEL, name=name)
    widest = _widest_small_group(group, decisions)
    labels = decisions.groups.labels_of(widest)
    name = next((name for name in _EASIEST_FIRST if name in labels), "period")
    if name == "cancer" and _is_the_rare_sex(widest, decisions):
        return Phrase(_OTHER_SEX)
    if name in ("area", "cancer", "stage") and name in columns:
        return Phrase(_JOIN, name=name, column=columns[name], text=labels[name])
    return Phrase(_BY_LABEL.get(name, _LONGER))


def _widest_small_group(group: int, decisions: Decisions) -> int:
    """A total that is itself small has to grow first."""
    groups = decisions.groups
    for name in _EASIEST_FIRST:
        total = groups.total_over(name)[group] if name in groups.levels else NONE
        if total != NONE and groups.size[total] < decisions.limits.minimum:
            group = total
    return group


def _is_the_rare_sex(group: int, decisions: Decisions) -> bool:
    groups = decisions.groups
    return bool(groups.size[group] < (1 - MOSTLY) * groups.size[groups.total_over("sex")[group]])
