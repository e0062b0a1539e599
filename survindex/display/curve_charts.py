"""Survival curves with their numbers at risk, and crude probabilities."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from survindex.base.measures import MEASURE_NAMES, MEASURE_OF_ROW, MEASURES
from survindex.base.problems import InputError, error
from survindex.display.axes import (
    COLOURS,
    FATES,
    GRID,
    LABEL_SIZE,
    SMALL_SIZE,
    WIDTH_INCHES,
    claimed,
    figure_of,
    height_in_points,
    legend_within,
    plain_axes,
    series_colour,
    series_marker,
    shortened,
)
from survindex.display.design import Design
from survindex.display.wording import group_names, level_text

_GROUPS_DO_NOT_FIT = error(
    "chart-groups-unfit", "A chart draws 1 to {most} groups, and there are {groups}. Change <by> or <where>."
)

_MOST_GROUPS = 12
_CRUDE = list(MEASURES["crude"].titles)
_CRUDE_PANELS_ACROSS = 3
_GROUP_STYLES = ("-", "--", "-.", ":")
_MEASURE_DASHES = ((), (4, 2), (1, 1.5), (6, 2, 1, 2), (9, 3), (5, 1.5, 1, 1.5, 1, 1.5), (2, 4), (9, 2, 3, 2), (1, 5))
_HIGHEST_LIMIT_SHOWN = 1.3
_AT_RISK_SIZE = 7.5
_LETTERS_PER_INCH = 15
_NARROWEST_TITLE = 30
_TITLE_INCHES = 0.5
_MOST_ROOM_FOR_AT_RISK = 0.45
"""As a share of the height of the caller's Axes."""

_Groups = list[tuple[str, pd.DataFrame]]


def curves_chart(rows: pd.DataFrame, by: Sequence[str], design: Design, ax: Axes | None = None) -> Figure:
    """A panel for each survival measure, with a line for each group; and one for each group's crude probabilities.

    On the caller's Axes, they all share one panel.
    """
    rows = rows[rows["status"] != "suppressed"]
    rows = rows.assign(_group=group_names(rows, by))
    groups = rows["_group"].nunique()
    if not 0 < groups <= _MOST_GROUPS:
        raise InputError(_GROUPS_DO_NOT_FIT(most=_MOST_GROUPS, groups=groups))
    start = design.landmark
    if ax is None:
        figure = _panels(rows, groups, start)
        figure.suptitle(_title(rows, design, WIDTH_INCHES), fontsize=SMALL_SIZE, parse_math=False)
        return figure
    claimed(ax)
    if not ax.get_title():
        width = ax.get_position().width * figure_of(ax).get_figwidth()
        ax.set_title(_title(rows, design, width), fontsize=SMALL_SIZE, parse_math=False)
    if groups == 1 and rows["measure"].isin(_CRUDE).all():
        _stack_fates(ax, rows, start)
        _time_axis(ax, rows, start)
        ax.set_ylim(0, 100)
        ax.set_ylabel("Patients (%)", fontsize=LABEL_SIZE)
        legend_within(ax)
    else:
        _curves_in_one_panel(ax, rows, start)
    return figure_of(ax)


def _title(rows: pd.DataFrame, design: Design, inches: float) -> str:
    """The measures and the design, in lines that fit this width."""
    measures = list(rows["measure"].unique())
    modelled = all(MEASURE_OF_ROW[measure].modelled for measure in measures)
    sentences = design.sentences(modelled=modelled)
    if not set(measures) <= set(_CRUDE):
        sentences.append(f"Bands are {level_text(design.level)} intervals.")
    width = max(int(inches * _LETTERS_PER_INCH), _NARROWEST_TITLE)
    return "\n".join(
        textwrap.fill(text, width, break_on_hyphens=False) for text in (_shared_name(measures), " ".join(sentences))
    )


def _panels(rows: pd.DataFrame, groups: int, start: float) -> Figure:
    is_crude = rows["measure"].isin(_CRUDE)
    measures = _split(rows[~is_crude], "measure")
    heights = [3.3 + 0.2 * groups for _ in measures]
    if is_crude.any():
        heights.append(0.5 + 2.2 * math.ceil(groups / _CRUDE_PANELS_ACROSS))
    figure = Figure(figsize=(WIDTH_INCHES, sum(heights) + _TITLE_INCHES), layout="constrained")
    places = figure.subfigures(len(heights), 1, height_ratios=heights, squeeze=False)[:, 0]
    for place, (measure, part) in zip(places, measures, strict=False):
        _survival_panel(place, part, MEASURE_NAMES[measure], start)
    if is_crude.any():
        _crude_panels(places[-1], rows[is_crude], start)
    return figure


