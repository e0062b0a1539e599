"""The funnel of areas."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from survindex.base.intervals import FUNNEL_LIMITS, control_limits
from survindex.display.charts import new_chart, series_colour, shortened
from survindex.display.wording import usual_time, years_text

_MOST_NAMED, _LINE = 16, 0.05


def latest_funnel(funnel: pd.DataFrame) -> pd.DataFrame:
    """The latest period with any estimate, at the time nearest five years."""
    known = funnel.dropna(subset="estimate")
    known = known if len(known) else funnel
    periods = [period for period in funnel["period"].unique() if (known["period"] == period).any()]
    rows: pd.DataFrame = known[known["period"] == periods[-1]]
    return rows[rows["time"] == usual_time(rows)]


def funnel_chart(rows: pd.DataFrame) -> Figure:
    """Each area against its precision. An area that only repeats the target has none of its own, and is not drawn."""
    figure, axes = new_chart(3.7)
    target, spread = rows["target"].iloc[0], np.sqrt(rows["overdispersion"].iloc[0])
    rows = rows[rows["estimate"].notna() & (rows["estimate"] != target)]
    precision = 1 / rows["se"].to_numpy() ** 2
    along = np.geomspace(
        np.min(precision, initial=np.inf if len(rows) else 400) * 0.8,
        np.max(precision, initial=0 if len(rows) else 500) * 1.1,
        200,
    )
    for (name, z), style in zip(FUNNEL_LIMITS.items(), ("--", "-"), strict=True):
        limits = 100 * np.transpose(control_limits(np.array(target), spread / np.sqrt(along), z))
        axes.plot(along, limits, style, color="#777777", linewidth=0.8)[0].set_label(
            f"{name[:2]}{'.8' * (name == '998')}% limits"
        )
    axes.axhline(100 * target, color="black", linewidth=0.9, label="Whole population")
    for series, (kind, marker, label) in enumerate((("no", "o", "Area"), ("low", "v", "Low"), ("high", "^", "High"))):
        for sound in (True, False):
            part = (rows["outlier"] == kind) & ((rows["status"] == "ok") == sound)
            face = series_colour(series) if sound else "white"
            lines = axes.plot(
                precision[part], 100 * rows["estimate"][part], marker, color=series_colour(series), mfc=face, ms=4
            )
            lines[0].set_label(label if sound and (rows["outlier"] == kind).any() else "_")
    _name_outliers(axes, rows[rows["outlier"] != "no"])
    axes.set_xlim(0, along[-1])
    axes.set_xlabel("Precision (1 / standard error²)", fontsize=8.5)
    axes.set_ylabel(f"Index at {years_text(rows['time'].max()) if len(rows) else 'this time'} (%)", fontsize=8.5)
    figure.legend(loc="outside upper center", ncols=6, frameon=False, fontsize=8)
    return figure


def _name_outliers(axes: Axes, rows: pd.DataFrame) -> None:
    """Names stand to the right of the chart, in order and a line apart, each tied to its point."""
    if len(rows) > _MOST_NAMED:
        return
    rows, (bottom, top) = rows.sort_values("estimate"), axes.get_ylim()
    room = _LINE * np.arange(len(rows))
    heights = np.maximum.accumulate((100 * rows["estimate"].to_numpy() - bottom) / (top - bottom) - room)
    heights = np.minimum(heights, 1 - _LINE * len(rows)) + room
    tie = {"arrowstyle": "-", "color": "#bbbbbb", "linewidth": 0.5, "relpos": (0, 0.5), "patchA": None}
    look: dict[str, Any] = {"textcoords": "axes fraction", "va": "center", "size": 7, "parse_math": False}
    for (area, estimate, se), height in zip(rows[["area", "estimate", "se"]].to_numpy(), heights, strict=True):
        axes.annotate(shortened(area, 28), (1 / se**2, 100 * estimate), (1.02, height), arrowprops=tie, **look)
