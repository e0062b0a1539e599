"""A matplotlib figure drawn straight onto a reportlab page, as vectors, with its text in the PDF's own fonts."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.backend_bases import FigureCanvasBase, RendererBase
from matplotlib.figure import Figure
from matplotlib.path import Path
from reportlab.pdfgen.canvas import Canvas

from survindex.publish.pdf.fonts import Fonts

_ASCENT = 0.76
_DESCENT = 0.21
"""As shares of the font's size."""


def draw_figure(figure: Figure, page: Canvas, fonts: Fonts, width: float) -> None:
    figure.set_dpi(72)  # so that a pixel is a point
    scale = width / figure.bbox.width
    page.scale(scale, scale)
    surface = _Surface(figure, _Renderer(page, fonts, figure.bbox.width, figure.bbox.height))
    figure.draw(surface.get_renderer())


class _Renderer(RendererBase):
    def __init__(self, page: Canvas, fonts: Fonts, width: float, height: float) -> None:
        super().__init__()
        self._page = page
        self._fonts = fonts
        self._size = (width, height)

    def flipy(self) -> bool:
        return False

    def get_canvas_width_height(self) -> tuple[float, float]:
        return self._size

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> tuple[float, float, float]:
        size = prop.get_size_in_points()
        return self._fonts.width(s, size), (_ASCENT + _DESCENT) * size, _DESCENT * size

    def draw_text(
        self, gc: Any, x: float, y: float, s: str, prop: Any, angle: float, ismath: Any = False, mtext: Any = None
    ) -> None:
        page = self._page
        page.saveState()
        page.translate(x, y)
        page.rotate(angle)
        page.setFillColorRGB(*gc.get_rgb()[:3], alpha=1)  # type: ignore[misc]
        self._fonts.draw(page, 0, 0, s, prop.get_size_in_points())
        page.restoreState()

    def draw_path(self, gc: Any, path: Path, transform: Any, rgbFace: Any = None) -> None:  # noqa: N803 - matplotlib's
        page = self._page
        outline = page.beginPath()
        steps: dict[Any, Callable[..., None]] = {
            Path.MOVETO: outline.moveTo,
            Path.LINETO: outline.lineTo,
            Path.CURVE4: outline.curveTo,
        }
        has_quadratic_curves = path.codes is not None and Path.CURVE3 in np.asarray(path.codes)  # PDF has none
        for points, code in path.iter_segments(transform, simplify=False, curves=not has_quadratic_curves):
            if code == Path.CLOSEPOLY:
                outline.close()
            else:
                steps[code](*points)
        if not outline.getCode():
            return
        page.saveState()
        box = gc.get_clip_rectangle()
        if box is not None:
            window = page.beginPath()
            window.rect(*box.bounds)
            page.clipPath(window, stroke=0)
        if rgbFace is not None:
            page.setFillColorRGB(*rgbFace[:3], alpha=rgbFace[3] if len(rgbFace) > 3 else 1)  # type: ignore[misc]
        page.setStrokeColorRGB(*gc.get_rgb())
        page.setLineWidth(gc.get_linewidth())
        page.setDash(list(gc.get_dashes()[1] or []))
        page.drawPath(outline, stroke=gc.get_linewidth() > 0, fill=rgbFace is not None, fillMode=1)
        page.restoreState()


class _Surface(FigureCanvasBase):
    """Matplotlib asks this for the renderer with which to measure labels."""

    def __init__(self, figure: Figure, renderer: RendererBase) -> None:
        super().__init__(figure)
        self._renderer = renderer

    def get_renderer(self) -> RendererBase:
        return self._renderer
