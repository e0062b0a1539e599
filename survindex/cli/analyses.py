"""The commands that analyse cases."""

from pathlib import Path

import click

import survindex
from survindex.cli.declared import OUTPUT_FOLDER, Keywords, command


@command(
    "index",
    "study.options.IndexJobOptions",
    OUTPUT_FOLDER,
    "publish.options.LookOptions",
    first=("out", "popmort", "weights", "times", "periods", "area"),
)
def index(analysis: Keywords, output: Keywords, look: Keywords) -> None:
    """Estimate the index, and write tables and a report."""
    from survindex.results.folder import earlier_results
    from survindex.study.folders import check_index_folder

    out = output["out"]
    check_index_folder(out, analysis, look)
    analysis["compare"] = analysis["compare"] or earlier_results(out)
    result = survindex.estimate_index(**analysis)
    result.save(out, **look)
    click.echo(f"\n{result}\nResults are in {out}")


@command(
    "survival",
    "analyses.survival.options.SurvivalOptions",
    "analyses.survival.options.SurvivalFiles",
    first=("out", "popmort", "measure", "times", "by", "standard"),
)
def survival(analysis: Keywords, files: Keywords) -> None:
    """Estimate any survival measure, by any groups."""
    from survindex.analyses.survival.options import SurvivalFiles, SurvivalOptions
    from survindex.analyses.survival.result import check_survival_files
    from survindex.files.inputs import input_paths

    check_survival_files(SurvivalFiles(**files), input_paths(SurvivalOptions(**analysis)))
    result = survindex.estimate_survival(**analysis)
    result.save(**files)
    click.echo(f"\n{result}\nResults are in {files['out']}")


@command(
    "follow-up",
    "analyses.follow_up.options.FollowUpOptions",
    OUTPUT_FOLDER,
    first=("out", "factors", "closing_date", "lost", "popmort"),
)
def follow_up(analysis: Keywords, output: Keywords) -> None:
    """Measure loss to follow-up, and adjust for it."""
    from survindex.analyses.follow_up.options import FollowUpOptions
    from survindex.analyses.follow_up.tables import FollowUpTables
    from survindex.files.inputs import input_paths
    from survindex.results.filling import FolderToFill
    from survindex.results.folder import table_files

    target = FolderToFill(Path(output["out"]), "follow-up", inputs=input_paths(FollowUpOptions(**analysis)))
    target.check([*table_files(FollowUpTables), "scenarios.png"])
    result = survindex.assess_follow_up(**analysis)
    result.save(output["out"])
    click.echo(f"\n{result}\nResults are in {output['out']}")


@command(
    "trace",
    "analyses.trace.options.TraceOptions",
    "analyses.trace.options.TraceFile",
    first=("out", "closing_date", "size", "area", "keep"),
)
def trace(analysis: Keywords, output: Keywords) -> None:
    """Draw a sample of patients to trace, to find missed deaths."""
    from survindex.analyses.trace.options import TraceOptions
    from survindex.analyses.trace.saving import check_list_file
    from survindex.files.inputs import input_paths

    out = output["out"]
    check_list_file(out, input_paths(TraceOptions(**analysis)))
    result = survindex.draw_tracing_sample(**analysis)
    result.save(out)
    click.echo(f"\n{result}\nThe list is in {out}. It is confidential. Keep a copy of the case file as it is now.")


@command("check", "analyses.check.options.CheckOptions", OUTPUT_FOLDER, first=("out", "popmort", "closing_date"))
def check(analysis: Keywords, output: Keywords) -> None:
    """Show exclusions and data quality, with no estimation."""
    from survindex.analyses.check.options import CheckOptions
    from survindex.analyses.check.tables import CheckTables
    from survindex.files.inputs import input_paths
    from survindex.results.filling import FolderToFill
    from survindex.results.folder import table_files

    out = output["out"]
    target = FolderToFill(Path(out), "check", inputs=input_paths(CheckOptions(**analysis)))
    target.check([*table_files(CheckTables), "patients.png"])
    result = survindex.check_cases(**analysis)
    result.save(out)
    click.echo(f"\n{result}\n\nThe tables are in {out}. excluded_rows.csv lists the records to look up.")
    if len(result.distributions):
        click.echo("patients.png shows the ages and years that were read.")
