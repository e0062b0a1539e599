"""Charts of estimates, as matplotlib figures that need no screen."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from survindex.base.conventions import Floats
from survindex.display.wording import usual_time, years_text

# Okabe and Ito's colours, which survive colour blindness. Markers tell the series apart in grey.
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000")
_MARKERS = "osD^vPX"
WIDTH_INCHES = 6.7
FATES = {"Died of the cancer": "#e07b39", "Died of other causes": "#bdbdbd", "Alive": "#e4f0f8"}
"""They differ in lightness too, for a grey printer."""


def trend_chart(rows: pd.DataFrame, height_inches: float = 2.9) -> Figure:
    """A line for each time since diagnosis, across the periods. Open points have a status other than ok."""
    margins = (0.55, 0.45 if height_inches > 2 else 0.25, 0.05, 0.32) if rows["time"].nunique() <= 5 else ()
    figure, axes = new_chart(height_inches, margins)
    periods = list(rows["period"].unique())
    for series, (_, part) in enumerate(rows.groupby("time")):
        place = part["period"].map(periods.index).to_numpy()
        axes.plot(place, 100 * part["estimate"], color=series_colour(series), linewidth=1.0)
        axes.fill_between(
            place, 100 * part["lower"], 100 * part["upper"], color=series_colour(series), alpha=0.2, linewidth=0
        )
        _points(axes, part, place, series, upright=True)
    every = -(-len(periods) // (8 if max(map(len, periods)) > 4 else 13))
    shown = range(len(periods) - 1, -1, -every)
    axes.set_xticks(shown, [shortened(periods[i], 12) for i in shown], parse_math=False)
    axes.set(xlim=(-0.5, len(periods) - 0.5), ylim=(0, _top(rows)))
    axes.set_xlabel("Period of diagnosis" if height_inches > 2 else "", fontsize=8.5)
    axes.set_ylabel("Net survival (%)", fontsize=8.5)
    axes.grid(axis="y", color="#e2e2e2", linewidth=0.6)
    _legend(figure, rows)
    return figure


def ranking_chart(rows: pd.DataFrame, by: str) -> Figure:
    """A row for each value of `by`, in the order given, with a point for each time since diagnosis."""
    labels = list(rows[by].unique())
    figure, axes = new_chart(min(0.9 + 0.2 * len(labels), 8.0))
    times = rows["time"].nunique()
    for series, (_, part) in enumerate(rows.groupby("time")):
        place = part[by].map(labels.index).to_numpy() + 0.6 * (series - (times - 1) / 2) / times
        _points(axes, part, place, series, upright=False)
    short = list(map(shortened, labels))
    axes.set_yticks(range(len(labels)), short, parse_math=False)
    axes.set(xlim=(0, _top(rows)), ylim=(len(labels) - 0.5, -0.5))
    for row in range(0, len(labels), 2):
        axes.axhspan(row - 0.5, row + 0.5, color="#f3f5f7", linewidth=0, zorder=0)
    axes.set_xlabel("Net survival (%)", fontsize=8.5)
    axes.grid(axis="x", color="#e2e2e2", linewidth=0.6)
    _legend(figure, rows)
    return figure


def parts_chart(rows: pd.DataFrame) -> Figure:
    """A bar for each cancer's part in a change. Hollow bars have a status other than ok."""
    figure, axes = new_chart(0.7 + 0.17 * len(rows))
    place, faces = np.arange(len(rows)), np.where(rows["status"] == "ok", _COLOURS[5], "white")
    axes.barh(place, 100 * rows["change"], 0.65, color=faces, edgecolor=_COLOURS[0], linewidth=0.5)
    axes.hlines(place, 100 * rows["lower"], 100 * rows["upper"], "black", linewidth=0.8)
    axes.axvline(0, color="black", linewidth=0.6)
    axes.set_yticks(place, list(map(shortened, rows["cancer"])), parse_math=False)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set_xlabel("Percentage points", fontsize=8.5)
    return figure


def scenario_chart(scenarios: pd.DataFrame) -> Figure:
    """A row for each cancer, with its survival under each scenario at the time nearest five years."""
    rows = scenarios[scenarios["time"] == usual_time(scenarios)]
    wide = 100 * rows.pivot_table("estimate", "cancer", "scenario", sort=False, dropna=False)
    wide = wide.iloc[:1] if len(wide) == 2 else wide
    figure, axes = new_chart(min(1.2 + 0.19 * len(wide), 9.0))
    place = np.arange(len(wide))
    axes.hlines(place, wide.min(axis=1), wide.max(axis=1), "#c8c8c8", linewidth=2.5, zorder=1)
    for series, (scenario, estimates) in enumerate(wide.items()):
        look: dict[str, Any] = {
            "color": series_colour(series),
            "markersize": 4.5,
            "markerfacecolor": "none" if series else None,
        }
        axes.plot(estimates, place, _MARKERS[series], label=str(scenario).replace("-", " ").capitalize(), **look)
    names = ["All cancers" if cancer == "all" else shortened(cancer) for cancer in wide.index]
    axes.set_yticks(place, names, parse_math=False)
    axes.set(xlim=(0, 100), ylim=(len(wide) - 0.5, -0.5))
    axes.set_xlabel(f"Observed survival at {years_text(rows['time'].iloc[0])} (%)", fontsize=8.5)
    axes.grid(axis="x", color="#e2e2e2", linewidth=0.6)
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=7.5)
    return figure


def plain_axes(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=8)
    axes.set_axisbelow(True)


def new_chart(height_inches: float, margins: tuple[float, ...] = ()) -> tuple[Figure, Axes]:
    """Margins, in inches from the left, bottom, right and top, save the time that fitting them to the labels takes."""
    figure = Figure(figsize=(WIDTH_INCHES, height_inches), layout=None if margins else "constrained")
    axes = figure.subplots()
    if margins:
        left, bottom, right, top = np.array(margins) / np.tile(figure.get_size_inches(), 2)
        axes.set_position((left, bottom, 1 - left - right, 1 - bottom - top))
    plain_axes(axes)
    return figure, axes


def series_colour(series: int) -> str:
    return _COLOURS[series % len(_COLOURS)]


def shortened(label: str, most: int = 36) -> str:
    """The middle goes, because long names often differ only at the end."""
    return label if len(label) <= most else f"{label[: most - 1 - most // 3]}…{label[-(most // 3) :]}"


def _top(rows: pd.DataFrame) -> float:
    return 100 * float(np.nanmax([1.0, *rows["upper"].clip(upper=1.5)]))


def _points(axes: Axes, rows: pd.DataFrame, place: Floats, series: int, upright: bool) -> None:
    colour, marker = series_colour(series), _MARKERS[series % len(_MARKERS)]
    (axes.vlines if upright else axes.hlines)(place, 100 * rows["lower"], 100 * rows["upper"], colour, linewidth=1)
    sound = (rows["status"] == "ok").to_numpy()
    for chosen, face in ((sound, colour), (~sound, "white")):
        point = place[chosen], 100 * rows["estimate"].to_numpy()[chosen]
        x, y = point if upright else point[::-1]
        axes.plot(x, y, marker, color=colour, markerfacecolor=face, markersize=3.6, markeredgewidth=0.8)


def _legend(figure: Figure, rows: pd.DataFrame) -> None:
    handles = [
        Line2D([], [], color=series_colour(i), marker=_MARKERS[i % len(_MARKERS)], markersize=4, label=years_text(time))
        for i, time in enumerate(sorted(rows["time"].unique()))
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=min(len(handles), 5), frameon=False, fontsize=8)
