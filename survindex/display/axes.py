"""What all charts share: their colours and sizes, and the axes on which they are drawn. None needs a screen."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from survindex.base.problems import InputError, error

_AXES_TAKEN = error(
    "axes-hold-a-result",
    "These axes already hold a result, whose labels a second would overwrite. Give each result axes of its own.",
)
_MARK = "survindex"

# Okabe and Ito's colours, which survive colour blindness. Markers tell the series apart in grey.
BLUE = "#0072b2"
SKY_BLUE = "#56b4e9"
COLOURS = (BLUE, "#d55e00", "#009e73", "#cc79a7", "#e69f00", SKY_BLUE, "#000000")
_MARKERS = "osD^vPX"
FATES = {"Died of the cancer": "#e07b39", "Died of other causes": "#bdbdbd", "Alive": "#e4f0f8"}
"""They differ in lightness too, for a grey printer."""
STRIPE_GREY = "#f3f5f7"
GRID_GREY = "#e2e2e2"
GRID: dict[str, Any] = {"color": GRID_GREY, "linewidth": 0.6}

WIDTH_INCHES = 6.7
LABEL_SIZE = 8.5
SMALL_SIZE = 8
_POINTS_PER_INCH = 72


class Margins(NamedTuple):
    """In inches. Fixed margins save the time that fitting them to the labels takes."""

    left: float
    bottom: float
    right: float
    top: float


class Chart:
    """One panel: on the caller's Axes if there is one, and otherwise on a new figure of this height."""

    def __init__(self, height_inches: float, ax: Axes | None = None, margins: Margins | None = None) -> None:
        self.owns_figure = ax is None
        self.axes = _new_axes(height_inches, margins) if ax is None else claimed(ax)
        self.figure = figure_of(self.axes)
        plain_axes(self.axes)

    def room_for(self, labels: int) -> int:
        """How many labels fit along these axes, if so many fit along a chart of the usual width."""
        if self.owns_figure:
            return labels
        width_inches = self.axes.bbox.width / self.figure.dpi
        return max(round(labels * width_inches / WIDTH_INCHES), 1)

    def legend(self, columns: int, size: float = SMALL_SIZE, handles: Sequence[Artist] | None = None) -> None:
        """In so many columns above a figure of its own, or else within the caller's Axes."""
        if self.owns_figure:
            self.figure.legend(handles=handles, loc="outside upper center", ncols=columns, frameon=False, fontsize=size)
        else:
            legend_within(self.axes, handles, size=size)


def claimed(ax: Axes) -> Axes:
    """The caller's Axes, marked as holding a result. A second would take over the first one's labels and colours."""
    if any(artist.get_gid() == _MARK for artist in ax.artists):
        raise InputError(_AXES_TAKEN())
    mark = ax.add_artist(Artist())
    mark.set(gid=_MARK, visible=False, in_layout=False)
    return ax


def _new_axes(height_inches: float, margins: Margins | None) -> Axes:
    figure = Figure(figsize=(WIDTH_INCHES, height_inches), layout=None if margins else "constrained")
    axes = figure.subplots()
    if margins:
        left = margins.left / WIDTH_INCHES
        bottom = margins.bottom / height_inches
        width = 1 - left - margins.right / WIDTH_INCHES
        height = 1 - bottom - margins.top / height_inches
        axes.set_position((left, bottom, width, height))
    return axes


def figure_of(axes: Axes) -> Figure:
    """The whole figure, even if the axes lie in a subfigure."""
    return axes.figure.figure


def height_in_points(axes: Axes) -> float:
    return axes.bbox.height / axes.figure.dpi * _POINTS_PER_INCH


def plain_axes(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=SMALL_SIZE)
    axes.set_axisbelow(True)


def legend_within(
    axes: Axes, handles: Sequence[Artist] | None = None, *, size: float = SMALL_SIZE, **placement: Any
) -> None:
    """By default, where it hides least. It takes no room from the figure's other axes."""
    legend = axes.legend(handles=handles, fontsize=size, edgecolor="none", framealpha=0.5, **placement)
    legend.set_in_layout(False)
    for text in legend.texts:
        text.set_parse_math(False)


def series_colour(series: int) -> str:
    return COLOURS[series % len(COLOURS)]


def series_marker(series: int) -> str:
    return _MARKERS[series % len(_MARKERS)]


def shortened(label: str, most: int = 36) -> str:
    """The middle goes, because long names often differ only at the end."""
    if len(label) <= most:
        return label
    tail = most // 3
    head = most - 1 - tail
    return f"{label[:head]}…{label[-tail:]}"
