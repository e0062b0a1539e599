"""Survival curves with their numbers at risk, and stacked crude probabilities."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import MaxNLocator

from survindex.base.measures import MEASURE_NAMES
from survindex.base.problems import InputError
from survindex.display.charts import FATES, WIDTH_INCHES, plain_axes, series_colour, shortened

_MOST_GROUPS = 12
_STYLES = ("-", "--", "-.", ":")


def curves_chart(rows: pd.DataFrame, by: Sequence[str], start: float) -> Figure:
    """A panel for each survival measure, with a line for each group; and one for each group's crude probabilities."""
    rows = rows[rows["status"] != "suppressed"]
    rows = rows.assign(_group=rows[list(by)].agg(", ".join, axis=1) if by and len(rows) else "All patients")
    groups, crude = rows["_group"].nunique(), rows["measure"].str.startswith("crude")
    if not 0 < groups <= _MOST_GROUPS:
        raise InputError(f"--plot draws 1 to {_MOST_GROUPS} groups, and there are {groups}. Change --by or --where.")
    panels = list(rows[~crude].groupby("measure", sort=False))
    heights = [3.3 + 0.2 * groups] * len(panels) + [0.5 + 2.2 * -(-groups // 3)] * bool(crude.any())
    figure = Figure(figsize=(WIDTH_INCHES, sum(heights)), layout="constrained")
    places = figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False)[:, 0]
    for place, (measure, part) in zip(places, panels, strict=False):
        _survival_panel(place, part, MEASURE_NAMES[str(measure)], start)
    if crude.any():
        _crude_panels(places[-1], rows[crude], start)
    return figure


def _survival_panel(place: SubFigure, rows: pd.DataFrame, name: str, start: float) -> None:
    groups = list(rows.groupby("_group", sort=False))
    axes, counts = place.subplots(2, 1, height_ratios=[2.6, 0.2 * len(groups)], sharex=True)
    ticks = _time_axis(axes, rows, start)
    for series, (label, part) in enumerate(groups):
        time = np.append(start, part["time"])
        estimate, lower, upper = (100 * np.append(1.0, part[column]) for column in ("estimate", "lower", "upper"))
        colour = series_colour(series)
        axes.plot(time, estimate, _STYLES[series % 4], color=colour, linewidth=1.2, label=f" {shortened(str(label))}")
        axes.fill_between(time, lower, upper, color=colour, alpha=0.18, linewidth=0)
        at_risk = np.append(part["patients"].iloc[0], part["at_risk"])
        for tick in ticks:
            if np.abs(time - tick).min() < 1e-6:
                counts.text(
                    tick, series, f"{at_risk[np.abs(time - tick).argmin()]:,.0f}", ha="center", va="center", size=7.5
                )
    axes.set_ylim(0, 100 * float(np.nanmax([1.0, *rows["upper"].clip(upper=1.3)])))
    axes.set_ylabel(f"{name} (%)", fontsize=8.5)
    axes.grid(axis="y", color="#e2e2e2", linewidth=0.6)
    if len(groups) > 1:
        for text in place.legend(
            loc="outside upper center", ncols=min(len(groups), 4), frameon=False, fontsize=8
        ).texts:
            text.set_parse_math(False)
    counts.set_yticks(
        range(len(groups)), [shortened(str(label), 22) for label, _ in groups], parse_math=False, size=7.5
    )
    counts.set_ylim(len(groups) - 0.5, -0.5)
    counts.set_title("Number at risk", fontsize=8, loc="left")
    counts.spines[:].set_visible(False)
    counts.tick_params(length=0, labelbottom=False, pad=20)


def _crude_panels(place: SubFigure, rows: pd.DataFrame, start: float) -> None:
    groups = list(rows.groupby("_group", sort=False))
    panels = place.subplots(-(-len(groups) // 3), min(len(groups), 3), sharey=True, squeeze=False)
    for axes, (label, part) in zip(panels.flat, groups, strict=False):
        wide = part.pivot_table("estimate", "time", "measure").reindex(columns=["crude-cancer", "crude-other"])
        cancer, other = (100 * np.append(0.0, wide[column]) for column in wide.columns)
        time = np.append(start, wide.index)
        axes.stackplot(time, cancer, other, 100 - cancer - other, colors=list(FATES.values()), labels=list(FATES))
        _time_axis(axes, rows, start)
        axes.set_ylim(0, 100)
        axes.set_title(shortened(str(label), 28), fontsize=8.5, parse_math=False)
    for axes in panels.flat[len(groups) :]:
        axes.set_visible(False)
    for axes in panels[:, 0]:
        axes.set_ylabel("Patients (%)", fontsize=8.5)
    place.legend(
        *panels[0, 0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False, fontsize=8
    )


def _time_axis(axes: Axes, rows: pd.DataFrame, start: float) -> list[float]:
    end = float(rows["time"].max())
    marks = MaxNLocator(6, steps=[1, 2, 5, 10], integer=end - start >= 2).tick_values(start, end)
    ticks = sorted({start, *(float(tick) for tick in marks if start + (end - start) / 12 < tick <= end + 1e-9)})
    axes.set(xlim=(start, end), xticks=ticks)
    axes.set_xlabel("Years since diagnosis", fontsize=8.5)
    plain_axes(axes)
    axes.tick_params(labelbottom=True)
    return ticks
