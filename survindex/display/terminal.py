"""A summary as plain text, for the terminal and for `repr`."""

from collections.abc import Collection, Sequence

from survindex.display.summary import Heading, Part, Summary, TextTable

_GUTTER = "   "


def as_plain_text(summary: Summary) -> str:
    """The parts, with an empty line between them."""
    lines: list[str] = []
    for part in summary:
        if lines:
            lines.append("")
        lines += _lines(part)
    return "\n".join(lines)


def _lines(part: Part) -> Sequence[str]:
    if isinstance(part, Heading):
        return [part.text]
    if isinstance(part, TextTable):
        return [aligned(part.rows, part.flush_right)]
    return part.lines


def aligned(table: Sequence[Sequence[str]], right: Collection[int] = ()) -> str:
    """Columns of plain text. Those numbered in `right` are set flush right."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = []
    for row in table:
        cells = [cell.rjust(widths[i]) if i in right else cell.ljust(widths[i]) for i, cell in enumerate(row)]
        lines.append(_GUTTER.join(cells).rstrip())
    return "\n".join(lines)
