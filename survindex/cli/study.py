"""`survindex check`, `init` and `run`: from a registry's export to an annual job."""

from pathlib import Path
from typing import Any

import click

import survindex
from survindex.cli import options


@click.command()
@options.cases
@options.out("DIR", "The folder for the tables.")
@click.option("--age-range", metavar="FIRST-LAST", help="Count other ages as out of range, such as 15-99.")
@options.life_table
@options.case_file
@options.quiet
def check(cases: tuple[str, ...], out: str, quiet: bool, **settings: Any) -> None:
    """Show exclusions and data quality, with no estimation."""
    from survindex.files.writing import refuse_overwrite

    refuse_overwrite(cases, [Path(out, f"{name}.csv") for name in ("exclusions", "excluded_rows", "quality")])
    result = survindex.check_cases(cases, **settings)
    result.save(out)
    click.echo(f"\n{result}\n\nThe tables are in {out}. excluded_rows.csv lists the records to look up.")


@click.command()
@options.cases
@options.out("FILE", "The study file to write, such as study.toml.")
@options.case_file
@options.quiet
def init(cases: tuple[str, ...], out: str, quiet: bool, **settings: Any) -> None:
    """Look at a case file, and write a study file for it."""
    questions = survindex.init_study(cases, out=out, **settings)
    asks = f"Open {out} and fill in what is marked ANSWER: {', '.join(questions)}. Then" if questions else "Now"
    click.echo(f"{asks} run:\n  survindex run {out} --out results")


@click.command()
@click.argument("study")
@options.out("DIR", "The folder for the results.")
@options.jobs
@options.quiet
def run(study: str, out: str, **settings: Any) -> None:
    """Do the whole job that a study file describes."""
    click.echo(f"\n{survindex.run_study(study, out=out, **settings)}\nResults are in {out}")
