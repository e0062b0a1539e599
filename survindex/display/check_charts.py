"""Charts by which an analyst checks the data, the life table and the fit."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from survindex.base.conventions import ALL, Floats, Ints
from survindex.display.axes import (
    LABEL_SIZE,
    SMALL_SIZE,
    STRIPE_GREY,
    WIDTH_INCHES,
    Chart,
    claimed,
    figure_of,
    legend_within,
    plain_axes,
    series_colour,
    shortened,
)
from survindex.display.wording import years_text

_MOST_YEARS_NAMED = 12
_PANEL_INCHES = 2.4
_FIELD_TITLES = {"age": "Age at diagnosis", "year": "Year of diagnosis"}
_RATE_LABEL = "Deaths per person per year"
_SHADES_OF_SEX = {"male": "Blues", "female": "Oranges"}
_PALEST_SHADE = 0.35
_FEWEST_AT_RISK = 10
_CHANCE_IN_STANDARD_ERRORS = 3


def quality_chart(quality: pd.DataFrame, ax: Axes | None = None) -> Figure:
    """A line for each share that the file can give, for all cancers together."""
    chart = Chart(3.2, ax)
    axes = chart.axes
    rows = quality[(quality["cancer"] == ALL) & (quality["year"] != ALL)]
    shares = rows.drop(columns=["cancer", "year", "records"]).dropna(axis=1, how="all")
    for series, (name, share) in enumerate(shares.items()):
        label = str(name).replace("_", " ").capitalize()
        axes.plot(100 * share.to_numpy(), ".-", color=series_colour(series), linewidth=1, label=label)
    every = len(rows) // chart.room_for(_MOST_YEARS_NAMED) + 1
    axes.set_xticks(range(0, len(rows), every), list(rows["year"].iloc[::every]), parse_math=False)
    axes.set_xlabel("Year of diagnosis", fontsize=LABEL_SIZE)
    axes.set_ylabel("Eligible records (%)", fontsize=LABEL_SIZE)
    chart.legend(columns=3)
    return chart.figure


def patients_chart(distributions: pd.DataFrame) -> Figure:
    """Patients and deaths of each sex, by age and by year of diagnosis. A heap, a gap or a stray year shows at once."""
    panels = list(distributions.groupby("field", sort=False))
    figure = Figure(figsize=(WIDTH_INCHES, 0.4 + _PANEL_INCHES * len(panels)))
    height = figure.get_figheight()
    margins = {"left": 0.11, "right": 0.98, "bottom": 0.45 / height, "top": 1 - 0.4 / height, "hspace": 0.25}
    grid = figure.subplots(len(panels), squeeze=False, gridspec_kw=margins)[:, 0]
    for axes, (field, rows) in zip(grid, panels, strict=True):
        for series, (sex, own) in enumerate(rows.groupby("sex", sort=False)):
            edges = np.append(own["value"], own["value"].iloc[-1] + 1) - 0.5
            colour = series_colour(series)
            axes.stairs(own["patients"], edges, color=colour, linewidth=1.2, label=f"{str(sex).capitalize()} patients")
            axes.stairs(own["deaths"], edges, color=colour, linestyle=":", linewidth=1, label="of whom died")
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True, min_n_ticks=1))
        axes.xaxis.set_major_formatter("{x:.0f}")
        axes.yaxis.set_major_locator(MaxNLocator(4, integer=True))
        axes.yaxis.set_major_formatter("{x:,.0f}")
        axes.set_xlabel(_FIELD_TITLES[str(field)], fontsize=LABEL_SIZE)
        axes.set_ylabel("Patients", fontsize=LABEL_SIZE)
        plain_axes(axes)
    figure.legend(handles=grid[0].patches[:], loc="upper center", ncols=4, frameon=False, fontsize=SMALL_SIZE)
    return figure


def mortality_chart(
    sex: "pd.Series[str]", year: "pd.Series[int]", ages: Ints, rates: Floats, ax: Axes | None = None
) -> Figure:
    """A line for each row of `rates`, shaded by its year. Each sex has a panel, or on the caller's Axes a colour."""
    if ax is not None:
        _mortality_in_one_panel(claimed(ax), sex, year, ages, rates)
        return figure_of(ax)
    figure = Figure(figsize=(WIDTH_INCHES, 3.6), layout="constrained")
    panels = figure.subplots(1, sex.nunique(), sharey=True, squeeze=False)[0]
    shades = ScalarMappable(Normalize(year.min() - 0.5, year.max() + 0.5), "viridis")
    for axes, name in zip(panels, sex.unique(), strict=True):
        rows = (sex == name).to_numpy()
        _draw_rates(axes, ages, rates[rows], shades.to_rgba(year[rows].to_numpy()))
        axes.set_title(f"{name.capitalize()}s", fontsize=9)
    panels[0].set_ylabel(_RATE_LABEL, fontsize=LABEL_SIZE)
    bar = figure.colorbar(shades, ax=panels, ticks=MaxNLocator(integer=True, min_n_ticks=1), format="%d")
    bar.ax.tick_params(labelsize=SMALL_SIZE)
    return figure


