"""Bytes as text, in any common encoding."""

import codecs
import re

from survindex.base.problems import InputError, Messages, Phrase, Place, error, warning

UNKNOWN_ENCODING = error("encoding-unknown", "<encoding={encoding}> is not a known encoding. Try cp1252 or utf-8.")
WRONG_ENCODING = error("encoding-wrong", "{place}: the text is not {encoding}. Save it again.")
GUESSED_ENCODING = warning(
    "encoding-guessed",
    "{place.file} is not valid UTF-8{example}, and was read as {reading}. "
    "If accented letters look wrong, name its code page with <encoding>.",
)
_NOT_TEXT = error("file-not-text", "{place} is not text, or is damaged. Export it again, for example as CSV.")
_MISNAMED = error("file-misnamed", "{place} is not text, but looks like {kind}. End its name with {suffix}.")

_OTHER_FORMATS = (
    (rb"RD[XAB][23]\n", "an R workspace", ".RData"),
    (rb"X\n\0\0\0[\x02\x03]", "an R data file", ".rds"),
    (rb"(?s)PK\x03\x04.{26}(\[Content_Types|_rels/|docProps/|xl/)", "a workbook", ".xlsx"),
    (rb"\xd0\xcf\x11\xe0", "a workbook", ".xls"),
    (rb"<stata_dta>", "a Stata file", ".dta"),
    (rb"\$FL[23]@", "an SPSS file", ".sav"),
)
# UTF-32 comes first, because its mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_SAMPLE_BYTES = 400


def decode(data: bytes, name: str, encoding: str | None, messages: Messages, *, has_rows: bool = True) -> str:
    """The file's own mark wins over `encoding`. With neither, it is UTF-8, or failing that Windows-1252."""
    for signature, kind, suffix in _OTHER_FORMATS:
        if re.match(signature, data):
            raise InputError(_MISNAMED(Place(name), kind=Phrase(kind), suffix=suffix))
    stated = _evident_encoding(data) or encoding
    try:
        text = data.decode(stated or "utf-8")
    except LookupError:
        raise InputError(UNKNOWN_ENCODING(Place(name), encoding=encoding)) from None
    except UnicodeDecodeError as fault:
        place = Place(name, row=data.count(b"\n", 0, fault.start) + 1 if has_rows else None)
        if stated:
            raise InputError(WRONG_ENCODING(place, encoding=stated)) from None
        text, reading = _likeliest_text(data)
        if "\0" not in text:
            example = Phrase(" (see row {row})", row=place.row) if has_rows else ""
            messages.add(GUESSED_ENCODING(place, reading=reading, example=example))
    if "\0" in text:
        raise InputError(_NOT_TEXT(Place(name)))
    return text.replace("\ufeff", "")


def _evident_encoding(data: bytes) -> str | None:
    """UTF-16 with no mark shows by its zeros: every other byte, in Latin letters and digits."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(mark):
            return encoding
    sample = data[:_SAMPLE_BYTES]
    if sample.count(0) > len(sample) // 3:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    return None


def _likeliest_text(data: bytes) -> tuple[str, Phrase]:
    """The text and how it was read. It is UTF-8 after all if most letters beyond ASCII are sound as that."""
    text = data.decode("utf-8", errors="replace")
    sound_letters = len(re.findall(r"[^\0-\x7f\ufffd]", text))
    if sound_letters > text.count("\ufffd"):
        return text, Phrase("UTF-8 with some damaged letters")
    return data.decode("cp1252", errors="replace"), Phrase("Windows-1252")
