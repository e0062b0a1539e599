"""The parts of a PDF: styles, paragraphs, tables and vector charts. All text is escaped here."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from matplotlib.figure import Figure
from reportlab.lib import colors, pagesizes
from reportlab.lib.styles import ParagraphStyle
from reportlab.lib.units import mm
from reportlab.pdfbase import pdfmetrics
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Flowable, Image, Paragraph, SimpleDocTemplate, Table, TableStyle

from survindex.base.problems import InputError, Place, error
from survindex.display.axes import GRID_GREY, STRIPE_GREY, shortened
from survindex.publish.pdf.fonts import BOLD, REGULAR, Fonts
from survindex.publish.pdf.vector import draw_figure
from survindex.publish.template import Template

_LOGO_NOT_A_PICTURE = error("logo-not-a-picture", "The logo {place} is not a picture. Give a PNG or JPEG file.")

_MARGIN = 18 * mm
_FRAME_PADDING = 6
"""In points. Reportlab leaves this much within the margins."""
_CELL_SIZE = 8
_CELL_LEADING = 10.8
_CELL_PADDING = 14
_LAST_ROWS_KEPT_TOGETHER = 8
_HEADING_LEVELS = {"heading": 0, "subheading": 1}
_GREY = colors.HexColor("#555555")


class LargeFigure(NamedTuple):
    figure: str
    lines_under: Sequence[str]


class _Bookmark(NamedTuple):
    level: int
    words: str
    key: str


class Picture(Flowable):
    def __init__(self, width: float, height: float, draw: Callable[[Canvas], None]) -> None:
        super().__init__()
        self.width = width
        self.height = height
        self._draw = draw

    def draw(self) -> None:
        self._draw(self.canv)


class _Document(SimpleDocTemplate):
    def afterFlowable(self, flowable: Any) -> None:  # noqa: N802 - reportlab's name
        """A heading gets a bookmark, and fills in the page number that the contents have left open."""
        bookmark: _Bookmark | None = getattr(flowable, "bookmark", None)
        if bookmark is None:
            return
        above_heading = vars(self.frame)["_y"] + flowable.height + 18
        self.canv.bookmarkHorizontalAbsolute(bookmark.key, above_heading)
        self.canv.addOutlineEntry(bookmark.words, bookmark.key, bookmark.level)
        self.canv.beginForm(bookmark.key, -40, -5, 0, 15)
        self.canv.setFont(REGULAR, 9.5)
        self.canv.drawRightString(0, 0, str(self.page))
        self.canv.endForm()


class Pages:
    """Builds the parts of a document, in one look."""

    def __init__(self, template: Template) -> None:
        self._size = getattr(pagesizes, template.paper.upper())
        self._logo = template.logo
        self._colour = colors.HexColor(template.colour)
        self._styles = self._make_styles()
        self._bookmarks: list[_Bookmark] = []
        self.width: float = self._size[0] - 2 * _MARGIN - 2 * _FRAME_PADDING
        self.fonts = Fonts(template.font)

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
            "caution": style(9.5, BOLD, spaceBefore=4, spaceAfter=6),
            "caption": style(8.5, textColor=_GREY, spaceBefore=6, spaceAfter=3),
            "note": style(8, textColor=_GREY, spaceBefore=3),
            "figure": style(21, BOLD, textColor=self._colour, alignment=1),
            "under figure": style(8.5, alignment=1),
            "cell": style(_CELL_SIZE),
        }

    def text(self, words: str, style: str = "body") -> Paragraph:
        paragraph = self.fonts.paragraph(words, self._styles[style], "•" if style == "bullet" else None)
        if style in _HEADING_LEVELS:
            bookmark = _Bookmark(_HEADING_LEVELS[style], words, key=f"heading{len(self._bookmarks)}")
            self._bookmarks.append(bookmark)
            vars(paragraph)["bookmark"] = bookmark
        return paragraph

    def logo(self) -> list[Flowable]:
        if not self._logo:
            return []
        try:
            return [Image(str(self._logo), 60 * mm, 22 * mm, kind="proportional", hAlign="LEFT", lazy=0)]
        except OSError:
            raise InputError(_LOGO_NOT_A_PICTURE(Place(str(self._logo)))) from None

    def contents(self) -> list[Flowable]:
        """A linked line for each main heading made so far."""

        def line(words: str, key: str) -> Picture:
            def draw(page: Canvas) -> None:
                self.fonts.draw(page, 0, 6, words, 9.5)
                page.linkRect("", key, (0, 0, self.width, 18), relative=1, thickness=0)
                page.setStrokeColor(GRID_GREY)
                page.line(0, 0, self.width, 0)
                page.translate(self.width, 6)
                page.doForm(key)

            return Picture(self.width, 19, draw)

        return [line(bookmark.words, bookmark.key) for bookmark in self._bookmarks if bookmark.level == 0]

    def table(self, rows: Sequence[Sequence[str]]) -> Table:
        """Labels in the first column, figures in the rest. The first row heads every page."""
        header, *body = rows
        cells: list[list[Any]] = [list(header)]
        cells += [[self.text(label, "cell"), *figures] for label, *figures in body]
        commands: list[Any] = [
            ("FONT", (0, 0), (-1, -1), REGULAR, _CELL_SIZE, _CELL_LEADING),
            ("FONT", (0, 0), (-1, 0), BOLD, _CELL_SIZE, _CELL_LEADING),
            ("TEXTCOLOR", (0, 0), (-1, 0), colors.white),
            ("ALIGN", (1, 0), (-1, -1), "RIGHT"),
            ("BACKGROUND", (0, 0), (-1, 0), self._colour),
            ("ROWBACKGROUNDS", (0, 1), (-1, -1), [colors.white, colors.HexColor(STRIPE_GREY)]),
            ("LINEBELOW", (0, -1), (-1, -1), 0.5, self._colour),
            ("VALIGN", (0, 0), (-1, -1), "MIDDLE"),
            ("TOPPADDING", (0, 0), (-1, -1), 1),
            ("BOTTOMPADDING", (0, 0), (-1, -1), 1.5),
            ("NOSPLIT", (0, -min(len(rows), _LAST_ROWS_KEPT_TOGETHER)), (-1, -1)),
        ]
        widths = self._column_widths(rows)
        return Table(cells, widths, style=TableStyle(commands), repeatRows=1, spaceBefore=4, spaceAfter=2)

    def _column_widths(self, rows: Sequence[Sequence[str]]) -> list[float]:
        """In proportion to what each needs. Labels can wrap, so they give way, down to a quarter of the page."""
        needs = []
        for heading, *cells in zip(*rows, strict=True):
            widths = [self.fonts.width(cell, _CELL_SIZE) for cell in cells]
            needs.append(max(pdfmetrics.stringWidth(heading, BOLD, _CELL_SIZE), *widths) + _CELL_PADDING)
        room_for_labels = max(self.width - sum(needs[1:]), self.width / 4)
        needs[0] = min(needs[0], room_for_labels)
        return [need * self.width / sum(needs) for need in needs]

    def figures(self, columns: Sequence[LargeFigure]) -> Table:
        """Large figures side by side, each with a few lines under it."""
        cells = []
        for column in columns:
            under = [self.text(line, "under figure") for line in column.lines_under]
            cells.append([self.text(column.figure, "figure"), *under])
        commands: list[Any] = [
            ("BACKGROUND", (0, 0), (-1, -1), colors.HexColor(STRIPE_GREY)),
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
            self.fonts.draw(canvas, _MARGIN + _FRAME_PADDING, 10 * mm, shortened(title, 90), 7.5)
            right = self._size[0] - _MARGIN - _FRAME_PADDING
            self.fonts.draw(canvas, right, 10 * mm, str(document.page), 7.5, align=1)
            canvas.restoreState()

        margins: dict[str, Any] = {f"{side}Margin": _MARGIN for side in ("left", "right", "top", "bottom")}
        document = _Document(
            str(path), pagesize=self._size, title=title, author="", creator="survindex", invariant=1, **margins
        )
        document.build(story, onFirstPage=footer, onLaterPages=footer)
