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
    from survindex.files.writing import refuse_overwrite
    from survindex.publish.contents import FILES
    from survindex.results.folder import earlier_results

    out = output["out"]
    inputs = [*analysis["cases"], analysis["popmort"]]
    if analysis["exclude_cancer"] or analysis["coarsen"]:  # otherwise last year's weights.csv is written back as it was
        inputs.append(analysis["weights"])
    refuse_overwrite(inputs, [Path(out) / name for name in FILES])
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
    from survindex.files.formats import check_format
    from survindex.files.writing import refuse_overwrite

    check_format(files["out"])
    outputs = [path for path in files.values() if path]
    if files["jpsurv"]:
        outputs.append(Path(files["jpsurv"]).with_suffix(".txt"))
    refuse_overwrite([*analysis["cases"], analysis["popmort"], analysis["standard"]], outputs)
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
    result = survindex.assess_follow_up(**analysis)
    result.save(output["out"])
    click.echo(f"\n{result}\nResults are in {output['out']}")


@command("check", "analyses.check.options.CheckOptions", OUTPUT_FOLDER, first=("out", "popmort", "closing_date"))
def check(analysis: Keywords, output: Keywords) -> None:
    """Show exclusions and data quality, with no estimation."""
    from survindex.analyses.check.tables import CheckTables
    from survindex.base.tables import schemas
    from survindex.files.writing import refuse_overwrite

    out = output["out"]
    refuse_overwrite(analysis["cases"], [Path(out, f"{name}.csv") for name in schemas(CheckTables)])
    result = survindex.check_cases(**analysis)
    result.save(out)
    click.echo(f"\n{result}\n\nThe tables are in {out}. excluded_rows.csv lists the records to look up.")
