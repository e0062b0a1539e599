"""The PDFs' fonts: DejaVu, which comes with matplotlib, and any second font for another script."""

import hashlib
import itertools
import re
from pathlib import Path
from typing import Any, NamedTuple
from xml.sax.saxutils import escape

import matplotlib
from reportlab.lib.styles import ParagraphStyle
from reportlab.pdfbase import pdfmetrics, ttfonts
from reportlab.pdfgen.canvas import Canvas
from reportlab.platypus import Paragraph

from survindex.base.problems import InputError, Place, error

_NOT_TRUETYPE = error("font-not-truetype", "{place} is not a TrueType font. Give <font> a .ttf file.")

REGULAR = "DejaVuSans"
BOLD = "DejaVuSans-Bold"
_UNITS_PER_EM = 1000


class _Run(NamedTuple):
    """A stretch of text in one font."""

    text: str
    in_extra: bool


class _SetRun(NamedTuple):
    font: str
    glyphs: str
    width: float


class _Unshaped(ttfonts.TTFont):
    def hbFont(self, *_: Any) -> Any:  # noqa: N802 - reportlab's name
        """On this error reportlab leaves a word as it is. Shaping would give Latin words ornamental ligatures."""
        raise AttributeError


class Fonts:
    def __init__(self, extra: Path | None) -> None:
        for name in {REGULAR, BOLD} - set(pdfmetrics.getRegisteredFontNames()):
            pdfmetrics.registerFont(_Unshaped(name, Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")))
        self._usual_letters = _letters(REGULAR)
        self._extra = "" if extra is None else _register(extra)
        self._extra_letters = set() if extra is None else _letters(self._extra)
        self.missing: set[str] = set()
        """The letters met so far that cannot be shown."""

    def needs_extra(self, text: str) -> bool:
        """It also notes the letters that neither font has."""
        if text.isascii():
            return False
        rare = _printable(text) - self._usual_letters
        self.missing |= rare - self._extra_letters
        return bool(rare & self._extra_letters)

    def _runs(self, text: str) -> list[_Run]:
        """A word is shaped whole, in one font."""
        if not self.needs_extra(text):
            return [_Run(text, in_extra=False)]
        runs = []
        words_and_gaps = re.split(r"([\s…])", text)
        for in_extra, pieces in itertools.groupby(words_and_gaps, self.needs_extra):
            run = _Run("".join(pieces), in_extra)
            if in_extra:
                self.missing |= _printable(run.text) - self._extra_letters
            runs.append(run)
        return runs

    def paragraph(self, text: str, style: ParagraphStyle, bullet: str | None) -> Paragraph:
        """The text is escaped. Reportlab shapes a paragraph only if its own font is the one that needs it."""
        if not self.needs_extra(text):
            return Paragraph(escape(text), style, bulletText=bullet)
        markup = ""
        for run in self._runs(text):
            font = self._extra if run.in_extra else style.fontName
            markup += f'<font name="{font}">{escape(run.text)}</font>'
        return Paragraph(markup, style.clone("", fontName=self._extra, shaping=1), bulletText=bullet)

    def _set(self, run: _Run, size: float) -> _SetRun:
        if not run.in_extra:
            return _SetRun(REGULAR, run.text, pdfmetrics.stringWidth(run.text, REGULAR, size))
        glyphs: Any = ttfonts.shapeStr(run.text, self._extra, size)
        if places := getattr(glyphs, "__shapeData__", None):
            width = sum(place.x_advance for place in places) * size / _UNITS_PER_EM
        else:
            width = pdfmetrics.stringWidth(run.text, self._extra, size)
        return _SetRun(self._extra, glyphs, width)

    def width(self, text: str, size: float) -> float:
        return sum(self._set(run, size).width for run in self._runs(text))

    def draw(self, page: Canvas, x: float, y: float, text: str, size: float, *, align: float = 0) -> None:
        """One line. `align` is the share of it that lies left of `x`."""
        if align:
            x -= align * self.width(text, size)
        for run in self._runs(text):
            font, glyphs, width = self._set(run, size)
            page.setFont(font, size)
            page.drawString(x, y, glyphs)
            x += width


def _register(file: Path) -> str:
    """Gives the font's name, which comes from its content because reportlab keeps fonts for the whole process."""
    name = "Extra" + hashlib.sha256(file.read_bytes()).hexdigest()[:8]
    try:
        pdfmetrics.registerFont(ttfonts.TTFont(name, file))
    except (ttfonts.TTFError, ValueError, IndexError, KeyError):
        raise InputError(_NOT_TRUETYPE(Place(file.name))) from None
    return name


def _printable(text: str) -> set[str]:
    return {letter for letter in text if letter.isprintable()}


def _letters(font: str) -> set[str]:
    loaded: Any = pdfmetrics.getFont(font)
    return set(map(chr, loaded.face.charToGlyph))
