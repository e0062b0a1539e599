"""What a curious reader can work out from all the published tables together. It shares no code with disclosure.

The reader has the weights, knows which hidden groups are under the minimum, and does not believe that one is empty.
The analyst's tables only say what there is to find, and whether it was found. Each search yields its finds in words.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.optimize import linprog

from survindex.base.tables import Role, schemas

FACTORS = ["sex", "age_group", "cancer"]
KEYS = ["area", "period", *FACTORS]
HALF_A_STEP = 0.0005
NEAR = 0.05
"""Survival is recovered if its range is narrower. Rounding to 0.1 point leaves this much to 2% of a total."""


class Puzzle:
    """Unknowns of at least 0, with bounds on sums of them."""

    def __init__(self, rows, low, high, most=None):
        rows, low, high = sparse.csr_array(rows), np.asarray(low, float), np.asarray(high, float)
        capped = np.isfinite(high)
        self._system = {
            "A_ub": sparse.vstack([rows[capped], -rows[low != 0]]),
            "b_ub": np.concatenate([high[capped], -low[low != 0]]),
            "bounds": (0, most),
        }

    def solve(self, costs):
        solution = linprog(costs, **self._system)
        assert solution.status == 0, solution.message
        return solution.x

    def narrow(self, targets, is_wide):
        """The targets whose range is not wide. Solutions found on the way spare most from a search of their own."""
        targets = sparse.csr_array(targets)
        low, high = np.full(targets.shape[0], np.inf), np.full(targets.shape[0], -np.inf)
        random = np.random.default_rng(0)

        def see(costs):
            values = targets @ self.solve(costs)
            np.minimum(low, values, out=low)
            np.maximum(high, values, out=high)

        for target in range(len(low)):
            for sign in (-1, 1):
                if not is_wide(low, high)[target]:
                    others = ~is_wide(low, high) * random.uniform(-1.5e-4, 0.5e-4, len(low))
                    others[target] = sign
                    see(others @ targets)
            if not is_wide(low, high)[target]:
                yield target, low[target], high[target]


def five_values(low, high):
    return np.floor(high + 1e-6) - np.maximum(np.ceil(low - 1e-6), 1) >= 4


def members(rows, cells, labels):
    """For each row, the cells that it takes in."""
    marked = np.ones((len(rows), len(cells)), dtype=bool)
    for name in labels:
        level = rows[name].to_numpy(str)[:, None]
        marked &= (level == "all") | (level == cells[name].to_numpy(str))
    return marked


@dataclass
class Reader:
    own: object
    """The analyst's results."""
    public: dict
    """The published tables by name, and the `counts` of records."""
    minimum: int = 25
    slack: int = 2
    """How far a published count may be from the true one."""

    def everything(self):
        searches = (self.counts, self.parts, self.outcomes, self.rests, self.survivors, self.shares, self.weights)
        return [find for search in (*searches, self.small_rows) for find in search()]

    @cached_property
    def tables(self):
        """Every published table that has rows: its declaration, and the analyst's rows with the published beside."""
        both = {}
        for name, schema in schemas(self.own).items():
            if len(self.public.get(name, ())):
                labels = schema.with_role(Role.LABEL, Role.OWN_LABEL)
                shown = self.public[name].set_index(labels).add_prefix("shown_").assign(listed=True)
                rows = getattr(self.own, name).join(shown, on=labels)
                both[name] = schema, rows.assign(listed=rows["listed"].notna())
        return both

    @cached_property
    def index(self):
        return pd.concat([self.tables[name][1] for name in ("index", "cells")], ignore_index=True)

    @cached_property
    def groups(self):
        """The index's groups, each with its count if any row of any table gives that."""
        counts = self.index.groupby(KEYS, sort=False).agg(
            patients=("patients", "first"), shown=("shown_patients", "max"), figures=("shown_estimate", "count")
        )
        groups = counts.reset_index().astype({"shown": float})
        for name in {"avoidable", "prognosis"} & self.tables.keys():
            rows = self.tables[name][1].assign(sex="all")
            rows = rows.assign(**{key: level for key, level in self._defaults.items() if key not in rows})
            same = groups.reset_index().merge(rows, on=[*KEYS, "patients"]).dropna(subset="shown_patients")
            groups.loc[same["index"], "shown"] = same["shown_patients"].to_numpy(float)
        return groups

    @cached_property
    def _defaults(self):
        latest = self.own.headline.query("patients > 0")["period"].iloc[-1]
        return {"area": "all", "period": latest, "age_group": "all"}

    def _bounds(self, true, shown):
        true, shown = np.asarray(true, float), np.asarray(shown, float)
        is_small = true < self.minimum
        low = np.where(np.isnan(shown), np.where(is_small, 0, self.minimum), shown - self.slack)
        return low, np.where(np.isnan(shown), np.where(is_small, self.minimum - 1, 10 * true), shown + self.slack)

    def counts(self):
        """Hidden counts of the index and of stages, from every table that counts those patients."""
        for period, groups in self.groups.groupby("period"):
            cells = groups[(groups[FACTORS] != "all").all(axis=1)]
            by_area = cells[cells["area"] != "all"]
            has_no_area = by_area["patients"].sum() < cells.loc[cells["area"] == "all", "patients"].sum()
            cells = cells if has_no_area else by_area
            rows = members(groups, cells, ["area", *FACTORS]).astype(float)
            low, high = self._bounds(groups["patients"], groups["shown"])
            clues = [(rows, low, high), *self._without(period, cells)]
            stages = self._stages(period, groups, rows)
            rows, low, high = (np.concatenate(part) for part in zip(*clues, strict=True))
            names = [f"{row}" for row in groups[KEYS].to_numpy().tolist()]
            is_hidden = (groups["shown"].isna() & (groups["figures"] == 0)).to_numpy()
            targets = sparse.csr_array(rows[: len(groups)][is_hidden])
            names = list(np.array(names)[is_hidden])
            if stages is not None:
                table, in_cancer, of_cancer = stages
                each = sparse.eye_array(len(table), format="csr")
                rows = sparse.block_array(
                    [[rows, None], [None, each], [-of_cancer, in_cancer], [of_cancer, -in_cancer]]
                )
                own_low, own_high = self._bounds(table["patients"], table["shown"])
                low = np.concatenate([low, np.maximum(own_low, 1), np.zeros(2 * len(of_cancer))])
                high = np.concatenate([high, own_high, np.zeros(2 * len(of_cancer))])
                is_hidden = table["shown"].isna().to_numpy()
                targets = sparse.block_diag([targets, each[is_hidden]])
                names += [f"stage {row}" for row in table.loc[is_hidden, ["cancer", "stage"]].to_numpy().tolist()]
            for target, least, most in Puzzle(rows, low, high).narrow(targets, five_values):
                yield f"count of {names[target]} is {least:g} to {most:g}"

    def _without(self, period, cells):
        """The count of all but one cancer is one more clue."""
        if "without" in self.tables:
            rows = self.tables["without"][1].dropna(subset="shown_patients")
            rows = rows[rows["period"] == period].drop_duplicates("cancer")
            shown = rows["shown_patients"].to_numpy(float)
            slack = 2 * self.slack
            yield (~members(rows, cells, ["cancer"])).astype(float), shown - slack, shown + slack

    def _stages(self, period, groups, rows):
        if "stages" not in self.tables or period != self._defaults["period"]:
            return None
        table = self.tables["stages"][1].groupby(["cancer", "stage"], as_index=False)
        table = table.agg(patients=("patients", "first"), shown=("shown_patients", "max")).astype({"shown": float})
        is_total = (groups[["area", "sex", "age_group"]] == "all").all(axis=1) & groups["cancer"].isin(table["cancer"])
        return table, members(groups[is_total], table, ["cancer"]).astype(float), rows[is_total]

    def _lines(self):
        """Each total with its parts, in the tables that are not the index, and over the periods and the records."""
        read, analysed = ({"patients": self.own.run["counts"][name], "shown_patients": self.public["counts"][name]}
                          for name in ("read", "analysed"))  # fmt: skip
        periods = self.index[(self.index[["area", *FACTORS]] == "all").all(axis=1)].drop_duplicates("period")
        yield "periods", analysed, periods
        if "exclusions" in self.tables:
            reasons = self.tables["exclusions"][1].rename(columns=lambda name: name.replace("records", "patients"))
            yield "exclusions", read, pd.concat([reasons, pd.DataFrame([analysed])])
        for name, (schema, rows) in self.tables.items():
            labels = schema.with_role(Role.LABEL, Role.OWN_LABEL)
            if name in ("index", "cells", "without") or "patients" not in rows:
                continue
            for label in labels:
                for key, line in rows.groupby([other for other in labels if other != label]):
                    is_total = line[label] == "all"
                    if is_total.any():
                        yield f"{name} {key}", line[is_total].iloc[0], line[~is_total]

    def parts(self):
        """Hidden counts by subtraction along one line."""
        for name, total, parts in self._lines():
            true = np.append(parts["patients"].to_numpy(float), total["patients"])
            shown = pd.array([*parts["shown_patients"], total["shown_patients"]], "Float64").to_numpy(
                float, na_value=np.nan
            )
            low, high = self._bounds(true, shown)
            for part in np.flatnonzero(np.isnan(shown[:-1]) & (true[:-1] > 0)):
                least = max(low[part], low[-1] - high[:-1].sum() + high[part])
                most = min(high[part], high[-1] - low[:-1].sum() + low[part])
                if not five_values(least, most):
                    yield f"count in {name} is {least:g} to {most:g}"

    @cached_property
    def _is_modelled(self):
        return self.own.run["settings"]["estimator"] == "model"

    def _is_own_outcome(self, rows):
        """A small group's, by Pohar Perme. By the model, only a sex and cancer that is small everywhere together."""
        is_small = rows["patients"].between(1, self.minimum - 1) & rows["estimate"].notna()
        if self._is_modelled:
            return is_small & (rows["area"] == "all") & (rows["age_group"] == "all") & (rows["cancer"] != "all")
        return is_small

    def outcomes(self, near=NEAR):
        """Small groups' survival, from the weighted means of the index, `without` and `changes`."""
        for (area, time), rows in self.index.groupby(["area", "time"]):
            secrets = rows[self._is_own_outcome(rows)]
            cells = rows[(rows[FACTORS] != "all").all(axis=1)]
            if secrets.empty:
                continue
            shown = rows.dropna(subset="shown_estimate")
            clues = [(self._means(shown, cells), shown["shown_estimate"])]
            clues += self._other_means(area, time, cells)
            means, values = (np.concatenate(part) for part in zip(*clues, strict=True))
            half = HALF_A_STEP if np.allclose(values, values.round(3), rtol=0, atol=1e-12) else 1e-7
            from_minus_one = values + means.sum(axis=1)
            puzzle = Puzzle(means, from_minus_one - half - 1e-9, from_minus_one + half + 1e-9, most=100)
            targets = self._means(secrets, cells)
            has_weight = targets.any(axis=1)
            for target, low, high in puzzle.narrow(targets[has_weight], lambda low, high: high - low >= near):
                group = secrets[has_weight].iloc[target][KEYS].tolist()
                yield f"survival of {group} is {low - 1:.3f} to {high - 1:.3f}"

    def _means(self, rows, cells):
        within = members(rows, cells, ["period", *FACTORS])
        is_cell = (rows[FACTORS] != "all").all(axis=1).to_numpy()[:, None]
        weights = within * np.where(is_cell, 1.0, cells["weight"].to_numpy())
        return weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300)

    def _other_means(self, area, time, cells):
        weight = cells["weight"].to_numpy()
        if "without" in self.tables and area == "all":
            rows = self.tables["without"][1].dropna(subset="shown_estimate")
            rows = rows[rows["time"] == time]
            weights = weight * (members(rows, cells, ["period"]) & ~members(rows, cells, ["cancer"]))
            yield weights / weights.sum(axis=1, keepdims=True), rows["shown_estimate"]
        if "changes" in self.tables:
            rows = self.tables["changes"][1].dropna(subset="shown_change")
            rows = rows[(rows["time"] == time) & (rows["area"] == area)]
            first, last = (
                members(rows.assign(period=rows[end]), cells, ["period", "cancer"]) * weight
                for end in ("from_period", "to_period")
            )
            yield last - first, rows["shown_change"]

    def rests(self):
        """A small rest's survival, where a total is the mean of its parts by their patients."""
        lines = []
        for name, (schema, rows) in self.tables.items():
            column = getattr(schema.hidden_by[0], "survival", None)
            labels = schema.with_role(Role.LABEL, Role.OWN_LABEL)
            if name in ("index", "cells"):
                is_own = (rows[FACTORS] == "all").all(axis=1) | (not self._is_modelled)
                lines.append((name, rows[is_own & (rows["area"] != "all")], column, labels, "area"))
            elif column:
                sized = rows if "patients" in rows else rows.assign(patients=rows["cancer"].map(self._by_cancer))
                over = [label for label in labels if label == "stage" or (rows[label] == "all").any()]
                lines += [(name, sized[sized[label] != "all"], column, labels, label) for label in over]
        for name, rows, column, labels, over in lines:
            is_hidden = rows["shown_status"].fillna("suppressed") == "suppressed"
            sizes = pd.DataFrame({"rest": rows["patients"] * is_hidden, "shown": rows["patients"] * ~is_hidden})
            sizes = sizes.groupby([rows[label] for label in labels if label != over]).sum()
            least = 0.05 if self._is_modelled and name == "index" else 0.02
            bare = sizes["rest"].between(1, self.minimum - 1) & (sizes["shown"] > 0)
            for key in sizes.index[bare & (sizes["rest"] >= least * sizes.sum(axis=1))]:
                yield f"{column} of the rest of {name} {key}"

    @cached_property
    def _by_cancer(self):
        rows = self.groups[(self.groups[["area", "sex", "age_group"]] == "all").all(axis=1)]
        return rows.groupby("cancer")["patients"].sum()

    def survivors(self):
        """That all or nearly all died, from a count of deaths or a figure that is the group's own."""
        for name, (schema, rows) in self.tables.items():
            for column in schema.with_role(Role.OUTCOME_COUNT):
                is_few = np.minimum(rows[column], rows["patients"] - rows[column]) < 5
                if (is_few & rows[f"shown_{column}"].notna()).any():
                    yield f"{column} of all but a few in {name}"
                yield from self._deaths_in_areas(name, rows, column)
            rule = schema.hidden_by[0]
            column = getattr(rule, "survival", None)
            is_own = column and "patients" in rows and not (rule.standardised and self._is_modelled)
            if is_own and ((rows[column] * rows["patients"] < 4.5) & rows[f"shown_{column}"].notna()).any():
                yield f"few survivors in {name}"

    def _deaths_in_areas(self, name, rows, column):
        for key, line in rows.groupby([label for label in [*KEYS, "time"] if label != "area"]):
            hidden = line[line[f"shown_{column}"].isna()]
            is_few = min(hidden[column].sum(), (hidden["patients"] - hidden[column]).sum()) < 5 or len(hidden) == 1
            if is_few and "all" not in set(hidden["area"]) and hidden["patients"].any():
                yield f"{column} in the other areas of {name} {key}"

    def shares(self):
        """The number of people behind a share, if the shares that occur leave it under five values."""
        for name, (schema, rows) in self.tables.items():
            for column in schema.with_role(Role.SHARE):
                shown = rows.dropna(subset=f"shown_{column}")
                for patients, alike in shown.groupby("patients"):
                    hundredths = np.rint(100 * alike[f"shown_{column}"].to_numpy(float)).astype(int)
                    if np.gcd.reduce(np.append(hundredths, 100)) * patients / 100 < 5:
                        yield f"people behind {column} in {name}, in groups of {patients}"

    def weights(self):
        """A hidden count, as its published weight times the period's patients."""
        cells = self.tables["cells"][1].query("area == 'all'")
        weight = cells.groupby(FACTORS)["shown_weight"].transform("max")
        patients = cells.groupby(["period", "time"])["patients"].transform("sum")
        for period, right in (abs(weight * patients - cells["patients"]) < 0.5)[weight.notna()].groupby(
            cells["period"]
        ):
            if right.mean() > 0.9:
                yield f"the counts of {period}, from the weights"
        derived_from = self.own.run["settings"]["weights_derived_from"]
        small = self.groups[(self.groups["period"] == derived_from) & (self.groups["area"] == "all")]
        elsewhere = self.index.merge(small[small["patients"] < self.minimum][FACTORS]).dropna(subset="shown_estimate")
        for row in elsewhere[FACTORS].drop_duplicates().to_numpy().tolist():
            yield f"the weight of {row}, and so its count, from the figures of other periods"

    def small_rows(self):
        """Any figure of a small group that is simply there, and a group that is known to be empty by its absence."""
        totals = self.groups[(self.groups[["sex", "age_group"]] == "all").all(axis=1)]
        small = totals.loc[totals["patients"] < self.minimum, ["area", "period", "cancer"]]
        for name, (schema, rows) in self.tables.items():
            figures = [
                column for column in rows if column.startswith("shown_") and column[6:] not in ("status", "note")
            ]
            shown = rows[rows[figures].notna().any(axis=1)]
            counts = schema.with_role(Role.COUNT)
            if counts and (shown[counts[0]] < self.minimum).any():
                yield f"a small row of {name}"
            for period in {"period", "from_period", "to_period"} & set(rows):
                keyed = shown.assign(
                    period=shown[period], **{key: "all" for key in ("area", "cancer") if key not in rows}
                )
                if len(keyed[list(small)].merge(small)):
                    yield f"a row of {name} about a small group"
            if name == "scenarios" and (shown["cancer"].map(self._by_cancer) < self.minimum).any():
                yield "a small row of scenarios"
            by_area = totals[totals["cancer"] == "all"].groupby("area")["patients"].sum()
            if name == "missed_deaths" and (shown["area"].map(by_area) < self.minimum).any():
                yield "a small row of missed_deaths"
            if name in ("avoidable", "prognosis"):
                sizes = self.public[name].groupby("cancer").size()
                if sizes.nunique() > 1:
                    yield f"groups that are empty in {name}"
