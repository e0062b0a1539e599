"""A matplotlib figure drawn straight onto a reportlab page, as vectors, with its text in the PDF's own fonts."""

from typing import Any

from matplotlib.backend_bases import FigureCanvasBase, RendererBase
from matplotlib.figure import Figure
from matplotlib.path import Path
from reportlab.pdfgen.canvas import Canvas

from survindex.publish.pdf.fonts import Fonts

_ASCENT, _DESCENT = 0.76, 0.21


def draw_figure(figure: Figure, page: Canvas, fonts: Fonts, width: float) -> None:
    figure.set_dpi(72)  # so that a pixel is a point
    page.scale(*[width / figure.bbox.width] * 2)
    figure.draw(_Surface(figure, _Renderer(page, fonts, figure.bbox.width, figure.bbox.height)).get_renderer())


class _Renderer(RendererBase):
    def __init__(self, page: Canvas, fonts: Fonts, width: float, height: float) -> None:
        super().__init__()
        self._page, self._fonts, self._size = page, fonts, (width, height)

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
        page, outline = self._page, self._page.beginPath()
        steps = {Path.MOVETO: outline.moveTo, Path.LINETO: outline.lineTo, Path.CURVE4: outline.curveTo}
        for points, code in path.iter_segments(transform, simplify=False, curves=Path.CURVE3 not in _codes(path)):
            outline.close() if code == Path.CLOSEPOLY else steps[code](*points)  # type: ignore[operator]
        if not outline.getCode():
            return
        page.saveState()
        if (box := gc.get_clip_rectangle()) is not None:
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


def _codes(path: Path) -> Any:
    return () if path.codes is None else path.codes
