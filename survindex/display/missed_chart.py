"""The evidence for missed deaths."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from survindex.base.conventions import ALL
from survindex.display.axes import LABEL_SIZE, SMALL_SIZE, WIDTH_INCHES, plain_axes, series_colour, shortened

_MOST_AREAS = 20
_MOST_NAMED = 6
_FEWEST_EXPECTED = 5
_HIGHEST_RATIO = 3.0
_GREY = "#a0a0a0"


def missed_deaths_chart(shares: pd.DataFrame, late_deaths: pd.DataFrame, tolerated: float) -> Figure:
    """The whole population and the areas most in doubt. Those where missed deaths are likely are in colour."""
    shown = pd.concat([shares.head(1), shares.iloc[1:].nlargest(_MOST_AREAS, ["lower", "upper"])])
    likely = shown.loc[(shown["verdict"] == "likely") & (shown["area"] != ALL), "area"].head(_MOST_NAMED)
    colours = {ALL: "black", **{area: series_colour(place + 1) for place, area in enumerate(likely)}}
    figure = Figure(figsize=(1.4 * WIDTH_INCHES, max(3.4, 1.2 + 0.19 * len(shown))), layout="constrained")
    left, right = figure.subplots(1, 2)
    _draw_late_deaths(left, late_deaths[late_deaths["area"].isin(shown["area"])], colours)
    _draw_shares(right, shown, colours, tolerated)
    if len(shares) > len(shown):
        right.set_ylabel(f"The {_MOST_AREAS} areas most in doubt, of {len(shares) - 1}", fontsize=LABEL_SIZE)
    return figure


def _draw_late_deaths(axes: Axes, rows: pd.DataFrame, colours: dict[str, str]) -> None:
    for area, own in rows[rows["expected"] >= _FEWEST_EXPECTED].groupby("area", sort=False):
        is_named = area in colours
        (line,) = axes.plot((own["start"] + own["end"]) / 2, own["deaths"] / own["expected"], ".-")
        line.set(color=colours.get(str(area), _GREY), linewidth=1.6 if is_named else 0.7, zorder=2 + is_named)
    axes.axhspan(0, 1, color="#fbe9e0", zorder=0)
    axes.text(0.02, 0.02, "Fewer than among people without cancer", transform=axes.transAxes, fontsize=SMALL_SIZE)
    axes.set_ylim(0, _HIGHEST_RATIO)
    axes.set_xlim(left=1)
    axes.set_title("Deaths among patients diagnosed at 70 or over", fontsize=9, loc="left")
    axes.set_xlabel("Years since diagnosis", fontsize=LABEL_SIZE)
    axes.set_ylabel("Recorded, over those in the life table", fontsize=LABEL_SIZE)
    plain_axes(axes)


def _draw_shares(axes: Axes, rows: pd.DataFrame, colours: dict[str, str], tolerated: float) -> None:
    places = np.arange(len(rows))
    shades = [colours.get(area, _GREY) for area in rows["area"]]
    axes.hlines(places, 100 * rows["lower"], 100 * rows["upper"], colors=shades, linewidth=2)
    axes.scatter(100 * rows["share"], places, c=shades, s=18, zorder=3, clip_on=False)
    axes.axvline(100 * tolerated, color="black", linestyle=":", linewidth=0.8)
    names = rows["area"].replace(ALL, "Whole population").map(shortened) + ": " + rows["verdict"]
    axes.set_yticks(places, list(names), parse_math=False)
    axes.set_ylim(len(rows) - 0.5, -0.5)
    axes.set_xlim(0, max(20, 105 * rows["upper"].max()))
    axes.set_title("Deaths missed, with limits", fontsize=9, loc="left")
    axes.set_xlabel(f"Share (%). Likely if wholly above {tolerated:.0%}", fontsize=LABEL_SIZE)
    plain_axes(axes)
