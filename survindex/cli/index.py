"""`survindex index`, and the two commands that simulate its input."""

from pathlib import Path
from typing import Any

import click

import survindex
from survindex.cli import options

_records = click.option("--records", type=int, default=100_000, show_default=True, help="The number of patients.")
_seed = click.option("--seed", type=int, default=1, show_default=True, help="The same seed gives the same files.")


@click.command()
@options.cases
@options.out("DIR", "The folder for the results.")
@options.life_table
@click.option("--weights", metavar="FILE|NAME", help="Fixed weights. Default: the latest period's case mix.")
@options.times
@options.cells
@click.option("--coarsen", is_flag=True, help="Accept the coarser groups proposed for a small registry.")
@click.option("--area", metavar="COLUMN", help="Give each area's index, with funnel limits.")
@click.option("--overdispersion", is_flag=True, help="Widen the funnel if areas differ by more than chance.")
@options.approach
@click.option("--compare", metavar="DIR", help="Warn if these saved results have other weights. Default: --out.")
@click.option("--scheduler", metavar="ADDRESS", help="Send the fits to this Dask cluster.")
@options.choice("--estimator", "model|pohar-perme", "Pohar Perme cells are a check on the model.")
@options.choice("--model", "flexible|tutorial", "The tutorial's model has one shift per period.")
@options.choice("--link", "auto|ph|po|probit", "With auto, the link with the least AIC is kept.")
@options.shortfalls
@click.option("--lost-range", is_flag=True, help="Also give the index with the lost taken as alive and as dead.")
@options.intervals
@options.look
@click.option("--no-report", is_flag=True, help="Write the tables only.")
@options.case_file
@options.jobs
@options.quiet
def index(cases: tuple[str, ...], out: str, no_report: bool, **settings: Any) -> None:
    """Estimate the index, and write tables and a report."""
    from survindex.files.writing import refuse_overwrite
    from survindex.saved import FILES, earlier_results

    # Last year's weights.csv may be read and written back, unless this run would change it.
    inputs = [
        *cases,
        settings["popmort"],
        settings["weights"] if settings["exclude_cancer"] or settings["coarsen"] else None,
    ]
    refuse_overwrite(inputs, [Path(out) / name for name in FILES])
    settings["compare"] = settings["compare"] or earlier_results(out)
    look = {name: settings.pop(name) for name in ("template", "font", "min_patients")}
    result = survindex.estimate_index(cases, report=not no_report, **settings)
    result.save(out, **look)
    click.echo(f"\n{result}\nResults are in {out}")


def _copy_template(context: click.Context, _option: click.Parameter, path: str | None) -> None:
    if path:
        from survindex.files.shipped import copy_shipped

        copy_shipped("reports", "default.toml", path)
        click.echo(f"Edit {path}, and give it to --template.")
        context.exit()


@click.command()
@click.argument("folder", metavar="DIR")
@options.look
@click.option(
    "--copy-template",
    metavar="FILE",
    is_eager=True,
    expose_value=False,
    callback=_copy_template,
    help="Write a template to edit, and stop.",
)
@options.quiet
def report(folder: str, quiet: bool, **settings: Any) -> None:
    """Publish again from saved results, with no refit."""
    survindex.publish_report(folder, **settings)
    click.echo(f"The publication is in {Path(folder, 'publish')}")


@click.command()
@options.out("DIR", "The folder for the simulated files and their results.")
@_records
@_seed
@options.jobs
@options.quiet
def demo(out: str, **settings: Any) -> None:
    """Simulate a registry, then run the whole pipeline on its files."""
    result = survindex.run_demo(out, **settings)
    click.echo(f"\n{result}\nThese patients are simulated. The report is {Path(out, 'publish', 'report.pdf')}")


@click.command()
@options.out("DIR", "The folder for the files.")
@_records
@_seed
@click.option("--loss", type=float, default=0.0, metavar="RATE", help="Yearly loss of patients with distant disease.")
@click.option("--closing-date", metavar="YYYY-MM-DD", help="From 2004-12-31 to 2015-12-31, the default.")
@click.option("--areas", type=int, default=0, metavar="N", help="Add a district column with N areas.")
@click.option("--area-hazards", metavar="FACTORS", help="On the first areas' excess hazard, such as 1.25,0.8.")
@click.option("--area-trends", metavar="FACTORS", help="How those factors grow from the first year to the last.")
def simulate(out: str, **settings: Any) -> None:
    """Write a simulated registry whose true survival is known."""
    survindex.simulate(**settings).save(out)
    click.echo(f"Simulated cases.csv, popmort.csv, weights.csv and truth.csv are in {out}")
