"""Charts by which an analyst checks the data, the life table and the fit."""

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from survindex.base.conventions import ALL, Floats, Ints
from survindex.display.charts import WIDTH_INCHES, new_chart, plain_axes, series_colour, shortened
from survindex.display.wording import years_text


def quality_chart(quality: pd.DataFrame) -> Figure:
    """A line for each share that the file can give, for all cancers together."""
    figure, axes = new_chart(3.2)
    rows = quality[(quality["cancer"] == ALL) & (quality["year"] != ALL)]
    shares = rows.drop(columns=["cancer", "year", "records"]).dropna(axis=1, how="all")
    for series, (name, share) in enumerate(shares.items()):
        label = str(name).replace("_", " ").capitalize()
        axes.plot(100 * share.to_numpy(), ".-", color=series_colour(series), linewidth=1, label=label)
    every = len(rows) // 12 + 1
    axes.set_xticks(range(0, len(rows), every), list(rows["year"].iloc[::every]), parse_math=False)
    axes.set_xlabel("Year of diagnosis", fontsize=8.5)
    axes.set_ylabel("Eligible records (%)", fontsize=8.5)
    figure.legend(loc="outside upper center", ncols=3, frameon=False, fontsize=8)
    return figure


def mortality_chart(sex: "pd.Series[str]", year: "pd.Series[int]", ages: Ints, rates: Floats) -> Figure:
    """A panel for each sex, and a line for each row of `rates`, coloured by its year."""
    figure = Figure(figsize=(WIDTH_INCHES, 3.6), layout="constrained")
    panels = figure.subplots(1, sex.nunique(), sharey=True, squeeze=False)[0]
    shades = ScalarMappable(Normalize(year.min() - 0.5, year.max() + 0.5), "viridis")
    for axes, name in zip(panels, sex.unique(), strict=True):
        rows = (sex == name).to_numpy()
        lines = np.stack(np.broadcast_arrays(ages, np.where(rates[rows] > 0, rates[rows], np.nan)), axis=-1)
        axes.update_datalim(lines[np.isfinite(lines).all(axis=-1)])
        axes.set_yscale("log")
        axes.add_collection(LineCollection(list(lines), colors=shades.to_rgba(year[rows].to_numpy()), linewidths=0.7))
        axes.autoscale()
        axes.set_title(f"{name.capitalize()}s", fontsize=9)
        axes.set_xlabel("Age", fontsize=8.5)
        axes.yaxis.set_major_formatter("{x:g}")
        plain_axes(axes)
    panels[0].set_ylabel("Deaths per person per year", fontsize=8.5)
    bar = figure.colorbar(shades, ax=panels, ticks=MaxNLocator(integer=True, min_n_ticks=1), format="%d")
    bar.ax.tick_params(labelsize=8)
    return figure


def diagnostics_chart(rows: pd.DataFrame) -> Figure:
    """The model's distance from Pohar Perme in standard errors, with a row for each stratum."""
    rows = rows[(rows["at_risk"] >= 10) & (rows["se"] > 0)]
    place, names = pd.factorize(rows["cancer"].map(shortened) + ", " + rows["sex"])
    figure, axes = new_chart(min(1.2 + 0.2 * len(names), 30))
    distance = ((rows["model"] - rows["pohar_perme"]) / rows["se"]).to_numpy()
    for series, time in enumerate(sorted(rows["time"].unique())):
        at = (rows["time"] == time).to_numpy()
        axes.plot(distance[at], place[at], ".", color=series_colour(series), label=years_text(time))
    poor = rows["poor_fit"].to_numpy(dtype=bool)
    axes.plot(distance[poor], place[poor], "o", color="black", markerfacecolor="none", markersize=8, label="Poor fit")
    axes.axvspan(-3, 3, color="#f3f5f7", zorder=0)
    axes.set_yticks(range(len(names)), list(names), parse_math=False)
    axes.invert_yaxis()
    axes.set_xlabel("Model less Pohar Perme, in standard errors; a point for each period", fontsize=8.5)
    figure.legend(loc="outside upper center", ncols=6, frameon=False, fontsize=8)
    return figure