def _survival_panel(place: SubFigure, rows: pd.DataFrame, name: str, start: float) -> None:
    groups = _split(rows, "_group")
    axes, counts = place.subplots(2, 1, height_ratios=[2.6, 0.2 * len(groups)], sharex=True)
    ticks = _time_axis(axes, rows, start)
    for series, (group, part) in enumerate(groups):
        style = _GROUP_STYLES[series % len(_GROUP_STYLES)]
        # The space keeps a name that starts with an underscore in the legend.
        _draw_curve(axes, part, start, series_colour(series), linestyle=style, label=f" {shortened(group)}")
        for tick, at_risk in _at_risk(part, start, ticks).items():
            counts.text(tick, series, at_risk, ha="center", va="center", size=_AT_RISK_SIZE)
    axes.set_ylim(0, _top(rows))
    axes.set_ylabel(f"{name} (%)", fontsize=LABEL_SIZE)
    axes.grid(axis="y", **GRID)
    if len(groups) > 1:
        legend = place.legend(loc="outside upper center", ncols=min(len(groups), 4), frameon=False, fontsize=SMALL_SIZE)
        for text in legend.texts:
            text.set_parse_math(False)
    names = [shortened(group, 22) for group, _ in groups]
    counts.set_yticks(range(len(groups)), names, parse_math=False, size=_AT_RISK_SIZE)
    counts.set_ylim(len(groups) - 0.5, -0.5)
    counts.set_title("Number at risk", fontsize=SMALL_SIZE, loc="left")
    counts.spines[:].set_visible(False)
    counts.tick_params(length=0, labelbottom=False, pad=20)


def _crude_panels(place: SubFigure, rows: pd.DataFrame, start: float) -> None:
    groups = _split(rows, "_group")
    across = min(len(groups), _CRUDE_PANELS_ACROSS)
    panels = place.subplots(math.ceil(len(groups) / across), across, sharey=True, squeeze=False)
    for axes, (group, part) in zip(panels.flat, groups, strict=False):
        _stack_fates(axes, part, start)
        _time_axis(axes, rows, start)
        axes.set_ylim(0, 100)
        axes.set_title(shortened(group, 28), fontsize=LABEL_SIZE, parse_math=False)
    for axes in panels.flat[len(groups) :]:
        axes.set_visible(False)
    for axes in panels[:, 0]:
        axes.set_ylabel("Patients (%)", fontsize=LABEL_SIZE)
    handles, labels = panels[0, 0].get_legend_handles_labels()
    place.legend(handles, labels, loc="outside upper center", ncols=len(FATES), frameon=False, fontsize=SMALL_SIZE)


def _curves_in_one_panel(axes: Axes, rows: pd.DataFrame, start: float) -> None:
    """Dashes tell the measures apart. Colours tell the groups apart, or the measures if there is one group."""
    groups = _split(rows, "_group")
    measures = list(rows["measure"].unique())
    ticks = _time_axis(axes, rows, start)
    measure_looks: dict[str, dict[str, Any]] = {
        measure: {"dashes": _MEASURE_DASHES[i % len(_MEASURE_DASHES)]} for i, measure in enumerate(measures)
    }
    handles = []
    for series, (group, of_group) in enumerate(groups):
        marks: dict[str, Any] = {}
        if series >= len(COLOURS):
            marks = {"marker": series_marker(series), "markersize": 3, "markevery": 0.15}
        for measure, part in _split(of_group, "measure"):
            colour = series_colour(series if len(groups) > 1 else measures.index(measure))
            _draw_curve(axes, part, start, colour, **measure_looks[measure], **marks)
        if len(groups) > 1:
            handles.append(Line2D([], [], color=series_colour(series), label=f" {shortened(group)}", **marks))
    if len(measures) > 1:
        for series, measure in enumerate(measures):
            colour = "black" if len(groups) > 1 else series_colour(series)
            handles.append(Line2D([], [], color=colour, label=f" {MEASURE_NAMES[measure]}", **measure_looks[measure]))

    axes.set_ylabel(f"{_shared_name(measures)} (%)", fontsize=LABEL_SIZE)
    axes.grid(axis="y", **GRID)
    first_measure = rows[rows["measure"] == measures[0]]
    room = _at_risk_under_curves(axes, _split(first_measure, "_group"), start, ticks, _top(rows))
    if handles:
        above_at_risk = (0, room, 1, 1 - room)
        columns = 2 if len(groups) > len(COLOURS) else 1
        legend_within(
            axes, handles, size=7, bbox_to_anchor=above_at_risk, ncols=columns, handlelength=3, labelspacing=0.25
        )


