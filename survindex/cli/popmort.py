"""`survindex popmort`."""

from functools import partial

import click

import survindex
from survindex.cli.declared import Keywords, command


@command("build", "analyses.life_tables.options.BuildFileOptions", first=("out", "years", "where"))
def build(options: Keywords) -> None:
    """Turn published life tables into a PopMort file."""
    table = survindex.build_popmort(**options)
    years = f"{table['_year'].min()}-{table['_year'].max()}"
    click.echo(f"{len(table):,} rows for {years}, ages 0-100, are in {options['out']}")


@command("check", "analyses.life_tables.options.PopMortFile", "analyses.life_tables.options.RateChart")
def check(options: Keywords, chart: Keywords) -> None:
    """Look for faults, and print life expectancy. Exits with 1 if there are faults."""
    from survindex.analyses.life_tables.options import PopMortFile
    from survindex.files.inputs import input_paths
    from survindex.files.writing import check_named_files, save_together, write_figure

    if chart["plot"]:
        check_named_files([chart["plot"]], input_paths(PopMortFile(**options)))
    result = survindex.check_popmort(**options)
    if chart["plot"]:
        save_together([(chart["plot"], partial(write_figure, result.plot()))])
    click.echo(result)
    if len(result.faults):
        raise SystemExit(1)


@command("template", "analyses.life_tables.options.FormOptions", quiet=False)
def template(options: Keywords) -> None:
    """Write an Excel workbook in which to paste life tables."""
    survindex.write_popmort_template(**options)
    click.echo(f"Open {options['out']} in Excel, and follow its instructions.")


popmort = click.Group("popmort", [build, check, template], help="Build and check files of population mortality.")
