"""Charts of estimates: the trend, rankings, the parts of a change, and the scenarios for the lost."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from survindex.base.conventions import ALL, Floats
from survindex.display.axes import (
    BLUE,
    GRID,
    LABEL_SIZE,
    SKY_BLUE,
    STRIPE_GREY,
    Chart,
    Margins,
    height_in_points,
    legend_within,
    series_colour,
    series_marker,
    shortened,
)
from survindex.display.wording import usual_time, years_text

_TIMES_PER_LEGEND_LINE = 5
_HIGHEST_LIMIT_SHOWN = 1.5
_SCENARIO_LEGEND_POINTS = 45
_SMALL_CHART_INCHES = 2
"""A trend chart no higher than this has no title on its axis of periods."""


def trend_chart(rows: pd.DataFrame, height_inches: float = 2.9, ax: Axes | None = None) -> Figure:
    """A line for each time since diagnosis, across the periods. Open points have a status other than ok."""
    is_small = height_inches <= _SMALL_CHART_INCHES
    margins = None
    if rows["time"].nunique() <= _TIMES_PER_LEGEND_LINE:
        margins = Margins(left=0.55, bottom=0.25 if is_small else 0.45, right=0.05, top=0.32)
    chart = Chart(height_inches, ax, margins)
    axes = chart.axes
    periods = list(rows["period"].unique())
    for series, (_, part) in enumerate(rows.groupby("time")):
        place = part["period"].map(periods.index).to_numpy()
        colour = series_colour(series)
        axes.plot(place, 100 * part["estimate"], color=colour, linewidth=1.0)
        axes.fill_between(place, 100 * part["lower"], 100 * part["upper"], color=colour, alpha=0.2, linewidth=0)
        _points(axes, part, place, series, upright=True)
    _name_periods(chart, periods)
    axes.set(xlim=(-0.5, len(periods) - 0.5), ylim=(0, _top(rows)))
    axes.set_xlabel("" if is_small else "Period of diagnosis", fontsize=LABEL_SIZE)
    axes.set_ylabel("Net survival (%)", fontsize=LABEL_SIZE)
    axes.grid(axis="y", **GRID)
    _legend_of_times(chart, rows)
    return chart.figure


def _name_periods(chart: Chart, periods: list[str]) -> None:
    """As many as fit, counting back from the latest."""
    are_single_years = max(map(len, periods)) <= len("2000")
    most = chart.room_for(13 if are_single_years else 8)
    shown = range(len(periods) - 1, -1, -math.ceil(len(periods) / most))
    chart.axes.set_xticks(shown, [shortened(periods[i], 12) for i in shown], parse_math=False)


def ranking_chart(rows: pd.DataFrame, by: str) -> Figure:
    """A row for each value of `by`, in the order given, with a point for each time since diagnosis."""
    labels = list(rows[by].unique())
    chart = Chart(min(0.9 + 0.2 * len(labels), 8.0))
    axes = chart.axes
    times = rows["time"].nunique()
    for series, (_, part) in enumerate(rows.groupby("time")):
        offset = 0.6 * (series - (times - 1) / 2) / times
        _points(axes, part, part[by].map(labels.index).to_numpy() + offset, series, upright=False)
    axes.set_yticks(range(len(labels)), list(map(shortened, labels)), parse_math=False)
    axes.set(xlim=(0, _top(rows)), ylim=(len(labels) - 0.5, -0.5))
    for row in range(0, len(labels), 2):
        axes.axhspan(row - 0.5, row + 0.5, color=STRIPE_GREY, linewidth=0, zorder=0)
    axes.set_xlabel("Net survival (%)", fontsize=LABEL_SIZE)
    axes.grid(axis="x", **GRID)
    _legend_of_times(chart, rows)
    return chart.figure


def parts_chart(rows: pd.DataFrame) -> Figure:
    """A bar for each cancer's part in a change. Hollow bars have a status other than ok."""
    chart = Chart(0.7 + 0.17 * len(rows))
    axes = chart.axes
    place = np.arange(len(rows))
    faces = np.where(rows["status"] == "ok", SKY_BLUE, "white")
    axes.barh(place, 100 * rows["change"], 0.65, color=faces, edgecolor=BLUE, linewidth=0.5)
    axes.hlines(place, 100 * rows["lower"], 100 * rows["upper"], "black", linewidth=0.8)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.set_yticks(place, list(map(shortened, rows["cancer"])), parse_math=False)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set_xlabel("Percentage points", fontsize=LABEL_SIZE)
    return chart.figure