def _shared_name(measures: Sequence[str]) -> str:
    if len(measures) == 1:
        return MEASURE_NAMES[measures[0]]
    crude = [measure in _CRUDE for measure in measures]
    if all(crude):
        return "Crude probability of death"
    return "Survival, or probability of death" if any(crude) else "Survival"


def _at_risk_under_curves(axes: Axes, groups: _Groups, start: float, ticks: list[float], top: float) -> float:
    """Write the numbers at risk within the Axes, below 0%. Gives the share of its height that they take."""
    lines = len(groups) + 1.5
    wanted = 1.3 * _AT_RISK_SIZE * lines / height_in_points(axes)
    room = min(wanted, _MOST_ROOM_FOR_AT_RISK)
    depth = top * room / (1 - room)
    line_height = depth / lines
    look: dict[str, Any] = {"va": "center", "size": _AT_RISK_SIZE * room / wanted}

    axes.set_yticks(range(0, int(top) + 1, 20))
    axes.set_ylim(-depth, top)
    axes.spines["left"].set_bounds(0, top)
    axes.text(start, -line_height, "Number at risk", **look)
    heights = -line_height * (np.arange(len(groups)) + 2)
    if len(groups) > 1:
        names = [shortened(group, 18) for group, _ in groups]
        axes.set_yticks(heights, names, minor=True, parse_math=False)
        axes.tick_params(axis="y", which="minor", length=0, labelsize=look["size"])
    for series, ((_, part), y) in enumerate(zip(groups, heights, strict=True)):
        colour = series_colour(series) if len(groups) > 1 else "black"
        for tick, at_risk in _at_risk(part, start, ticks).items():
            side = {start: "left", axes.get_xlim()[1]: "right"}.get(tick, "center")
            axes.text(tick, y, at_risk, ha=side, color=colour, **look)
    return room


def _draw_curve(axes: Axes, rows: pd.DataFrame, start: float, colour: str, **look: Any) -> None:
    """One group's measure with its interval. Survival starts at 100%, and a probability of death at 0."""
    at_start = 0.0 if rows["measure"].iloc[0] in _CRUDE else 1.0
    time = np.append(start, rows["time"])
    percent = {column: 100 * np.append(at_start, rows[column]) for column in ("estimate", "lower", "upper")}
    axes.plot(time, percent["estimate"], color=colour, linewidth=1.2, **look)
    axes.fill_between(time, percent["lower"], percent["upper"], color=colour, alpha=0.18, linewidth=0)


def _stack_fates(axes: Axes, rows: pd.DataFrame, start: float) -> None:
    wide = rows.pivot_table("estimate", "time", "measure").reindex(columns=_CRUDE)
    time = np.append(start, wide.index)
    cancer = 100 * np.append(0.0, wide["crude-cancer"])
    other = 100 * np.append(0.0, wide["crude-other"])
    axes.stackplot(time, cancer, other, 100 - cancer - other, colors=list(FATES.values()), labels=list(FATES))


def _at_risk(rows: pd.DataFrame, start: float, ticks: list[float]) -> dict[float, str]:
    """The number at each tick for which there is a row."""
    time = np.append(start, rows["time"])
    at_risk = np.append(rows["patients"].iloc[0], rows["at_risk"])
    numbers = {}
    for tick in ticks:
        distance = np.abs(time - tick)
        if distance.min() < 1e-6:
            numbers[tick] = f"{at_risk[distance.argmin()]:,.0f}"
    return numbers


def _time_axis(axes: Axes, rows: pd.DataFrame, start: float) -> list[float]:
    """Gives the ticks: the start, and round times that are not too near it."""
    end = float(rows["time"].max())
    round_times = MaxNLocator(6, steps=[1, 2, 5, 10], integer=end - start >= 2).tick_values(start, end)
    clear_of_start = start + (end - start) / 12
    ticks = [start, *(float(time) for time in round_times if clear_of_start < time <= end + 1e-9)]
    axes.set(xlim=(start, end), xticks=ticks)
    axes.set_xlabel("Years since diagnosis", fontsize=LABEL_SIZE)
    plain_axes(axes)
    axes.tick_params(labelbottom=True)
    return ticks


def _top(rows: pd.DataFrame) -> float:
    return 100 * float(np.nanmax([1.0, *rows["upper"].clip(upper=_HIGHEST_LIMIT_SHOWN)]))


def _split(rows: pd.DataFrame, column: str) -> _Groups:
    return [(str(value), part) for value, part in rows.groupby(column, sort=False)]
