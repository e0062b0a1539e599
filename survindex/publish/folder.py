"""The publish folder, made from saved results alone."""

from pathlib import Path

from survindex.base.problems import LOGGER
from survindex.publish.contents import SavedResults
from survindex.publish.dashboard import write_dashboard
from survindex.publish.exports import write_data_package, write_workbook
from survindex.publish.pdf.blocks import Blocks
from survindex.publish.pdf.brief import write_brief
from survindex.publish.pdf.pages import Pages
from survindex.publish.pdf.report import write_report
from survindex.publish.publication import Publication
from survindex.publish.template import Template


def write_publication(saved: SavedResults, template: Template, folder: Path) -> None:
    publication, pages = Publication(saved, template), Pages(template)
    folder.mkdir()
    write_report(Blocks(publication, pages), folder / "report.pdf")
    write_brief(Blocks(publication, pages), folder / "brief.pdf")
    write_dashboard(publication, folder / "dashboard.html")
    write_workbook(publication, folder / "tables.xlsx")
    write_data_package(publication, folder)
    if missing := sorted(pages.fonts.missing):
        LOGGER.warning(
            f"The PDFs' font lacks {' '.join(missing[:20])}, which show as boxes. Give a font with them to --font."
        )
