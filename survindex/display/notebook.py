"""A summary as HTML, for a notebook. All text is escaped here."""

from collections.abc import Sequence
from html import escape

from survindex.display.summary import Heading, Part, Summary, TextTable

_NOT_MATHS = "tex2jax_ignore mathjax_ignore"
"""The classes by which MathJax 2 and 3 leave dollar signs as they are."""


def as_html(summary: Summary) -> str:
    parts = "\n".join(map(_part, summary))
    return f'<div class="{_NOT_MATHS}">\n{parts}\n</div>'


def _part(part: Part) -> str:
    if isinstance(part, Heading):
        return f"<p><strong>{escape(part.text)}</strong></p>"
    if isinstance(part, TextTable):
        return _table(part)
    return "\n".join(f"<p>{escape(line)}</p>" for line in part.lines)


def _table(table: TextTable) -> str:
    rows = list(table.rows)
    head = f"<thead>{_row(table, rows.pop(0), 'th')}</thead>\n" if table.has_header else ""
    body = "\n".join(_row(table, row, "td") for row in rows)
    return f'<table style="margin: 0 0 1em">\n{head}<tbody>\n{body}\n</tbody>\n</table>'


def _row(table: TextTable, row: Sequence[str], tag: str) -> str:
    cells = []
    for column, text in enumerate(row):
        side = "right" if column in table.flush_right else "left"
        style = f"text-align: {side}; white-space: pre-wrap; padding: 0.3em 0.7em"
        cells.append(f'<{tag} style="{style}">{escape(text)}</{tag}>')
    return f"<tr>{''.join(cells)}</tr>"
