"""The funnel of areas."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from survindex.base.conventions import Floats
from survindex.base.intervals import FUNNEL_LIMITS, control_limits
from survindex.display.axes import LABEL_SIZE, Chart, series_colour, shortened
from survindex.display.wording import target_name, usual_time, years_text

_NO_GAP = 1e-5
"""An area that is the whole population has no gap to it, but for rounding error."""
_MOST_NAMED = 16
_NAME_HEIGHT = 0.05
"""As a share of the chart's height."""
_PRECISIONS_IF_EMPTY = (400, 500)
_LIMIT_LINES = {"95": ("--", "95% limits"), "998": ("-", "99.8% limits")}
_OUTLIER_POINTS = {"no": ("o", "Area"), "low": ("v", "Low"), "high": ("^", "High")}
_NOT_IN_LEGEND = "_"


def latest_funnel(funnel: pd.DataFrame) -> pd.DataFrame:
    """The latest period with any estimate, at the time nearest five years."""
    known = funnel.dropna(subset="estimate")
    if known.empty:
        known = funnel
    periods = [period for period in funnel["period"].unique() if (known["period"] == period).any()]
    rows: pd.DataFrame = known[known["period"] == periods[-1]]
    return rows[rows["time"] == usual_time(rows)]


def funnel_errors(rows: pd.DataFrame) -> "pd.Series[float]":
    """The standard errors that set the limits: the gap's, or the index's own in results that lack it."""
    return rows["se_gap"].where(rows["se_gap"] > _NO_GAP, rows["se"])


def funnel_chart(rows: pd.DataFrame, missed_deaths: pd.DataFrame) -> Figure:
    """Each area against its precision. An area that only repeats the target has none of its own, and is not drawn."""
    chart = Chart(3.7)
    axes = chart.axes
    target = rows["target"].iloc[0]
    overdispersion = rows["overdispersion"].iloc[0]
    has_own = (rows["status"] != "borrowed") & ~(rows["se_gap"] <= _NO_GAP) & (len(rows) > 1)
    areas = rows[has_own | ((rows["estimate"] - target).abs() > _NO_GAP / 100)]
    areas = areas.assign(precision=funnel_errors(areas) ** -2)
    precision = areas["precision"].to_numpy()
    spanned = precision if len(areas) else np.array(_PRECISIONS_IF_EMPTY)
    along = np.geomspace(spanned.min() * 0.8, spanned.max() * 1.1, 200)
    _draw_limits(axes, target, overdispersion, along)
    axes.axhline(100 * target, color="black", linewidth=0.9, label=target_name(missed_deaths).capitalize())
    _draw_areas(axes, areas, precision)
    _name_outliers(axes, areas[areas["outlier"] != "no"])
    axes.set_xlim(0, along[-1])
    axes.set_xlabel("Precision (1 / standard error²)", fontsize=LABEL_SIZE)
    time = years_text(areas["time"].max()) if len(areas) else "this time"
    axes.set_ylabel(f"Index at {time} (%)", fontsize=LABEL_SIZE)
    chart.legend(columns=6)
    return chart.figure


def _draw_limits(axes: Axes, target: float, overdispersion: float, precision: Floats) -> None:
    se = np.sqrt(overdispersion) / np.sqrt(precision)
    for name, z in FUNNEL_LIMITS.items():
        style, label = _LIMIT_LINES[name]
        limits = 100 * np.transpose(control_limits(np.array(target), se, z))
        lower_line, _ = axes.plot(precision, limits, style, color="#777777", linewidth=0.8)
        lower_line.set_label(label)


def _draw_areas(axes: Axes, areas: pd.DataFrame, precision: Floats) -> None:
    """Open points have a status other than ok."""
    is_ok = areas["status"] == "ok"
    estimate = 100 * areas["estimate"]
    for series, (outlier, (marker, label)) in enumerate(_OUTLIER_POINTS.items()):
        colour = series_colour(series)
        of_kind = areas["outlier"] == outlier
        solid = of_kind & is_ok
        hollow = of_kind & ~is_ok
        named = label if of_kind.any() else _NOT_IN_LEGEND
        look: dict[str, Any] = {"color": colour, "markersize": 4}
        axes.plot(precision[solid], estimate[solid], marker, markerfacecolor=colour, label=named, **look)
        axes.plot(precision[hollow], estimate[hollow], marker, markerfacecolor="white", **look)


def _name_outliers(axes: Axes, outliers: pd.DataFrame) -> None:
    """Names stand to the right of the chart, in order and a line apart, each tied to its point."""
    if len(outliers) > _MOST_NAMED:
        return
    outliers = outliers.sort_values("estimate")
    bottom, top = axes.get_ylim()
    level_with_point = (100 * outliers["estimate"].to_numpy() - bottom) / (top - bottom)
    names_below = _NAME_HEIGHT * np.arange(len(outliers))
    pushed_up = np.maximum.accumulate(level_with_point - names_below)
    heights = np.minimum(pushed_up, 1 - _NAME_HEIGHT * len(outliers)) + names_below
    tie = {"arrowstyle": "-", "color": "#bbbbbb", "linewidth": 0.5, "relpos": (0, 0.5), "patchA": None}
    look: dict[str, Any] = {"textcoords": "axes fraction", "va": "center", "size": 7, "parse_math": False}
    for row, height in zip(outliers.to_dict("records"), heights, strict=True):
        point = (row["precision"], 100 * row["estimate"])
        axes.annotate(shortened(row["area"], 28), point, (1.02, height), arrowprops=tie, **look)
