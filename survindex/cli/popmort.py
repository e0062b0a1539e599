"""`survindex popmort`."""

from functools import partial
from typing import Any

import click

import survindex
from survindex.cli import options


@click.group()
def popmort() -> None:
    """Build and check files of population mortality."""


@popmort.command()
@click.argument("files", nargs=-1, required=True)
@options.out("FILE", "The file to write: .csv, .xlsx, .dta, .sav or .xpt.")
@click.option("--years", metavar="FIRST-LAST", help="The calendar years to cover. Default: first table to last.")
@options.choice("--method", "smooth|step", "Step holds each group's rate, and takes the nearest table.")
@options.repeatable("--where", "NAME=VALUE", "Keep one population, such as residence=Rural.")
@options.repeatable("--by", "NAME", "Keep each population, in a column of this name.")
@options.repeatable("--adjust", "YEAR=FACTOR", "Scale rates: 2020=1.15, or 2020=1.3,sex=male,age=65+.")
@click.option("--sex", metavar="male|female", help="For a file that does not state it.")
@click.option("--period", metavar="YEARS", help="For a file that does not state it, such as 2019-2023.")
@options.choice("--measure", "qx|mx|lx|px", "For a file that does not state it.", default=False)
@options.encoding
@options.quiet
def build(files: tuple[str, ...], out: str, quiet: bool, **settings: Any) -> None:
    """Turn published life tables into a PopMort file."""
    table = survindex.build_popmort(files, out=out, **settings)
    click.echo(f"{len(table):,} rows for {table['_year'].min()}-{table['_year'].max()}, ages 0-100, are in {out}")


@popmort.command()
@click.argument("file")
@options.plot("Draw the rates")
@options.quiet
def check(file: str, plot: str | None, quiet: bool) -> None:
    """Look for faults, and print life expectancy. Exits with 1 if there are faults."""
    result = survindex.check_popmort(file)
    if plot:
        from survindex.files.writing import save_together, write_figure

        save_together([(plot, partial(write_figure, result.plot()))])
    click.echo(result)
    if len(result.faults):
        raise SystemExit(1)


@popmort.command()
@options.out("FILE", "The .xlsx workbook to write.")
@options.repeatable("--period", "YEARS", "Head a pair of columns with this period.")
def template(out: str, period: tuple[str, ...]) -> None:
    """Write an Excel workbook in which to paste life tables."""
    survindex.write_popmort_template(out, period=period)
    click.echo(f"Open {out} in Excel, and follow its instructions.")
