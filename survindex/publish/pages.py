"""The parts of a PDF: styles, paragraphs, tables and vector charts. All text is escaped here."""

import io
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from matplotlib.figure import Figure
from reportlab.lib import colors, pagesizes
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfbase.ttfonts import TTFont
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, Paragraph, SimpleDocTemplate, Table, TableStyle
from svglib.fonts import FontMap
from svglib.svglib import svg2rlg

from popmort.messages import LOGGER

_REGULAR, _BOLD = "DejaVuSans", "DejaVuSans-Bold"
_MARGIN = 18 * mm
_GREY = colors.HexColor("#555555")


class Pages:
    """Builds the parts of one document, in one look."""

    def __init__(self, paper: str, colour: str) -> None:
        self._size = getattr(pagesizes, paper.upper())
        self._width = self._size[0] - 2 * _MARGIN - 12
        self._colour = colors.HexColor(colour)
        self._characters: set[str] = set()
        folder = Path(matplotlib.get_data_path()) / "fonts" / "ttf"
        self._chart_fonts = FontMap()
        self._chart_fonts.register_font("DejaVu Sans", str(folder / f"{_REGULAR}.ttf"), rlgFontName=_REGULAR)
        pdfmetrics.registerFont(TTFont(_BOLD, folder / f"{_BOLD}.ttf"))
        self._styles = self._make_styles()

    def _make_styles(self) -> dict[str, ParagraphStyle]:
        def style(size: float, font: str = _REGULAR, **more: Any) -> ParagraphStyle:
            return ParagraphStyle("", fontName=font, fontSize=size, leading=1.35 * size, **more)

        return {
            "title": style(20, _BOLD, textColor=self._colour, spaceAfter=3),
            "subtitle": style(10.5, textColor=_GREY, spaceAfter=4),
            "heading": style(13, _BOLD, textColor=self._colour, spaceBefore=12, spaceAfter=5, keepWithNext=1),
            "body": style(9.5, spaceAfter=6),
            "caption": style(8.5, textColor=_GREY, spaceAfter=4, keepWithNext=1),
            "note": style(8, textColor=_GREY, spaceBefore=3),
            "figure": style(21, _BOLD, textColor=self._colour, alignment=1),
            "under figure": style(8.5, alignment=1),
            "cell": style(8),
            "number": style(8, alignment=2),
            "head": style(8, _BOLD, textColor=colors.white),
            "number head": style(8, _BOLD, textColor=colors.white, alignment=2),
        }

    def text(self, words: str, style: str = "body") -> Paragraph:
        self._characters.update(words)
        return Paragraph(escape(words), self._styles[style])

    def table(self, rows: Sequence[Sequence[str]]) -> Table:
        """Labels in the first column, figures in the rest. The first row heads every page."""
        cells = [
            [
                self.text(cell, ("head", "number head")[j > 0] if i == 0 else ("cell", "number")[j > 0])
                for j, cell in enumerate(row)
            ]
            for i, row in enumerate(rows)
        ]
        needs = [max(pdfmetrics.stringWidth(c, _BOLD, 8) for c in column) + 14 for column in zip(*rows, strict=True)]
        needs[0] = min(needs[0], max(self._width - sum(needs[1:]), self._width / 4))
        commands: list[Any] = [
            ("BACKGROUND", (0, 0), (-1, 0), self._colour),
            ("ROWBACKGROUNDS", (0, 1), (-1, -1), [colors.white, colors.HexColor("#f3f5f7")]),
            ("LINEBELOW", (0, -1), (-1, -1), 0.5, self._colour),
            ("VALIGN", (0, 0), (-1, -1), "MIDDLE"),
            ("TOPPADDING", (0, 0), (-1, -1), 2),
            ("BOTTOMPADDING", (0, 0), (-1, -1), 2),
        ]
        widths = [need * self._width / sum(needs) for need in needs]
        return Table(cells, widths, style=TableStyle(commands), repeatRows=1, spaceBefore=4, spaceAfter=2)

    def figures(self, columns: Sequence[tuple[str, Sequence[str]]]) -> Table:
        """Large figures side by side, each with a few lines under it."""
        cells = [[self.text(big, "figure"), *(self.text(s, "under figure") for s in small)] for big, small in columns]
        commands: list[Any] = [
            ("BACKGROUND", (0, 0), (-1, -1), colors.HexColor("#f3f5f7")),
            ("VALIGN", (0, 0), (-1, -1), "TOP"),
            ("TOPPADDING", (0, 0), (-1, -1), 6),
            ("BOTTOMPADDING", (0, 0), (-1, -1), 9),
        ]
        return Table([cells], [self._width / len(cells)] * len(cells), style=TableStyle(commands), spaceAfter=8)

    def chart(self, figure: Figure) -> Flowable:
        svg = io.BytesIO()
        with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
            figure.savefig(svg, format="svg")
        svg.seek(0)
        drawing: Any = svg2rlg(svg, font_map=self._chart_fonts)
        scale = self._width / drawing.width
        drawing.scale(scale, scale)
        drawing.width, drawing.height = self._width, drawing.height * scale
        return drawing  # type: ignore[no-any-return]

    def write(self, path: Path, title: str, story: list[Flowable]) -> None:
        def footer(canvas: Canvas, document: SimpleDocTemplate) -> None:
            canvas.setFont(_REGULAR, 7.5)
            canvas.setFillColor(_GREY)
            canvas.drawString(_MARGIN + 6, 10 * mm, title if len(title) <= 90 else f"{title[:89]}…")
            canvas.drawRightString(self._size[0] - _MARGIN - 6, 10 * mm, str(document.page))

        margins: dict[str, Any] = {f"{side}Margin": _MARGIN for side in ("left", "right", "top", "bottom")}
        document = SimpleDocTemplate(
            str(path), pagesize=self._size, title=title, author="", creator="survindex", invariant=1, **margins
        )
        document.build(story, onFirstPage=footer, onLaterPages=footer)
        font: Any = pdfmetrics.getFont(_REGULAR)
        if missing := sorted(c for c in self._characters if c.isprintable() and ord(c) not in font.face.charToGlyph):
            LOGGER.warning(f"The report's font lacks {' '.join(missing[:20])}, so {path.name} shows boxes for them.")
