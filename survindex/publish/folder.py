"""The publish folder, made from saved results alone."""

from pathlib import Path

from survindex.base.problems import announce, warning
from survindex.base.progress import Step
from survindex.publish.contents import SavedResults
from survindex.publish.dashboard import write_dashboard
from survindex.publish.exports import write_data_package, write_workbook
from survindex.publish.pdf.blocks import Blocks
from survindex.publish.pdf.brief import write_brief
from survindex.publish.pdf.pages import Pages
from survindex.publish.pdf.report import write_report
from survindex.publish.publication import Publication
from survindex.publish.template import Template

_MOST_LETTERS_NAMED = 20
_LETTERS_MISSING = warning(
    "pdf-font-lacks-letters", "The PDFs' font lacks {letters}, which show as boxes. Give a font with them to <font>."
)

_WRITE_REPORT = Step("write-report", "Writing the report")
_WRITE_BRIEF = Step("write-brief", "Writing the brief")
_WRITE_DASHBOARD = Step("write-dashboard", "Writing the dashboard")


def write_publication(saved: SavedResults, template: Template, folder: Path) -> None:
    publication = Publication(saved, template)
    pages = Pages(template)
    folder.mkdir()
    with _WRITE_REPORT.running():
        write_report(Blocks(publication, pages), folder / "report.pdf")
    with _WRITE_BRIEF.running():
        write_brief(Blocks(publication, pages), folder / "brief.pdf")
    with _WRITE_DASHBOARD.running():
        write_dashboard(publication, folder / "dashboard.html")
    write_workbook(publication, folder / "tables.xlsx")
    write_data_package(publication, folder)
    missing = sorted(pages.fonts.missing)
    if missing:
        announce(_LETTERS_MISSING(letters=" ".join(missing[:_MOST_LETTERS_NAMED])))
