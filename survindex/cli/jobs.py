"""The commands for the year's study, for publishing again, and for simulated files."""

from pathlib import Path

import click

import survindex
from survindex.cli.declared import OUTPUT_FOLDER, Keywords, command


@command("init", "study.options.DraftOptions", first=("out", "closing_date"))
def init(options: Keywords) -> None:
    """Look at a case file, and write a study file for it."""
    out = options["out"]
    questions = survindex.init_study(**options)
    asks = f"Open {out} and fill in what is marked ANSWER: {', '.join(questions)}. Then" if questions else "Now"
    click.echo(f"{asks} run:\n  survindex run {out} --out results")


@command("run", "study.options.StudyOptions", first=("out",))
def run(options: Keywords) -> None:
    """Do the whole job that a study file describes."""
    result = survindex.run_study(**options)
    click.echo(f"\n{result}\nResults are in {options['out']}")


def _copy_template(context: click.Context, _option: click.Parameter, path: str | None) -> None:
    if path:
        from survindex.cli.console import on_console
        from survindex.files.shipped import copy_shipped

        with on_console(quiet=True):
            copy_shipped("reports", "default.toml", path)
        click.echo(f"Edit {path}, and give it to --template.")
        context.exit()


_COPY_TEMPLATE = click.Option(
    ["--copy-template"],
    metavar="FILE",
    is_eager=True,
    expose_value=False,
    callback=_copy_template,
    help="Write a template to edit, and stop.",
)


@command("report", "publish.options.ReportOptions", extra=[_COPY_TEMPLATE])
def report(options: Keywords) -> None:
    """Publish again from saved results, with no refit."""
    survindex.publish_report(**options)
    click.echo(f"The publication is in {Path(options['folder'], 'publish')}")


@command("demo", "study.options.DemoOptions", first=("out",))
def demo(options: Keywords) -> None:
    """Simulate a registry, then run the whole pipeline on its files."""
    result = survindex.run_demo(**options)
    pdf = Path(options["out"], "publish", "report.pdf")
    click.echo(f"\n{result}\nThese patients are simulated. The report is {pdf}")


@command("simulate", "simulation.options.SimulationOptions", OUTPUT_FOLDER, first=("out", "records", "seed"))
def simulate(options: Keywords, output: Keywords) -> None:
    """Write a simulated registry whose true survival is known."""
    from survindex.simulation.folder import simulation_folder

    simulation_folder(output["out"])
    registry = survindex.simulate(**options)
    registry.save(output["out"])
    click.echo(f"Simulated cases.csv, popmort.csv, weights.csv and truth.csv are in {output['out']}")
    if len(registry.outcomes):
        click.echo("outcomes.csv says what truly became of each patient.")
