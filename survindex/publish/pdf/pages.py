"""The parts of a PDF: styles, paragraphs, tables and vector charts. All text is escaped here."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure
from reportlab.lib import colors, pagesizes
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, Image, Paragraph, SimpleDocTemplate, Table, TableStyle

from survindex.base.problems import InputError
from survindex.display.charts import shortened
from survindex.publish.pdf.fonts import BOLD, REGULAR, Fonts
from survindex.publish.pdf.vector import draw_figure
from survindex.publish.template import Template

_MARGIN = 18 * mm
_GREY = colors.HexColor("#555555")


class Picture(Flowable):
    def __init__(self, width: float, height: float, draw: Callable[[Canvas], None]) -> None:
        super().__init__()
        self.width, self.height, self._draw = width, height, draw

    def draw(self) -> None:
        self._draw(self.canv)


class _Document(SimpleDocTemplate):
    def afterFlowable(self, flowable: Any) -> None:  # noqa: N802 - reportlab's name
        """A heading gets a bookmark, and fills in the page number that the contents have left open."""
        if (entry := getattr(flowable, "outline", None)) is not None:
            level, words, key = entry
            self.canv.bookmarkHorizontalAbsolute(key, vars(self.frame)["_y"] + flowable.height + 18)
            self.canv.addOutlineEntry(words, key, level)
            self.canv.beginForm(key, -40, -5, 0, 15)
            self.canv.setFont(REGULAR, 9.5)
            self.canv.drawRightString(0, 0, str(self.page))
            self.canv.endForm()


class Pages:
    """Builds the parts of a document, in one look."""

    def __init__(self, template: Template) -> None:
        self._size, self._logo = getattr(pagesizes, template.paper.upper()), template.logo
        self.width: float = self._size[0] - 2 * _MARGIN - 12
        self._colour = colors.HexColor(template.colour)
        self.fonts, self._styles = Fonts(template.font), self._make_styles()
        self._headings: list[tuple[int, str, str]] = []

    def _make_styles(self) -> dict[str, ParagraphStyle]:
        def style(size: float, font: str = REGULAR, **more: Any) -> ParagraphStyle:
            return ParagraphStyle("", fontName=font, fontSize=size, leading=1.35 * size, **more)

        return {
            "title": style(20, BOLD, textColor=self._colour, spaceAfter=3),
            "cover": style(30, BOLD, textColor=self._colour, spaceAfter=10),
            "subheading": style(12, BOLD, spaceBefore=6, spaceAfter=2),
            "label": style(13, BOLD, textColor=self._colour, spaceBefore=10, spaceAfter=5),
            "bullet": style(9.5, spaceAfter=4, leftIndent=12, bulletFontName=REGULAR),
            "subtitle": style(10.5, textColor=_GREY, spaceAfter=4),
            "heading": style(13, BOLD, textColor=self._colour, spaceBefore=12, spaceAfter=5),
            "body": style(9.5, spaceAfter=6),
            "caption": style(8.5, textColor=_GREY, spaceBefore=6, spaceAfter=3),
            "note": style(8, textColor=_GREY, spaceBefore=3),
            "figure": style(21, BOLD, textColor=self._colour, alignment=1),
            "under figure": style(8.5, alignment=1),
            "cell": style(8),
        }

    def text(self, words: str, style: str = "body") -> Paragraph:
        paragraph: Any = self.fonts.paragraph(words, self._styles[style], "•" if style == "bullet" else None)
        if style in ("heading", "subheading"):
            paragraph.outline = (int(style == "subheading"), words, f"heading{len(self._headings)}")
            self._headings.append(paragraph.outline)
        return paragraph  # type: ignore[no-any-return]

    def logo(self) -> list[Flowable]:
        try:
            return (
                [Image(str(self._logo), 60 * mm, 22 * mm, kind="proportional", hAlign="LEFT", lazy=0)]
                if self._logo
                else []
            )
        except OSError:
            raise InputError(f"The logo {self._logo} is not a picture. Give a PNG or JPEG file.") from None

    def contents(self) -> list[Flowable]:
        """A linked line for each main heading made so far."""

        def line(words: str, key: str) -> Picture:
            def draw(page: Canvas) -> None:
                self.fonts.draw(page, 0, 6, words, 9.5)
                page.linkRect("", key, (0, 0, self.width, 18), relative=1, thickness=0)
                page.setStrokeColor("#e2e2e2")
                page.line(0, 0, self.width, 0)
                page.translate(self.width, 6)
                page.doForm(key)

            return Picture(self.width, 19, draw)

        return [line(words, key) for level, words, key in self._headings if not level]

    def table(self, rows: Sequence[Sequence[str]]) -> Table:
        """Labels in the first column, figures in the rest. The first row heads every page."""
        needs = [
            max(pdfmetrics.stringWidth(head, BOLD, 8), *(self.fonts.width(cell, 8) for cell in column)) + 14
            for head, *column in zip(*rows, strict=True)
        ]
        needs[0] = min(needs[0], max(self.width - sum(needs[1:]), self.width / 4))
        cells: list[list[Any]] = [
            list(rows[0]),
            *([self.text(label, "cell"), *figures] for label, *figures in rows[1:]),
        ]
        commands: list[Any] = [
            ("FONT", (0, 0), (-1, -1), REGULAR, 8, 10.8),
            ("FONT", (0, 0), (-1, 0), BOLD, 8, 10.8),
            ("TEXTCOLOR", (0, 0), (-1, 0), colors.white),
            ("ALIGN", (1, 0), (-1, -1), "RIGHT"),
            ("BACKGROUND", (0, 0), (-1, 0), self._colour),
            ("ROWBACKGROUNDS", (0, 1), (-1, -1), [colors.white, colors.HexColor("#f3f5f7")]),
            ("LINEBELOW", (0, -1), (-1, -1), 0.5, self._colour),
            ("VALIGN", (0, 0), (-1, -1), "MIDDLE"),
            ("TOPPADDING", (0, 0), (-1, -1), 1),
            ("BOTTOMPADDING", (0, 0), (-1, -1), 1.5),
            ("NOSPLIT", (0, -min(len(rows), 8)), (-1, -1)),
        ]
        widths = [need * self.width / sum(needs) for need in needs]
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
        return Table([cells], [self.width / len(cells)] * len(cells), style=TableStyle(commands), spaceAfter=8)

    def chart(self, figure: Figure) -> Flowable:
        height = self.width * figure.get_figheight() / figure.get_figwidth()
        return Picture(self.width, height, lambda page: draw_figure(figure, page, self.fonts, self.width))

    def write(self, path: Path, title: str, story: list[Flowable]) -> None:
        def footer(canvas: Canvas, document: SimpleDocTemplate) -> None:
            canvas.saveState()
            canvas.setFillColor(_GREY)
            self.fonts.draw(canvas, _MARGIN + 6, 10 * mm, shortened(title, 90), 7.5)
            self.fonts.draw(canvas, self._size[0] - _MARGIN - 6, 10 * mm, str(document.page), 7.5, align=1)
            canvas.restoreState()

        margins: dict[str, Any] = {f"{side}Margin": _MARGIN for side in ("left", "right", "top", "bottom")}
        document = _Document(
            str(path), pagesize=self._size, title=title, author="", creator="survindex", invariant=1, **margins
        )
        document.build(story, onFirstPage=footer, onLaterPages=footer)
