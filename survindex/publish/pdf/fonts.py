"""The PDFs' fonts: DejaVu, which comes with matplotlib, and any second font for another script."""

import hashlib
import itertools
import re
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import matplotlib
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics, ttfonts
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Paragraph

from survindex.base.problems import InputError

REGULAR, BOLD = "DejaVuSans", "DejaVuSans-Bold"


class _Unshaped(ttfonts.TTFont):
    def hbFont(self, *_: Any) -> Any:  # noqa: N802 - reportlab's name
        """On this error reportlab leaves a word as it is. Shaping would give Latin words ornamental ligatures."""
        raise AttributeError


class Fonts:
    def __init__(self, extra: Path | None) -> None:
        for name in {REGULAR, BOLD} - set(pdfmetrics.getRegisteredFontNames()):
            pdfmetrics.registerFont(_Unshaped(name, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")))
        self._usual, self._in_extra, self._extra = _letters(REGULAR), set[str](), ""
        self.missing: set[str] = set()
        if extra is not None:
            self._extra = "Extra" + hashlib.sha256(extra.read_bytes()).hexdigest()[:8]
            try:
                pdfmetrics.registerFont(ttfonts.TTFont(self._extra, extra))
            except (ttfonts.TTFError, ValueError, IndexError, KeyError):
                raise InputError(f"--font: {extra.name} is not a TrueType font. Give a .ttf file.") from None
            self._in_extra = _letters(self._extra)

    def needs_extra(self, text: str) -> bool:
        """It also notes the letters that neither font has."""
        rare = set() if text.isascii() else {letter for letter in text if letter.isprintable()} - self._usual
        self.missing |= rare - self._in_extra
        return bool(rare & self._in_extra)

    def _runs(self, text: str) -> list[tuple[bool, str]]:
        """The text in stretches, each with whether it is in the second font. A word is shaped whole, in one font."""
        if not self.needs_extra(text):
            return [(False, text)]
        runs = [(extra, "".join(run)) for extra, run in itertools.groupby(re.split(r"([\s…])", text), self.needs_extra)]
        self.missing |= {c for extra, run in runs if extra for c in run if c.isprintable()} - self._in_extra
        return runs

    def paragraph(self, text: str, style: ParagraphStyle, bullet: str | None) -> Paragraph:
        """The text is escaped. Reportlab shapes a paragraph only if its own font is the one that needs it."""
        if not self.needs_extra(text):
            return Paragraph(escape(text), style, bulletText=bullet)
        fonts = (style.fontName, self._extra)
        markup = "".join(f'<font name="{fonts[extra]}">{escape(run)}</font>' for extra, run in self._runs(text))
        return Paragraph(markup, style.clone("", fontName=self._extra, shaping=1), bulletText=bullet)

    def _set(self, text: str, size: float) -> list[tuple[str, str, float]]:
        """Each stretch's font, glyphs and width."""
        stretches = []
        for extra, run in self._runs(text):
            glyphs: Any = ttfonts.shapeStr(run, self._extra, size) if extra else run
            font, places = self._extra if extra else REGULAR, getattr(glyphs, "__shapeData__", None)
            width = (
                sum(p.x_advance for p in places) * size / 1000 if places else pdfmetrics.stringWidth(run, font, size)
            )
            stretches.append((font, glyphs, width))
        return stretches

    def width(self, text: str, size: float) -> float:
        return sum(width for *_, width in self._set(text, size))

    def draw(self, page: Canvas, x: float, y: float, text: str, size: float, *, align: float = 0) -> None:
        """One line. `align` is the share of it that lies left of `x`."""
        x -= align and align * self.width(text, size)
        for font, glyphs, width in self._set(text, size):
            page.setFont(font, size)
            page.drawString(x, y, glyphs)
            x += width


def _letters(font: str) -> set[str]:
    loaded: Any = pdfmetrics.getFont(font)
    return set(map(chr, loaded.face.charToGlyph))