def scenario_chart(scenarios: pd.DataFrame, ax: Axes | None = None) -> Figure:
    """A row for each cancer, with its survival under each scenario at the time nearest five years."""
    rows = scenarios[scenarios["time"] == usual_time(scenarios)]
    wide = 100 * rows.pivot_table("estimate", "cancer", "scenario", sort=False, dropna=False)
    if len(wide) == 2:  # the only cancer repeats the total
        wide = wide.iloc[:1]
    chart = Chart(min(1.2 + 0.19 * len(wide), 9.0), ax)
    axes = chart.axes
    place = np.arange(len(wide))
    axes.hlines(place, wide.min(axis=1), wide.max(axis=1), "#c8c8c8", linewidth=2.5, zorder=1)
    for series, (scenario, estimates) in enumerate(wide.items()):
        axes.plot(
            estimates,
            place,
            series_marker(series),
            label=str(scenario).replace("-", " ").capitalize(),
            color=series_colour(series),
            markersize=4.5,
            markerfacecolor="none" if series else None,
        )
    names = ["All cancers" if cancer == ALL else shortened(cancer) for cancer in wide.index]
    axes.set_yticks(place, names, parse_math=False)
    axes.set(xlim=(0, 100), ylim=(len(wide) - 0.5, -0.5))
    axes.set_xlabel(f"Observed survival at {years_text(rows['time'].iloc[0])} (%)", fontsize=LABEL_SIZE)
    axes.grid(axis="x", **GRID)
    if chart.owns_figure:
        chart.legend(columns=4, size=7.5)
    else:  # Among the rows, the legend's markers would pass for estimates.
        room = min(_SCENARIO_LEGEND_POINTS / height_in_points(axes), 0.5)
        axes.set_ylim(top=-0.5 - len(wide) * room / (1 - room))
        legend_within(axes, size=7.5, loc="upper center", ncols=2)
    return chart.figure


def _top(rows: pd.DataFrame) -> float:
    return 100 * float(np.nanmax([1.0, *rows["upper"].clip(upper=_HIGHEST_LIMIT_SHOWN)]))


def _points(axes: Axes, rows: pd.DataFrame, place: Floats, series: int, *, upright: bool) -> None:
    """Each estimate on a line that spans its interval."""
    colour = series_colour(series)
    draw_intervals = axes.vlines if upright else axes.hlines
    draw_intervals(place, 100 * rows["lower"], 100 * rows["upper"], colour, linewidth=1)
    estimate = 100 * rows["estimate"].to_numpy()
    x = place if upright else estimate
    y = estimate if upright else place
    is_ok = (rows["status"] == "ok").to_numpy()
    marker = series_marker(series)
    for chosen, face in ((is_ok, colour), (~is_ok, "white")):
        axes.plot(x[chosen], y[chosen], marker, color=colour, markerfacecolor=face, markersize=3.6, markeredgewidth=0.8)


def _legend_of_times(chart: Chart, rows: pd.DataFrame) -> None:
    handles = [
        Line2D([], [], color=series_colour(series), marker=series_marker(series), markersize=4, label=years_text(time))
        for series, time in enumerate(sorted(rows["time"].unique()))
    ]
    chart.legend(columns=min(len(handles), _TIMES_PER_LEGEND_LINE), handles=handles)
