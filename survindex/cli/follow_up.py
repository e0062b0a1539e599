"""`survindex follow-up`."""

from typing import Any

import click

import survindex
from survindex.cli import options


@click.command("follow-up")
@options.cases
@options.out("DIR", "The folder for the tables and the chart.")
@options.repeatable("--factors", "COLUMNS", "What may predict loss and death, such as stage,age_group.")
@click.option("--times", metavar="YEARS", help="Years since diagnosis. Default: 1,3,5, or every break given.")
@click.option("--breaks", metavar="YEARS", help="Such as yearly (the default), monthly or 0:5:0.5.")
@click.option("--age-groups", metavar="AGES", help="For the factor age_group, such as 0,45,65,100.")
@options.repeatable("--traced", "CODES", "The values of death_source that mean found by active tracing.")
@options.life_table
@click.option("--standard", default="icss1", show_default=True, metavar="NAME|FILE", help="Age weights.")
@click.option("--age-range", metavar="FIRST-LAST", help="Only these ages at diagnosis, such as 0-74.")
@click.option("--resamples", type=int, default=200, show_default=True, help="The number of bootstrap samples.")
@options.choice("--approach", "complete|cohort", "Cohort keeps those who could have been followed throughout.")
@options.min_follow_up
@options.intervals
@options.case_file
@options.jobs
@options.quiet
def follow_up(cases: tuple[str, ...], out: str, quiet: bool, **settings: Any) -> None:
    """Measure loss to follow-up, and adjust for it."""
    result = survindex.assess_follow_up(cases, **settings)
    result.save(out)
    click.echo(f"\n{result}\nResults are in {out}")