def _mortality_in_one_panel(
    axes: Axes, sex: "pd.Series[str]", year: "pd.Series[int]", ages: Ints, rates: Floats
) -> None:
    """Later years are darker, and the legend shows the first and the last."""
    ends = sorted({year.min(), year.max()})
    span = max(year.max() - year.min(), 1)
    darkness = Normalize(year.max() - span / (1 - _PALEST_SHADE), year.max())
    handles = []
    for name in sex.unique():
        shades = ScalarMappable(darkness, _SHADES_OF_SEX[name])
        rows = (sex == name).to_numpy()
        _draw_rates(axes, ages, rates[rows], shades.to_rgba(year[rows].to_numpy()))
        for end, colour in zip(ends, shades.to_rgba(np.array(ends)), strict=True):
            handles.append(Line2D([], [], color=colour, label=f"{name.capitalize()}s, {end:.0f}"))
    axes.set_ylabel(_RATE_LABEL, fontsize=LABEL_SIZE)
    legend_within(axes, handles, loc="upper left")


def _draw_rates(axes: Axes, ages: Ints, rates: Floats, colours: Floats) -> None:
    """On a log scale, on which a rate of 0 leaves a gap."""
    positive = np.where(rates > 0, rates, np.nan)
    lines = np.stack(np.broadcast_arrays(ages, positive), axis=-1)
    axes.update_datalim(lines[np.isfinite(lines).all(axis=-1)])
    axes.set_yscale("log")
    axes.add_collection(LineCollection(list(lines), colors=colours, linewidths=0.7))
    axes.autoscale()
    axes.set_xlabel("Age", fontsize=LABEL_SIZE)
    axes.yaxis.set_major_formatter("{x:g}")
    plain_axes(axes)


def diagnostics_chart(rows: pd.DataFrame) -> Figure:
    """The model's distance from Pohar Perme in standard errors, with a row for each stratum."""
    rows = rows[(rows["at_risk"] >= _FEWEST_AT_RISK) & (rows["se"] > 0)]
    place, names = pd.factorize(rows["cancer"].map(shortened) + ", " + rows["sex"])
    chart = Chart(min(1.2 + 0.2 * len(names), 30))
    axes = chart.axes
    distance = ((rows["model"] - rows["pohar_perme"]) / rows["se"]).to_numpy()
    for series, time in enumerate(sorted(rows["time"].unique())):
        at_time = (rows["time"] == time).to_numpy()
        axes.plot(distance[at_time], place[at_time], ".", color=series_colour(series), label=years_text(time))
    poor = rows["poor_fit"].to_numpy(dtype=bool)
    axes.plot(distance[poor], place[poor], "o", color="black", markerfacecolor="none", markersize=8, label="Poor fit")
    axes.axvspan(-_CHANCE_IN_STANDARD_ERRORS, _CHANCE_IN_STANDARD_ERRORS, color=STRIPE_GREY, zorder=0)
    axes.set_yticks(range(len(names)), list(names), parse_math=False)
    axes.invert_yaxis()
    axes.set_xlabel("Model less Pohar Perme, in standard errors; a point for each period", fontsize=LABEL_SIZE)
    chart.legend(columns=6)
    return chart.figure
