"""The publish folder, made from saved results alone."""

from pathlib import Path

from survindex.base.problems import announce, warning
from survindex.base.progress import Step
from survindex.files.writing import write_csv
from survindex.publish.contents import ACCOUNT_FILE, SavedResults
from survindex.publish.dashboard import write_dashboard
from survindex.publish.disclosure.account import Account
from survindex.publish.disclosure.control import disclose
from survindex.publish.disclosure.limits import Limits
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


def write_publication(saved: SavedResults, template: Template, results_folder: Path) -> None:
    """The analyst's account of what is hidden goes beside the publish folder."""
    disclosed = disclose(saved, Limits(template.min_patients, template.max_se, template.round_counts))
    account = Account(saved, disclosed)
    write_csv(account.table(), results_folder / ACCOUNT_FILE)
    account.warn()
    _write_documents(Publication(disclosed.results, template), results_folder / "publish")


def _write_documents(publication: Publication, folder: Path) -> None:
    pages = Pages(publication.template)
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
