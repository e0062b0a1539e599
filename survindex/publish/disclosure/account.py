"""The analyst's account of what was hidden, by which rule, and what would let it be shown. It is never published."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from survindex.base.conventions import Bools
from survindex.base.problems import Phrase, announce, as_flag, warning
from survindex.base.tables import Groups, Role, TableSchema, count, figure, label, schemas
from survindex.publish.contents import ACCOUNT_FILE, SavedResults
from survindex.publish.disclosure.control import Disclosed
from survindex.publish.disclosure.cures import cure
from survindex.publish.disclosure.decisions import Decisions
from survindex.publish.disclosure.groups import AllGroups
from survindex.publish.disclosure.hidden import LARGE, Hidden, Reason
from survindex.publish.disclosure.limits import FEWEST

ACCOUNT = TableSchema(
    ACCOUNT_FILE.removesuffix(".csv"),
    "What the publication hides",
    [
        label("table", "The published table"),
        label("group", "The group's labels, or a description of several groups"),
        figure("time", "The one time since diagnosis at which it is hidden, if not at all of them"),
        count("patients", "The number of people in the group"),
        label("hidden", "What is hidden"),
        count("rule", "The rule's number in the manual"),
        label("reason", "Why"),
        label("cure", "What would let it be shown"),
    ],
)

_RARE_LABELS = warning(
    "rare-labels-not-published",
    "The publication leaves out {labels:# label} ({names:list}) that under {fewest} patients hold, since such text "
    "may be a name. The patients count in the totals. {file} lists the labels: correct them, or use <rename>.",
)
_LARGE_ROWS = warning(
    "large-rows-hidden",
    f"The publication hides {{rows:# row}} of {LARGE} patients or more, such as {{example}}. {{reason}} {{cure}} "
    f"{ACCOUNT_FILE} has the full account.",
)
_MOST_WARNINGS = 4

_WHY = {
    Reason.RARE_LABEL: (1, f"Under {FEWEST} patients hold one of its labels."),
    Reason.SMALL: (2, "It is under the minimum."),
    Reason.SMALL_IN_WEIGHTS: (2, "The weights are the patients' shares, so it would give away the size of {cause}."),
    Reason.COVERS_COUNT: (2, "Its count would narrow down the size of {cause}."),
    Reason.TOO_FINE: (2, "Counts are not rounded, so an area gives only its total and its cancers'."),
    Reason.FEW_SURVIVORS: (2, "It would tell that all, or all but a few, died."),
    Reason.COVERS_SURVIVORS: (2, "It would give away how few survived in {cause}."),
    Reason.COVERS_REST: (3, "With its total, it would give away the survival of {cause}."),
    Reason.COVERS_MEAN: (3, "With the other figures, it would give away the survival of {cause}."),
}
_FOR_THEIR_OWN_SIZE = (Reason.RARE_LABEL, Reason.SMALL, Reason.SMALL_IN_WEIGHTS)
_MOST_LISTED = 1000
_USUAL_CURE = "Join areas or cancers with --rename, or give wider --age-groups or more years."


@dataclass(frozen=True)
class _Entry:
    """A hidden group, and the small one for whose sake it is hidden."""

    group: int
    time: float | None
    reason: Reason
    cause: int
    keeps_figures: bool


class Account:
    def __init__(self, saved: SavedResults, disclosed: Disclosed) -> None:
        self._run = saved.run
        self._published = disclosed.results
        self._decisions = disclosed.decisions
        self._groups = disclosed.decisions.groups
        self._entries = sorted(_entries(self._decisions), key=lambda entry: -self._groups.size[entry.group])
        self._table_of = np.full(len(self._groups), "", dtype=object)
        for name, of_rows in reversed(self._groups.of_rows.items()):
            self._table_of[of_rows] = name

    def table(self) -> pd.DataFrame:
        """The largest groups first, one by one. Then the many others, and the tables that follow the index, in sum."""
        listed = self._entries[:_MOST_LISTED]
        listed += [entry for entry in self._entries[_MOST_LISTED:] if entry.reason == Reason.RARE_LABEL]
        lines = [*map(self._line, listed), *self._sums(listed), *self._other_tables()]
        return ACCOUNT.frame(lines).astype({"patients": "Int64", "rule": "Int64"})

    def warn(self) -> None:
        """Of labels left out, and of large rows: once for each cure. Neither quotes a rare label."""
        rare = self._decisions.text.rare_labels
        if rare:
            announce(_RARE_LABELS(labels=sum(map(len, rare.values())), names=rare, fewest=FEWEST, file=ACCOUNT_FILE))
        large = [one for one in self._entries if self._groups.size[one.group] >= LARGE and not one.keeps_figures]
        by_cure: dict[str, list[_Entry]] = {}
        for entry in large:
            by_cure.setdefault(self._cure(entry).template, []).append(entry)
        kinds = list(by_cure.values())
        kinds[_MOST_WARNINGS - 1 :] = [[entry for kind in kinds[_MOST_WARNINGS - 1 :] for entry in kind]]
        for first, *others in filter(None, kinds):
            example = f"{self._name(first.group, quoting=False)} in {self._table_of[first.group]}.csv"
            reason = self._reason(first, quoting=False)
            announce(_LARGE_ROWS(rows=1 + len(others), example=example, reason=reason, cure=self._cure(first)))

    def _line(self, entry: _Entry) -> dict[str, object]:
        hidden = "the row, with its label" if entry.reason == Reason.RARE_LABEL else "the figures"
        return {
            "table": self._table_of[entry.group],
            "group": self._name(entry.group),
            "time": entry.time,
            "patients": self._groups.size[entry.group],
            "hidden": "the count" if entry.keeps_figures else hidden,
            "rule": _WHY[entry.reason][0],
            "reason": self._reason(entry),
            "cure": self._cure(entry).text(as_flag),
        }

    def _sums(self, listed: list[_Entry]) -> Iterator[dict[str, object]]:
        hidden = self._decisions.hidden
        is_left = hidden.counts & (self._groups.size > 0)
        is_left[[entry.group for entry in listed]] = False
        kinds = Counter(zip(self._table_of[is_left], hidden.reason[is_left].tolist(), strict=True))
        kinds.update((self._table_of[one.group], one.reason) for one in self._entries[_MOST_LISTED:] if one.time)
        for (table, reason), groups in kinds.items():
            rule, why = _WHY[Reason(reason)]
            is_too_fine = reason == Reason.TOO_FINE
            yield {
                "table": table,
                "group": f"each of {groups:,} other groups",
                "hidden": "the count" if is_too_fine else "the figures",
                "rule": rule,
                "reason": why.format(cause="a small group"),
                "cure": "Let the template round the counts." if is_too_fine else _USUAL_CURE,
            }

    def _other_tables(self) -> Iterator[dict[str, object]]:
        for name, schema in schemas(self._published).items():
            table: pd.DataFrame = getattr(self._published, name)
            if not schema.hidden_by or "status" not in table:
                continue
            is_hidden = table["status"] == "suppressed"
            if is_hidden.any() and not any(isinstance(rule, Groups) for rule in schema.hidden_by):
                reason = "It rests on a row that the index hides."
                yield _in_sum(name, is_hidden.sum(), "the figures", reason, "See that row.")
            for column in schema.with_role(Role.OUTCOME_COUNT):
                if rows := (table[column].isna() & ~is_hidden).sum():
                    reason = "That number, or the number of the others, is under the minimum or would give one away."
                    yield _in_sum(name, rows, column, reason, "Join groups.")
            for column in schema.with_role(Role.WEIGHT) if self._decisions.weights_periods else ():
                reason = "The weights are the patients' own shares, and so would give away their numbers."
                yield _in_sum(name, len(table), column, reason, "Give --weights that come from other patients.")

    def _name(self, group: int, *, quoting: bool = True) -> str:
        labels = self._groups.labels_of(group)
        if not quoting:
            rare = self._decisions.text.rare_labels
            labels = {
                name: f"a rare {name} label" if text in rare.get(name, ()) else text for name, text in labels.items()
            }
        is_both_sexes = "cancer" in labels and "sex" not in labels and self._groups.standardised[group]
        return _in_words(labels) + (", both sexes" if is_both_sexes else "")

    def _reason(self, entry: _Entry, *, quoting: bool = True) -> str:
        return _WHY[entry.reason][1].format(cause=f"a small group ({self._name(entry.cause, quoting=quoting)})")

    def _cure(self, entry: _Entry) -> Phrase:
        return cure(entry.reason, entry.cause, self._decisions, self._run)


def _entries(decisions: Decisions) -> Iterator[_Entry]:
    """Those worth a line of their own: second rows, large ones, and the widest of the groups that are small."""
    groups, always = decisions.groups, decisions.hidden
    is_plain = np.isin(always.reason, _FOR_THEIR_OWN_SIZE) & (groups.size < LARGE) & _has_hidden_total(groups, always)
    is_plain |= always.reason == Reason.TOO_FINE
    is_plain |= (always.reason == Reason.SMALL) & groups.standardised & (groups.depth > 1)
    for time, hidden in [(None, always), *decisions.hidden_at.items()]:
        is_new = (always.counts & ~is_plain) if time is None else (hidden.rows & ~always.rows)
        for group in np.flatnonzero(is_new & (groups.size > 0)).tolist():
            reason = Reason(hidden.reason[group])
            yield _Entry(group, time, reason, hidden.first_cause(group), hidden.keeps_figures[group])


def _has_hidden_total(groups: AllGroups, hidden: Hidden) -> Bools:
    """For the same reason as the group itself."""
    found = np.zeros(len(groups), dtype=bool)
    for split in groups.splits:
        found[split.parts] |= hidden.reason[split.totals[split.line]] == hidden.reason[split.parts]
    return found


def _in_words(labels: dict[str, str]) -> str:
    """`North, 2000-2004, aged 15-44, breast`."""
    words = {"age_group": "aged {}", "stage": "stage {}", "conditional_on": "alive at year {}"}
    texts = [words.get(name, "{}").format(text) for name, text in labels.items()]
    return ", ".join(texts) or "everyone"


def _in_sum(table: str, rows: int, hidden: str, reason: str, advice: str) -> dict[str, object]:
    group = f"each of {rows:,} rows"
    return {"table": table, "group": group, "hidden": hidden, "rule": 2, "reason": reason, "cure": advice}
