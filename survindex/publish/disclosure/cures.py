"""What would let a hidden row be shown. That is nearly always to make the small group behind it larger."""

from collections.abc import Mapping
from typing import Any

from survindex.base.problems import Phrase
from survindex.publish.disclosure.decisions import Decisions
from survindex.publish.disclosure.groups import NO_AREA, NONE
from survindex.publish.disclosure.hidden import MOSTLY, Reason

_JOIN = "Join that {name} to another with <rename={column}:{text}=OTHER>, or give {longer}."
_RELABEL = "Correct that {name} in the case file, or join it to another with <rename>."
_OTHER_SEX = (
    "To show it, give these few patients the label of a large group of cancers, such as others, in the case file, or "
    "give {longer}."
)
_BY_LABEL = {
    "age_group": "Give wider <age_groups>, or {longer}.",
    "cancer": "Give <site_groups> that join that cancer to another, or {longer}.",
    "reason": "Mend those records in the case file, if they can be mended.",
}
_EASIEST_FIRST = ("reason", "stage", "age_group", "area", "cancer")
_LONGER = "Give {longer}."
_SURVIVORS = "Join the group to one with more survivors. Its earlier times need no cure."
_BESIDES = {Reason.SMALL_IN_WEIGHTS: "Or give <weights> that come from other patients."}
_ROUND = "Or let the template round the counts."


def cure(reason: Reason, cause: int, decisions: Decisions, run: Mapping[str, Any]) -> Phrase:
    """`run` is the analyst's run.json. No rare label is named."""
    if reason in (Reason.FEW_SURVIVORS, Reason.COVERS_SURVIVORS):
        return Phrase(_SURVIVORS)
    larger = _making_larger(cause, decisions, run["columns"])
    besides = (
        _ROUND if reason == Reason.COVERS_COUNT and not decisions.limits.round_counts else _BESIDES.get(reason, "")
    )
    longer = Phrase("a longer <window>" if run["settings"]["window"] else "longer <periods>")
    return Phrase(f"{larger.template} {besides}".strip(), **larger.facts, longer=longer)


def _making_larger(group: int, decisions: Decisions, columns: Mapping[str, str]) -> Phrase:
    labels = decisions.groups.labels_of(group)
    for name, rare in decisions.text.rare_labels.items():
        if labels.get(name) in rare:
            return Phrase(_RELABEL, name=name)
    if labels.get("area") == NO_AREA:
        return Phrase("Fill in these patients' area in the case file.")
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
